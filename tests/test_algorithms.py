"""The paper's algorithms in plain code give what the tuned ones give, and refuse what is beyond them."""

import inspect
import random
from contextlib import suppress
from dataclasses import replace

import instances
import pytest

import evaclib as ev
from evaclib import algorithms
from evaclib.algorithms import algorithm1, algorithm2, h1, h2, h3, h4, heuristics
from evaclib.generators import bus_scenario
from evaclib.paper import dominance
from evaclib.paper.instances import random_network, road_scenario, with_bus_part, without_parallels

PLAIN = {"h1": h1} | {dominance.METHODS[name]: plain for name, plain in dominance.PLAIN.items()}


def awkward_roads(pick):
    """Loops, cycles, closed and irreversible roads, pickups at the source, and up to a billion people."""
    case = instances.roads(pick, people=[14, 90, 10**9][pick(0, 2)], pickups=4)
    return replace(case, roads=tuple({(a.tail, a.head): a for a in case.roads}.values()))


def bus_part(pick, pickups, people):
    unit = [1, 1, 0.1][pick(0, 2)]
    room = [pick(0, people) for _ in range(pick(0, 2))]
    room.append(max(0, people - sum(room)) + pick(0, 1))
    times = [[round(pick(0, 5) * unit, 1) for _ in room] for _ in range(pickups)]
    return [pick(0, 6) for _ in range(pickups)], times, room


def trips(plan):
    return [[(t.pickup, t.shelter, t.depart, t.arrive, t.people) for t in bus.trips] for bus in plan.buses]


@pytest.mark.parametrize("reversal", [False, True])
def test_algorithm_1_collects_as_many_by_every_step_as_the_tuned_one(reversal):
    pick, solved = random.Random(reversal).randint, 0
    for _ in range(120):
        case, tuned = awkward_roads(pick), None
        with suppress(ev.NoPlanError):
            tuned = ev.collect(case, reversal)
        if tuned is None:
            with pytest.raises(ev.NoPlanError, match="evacuees"):
                algorithm1(case, reversal)
            continue
        flow, solved = algorithm1(case, reversal), solved + 1
        assert ev.check(case, flow) and flow.arrivals() == tuned.arrivals()
        assert flow.collection_time == tuned.collection_time and len(flow.routes) < 40
        assert reversal or not flow.reversed
        # Reversed and saved capacity are exact: no unit of either could be done without, or is in use.
        for lanes in flow.reversed:
            fewer = [replace(x, capacity=x.capacity - (x is lanes)) for x in flow.reversed]
            assert not ev.check(case, replace(flow, reversed=tuple(x for x in fewer if x.capacity)))
        saved = {lanes.road: lanes.capacity for lanes in flow.saved}
        narrow = tuple(replace(a, capacity=a.capacity - saved[a.id]) for a in case.roads)
        assert ev.check(replace(case, roads=narrow), replace(flow, saved=()))
    assert solved > 60


@pytest.mark.parametrize("name", PLAIN)
def test_a_plain_heuristic_makes_the_tuned_ones_trips(name):
    pick = random.Random(name).randint
    for _ in range(40):
        loads = [pick(k == 0, 4) for k in range(pick(1, 3))]
        depot_times, times, room = bus_part(pick, len(loads), sum(loads))
        seats = pick(1, 2)
        case = bus_scenario(depot_times, times, [n * seats for n in loads], [n * seats for n in room])
        case = replace(case, bus_capacity=seats).with_buses(pick(1, 4))
        tuned, problem = ev.plan(case, name), ev.bus_problem(case)
        assert trips(ev.plan(case, PLAIN[name])) == trips(tuned)
        assert float(heuristics.duration(problem, PLAIN[name](problem))) == tuned.clearance_time


