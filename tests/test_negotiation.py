"""Many sources, tight sinks and side streets: what the negotiation and the cut bound must get right."""

import random
from dataclasses import replace
from itertools import permutations

import networkx as nx
import numpy as np
import pytest

import evaclib as ev
from evaclib.backend import tuning
from evaclib.backend.clock import Clock
from evaclib.flow.throughput import collection_bound
from evaclib.model import Model
from evaclib.paths.bounds import LagrangianBound
from evaclib.paths.pricing import PathGraph
from evaclib.paths.rerouting import Stream, _share_by
from evaclib.scenario import Departure, Junction, Map, Road, Scenario, Shelter, Source, Turn
from evaclib.study.replay.junctions import ARMS


def grid_town(seed, sources=45, room=None):
    """A grid of two-way streets on a map, with an exit at each corner."""
    draw, streets = random.Random(seed), nx.grid_2d_graph(7, 7)
    times, roads = {}, []
    for a, b in streets.edges:
        time, capacity = draw.uniform(0.6, 1.4), draw.choice([2, 3, 5])
        for tail, head in ((a, b), (b, a)):
            times[len(roads)] = time
            roads.append(Road(len(roads), str(tail), str(head), capacity, 1, lanes=1))
    corners = [(0, 0), (0, 6), (6, 0), (6, 6)]
    homes = draw.sample(sorted(set(streets) - set(corners)), sources)
    people = [Source(str(home), 20) for home in homes]
    exits = [Shelter(str(corner), room, by_road=True) for corner in corners]
    return Scenario(people, roads, shelters=exits, map=Map(unrounded_times=times))


def test_many_sources_come_near_their_bound_and_beat_the_town_alone():
    town = grid_town(0)
    plan = ev.plan(town, work=4)
    assert plan.gap < 0.15
    assert plan.clearance_time < ev.plan(town, "unplanned").clearance_time


def test_shelters_with_no_room_to_spare_take_everyone():
    plan = ev.plan(grid_town(1, sources=44, room=220), work=3)
    assert plan.people_moved == 880


def test_the_same_work_gives_the_same_plan():
    town = grid_town(2)
    assert ev.plan(town, work=1).routes == ev.plan(town, work=1).routes


@pytest.mark.parametrize(("way", "rate"), [("smn", 2), ("wmn", 2), ("sme", 2)])
def test_a_side_street_bounds_the_time_by_its_junctions_minor_capacity(way, rate):
    roads = [Road(1, way[0], "m", 10, 1, reversible=False), Road(2, "m", way[2], 10, 1, reversible=False)]
    arms = [Road(end, "m", end, 1, 1, reversible=False) for end in "we" if end not in way]
    town = Scenario([Source(way[0], 100)], roads + arms, shelters=[Shelter(way[2], by_road=True)])
    limited = replace(town, junctions=[Junction("m", 10, ("w", "e"), 2)])
    assert ev.plan(limited, work=1).clearance_time == 100 / rate + 2
    assert 50 <= collection_bound(Model.of(limited).network) <= 52


def test_a_side_street_and_a_busy_major_street_take_turns():
    roads = [Road(tail + head, tail, head, 40, 1, reversible=False) for tail, head in ("sm", "wm", "me")]
    town = Scenario([Source("w", 400), Source("s", 100)], roads, shelters=[Shelter("e", by_road=True)])
    plan = ev.plan(replace(town, junctions=[Junction("m", 40, ("w", "e"), 10)]), work=2)
    assert plan.clearance_time == 400 / 40 + 100 / 10 + 2  # side by side, they would need 30 steps


@pytest.mark.parametrize(("near", "bound"), [(3, 22), (1, 14)])
def test_the_priced_bound_adds_up_the_streams_at_a_junction_that_it_heeds(monkeypatch, near, bound):
    monkeypatch.setattr(tuning, "NEAR_ROADS", near)
    roads = [Road(way, *way, 40, 1, reversible=False) for way in ("sm", "wm", "me")]
    town = Scenario([Source("w", 400), Source("s", 100)], roads, shelters=[Shelter("e", by_road=True)])
    network = Model.of(replace(town, junctions=[Junction("m", 40, ("w", "e"), 10)])).network
    priced = LagrangianBound(network, delay=np.zeros(1))
    assert priced.improve(collection_bound(network), Clock()) and collection_bound(network) < 16
    assert bound <= priced.soonest(500) <= 400 / 40 + 100 / 10 + 2


def test_nobody_waits_before_a_closing_road_that_has_room():
    town = grid_town(4, sources=44)
    roads = [replace(road, capacity=1000, closes=90) for road in town.roads]
    plan = ev.plan(replace(town, roads=roads, departures=[Departure(0, 0), Departure(40, 1)]), work=0.5)
    for source in town.sources:
        routes = [route for route in plan.routes if route.source == source.name]
        total = sum(route.people * (route.first + route.last) / 2 for route in routes)
        assert total / source.evacuees <= 21 + 1  # they are ready in steps 2, 4, ... 40


