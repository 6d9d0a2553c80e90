import math
from dataclasses import replace
from fractions import Fraction

import instances
import oracles
import pytest
from hypothesis import given, settings

import evaclib as ev
from evaclib import Depot, Pickup, Road, Scenario, Shelter, Source

pytestmark = pytest.mark.filterwarnings("ignore::evaclib.EvacWarning")


def planned(scenario, **settings):
    try:
        return ev.plan(scenario, time_limit=120, **settings)
    except ev.NoPlanError:
        return None


def joint_is_the_true_minimum(scenario):
    times = []
    for reversal in (True, False):
        plan = planned(scenario, reversal=reversal)
        times.append(plan.clearance_time if plan else math.inf)
        if plan is None:
            odd = scenario.full_loads and scenario.evacuees % scenario.bus_capacity  # slow for the oracle
            assert odd or not oracles.possible(scenario, 45, reversal)
        else:
            assert plan.optimal
            assert not oracles.possible(scenario, Fraction(plan.clearance_time) - Fraction(1, 2), reversal)
    assert times[0] <= times[1]


@given(instances.drawn(instances.town))
@settings(max_examples=40)
def test_joint_against_a_plain_time_expanded_model(scenario):
    joint_is_the_true_minimum(scenario)


def dispatches_are_optimal_and_in_order(scenario):
    times = []
    for dispatch in ("joint", "rolling", "paper"):
        plan = planned(scenario, dispatch=dispatch)
        times.append(plan.clearance_time if plan else math.inf)
        if plan and dispatch != "joint":
            best = oracles.best_buses(
                scenario, oracles.ready_times(scenario, plan.flow, dispatch == "rolling")
            )
            assert plan.optimal and plan.clearance_time == float(best)
            for method in ("h4", "h1", *["branch-and-bound", "mip"] * (dispatch == "paper")):
                if other := planned(scenario, method=method, dispatch=dispatch):
                    assert other.lower_bound <= plan.clearance_time <= other.clearance_time
    assert times == sorted(times)


@given(instances.drawn(instances.town, whole_times=False))
@settings(max_examples=50)
def test_rolling_and_paper_against_exhaustive_search(scenario):
    dispatches_are_optimal_and_in_order(scenario)


@pytest.mark.parametrize(
    ("reversal", "times"), [(False, [38, 18, 10, 6, 6, 6]), (True, [38, 18, 10, 6, 4, 4])]
)
def test_example3_true_minimum(reversal, times):
    curve = ev.fleet_curve(ev.load("example3"), [1, 2, 4, 8, 11, 12], reversal=reversal)
    assert [(plan.clearance_time, plan.optimal) for plan in curve.values()] == [
        (time, True) for time in times
    ]


def fork(**changes):
    """Two pickups of which y1 is far from the shelter, so that it should fill first."""
    scenario = Scenario(
        sources=(Source("s", 4),),
        roads=tuple(
            Road(k, a, b, 1)
            for k, (a, b) in enumerate([("s", "y1"), ("s", "v"), ("v", "y1"), ("v", "y2")], 1)
        ),
        pickups=(Pickup("y1", 2), Pickup("y2", 2)),
        shelters=(Shelter("z"),),
        depots=(Depot("d", 4),),
        bus_times={("d", "y1"): 1, ("d", "y2"): 1, ("y1", "z"): 3, ("y2", "z"): 1},
    )
    return replace(scenario, **changes)


def test_earliest_arrival_can_be_the_wrong_pattern():
    assert [ev.plan(fork(), dispatch=d).clearance_time for d in ("paper", "rolling", "joint")] == [5, 5, 4]


def test_joint_finds_a_plan_where_the_quickest_collection_strands_someone():
    times = {("d", "y1"): 1, ("d", "y2"): 1, ("y1", "small"): 1, ("y2", "z"): 1}
    scenario = fork(
        pickups=(Pickup("y1"), Pickup("y2")), shelters=(Shelter("small", 1), Shelter("z")), bus_times=times
    )
    with pytest.raises(ev.NoPlanError, match="pickup y1"):
        ev.plan(scenario, dispatch="rolling")
    plan = ev.plan(scenario)
    assert (plan.clearance_time, plan.optimal) == (4, True)


def test_boarding_and_unloading_are_honoured_by_every_method():
    scenario = fork(boarding_time=2.5, unloading_time=1)
    for method in ("auto", "h4", "h2", "mip", "branch-and-bound"):
        plan = ev.plan(scenario, method)
        assert plan.clearance_time == 1 + 2.5 + 3 + 1
    assert not ev.check(scenario, ev.plan(fork()))


def test_a_larger_town_gets_a_valid_plan_with_no_time_at_all():
    town = ev.random_scenario(100, 4, 5, 3, 8, 2000, bus_capacity=40, travel_times=True, seed=1)
    plan = ev.plan(town, time_limit=0)
    assert ev.check(town, plan) and 0 < plan.lower_bound < plan.clearance_time
    assert any("time limit" in note for note in plan.notes)
