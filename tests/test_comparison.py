"""`compare`: ranks, proofs, and what it says of functions that go wrong."""

import sys
from dataclasses import replace

import pytest
from matplotlib import pyplot

import evaclib as ev
from evaclib.notebook import display


@pytest.fixture(autouse=True)
def no_figures_left():
    yield
    pyplot.close("all")


def one_bus(p):
    return [[("y1", "z2"), ("y1", "z2"), ("y2", "z2")]]


def overfull(p):
    return [[(0, 0), (0, 0)], [(1, 0)]]


def rows(result):
    return result.table.set_index("method")


def test_a_function_is_ranked_among_table_2():
    result = ev.compare(ev.load("example2"), one_bus, buses=2)
    table = rows(result)
    times = {"optimum": 5, "H4": 6, "one_bus": 8, "H2": 8, "H3": 8}
    assert table.clearance_time[list(times)].to_dict() == times
    assert table["rank"][["optimum", "one_bus", "H2", "H3"]].tolist() == [1, 4, 4, 4]
    assert table.clearance_time["H1"] == 6  # as in Table 2, with no shuffle
    assert table.gap_percent["one_bus"] == 37.5
    assert table.clearance_time.is_monotonic_increasing
    assert "the optimum is 5, which is proven" in repr(result)
    assert [ax.get_title("left") for ax in result.draw()][0] == "one_bus: clearance time 8"


@pytest.mark.parametrize(("dispatch", "optimum"), [("paper", 7), ("rolling", 6)])
def test_every_row_has_the_same_rule(dispatch, optimum):
    result = ev.compare(ev.load("example3"), dispatch=dispatch, buses=12, reversal=False)
    assert {(p.settings.dispatch, p.settings.reversal) for p in result.plans.values()} == {(dispatch, False)}
    assert rows(result).clearance_time["optimum"] == optimum


def test_an_unproven_plan_is_not_called_the_optimum():
    result = ev.compare(ev.random_bus_scenario(12, 6, 7, 60, size=100, seed=1), time_limit=0)
    assert "optimum" not in result.plans
    assert "not proven" in result.summary
    assert rows(result).gap_percent.min() > 0


def test_an_invalid_plan_is_explained_and_drawn_but_not_ranked():
    result = ev.compare(ev.load("example2"), overfull, buses=2)
    assert rows(result).loc["overfull", ["rank", "clearance_time"]].isna().all()
    assert "shelter z1 gets 3 people, but its capacity is 2" in repr(result)
    ax = result.draw("overfull")
    assert "shelter z1 gets 3" in ax.get_title("left")
    assert [len(bars.get_paths()) for bars in ax.collections if bars.get_hatch()] == [3]


def raises(p):
    first = p.loads[0]
    return first / 0


@pytest.mark.parametrize(
    ("function", "note"),
    [
        (raises, "ZeroDivisionError: division by zero, at line 3 of raises"),
        (lambda p: None, "the method returned None"),
        (lambda p: [[(0, 9)]], "shelter 9 is not one of z1, z2"),
        (lambda p: [(0, 1)], "bus 1, trip 1 is 0"),
        (lambda p: [], "left behind"),
        (lambda p: [[(0, 1)], [(0, 1)], [(1, 1)]], "sends 3 buses, but has 2"),
        (lambda: [], "TypeError"),
        (lambda p: sys.exit(3), "SystemExit: 3"),
    ],
)
def test_a_broken_function_costs_no_other_row(function, note):
    table = ev.compare(ev.load("example2"), function, one_bus, buses=2).table
    assert table["rank"].notna().tolist() == [True] * 6 + [False]
    assert note in table.note.iloc[-1]


def test_functions_of_one_name_keep_their_own_rows():
    def H4(p):
        return one_bus(p)

    table = rows(ev.compare(ev.load("example2"), H4, one_bus, one_bus, buses=2))
    assert table.clearance_time[["H4", "H4 (2)", "one_bus", "one_bus (2)"]].tolist() == [6, 8, 8, 8]


def test_it_shows_itself_in_a_notebook(monkeypatch):
    shown = []
    monkeypatch.setattr(display, "_display", lambda bundle, **_: shown.append(bundle))
    ev.compare(ev.load("example2"), one_bus, overfull, raises, buses=2)._ipython_display_()
    assert "| 1 | optimum | 5 | 0 |" in shown[0]["text/markdown"]
    assert "- rule 6: shelter z1" in shown[1]["text/markdown"]
    assert [bundle["image/png"][:4] for bundle in shown[2:]] == [b"\x89PNG"] * 2
    assert not pyplot.get_fignums()


def test_wrong_arguments_are_refused():
    case = ev.load("example2")
    with pytest.raises(ev.InputError, match="paper or rolling"):
        ev.compare(case, dispatch="joint")
    with pytest.raises(ev.InputError, match="takes functions"):
        ev.compare(case, [[(0, 1)]])
    with pytest.raises(ev.InputError, match="raises has no plan"):
        ev.compare(case, raises).draw("raises")


def test_a_proof_names_its_scope():
    summary = ev.compare(ev.load("example3")).summary
    assert "for these arrivals and buses that wait until everyone is collected" in summary
    assert "the optimum is 39" in summary


def test_the_faults_are_drawn_by_default():
    assert "shelter z1 gets 3" in ev.compare(ev.load("example2"), overfull, buses=2).draw().get_title("left")


def test_a_bound_is_not_claimed_for_other_arrivals(monkeypatch):
    def plan(scenario, method, **settings):
        found = ev.plan(scenario, method, **settings)
        return replace(found, flow=ev.Flow(), clearance_time=30) if method == "h4" else found

    monkeypatch.setattr("evaclib.study.measures.plan", plan)
    assert "39, which is proven. That holds for the arrivals of" in ev.compare(ev.load("example3")).summary
