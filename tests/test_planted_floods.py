"""Roads that close just behind a known plan must leave a plan that is as good."""

import math
import random
from dataclasses import replace
from itertools import permutations, product

import pytest

import evaclib as ev
from evaclib.auto.first_plan import most_carried
from evaclib.backend.clock import Clock
from evaclib.benchmark.planted import grid_town, planted_flood, streets
from evaclib.buses.heuristics import soonest_first
from evaclib.model import Model
from evaclib.scenario import Map
from evaclib.tours import carried, duration


@pytest.mark.parametrize("seed", range(3))
def test_a_planted_flood_costs_nothing(seed):
    town = ev.random_scenario(16, 3, 2, 2, 1, 60, road_capacity=3, travel_times=True, seed=seed)
    exits = [ev.Shelter(f"exit {y.name}", junction=y.at, by_road=True) for y in town.pickups]
    town = replace(town, pickups=(), depots=(), shelters=exits, bus_times=None)
    known = ev.plan(town, work=5)
    flooded = planted_flood(town, known)
    assert ev.check(flooded, known)
    late = [replace(route, first=route.first + 1, last=route.last + 1) for route in known.routes]
    faults = ev.check(flooded, replace(known, flow=replace(known.flow, routes=tuple(late)))).faults
    assert any(fault.rule == 8 for fault in faults)
    assert ev.plan(flooded, work=5).clearance_time == known.clearance_time


def town_with_buses(seed):
    chance = random.Random(seed)
    junctions, ways = streets(chance, 4, lambda: chance.randint(3, 24) / 10)
    return ev.Scenario(
        [ev.Source(f"s{k}", chance.randint(20, 80), junction=junctions.pop()) for k in range(2)],
        [ev.Road(k, a, b, 3 * lanes, round(time), lanes=lanes) for k, (a, b, time, lanes) in enumerate(ways)],
        [ev.Pickup(f"y{k}", junction=junctions.pop()) for k in range(3)],
        [ev.Shelter(f"z{k}", junction=junctions.pop()) for k in range(2)],
        [ev.Depot("d", chance.randint(1, 3), junction=junctions.pop())],
        bus_capacity=20,
        map=Map(unrounded_times={k: way[2] for k, way in enumerate(ways)}),
    )


@pytest.mark.parametrize(
    ("seed", "work"), [(0, 4), *(pytest.param(seed, 20, marks=pytest.mark.slow) for seed in range(1, 12))]
)
def test_a_flood_planted_behind_the_buses_costs_little(seed, work):
    town = town_with_buses(seed)
    known = ev.plan(town, work=0.5, seed=1)
    flooded = planted_flood(town, known)
    assert ev.check(flooded, known)
    plan = ev.plan(flooded, work=work)
    assert plan.lower_bound <= known.clearance_time
    assert plan.clearance_time <= 1.1 * known.clearance_time


@pytest.mark.slow
@pytest.mark.parametrize("seed", [13, 16, 21, 33])
def test_a_flood_is_outrun_where_no_fluid_of_seats_on_given_lanes_shows_how(seed):
    """So much work takes about 30 s."""
    town = grid_town(seed)
    known = ev.plan(town, work=6, seed=1)
    assert ev.plan(planted_flood(town, known), work=60).clearance_time <= 1.1 * known.clearance_time


def test_a_bus_stretch_closes_with_its_whole_road():
    ways = [("y", "z", 4, None), ("y", "stop", 1, 0), ("stop", "z", 3, 0)]
    roads = [
        ev.Road(k, a, b, int(k == 0), t, lanes=1, along=whole) for k, (a, b, t, whole) in enumerate(ways)
    ]
    stop = ev.Pickup("stop", evacuees=1)
    town = ev.Scenario([], roads, [stop], [ev.Shelter("z")], [ev.Depot("y", 1)])
    flooded = planted_flood(town, known := ev.plan(town))
    assert [road.closes for road in flooded.roads] == [4, 4, 4]
    assert ev.check(flooded, known)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:pickup Kolmikulma")
def test_a_flood_planted_behind_cars_and_buses_on_a_map_costs_little():
    town = ev.load("helsinki")
    known = ev.plan(town, work=8, seed=1)
    assert ev.plan(planted_flood(town, known), work=60).clearance_time <= 1.1 * known.clearance_time


