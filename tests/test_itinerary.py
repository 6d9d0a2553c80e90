"""The itinerary agrees with the checker, and its groups add up to the plan."""

import math
import random
from collections import Counter
from dataclasses import replace

import pytest
from instances import any_mix, small_town

import evaclib as ev
from evaclib.checker.routes import Traffic
from evaclib.itinerary import Itinerary
from evaclib.results import Settings
from evaclib.scenario import Junction, Map

LINE = ev.Scenario(
    [ev.Source("a", 600)],
    [ev.Road(1, "a", "b", 30, 2), ev.Road(2, "b", "z", 30, 2)],
    shelters=[ev.Shelter("z", by_road=True)],
    map=Map(step_seconds=30),
)


def windows(*runs, town=LINE, end=100, at=None):
    routes = tuple(ev.Route(("a", "b", "z"), (1, 2), *run, 4, "a", shelter="z") for run in runs)
    plan = ev.Plan(end, flow=ev.Flow(0, routes, format=2), settings=Settings(at=at))
    return [group[2:] for group in Itinerary(town, plan).groups]


@pytest.mark.parametrize("format", [1, 2, 3])
def test_everyone_enters_each_road_in_the_step_that_the_checker_counts(format):
    """Random walks, both ways along parallel roads whose times often add up to half a step."""
    for seed in range(40):
        chance = random.Random(seed)
        pairs = [pair for pair in ("ab", "ba", "bc", "cb", "cd", "dc") for _ in range(chance.randint(1, 2))]
        true = {k: chance.choice([0.1, 0.2, 0.7, 1.4, 2.3]) for k in range(len(pairs))}
        roads = [ev.Road(k, *pair, 5, round(true[k])) for k, pair in enumerate(pairs)]
        town = ev.Scenario([ev.Source("a", 9)], roads, [ev.Pickup("d")], map=Map(unrounded_times=true))
        routes = []
        for first in 1, 2, 3:
            named = [
                chance.choice([r.id for r in roads if {r.tail, r.head} == {*x}]) for x in ("ab", "bc", "cd")
            ]
            routes.append(ev.Route(tuple("abcd"), tuple(named), first, first + 2, 1, 4))
        flow = ev.Flow(0, tuple(routes), format=format)
        mine = {r.first: (list(j.entries), r.time) for j in Itinerary(town, flow).journeys for r in j.routes}
        checkers = {k + 1: (j.entries, j.time) for k, j in Traffic(town, flow).journeys.items()}
        assert mine == checkers


def test_groups_and_drives_add_up_to_the_plan():
    checked = 0
    for seed in range(25):
        town = small_town(seed, *any_mix(seed))
        try:
            plan = ev.plan(town, "h4", "rolling")
        except ev.EvacError:
            continue
        itinerary, sent = Itinerary(town, plan), Counter()
        for group in itinerary.groups:
            sent[group.journey.source] += group.people
            assert 0 <= group.start < group.end <= group.journey.latest
        assert sent == Counter({source.name: source.evacuees for source in town.sources})
        assert [drive.done for drive in itinerary.drives if drive.loaded] == [t.arrive for t in plan.trips]
        assert all(drive.leave <= drive.reach <= drive.done for drive in itinerary.drives)
        checked += 1
    assert checked > 10


def test_a_steady_stream_is_cut_into_windows_of_five_minutes_or_more():
    assert windows((1, 34, 5), (35, 35, 1)) == [(0, 10, 50, 25), (10, 20, 50, 25), (20, 35, 71, 36)]
    assert windows((1, 10, 5), (41, 50, 5)) == [(0, 10, 50, 25), (40, 50, 50, 25)]


def test_a_short_window_is_drawn_out_only_as_far_as_is_safe():
    assert windows((1, 2, 30)) == [(0, 10, 60, 30)]
    assert windows((1, 2, 30), end=9) == [(0, 5, 60, 30)]  # the promise holds
    assert windows((21, 22, 30), end=26) == [(12, 22, 60, 30)]
    flooded = replace(LINE, roads=[LINE.roads[0], replace(LINE.roads[1], closes=8)])
    assert windows((1, 2, 30), town=flooded) == [(0, 4, 60, 30)]
    late = replace(LINE, departures=[ev.Departure(19, 1)])
    assert windows((21, 22, 30), town=late, end=26) == [(19, 22, 60, 30)]


