"""The planner's proofs, held to the oracle and to planted plans, under all fourteen rules."""

import random
from dataclasses import replace

import instances
import oracles
import pytest
import trials

import evaclib as ev
from evaclib import Depot, Pickup, Road, Scenario, Shelter, Source, Vehicle
from evaclib.errors import ContradictionWarning
from evaclib.scenario import Map
from evaclib.search import bounds

pytestmark = pytest.mark.filterwarnings("ignore::evaclib.errors.EvacWarning")
EXIT = [Shelter("z", by_road=True)]
MIXES = [
    ("no buses", "streets", "closing roads"),
    ("no buses", "map", "junctions", "departures"),
    ("no buses", "streets", "hazard", "lanes"),
    ("no buses", "junctions", "turns"),
    ("no buses", "hazard", "modes", "zone"),
    ("streets", "hazard"),
    ("driving", "closing roads", "fleet"),
    ("driving", "hazard", "turns", "low bridges"),
]


@pytest.mark.parametrize(("seed", "features"), list(enumerate(MIXES)))
def test_what_is_proven_is_true(seed, features):
    trials.bounded(instances.small_town(seed, *features))


@pytest.mark.slow
@pytest.mark.parametrize("features", MIXES)
def test_what_is_proven_is_true_in_more_towns(features):
    for seed in range(10, 16):
        trials.bounded(instances.small_town(seed, *features))


def test_most_moved_is_true_where_the_hazard_meets_late_starters():
    tight = 0
    for seed in range(12):
        town = instances.small_town(seed, "no buses", "streets", "hazard", "departures")
        claimed, most = ev.plan(town, partial=True, work=0).most_moved, oracles.most_moved(town, 25)
        assert claimed >= most
        tight += 0 < claimed == most < town.evacuees
    assert tight


def test_a_fast_bus_beats_a_closing_that_would_catch_a_slow_one():
    roads = [Road(1, "y", "z", 1, 2, closes=1), Road(2, "y", "z", 1, 10)]
    fleet = [Vehicle("fast", "y", speed=2), Vehicle("slow", "y")]
    town = Scenario([], roads, [Pickup("y", evacuees=1)], [Shelter("z")], [Depot("y")], fleet=fleet)
    assert (
        (ev.plan(town).clearance_time, ev.plan(town).optimal) == oracles.best_plan(town, 12)[::-1] == (1, 1)
    )


@pytest.mark.parametrize("flooded", [0, 1])
def test_a_hazard_on_one_direction_takes_just_its_lanes(flooded):
    roads = [Road(1, "s", "z", 1, 1), Road(2, "z", "s", 1, 1)]
    roads[flooded] = replace(roads[flooded], hazard=((0.5, 2.5),))
    town = Scenario([Source("s", 8)], roads, shelters=EXIT)
    plan = ev.plan(town)
    assert plan.clearance_time == plan.lower_bound == oracles.best_plan(town, 12)[1] == 7


def planted(seed):
    """A grid whose roads each close just behind the last user of a known plan, or soon if it has none."""
    town = instances.grid(seed, side=4)
    town = Scenario(
        town.sources,
        town.roads,
        shelters=[Shelter(y.name, None, True, junction=y.at) for y in town.pickups],
        map=town.map,
    )
    known, chance, off = ev.plan(town, paths=1, work=0), random.Random(seed), {}
    for route in known.routes:
        so_far = 0
        for road in (town.roads[k] for k in route.roads):
            off[road.id] = max(off.get(road.id, 0), route.last + int(so_far + 0.5) + road.time)
            so_far += town.true_time(road)
    roads = [
        replace(r, closes=off.get(r.id) or chance.randint(1, 8), reversible=r.reversible) for r in town.roads
    ]
    return replace(town, roads=roads), known


@pytest.mark.parametrize("seed", range(3))
def test_a_planted_flood_has_a_plan_about_as_good(seed):
    town, known = planted(seed)
    assert ev.check(town, known)
    plan = ev.plan(town, work=3)
    assert plan.lower_bound <= known.clearance_time
    assert plan.clearance_time <= 1.1 * known.clearance_time


def test_the_same_work_gives_the_same_plan_on_a_map():
    town = instances.grid(2, side=3)
    assert ev.plan(town, work=0.5) == ev.plan(town, work=0.5)


def test_a_changed_time_counts_however_near_the_unrounded_one(tmp_path):
    town = Scenario(
        [Source("s", 1)], [Road(1, "s", "z", 1, 2)], shelters=EXIT, map=Map(unrounded_times={1: 2.4})
    )
    for k in range(2):
        slower = replace(town, roads=[replace(town.roads[0], time=3)])
        ev.save(slower, tmp_path / f"slower{k}.json")
        cases = town, slower, ev.load(tmp_path / f"slower{k}.json")
        assert [case.true_time(case.roads[0]) for case in cases] == [2.4, 3, 3]
        assert [ev.plan(case, work=0).clearance_time for case in cases] == [3, 4, 4]
        ev.save(town, tmp_path / "town.json")
        town = ev.load(tmp_path / "town.json")


def test_a_contradicted_bound_is_dropped_with_a_warning(monkeypatch):
    monkeypatch.setattr(bounds, "collection_bound", lambda network: 1000)
    town = Scenario(
        [Source("s", 9)], [Road(1, "s", "z", 1, 2)], shelters=EXIT, map=Map(unrounded_times={1: 2.5})
    )
    with pytest.warns(ContradictionWarning, match="lower bound of 1000"):
        plan = ev.plan(town, work=1)
    assert plan.lower_bound <= oracles.best_plan(town, 15)[1]


@pytest.mark.parametrize(
    "features", [(), ("streets", "junctions"), ("driving", "turns"), ("no buses", "hazard")]
)
def test_a_town_alone_has_a_valid_plan_that_is_no_better(features):
    town = instances.small_town(1, *features)
    alone, plan = (ev.plan(town, method, partial=True, work=0.5) for method in ("unplanned", "auto"))
    assert ev.check(town, alone) and alone.people_moved and not alone.reversed
    assert (plan.people_left, plan.clearance_time) <= (alone.people_left, alone.clearance_time)


@pytest.mark.parametrize("chart", [None, Map(unrounded_times={1: 1.2, 2: 1.2, 3: 1.2})], ids=["whole", "map"])
def test_nobody_waits_for_a_slow_van(chart):
    """The cars could be gone by step 10, and the van needs until 61."""
    roads = [Road(1, "s", "z", 10, 1), Road(2, "s", "x", 10, 1), Road(3, "x", "z", 10, 1)]
    times = {("d", "home"): 30, ("home", "z"): 31}
    places = [Pickup("home", 0, evacuees=4)], EXIT, [Depot("d", 1)]
    plan = ev.plan(Scenario([Source("s", 200)], roads, *places, times, 4, map=chart), work=1)
    assert plan.clearance_time == 61
    assert max(route.last for route in plan.routes) <= 11