def test_people_go_where_whole_buses_can_fetch_them():
    """A fluid of seats takes all 30 from the near pickup. The one bus can get back there only once."""
    ways = [("s", "near", 1.2, None), ("s", "far", 1.2, None), ("near", "z", 1, None), ("z", "near", 1, 5)]
    ways += [("far", "z", 6, None), ("z", "far", 6, None)]
    town = ev.Scenario(
        [ev.Source("s", 30)],
        [ev.Road(k, a, b, 30, round(t), False, closes=closes) for k, (a, b, t, closes) in enumerate(ways)],
        [ev.Pickup("near"), ev.Pickup("far")],
        [ev.Shelter("z")],
        [ev.Depot("near", 1)],
        bus_capacity=10,
        map=Map(unrounded_times={k: way[2] for k, way in enumerate(ways)}),
    )
    plan = ev.plan(town, work=3)
    assert [trip.pickup for trip in plan.trips] == ["near", "near", "far"]
    assert plan.clearance_time == plan.lower_bound == 17


def closing_streets(seed):
    """One bus and four loads, on streets of which many close."""
    chance = random.Random(seed)
    junctions, ways = streets(chance, 3, lambda: chance.randint(1, 4))
    closes = [chance.choice([None, None, None, None, 6, 12, 20]) for _ in ways]
    return ev.Scenario(
        roads=[ev.Road(k, a, b, 1, time, closes=closes[k]) for k, (a, b, time, _) in enumerate(ways)],
        pickups=[ev.Pickup(f"y{k}", evacuees=2, junction=junctions.pop()) for k in range(2)],
        shelters=[ev.Shelter(f"z{k}", junction=junctions.pop()) for k in range(2)],
        depots=[ev.Depot("d", 1, junction=junctions.pop())],
    )


def soonest_by_any_way(town):
    """Every order of the trips, with each drive by the Bellman-Ford method on the roads still open."""

    def drive(start, end, now):
        reached = {start.at: now}
        for _, road in product(range(8), town.roads):
            off = reached.get(road.tail, math.inf) + road.time
            if off < reached.get(road.head, math.inf) and off <= (road.closes or math.inf):
                reached[road.head] = off
        return reached.get(end.at, math.inf)

    def finish(place, now, loads):
        if not loads or now == math.inf:
            return now
        return min(
            finish(z, drive(y, z, drive(place, y, now)), loads[:k] + loads[k + 1 :])
            for y, k in {y: k for k, y in enumerate(loads)}.items()
            for z in town.shelters
        )

    return finish(town.depots[0], 0, town.pickups * 2)


@pytest.mark.parametrize("seed", range(12))
def test_a_bus_takes_each_road_until_it_closes_and_then_goes_round(seed):
    town = closing_streets(seed)
    if (soonest := soonest_by_any_way(town)) == math.inf:
        with pytest.raises(ev.NoPlanError):
            ev.plan(town, work=2)
    else:
        plan = ev.plan(town, work=2)
        assert plan.lower_bound <= soonest == plan.clearance_time


def closing_stops(seed):
    """One bus and six stops, each with one load, which close too soon for all to be fetched."""
    chance = random.Random(seed)
    stops = [
        ev.Pickup(f"y{k}", evacuees=chance.randint(1, 9), closes=chance.randint(5, 25)) for k in range(6)
    ]
    drives = {y.name: chance.randint(1, 6) for y in stops}
    times = {(place, y): time for y, time in drives.items() for place in "dz"}
    depots, shelters = [ev.Depot("d", 1)], [ev.Shelter("z")]
    return ev.Scenario([], [], stops, shelters, depots, bus_capacity=9, bus_times=times), drives


def most_in_any_order(stops, drives):
    def fetched(order):
        now = people = 0
        for y in order:
            if now + drives[y.name] <= y.closes:
                now, people = now + 2 * drives[y.name], people + y.evacuees
        return people

    return max(map(fetched, permutations(stops)))


def test_prize_collecting_fetches_the_most_where_h4_does_not():
    h4_falls_short = 0
    for town, drives in map(closing_stops, range(12)):
        problem, most = Model.of(town).fleet.problem(), most_in_any_order(town.pickups, drives)
        tours = most_carried(problem, 0, Clock())
        assert duration(problem, tours) < math.inf
        assert sum(carried(problem, tours)) == most
        h4_falls_short += sum(carried(problem, soonest_first(problem))) < most
    assert h4_falls_short > 6
