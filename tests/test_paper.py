"""Every value that the paper prints, and the experiments on its theorems."""

import pytest

import evaclib as ev
from evaclib.generators import bus_scenario
from evaclib.paper import comparing, dominance, existence, instances, splitting, steps


def column(rows, key):
    return [row[key] for row in rows]


def test_table_1():
    rows = splitting.table1(splitting.EXAMPLE_1, 4)
    assert column(rows, "without splitting") == ["26τ", "16τ", "6τ", "6τ"]
    assert column(rows, "with splitting") == ["16τ + 2ε", "6τ + ε", "6τ", "6τ"]
    assert column(rows, "ratio as ε → 0") == [1.625, pytest.approx(8 / 3), 1, 1]


def test_table_2():
    rows = dominance.table2(ev.load("example2"), 4)
    assert {key: column(rows, key) for key in rows[0]} == {
        "buses": [1, 2, 3, 4],
        "H1": [8, 6, 5, 5],
        "H2": [18, 8, 8, 8],
        "H3": [16, 8, 8, 8],
        "H4": [8, 6, 5, 5],
        "H2 as worded": [9, 5, 5, 5],
        "H3 as worded": [8, 5, 5, 5],
        "H1, other orders": ["8 or 9", "5 or 6", "5", "5"],
        "optimum": [8, 5, 5, 5],
    }


@pytest.mark.parametrize(
    ("reversal", "times"), [(False, [41, 21, 14, 10, 9, 7, 7]), (True, [39, 19, 12, 8, 7, 5, 5])]
)
def test_example_3(reversal, times):
    curve = ev.fleet_curve(ev.load("example3"), [1, 2, 4, 8, 11, 12, 20], method="h4", reversal=reversal)
    assert [plan.clearance_time for plan in curve.values()] == times


def test_every_printed_value_comes_out():
    rows = comparing.table1(splitting.EXAMPLE_1)
    rows += comparing.table2(ev.load("example2")) + comparing.example3(ev.load("example3"))
    assert len(rows) == 12 + 17 + 14
    assert column(rows, "computed") == column(rows, "printed")


@pytest.mark.parametrize(
    ("network", "most", "exists"),
    [(instances.TWO_SOURCES, [3, 4], False), (instances.TRAVEL_TIME, [1, 2], False),
     (instances.GREEDY_TRAP, [2, 4], True)],
)  # fmt: skip
def test_existence_is_decided(network, most, exists):
    answer = existence.decide(network)
    assert (answer.most, answer.exists) == (most, exists)


def test_one_source_and_no_travel_times_always_give_an_earliest_arrival_flow():
    rows = existence.survey(12, seed=3)
    assert column(rows, "flow exists")[:4] == [12] * 4
    assert column(rows, "Algorithm 1 finds it") == [12, None, 12, 12, None, None]
    assert max(column(rows, "flow exists")[4:]) < 12


def test_the_existence_test_states_its_limit():
    with pytest.raises(ev.InputError, match="60 steps"):
        existence.decide(instances.GREEDY_TRAP.with_evacuees(4000))


def test_a_greedy_flow_is_late_and_a_repeated_one_never_ends():
    trap = instances.GREEDY_TRAP
    assert steps.greedy_totals(trap) == [2, 3, 4]
    assert steps.greedy_totals(trap, afresh=False) == [2]
    assert existence.totals_of(trap) == [2, 4]
    assert column(steps.balanced_rates(trap), "people a step") == [1, 1]
    assert column(steps.trial(8, seed=5), "Algorithm 1") == [8, 8]


def test_the_counter_examples_to_theorems_6_and_7_stand():
    rows = dominance.counter_examples()
    assert len(rows) == 8
    for row in rows:
        small = bus_scenario(*(row[key] for key in ("depot_times", "times", "loads", "room", "buses")))
        claimed = min(ev.plan(small, row["claimed"].lower(), seed=seed).clearance_time for seed in range(8))
        rival = ev.plan(small, dominance.METHODS[row["rival"]]).clearance_time
        assert row["rival takes"] == rival < claimed == row["takes"]
        assert small.evacuees == 2


def test_no_heuristic_beats_the_optimum_in_a_contest():
    results = dominance.contest(24, seed=1)
    assert dominance.share_beaten(results, "optimum", *dominance.METHODS) == 0
    assert 0 < dominance.share_beaten(results, "H4", "optimum") < 1
