"""Roads that close just behind a known plan must leave a plan that is as good."""

from dataclasses import replace

import pytest

import evaclib as ev
from evaclib.benchmark import planted_flood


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