def test_a_new_plan_keeps_the_windows_that_had_ended_and_opens_none_in_the_past():
    before = windows((1, 60, 5))
    after = windows((1, 24, 5), (25, 26, 30), at=24, end=30)
    assert after == [*before[:2], (20, 24, 20, 10), (24, 26, 60, 30)]
    assert windows((1, 2, 30), at=24) == windows((1, 2, 30))


def test_a_drive_keeps_a_street_that_closes_later_and_leaves_in_time_for_it():
    roads = [ev.Road(1, "d", "y", 1, 2, closes=5), ev.Road(2, "d", "y", 1, 4), ev.Road(3, "y", "d", 1, 1)]
    places = [ev.Pickup("y", evacuees=2)], [ev.Shelter("z", junction="d")], [ev.Depot("d", 1)]
    trips = (ev.Trip("y", "z", t, t + 1, 1, ("d", "y"), ("y", "d")) for t in (9, 14))
    plan = ev.Plan(15, flow=ev.Flow(format=2), buses=(ev.Bus("d", tuple(trips)),))
    first, _, second, _ = Itinerary(ev.Scenario((), roads, *places), plan).drives
    assert (first.legs[0].road.id, first.reach, first.spare) == (1, 2, 3)
    assert (first.latest, second.latest) == (3, math.inf)
    assert (second.legs[0].road.id, second.reach, second.spare) == (2, 14, 0)


@pytest.mark.parametrize(
    ("junction", "priority"),
    [(Junction("m", 10), "ba"), (Junction("m", 12), ""), (Junction("m", 30, ("a", "z"), 6), "ab")],
)
def test_a_junction_near_its_limit_gives_priority_to_its_major_street_or_larger_stream(junction, priority):
    roads = [ev.Road(a + b, a, b, 9, 1) for a, b in ("am", "bm", "mz")]
    town = ev.Scenario([ev.Source("a", 8), ev.Source("b", 20)], roads, [ev.Pickup("z")], junctions=[junction])
    flow = ev.Flow(0, (ev.Route(tuple("amz"), (), 1, 2, 4), ev.Route(tuple("bmz"), (), 2, 5, 5)))
    approaches = Itinerary(town, flow).priorities.get("m", [])
    assert "".join(approach.leg.tail for approach in approaches) == priority
    assert [approach.gives_way for approach in approaches] == [False, True][: len(priority)]
    passages = sorted((x.start, x.end, x.who.people) for approach in approaches for x in approach.passages)
    assert passages == [(1, 3, 8), (2, 6, 20)][: len(priority)]


@pytest.mark.parametrize(
    ("second", "keeping_right", "keeping_left"),
    [
        ("ecw", False, False),  # oncoming
        ("scn", True, True),  # across
        ("sce", True, True),  # joining
        ("ecn", False, True),  # the oncoming stream turns to its right
        ("ecs", True, False),
        ("ncw", False, True),
        ("scw", True, False),
    ],
)
def test_a_stream_gives_way_only_if_it_crosses_or_joins_another(second, keeping_right, keeping_left):
    at = {"c": (0, 0), "w": (-1, 0), "e": (1, 0), "s": (0, -1), "n": (0, 1)}
    roads = [ev.Road(a + b, a, b, 9, 1) for end in "wesn" for a, b in (end + "c", "c" + end)]
    flow = ev.Flow(0, (ev.Route(tuple("wce"), (), 1, 1, 9), ev.Route(tuple(second), (), 1, 1, 1)))
    for side, gives_way in ("right", keeping_right), ("left", keeping_left):
        town = ev.Scenario(roads=roads, junctions=[Junction("c", 10)], positions=at, map=Map(drive_on=side))
        assert [x.gives_way for x in Itinerary(town, flow).priorities["c"]] == [False, gives_way]


def test_a_group_must_wait_only_while_others_fill_its_way():
    def waits(*runs, town=LINE):
        routes = tuple(ev.Route(("a", "b", "z"), (1, 2), *run, 4, "a", shelter="z") for run in runs)
        itinerary = Itinerary(town, ev.Plan(100, flow=ev.Flow(0, routes, format=2)))
        return [itinerary.must_wait(group, town.sources[0]) for group in itinerary.groups]

    assert waits((1, 20, 30)) == [False, True]
    assert waits((11, 30, 5)) == [False, False]
    assert waits((1, 20, 5), town=replace(LINE, junctions=[Junction("b", 5)]))[1]
    as_they_are_ready = replace(LINE, departures=[ev.Departure(0, 0), ev.Departure(20, 1)])
    assert waits((1, 20, 30), town=as_they_are_ready) == [False, False]
