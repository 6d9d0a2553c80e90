"""Plans that can be driven: rules 9 and 10, few steady paths, and the danger zone."""

import math
import warnings
from collections import Counter
from dataclasses import replace

import pytest
from instances import any_mix, grid, small_town
from oracles import best_plan
from trials import proofs_hold

import evaclib as ev
from evaclib.backend.clock import Clock
from evaclib.driving import Drives, bus_times
from evaclib.errors import EvacWarning, NoPlanError
from evaclib.io import route_time_error
from evaclib.scenario import Departure, Depot, Map, Pickup, Road, Scenario, Shelter, Source

pytestmark = pytest.mark.filterwarnings("ignore::evaclib.errors.EvacWarning")


def planned(scenario, *method, **settings):
    return ev.plan(scenario, *method, time_limit=Clock(work=3), **settings)


def paths_of(plan):
    return Counter(source for source, *_ in {(r.source, r.roads, r.pickup, r.shelter) for r in plan.routes})


def on_a_map(scenario, times=None, **chart):
    return replace(
        scenario, map=Map(unrounded_times=times or {r.id: r.time for r in scenario.roads}, **chart)
    )


def dead_end(lanes=1, people=40):
    """The pickup's only exit is also the evacuees' second way in."""
    roads = [
        Road(1, "s", "y", 2, 1, lanes=1),
        Road(2, "y", "s", 2 * lanes, 1, lanes=lanes),
        Road(3, "s", "z", 1, 1),
    ]
    return Scenario([Source("s", people)], roads, [Pickup("y")], [Shelter("z")], [Depot("y", 4)], None, 10)


def test_buses_take_true_times_and_avoid_shut_laneless_and_zoned_roads():
    roads = [Road(1, "d", "y", 1, 1, closes=0.5), Road(2, "d", "y", 0, 0), Road(3, "d", "zone", 1, 0)]
    roads += [
        Road(4, "zone", "y", 1, 0),
        Road(5, "d", "x", 1, 1),
        Road(6, "x", "y", 0, 1, lanes=1, bus_time=0.5),
    ]
    town = Scenario(roads=roads, pickups=[Pickup("y")], depots=[Depot("d", 1)], zones=frozenset({"zone"}))
    town = on_a_map(town, {5: 1.2500004})
    assert bus_times(town) == {("d", "y"): 1.75}
    assert Drives.of(town).junctions("d", "y") == ("d", "x", "y")
    assert Drives.of(town).avoiding({5}).times == {}


@pytest.mark.parametrize("method", ["auto", "h4", "mip"])
@pytest.mark.parametrize("rounded", [False, True])
def test_a_pickup_keeps_its_only_exit(method, rounded):
    for lanes in (1, 2):
        plan = planned(on_a_map(dead_end(lanes)) if rounded else dead_end(lanes), method)
        assert [x.lanes for x in plan.reversed] == [1] * (lanes - 1)
        assert plan.collection_time == 1 + 40 // (2 * lanes)
        assert plan.flow.switching_bound <= plan.collection_time
        assert {trip.to_shelter for trip in plan.trips} == {("y", "s", "z")}


def test_buses_go_round_where_that_ends_sooner():
    town = dead_end()
    town = replace(town, roads=[*town.roads, Road(4, "y", "z", 1, 4, reversible=False)])
    for plan in (planned(town), planned(on_a_map(town))):
        assert plan.clearance_time == best_plan(town, 30)[1] == 15
        assert ("y", "z") in {trip.to_shelter for trip in plan.trips}


@pytest.mark.parametrize("seed", range(6))
def test_rule_9_is_solved_exactly_on_whole_times(seed):
    town = small_town(seed, "driving", *["lanes"] * (seed % 2))
    people, time = best_plan(town, 30)
    if people < town.evacuees:
        with pytest.raises(NoPlanError):
            ev.plan(town)
    else:
        plan = ev.plan(town)
        assert (plan.clearance_time, plan.lower_bound) == (time, time)


@pytest.mark.parametrize("seed", range(10))
def test_any_small_map_gets_a_valid_plan_within_its_limit_on_paths(seed):
    town, limit = small_town(seed, *any_mix(seed), "map"), 1 + seed % 2
    plan = planned(town, dispatch=("joint", "rolling")[seed % 3 == 0], paths=limit, partial=True)
    assert ev.check(town, plan) and max(paths_of(plan).values(), default=0) <= limit
    assert plan.settings.dispatch != "joint" or proofs_hold(town, plan)


@pytest.mark.parametrize(("seed", "sources"), [(0, 4), (1, 60)])
def test_a_town_gets_few_steady_paths(seed, sources):
    town = grid(seed, sources=sources)
    plan = planned(town)
    assert max(paths_of(plan).values()) <= 3 and len(plan.routes) <= 3 * paths_of(plan).total()
    assert route_time_error(town, plan).worst_steps <= 0.5 + 1e-6
    for k, lanes in enumerate(plan.reversed):  # each reversed lane is needed
        fewer = replace(lanes, lanes=lanes.lanes - 1, capacity=lanes.capacity - 5)
        flow = replace(plan.flow, reversed=(*plan.reversed[:k], fewer, *plan.reversed[k + 1 :]), saved=())
        assert not ev.check(town, flow)


def test_no_time_still_gives_a_plan():
    town = grid(2, side=4)
    assert ev.check(town, ev.plan(town, time_limit=0))


