"""Departures are tidied into stages and windows that can be kept, at no cost in clearance time."""

from dataclasses import replace

import numpy as np
import pytest

import evaclib as ev
from evaclib.backend.clock import Clock
from evaclib.itinerary import Itinerary
from evaclib.model import Model
from evaclib.paths.departures import PathAssignment, Profile
from evaclib.paths.pricing import PathGraph
from evaclib.paths.staging import Deadlines, Staging
from evaclib.scenario import Map

# Two neighbourhoods share a bridge, and the second has a lane of its own too.
ROADS = [("a", "m", 20, 1), ("b", "m", 20, 1), ("m", "z", 10, 1), ("b", "z", 1, 9)]
TOWN = ev.Scenario(
    [ev.Source("a", 200), ev.Source("b", 200)],
    [ev.Road(k, *road, reversible=False) for k, road in enumerate(ROADS)],
    shelters=[ev.Shelter("z", by_road=True)],
    map=Map(step_seconds=30),
)


def tidied(rates, due, town=TOWN):
    """The departures by a's path and b's two, from so many in each step."""
    n = Model.of(town).network
    graph = PathGraph(n, n.closes)
    paths = graph.path(0, 0, (0, 2)), graph.path(1, 0, (1, 2)), graph.path(1, 0, (3,))
    earlier = {path: np.array([0, *sent]) for path, sent in zip(paths, rates, strict=True)}
    profiles = {path: Profile.of(path, sent) for path, sent in earlier.items()}
    plan = PathAssignment(n, 0 * n.own, profiles, np.array([0]), due)
    found = Staging(plan, earlier, Deadlines({0: due}, {}, np.inf)).tidy(Clock())
    return found and [found[path][1:].tolist() if path in found else [] for path in paths]


def test_a_trickle_from_all_becomes_stages_and_a_tiny_route_goes():
    a, b, lane = tidied(([5] * 40, [5] * 39 + [2], [1] * 3), due=42)
    assert sorted([a, b]) == [[0] * 20 + [10] * 20, [10] * 20] and not lane


def test_a_tiny_route_stays_where_the_clearance_time_needs_it():
    a, b, lane = tidied(([5] * 38 + [10], [5] * 38, [1] * 10), due=41)
    assert (sum(a), sum(b) + sum(lane)) == (200, 200) and sum(lane) >= 10
    assert max(len(a), len(b)) + 2 <= 41 and len(lane) + 9 <= 41


def test_a_deadline_that_is_shorter_than_a_path_is_missed_and_no_error():
    assert tidied(([5] * 40, [5] * 38, [1] * 10), due=4) is None


@pytest.mark.parametrize(("ready", "steps"), [(30, 10), (0, 2)])
def test_a_rush_to_a_pickup_is_spread_only_if_the_bus_can_wait(ready, steps):
    town = replace(
        TOWN,
        sources=[ev.Source("a", 40)],
        roads=[ev.Road(1, "a", "y", 20, 1)],
        pickups=[ev.Pickup("y")],
        shelters=[ev.Shelter("z")],
        depots=[ev.Depot("d")],
        fleet=[ev.Vehicle("bus", "d", 1, 40, ready=ready)],
        bus_times={("d", "y"): 1, ("y", "z"): 5},
        map=Map(step_seconds=30, unrounded_times={1: 1.2}),
    )
    plan = ev.plan(town, paths=1, work=10)
    (group,) = Itinerary(town, plan).groups
    assert plan.optimal and (group.start, group.end, group.journey.last) == (0, steps, steps)