def test_algorithm_2_makes_the_tuned_ones_trips():
    pick = random.Random(2).randint
    for seed in range(40):
        roads = random_network("one source, deep, with cycles", seed)
        case, buses, reversal = with_bus_part(roads, *bus_part(pick, 3, roads.evacuees)), pick(1, 5), seed % 2
        mine, tuned = algorithm2(case, buses, reversal), ev.plan(case, "h4", buses=buses, reversal=reversal)
        assert ev.check(case.with_buses(buses), mine)
        assert (mine.clearance_time, trips(mine)) == (tuned.clearance_time, trips(tuned))


EXAMPLE = ev.load("example3")
VANS = {"depots": (ev.Depot("d"),), "fleet": (ev.Vehicle("van", "d", speed=2), ev.Vehicle("bus", "d"))}
SLOW = tuple(replace(road, time=1) for road in EXAMPLE.roads)


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ({"roads": SLOW}, "travel times"),
        ({"roads": (*EXAMPLE.roads, ev.Road("twin", "s", "v1", 1))}, "parallel roads"),
        ({"sources": (ev.Source("s", 6), ev.Source("v1", 6))}, "several sources"),
        ({"zones": frozenset({"v1"})}, "zones"),
        ({"departures": (ev.Departure(3, 1),)}, "departures"),
        (VANS, "fleet"),
        ({"depots": (ev.Depot("d", 1), ev.Depot("e", 1))}, "several depots"),
        ({"bus_capacity": 3, "full_loads": False}, "part-full buses"),
        ({"bus_capacity": 3, "full_loads": True}, "part-full buses"),
        ({"boarding_time": 1}, "longer one way"),
        ({"bus_times": dict(list(EXAMPLE.bus_times.items())[:-1])}, "closed pairs"),
    ],
)
def test_what_is_beyond_the_paper_is_refused_by_name(change, named):
    with pytest.raises(ev.InputError, match=f"do not serve .*{named}.*ev.plan"):
        algorithm2(replace(EXAMPLE, **change))


@pytest.mark.parametrize("heuristic", [h1, h2, h3, h4])
def test_a_heuristic_refuses_too(heuristic):
    with pytest.raises(ev.InputError, match="leave before collection ends"):
        heuristic(ev.bus_problem(EXAMPLE, "rolling"))
    with pytest.raises(ev.InputError, match="mixed fleet"):
        heuristic(replace(ev.bus_problem(EXAMPLE), mixed=("vans",)))
    with pytest.raises(ev.NoPlanError, match="the shelters are too small: they take 2 of the 3 busloads"):
        heuristic(ev.BusProblem.of(bus_scenario([1], [[1]], [3], [2])))


def test_too_little_demand_is_one_sentence():
    with pytest.raises(ev.NoPlanError, match="there are 5 evacuees, but the demands in reach add up to 4$"):
        algorithm1(road_scenario([["s", "y1", 1], ["v", "y2", 1]], {"s": 5}, [4, 4]))


def test_a_student_copies_h4_changes_a_line_and_compares():
    cell = {}
    copy = inspect.getsource(algorithms.h4).replace("def h4", "def mine").replace("= min(", "= max(")
    exec("from evaclib.algorithms.heuristics import *\n" + copy, cell)
    found = ev.compare(ev.load("example2"), cell["mine"], buses=1)
    assert not found.verdicts and found.plans["mine"].clearance_time > found.plans["H4"].clearance_time


def test_the_notebook_can_give_plain_algorithm1_a_scenario_with_zones():
    roads = [("s", "y1", 3), ("y1", "y2", 3), ("y2", "s", 1)]
    zoned = ev.Scenario(
        sources=[ev.Source("s", 8)],
        roads=[ev.Road(k, *road) for k, road in enumerate(roads)],
        pickups=[ev.Pickup("y1", 2), ev.Pickup("y2")],
        zones=frozenset({"y1"}),
    )
    assert algorithm1(without_parallels(zoned)).collection_time == ev.collect(zoned).collection_time == 6