def test_roads_that_round_to_nothing_still_take_their_time():
    roads = [Road(k, f"j{k}", f"j{k + 1}", 20, 0) for k in range(25)]
    town = Scenario([Source(f"j{k}", 2) for k in range(25)], roads, [Pickup("j25")])
    flow = ev.collect(on_a_map(town, dict.fromkeys(range(25), 0.4)))
    assert flow.collection_time == flow.switching_bound == 11


def test_a_limit_on_paths_costs_time_but_the_bound_holds_for_every_plan():
    roads = [Road(k, "s", "z", 1, 1) for k in range(3)]
    town = Scenario([Source("s", 12)], roads, shelters=[Shelter("z", by_road=True)])
    found = [(plan.clearance_time, plan.lower_bound) for k in (1, 2, 3) for plan in [planned(town, paths=k)]]
    assert found == [(13, 5), (7, 5), (5, 5)]


def test_a_departure_curve_is_followed_in_a_few_spells():
    town = Scenario([Source("s", 1000)], [Road(1, "s", "z", 50, 2)], shelters=[Shelter("z", by_road=True)])
    plan = planned(on_a_map(replace(town, departures=[Departure(0, 0), Departure(30, 1)])))
    assert plan.clearance_time == 32 and len(plan.routes) <= 2


def test_nobody_is_sent_back_into_danger_while_there_is_another_way():
    positions = {"s": (0, 0), "out": (2, 0), "in": (0, 0.5), "y": (0, 3)}
    roads = [
        Road(1, "s", "out", 5, 1),
        Road(2, "out", "in", 5, 1),
        Road(3, "in", "y", 5, 1),
        Road(4, "out", "y", 5, 9),
    ]
    town = Scenario([Source("s", 5)], roads, [Pickup("y")], positions=positions)
    town = on_a_map(town, danger_zone=((-1, -1), (1, -1), (1, 1), (-1, 1)))
    with warnings.catch_warnings(action="error"):
        assert ev.collect(town).routes[0].path == ("s", "out", "y")
    with pytest.warns(EvacWarning, match="source s: 5 people go into the danger zone"):
        ev.collect(replace(town, roads=roads[:3]))
    with pytest.warns(EvacWarning, match="pickup s: inside the danger zone"):
        ev.collect(replace(town, pickups=[Pickup("s")]))


def test_a_function_is_given_the_problem_that_bus_problem_returns():
    town, seen = on_a_map(dead_end(2), {1: 1.1}), []

    def one_each(problem):
        seen.append(problem)
        return [[(0, 0)]] * 4

    assert math.isfinite(ev.plan(town, one_each).clearance_time)
    assert seen == [ev.bus_problem(town)]


def test_loaded_buses_keep_out_of_danger_while_there_is_another_way():
    positions = {"s": (0, 0), "y": (2, 0), "in": (0, 0.5), "z": (0, 3)}
    ways = [("s", "y", 1), ("y", "in", 1), ("in", "z", 1), ("y", "z", 9)]
    roads = [Road(k, a, b, 5, time) for k, (a, b, time) in enumerate(ways, 1)]
    places = [Pickup("y")], [Shelter("z")], [Depot("y", 1)]
    town = Scenario([Source("s", 5)], roads, *places, bus_capacity=5, positions=positions)
    town = on_a_map(town, danger_zone=((-1, -1), (1, -1), (1, 1), (-1, 1)))
    with warnings.catch_warnings(action="error"):
        plan = ev.plan(town, time_limit=Clock(work=1))
    assert (plan.trips[0].to_shelter, plan.clearance_time, plan.lower_bound) == (("y", "z"), 11, 4)
    with pytest.warns(EvacWarning, match="the buses from y: 5 people go into the danger zone"):
        ev.plan(replace(town, roads=roads[:3]), time_limit=Clock(work=1))


def test_a_map_whose_times_are_whole_keeps_its_proof():
    roads = [Road(1, "s", "y", 2, 3), Road(2, "y", "z", 2, 2)]
    town = Scenario([Source("s", 8)], roads, [Pickup("y")], [Shelter("z")], [Depot("y", 2)], bus_capacity=4)
    plan = ev.plan(on_a_map(town), time_limit=Clock(work=1))
    assert (plan.clearance_time, plan.optimal, plan.flow.switching_bound) == (9, True, 7)


def test_a_generous_limit_on_paths_does_not_end_the_search_early():
    town, clock = (
        ev.random_scenario(36, 3, 4, 4, 8, 900, bus_capacity=10, travel_times=True, seed=1),
        Clock(work=1),
    )
    plan = ev.plan(town, paths=1000, time_limit=clock)
    assert not plan.optimal and clock.work < 0.2


@pytest.mark.parametrize("names", ["xyx", "dxx", "xxz", "xxx"])
def test_stops_of_one_name_keep_their_own_drives(names):
    """The depot is 1 from the pickup. The shelter is 2 from it, and the way back takes 7."""
    roads = [ev.Road(1, "a", "b", 1, 1), ev.Road(2, "b", "c", 1, 2), ev.Road(3, "c", "b", 1, 7)]
    depot, pickup, shelter = names
    town = ev.Scenario(
        roads=roads,
        depots=[ev.Depot(depot, 1, junction="a")],
        pickups=[ev.Pickup(pickup, evacuees=2, junction="b")],
        shelters=[ev.Shelter(shelter, junction="c")],
    )
    plan = ev.plan(town)
    assert (plan.clearance_time, plan.lower_bound) == (1 + 2 + 7 + 2,) * 2