@pytest.mark.parametrize(("bypass", "passes"), [(10, False), (1, True)])
def test_paths_keep_away_from_a_large_source_if_they_well_can(bypass, passes):
    ways = {"ab": 10, "bz": 20, "ac": bypass, "cz": bypass}
    roads = [Road(way, *way, capacity, 1 + (way == "ac"), reversible=False) for way, capacity in ways.items()]
    town = Scenario([Source("a", 200), Source("b", 400)], roads, shelters=[Shelter("z", by_road=True)])
    positions = {"a": (0, 0), "b": (0.01, 0), "c": (0.01, 0.01), "z": (0.02, 0)}
    real = Map(unrounded_times={road.id: road.time + 0.1 for road in roads})
    plan = ev.plan(replace(town, positions=positions, map=real), work=1)
    assert any(route.path == tuple("abz") for route in plan.routes) == passes


def test_many_drivers_leave_room_for_those_who_come_by_bus():
    town = grid_town(3, sources=44)
    near, far = Shelter("(0, 0)", 100, by_road=True), Shelter("(6, 6)", by_road=True)
    town = replace(
        town,
        shelters=[near, far],
        pickups=[ev.Pickup("stop", junction="(0, 6)", demand=0, evacuees=60)],
        depots=[ev.Depot("yard", 2, junction="(6, 0)")],
        bus_times={("yard", "stop"): 2, ("stop", near.name): 3},
        bus_capacity=30,
    )
    assert ev.plan(town, work=3).people_moved == 44 * 20 + 60


@pytest.mark.parametrize(("capacity", "minor", "time"), [(10**13, 5, 4), (10**19, 10**19, 3)])
def test_a_junction_of_no_real_limit_gives_no_false_bound(capacity, minor, time):
    roads = [Road(tail + head, tail, head, 10, 1) for tail, head in ("sm", "wm", "me")]
    town = Scenario([Source("s", 10)], roads, shelters=[Shelter("e", by_road=True)])
    plan = ev.plan(replace(town, junctions=[Junction("m", capacity, ("w", "e"), minor)]), work=1)
    assert plan.lower_bound <= plan.clearance_time == time


@pytest.mark.parametrize(("side", "crossing"), [("right", {"wcn", "ecs"}), ("left", {"wcs", "ecn"})])
def test_only_a_turn_to_the_far_side_crosses_oncoming_traffic(side, crossing):
    roads = [Road(way, *way, 20, 1) for end in "wens" for way in (end + "c", "c" + end)]
    real = Map(unrounded_times={road.id: 1.1 for road in roads}, drive_on=side)
    limits = [Junction("c", 40, ("w", "e"), 10)]
    exits = [Shelter("n", by_road=True)]
    town = Scenario([Source("w", 9)], roads, shelters=exits, junctions=limits, positions=ARMS, map=real)
    n = Model.of(town).network
    graph = PathGraph(n, n.closes)
    for start, end in permutations("wens", 2):
        path = graph.path(0, 0, (n.link_of[start + "c"], n.link_of["c" + end]))
        oncoming = ["ec" if start == "w" else "wc"] * (f"{start}c{end}" in crossing)
        assert [n.roads[link].id for link in path.oncoming] == oncoming
        assert path.yields[-1] == limits[0].gives_way(start)
        assert path.yields[-1] or path.weights[-1] == limits[0].room_for(start, end)


@pytest.mark.parametrize("major", [("w", "e"), ("x", "e"), ("s", "e")])
def test_a_way_round_a_banned_turn_may_pass_a_busy_junction_twice(major):
    roads = [Road(way, *way, 9, 1, reversible=False) for way in ("sm", "mn", "nx", "xm", "me", "wm")]
    rules = {"junctions": [Junction("m", 160, major, 32)], "banned_turns": [Turn("sm", "me")]}
    town = Scenario([Source("s", 18)], roads, shelters=[Shelter("e", by_road=True)], **rules)
    assert ev.plan(town, work=1).clearance_time <= 18 / 4 + 5


@pytest.mark.parametrize(("latest", "share"), [(-1, 0), (0.9, 0), (1, 0.1), (9.9, 0.9), (10, 1), (np.inf, 1)])
def test_a_search_counts_each_step_of_a_stream_that_a_closing_cuts_off(latest, share):
    stream = Stream(np.zeros(0), np.array([2, 4]), 3, by_then=3.0 * np.arange(11))
    assert _share_by(stream, latest) == pytest.approx(share)
