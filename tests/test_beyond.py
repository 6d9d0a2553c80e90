"""The examples, experiments and pictures of the notebooks on exact methods and beyond the paper."""

from dataclasses import replace
from itertools import combinations_with_replacement

import pytest
from matplotlib.figure import Figure

import evaclib as ev
from evaclib.buses.branching import branch_and_bound
from evaclib.generators import bus_scenario
from evaclib.paper import exactness, existence, gaps, hardness, lane_plans
from evaclib.paper.effort import plan_in_stages
from evaclib.show.expansion import arcs_used, time_expanded
from evaclib.show.tree import NODES, search_tree

SMALL = bus_scenario([7, 3, 8], [[10, 3], [9, 5], [7, 2]], [1, 2, 2], [4, 3], buses=2)


def ends(scenario, **settings):
    return [plan.clearance_time for plan in gaps.stages(scenario, **settings).values()]


@pytest.mark.parametrize("numbers", [[2, 3, 4, 6, 7], [5], *combinations_with_replacement([1, 2, 4], 3)])
def test_the_reduction_finds_the_most_even_split(numbers):
    hard, half = hardness.from_partition(numbers), hardness.larger_half(numbers)
    plan = ev.plan(hard)
    assert plan.optimal and plan.clearance_time == sum(numbers) + 2 * half
    assert sorted(map(sum, hardness.split_of(numbers, plan))) == [sum(numbers) - half, half]
    assert ev.plan(hardness.with_a_road(hard)).clearance_time == plan.clearance_time + 1


def test_the_larger_half():
    assert [hardness.larger_half(numbers) for numbers in ([2, 3, 4, 6, 7], [2, 4, 5, 9, 14])] == [11, 18]


def test_the_printed_inequality_allows_a_needless_trip():
    detour = bus_scenario([10, 1], [[1], [1]], [2, 1], [4], buses=2)
    assert (exactness.optimum_as_printed(detour), ev.plan(detour, "mip").clearance_time) == (4, 6)


def test_the_bounds_with_and_without_a_wait():
    problem = ev.bus_problem(SMALL)
    assert list(exactness.bounds_row(problem, 2000).values()) == ["15", "19", "13", "21"]
    assert list(exactness.bounds_row(exactness.waiting(problem, 8), 2000).values()) == [
        "20",
        "24",
        "18",
        "26",
    ]
    assert exactness.bounds_row(problem, 1)["optimum"] == "19 to 23"


def test_every_variant_of_the_search_proves_a_small_instance_and_bounds_pay():
    rows = {row["rules"]: row for row in exactness.trial([ev.bus_problem(SMALL)], 2000)}
    assert all(row["proven"] == 1 for row in rows.values())
    assert rows["no lower bound"]["nodes"] > 10 * rows["all rules"]["nodes"]


def test_each_gap_of_theorem_9_stands_alone():
    assert ends(gaps.GREEDY) == [6, 5, 5, 5]
    assert ends(gaps.WAITING) == [5, 5, 4, 4]
    assert ends(gaps.PATTERN) == [5, 5, 5, 4]
    assert ends(gaps.SPARE_ROOM) == [4, 4, 4, 3]


def test_example3_clears_in_4_with_ten_buses_and_simple_bounds_prove_it():
    example = ev.load("example3")
    assert ev.fewest_buses(example, 4).settings.buses == 10
    assert list(gaps.simple_bounds(example, 1, True).values()) == [38, 4]
    assert list(gaps.simple_bounds(example, 12, False).values()) == [4, 6]


def test_things_that_look_true():
    assert [ev.plan(gaps.MORE_BUSES, "h4", buses=n).clearance_time for n in (1, 2)] == [6, 7]
    assert [ev.plan(gaps.EARLY_START, "h4", d).clearance_time for d in ("paper", "rolling")] == [12, 13]
    assert (ends(gaps.WRONG_WAY, reversal=False), ends(gaps.WRONG_WAY)) == ([3, 3, 3, 3], [4, 4, 4, 3])
    assert [gaps.naive_flow_time(5, drive) for drive in (2, 1, 0)] == [7, 6, 0]


def test_one_lane_plan_costs_a_step_with_travel_times():
    flow = ev.collect(gaps.SWITCHING)
    assert (flow.collection_time, flow.switching_bound) == (5, 4)
    assert existence.decide(lane_plans.both_ways(gaps.SWITCHING)).most.index(5) + 1 == 4


def test_with_several_sources_one_lane_plan_costs_only_early_arrivals():
    assert existence.decide(lane_plans.both_ways(gaps.CROSSING)).rivals == {"best for every step": [3, 4]}
    possible = filter(existence.fits, lane_plans.every_lane_plan(gaps.CROSSING))
    flows = [totals for network in possible for totals in existence.decide(network).best_for]
    assert {totals[0] for totals in flows if totals[-1] == 4} == {2}
    for seed in range(10):
        flow = ev.collect(ev.random_scenario(sources=3, pickups=3, evacuees=40, demands=True, seed=seed))
        assert flow.collection_time == flow.switching_bound


def test_a_fixed_road_gives_nothing():
    assert ev.collect(gaps.WRONG_WAY).collection_time == 1
    assert ev.collect(lane_plans.fixed(gaps.WRONG_WAY, [1])).collection_time == 2
    with pytest.raises(ev.InputError, match="no road 9"):
        lane_plans.fixed(gaps.WRONG_WAY, [9])


@pytest.mark.parametrize("dispatch", ["paper", "joint"])
def test_a_fixed_amount_of_work_gives_the_same_valid_plan(dispatch):
    town = ev.random_scenario(16, 2, 4, 3, 5, 200, bus_capacity=7, travel_times=True, seed=1)
    town = replace(town, bus_times={pair: t + k / 97 for k, (pair, t) in enumerate(town.bus_times.items())})
    plan = plan_in_stages(town, 1, dispatch)
    assert plan == plan_in_stages(town, 1, dispatch) and ev.check(town, plan)
    assert 0 < plan.lower_bound <= plan.clearance_time < ev.plan(town, "h4").clearance_time


def test_a_fixed_amount_of_work_stops_at_a_proof():
    plan = plan_in_stages(ev.load("example3"), 1000, buses=4)
    assert (plan.clearance_time, plan.optimal) == (10, True)


def test_the_tree_has_a_box_for_each_node_up_to_its_limit():
    search = branch_and_bound(ev.bus_problem(SMALL))
    labels = [text.get_text() for text in search_tree(search.tree, Figure().subplots()).texts]
    assert len(labels) == search.nodes and labels[0] == "start\n≥ 19"
    assert sum(label.endswith("= 21") for label in labels) == 1
    large = branch_and_bound(ev.bus_problem(SMALL), bounds=())
    assert len(search_tree(large.tree, Figure().subplots()).texts) <= NODES < large.nodes


def test_the_time_expanded_picture_follows_the_flow():
    flow = ev.collect(gaps.SWITCHING)
    arrived = [(end, people) for (_, end), people in arcs_used(gaps.SWITCHING, flow).items() if "y" in end[0]]
    assert [sum(n for (_, t), n in arrived if t <= time) for time in range(6)] == list(
        map(flow.arrivals().by, range(6))
    )
    assert len(time_expanded(gaps.SWITCHING, flow, Figure().subplots()).get_yticks()) == 5
    with pytest.raises(ev.InputError, match="only up to"):
        time_expanded(gaps.SWITCHING, replace(flow, collection_time=99))
