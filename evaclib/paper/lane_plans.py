"""Lane plans written out as plain roads, to test a flow over time against. Not in the paper."""

from collections.abc import Collection, Iterator
from dataclasses import replace
from itertools import product

from evaclib.errors import InputError
from evaclib.flow.network import transform
from evaclib.flow.repeated import shortest_path_curve
from evaclib.results import Arrivals, Flow
from evaclib.scenario import Road, RoadId, Scenario


def fixed(scenario: Scenario, roads: Collection[RoadId]) -> Scenario:
    """The scenario with these roads marked `reversible: false`."""
    for name in roads:
        if name not in {road.id for road in scenario.roads}:
            raise InputError(f"fixed_roads: there is no road {name}")
    marked = (replace(road, reversible=False) if road.id in roads else road for road in scenario.roads)
    return replace(scenario, roads=tuple(marked))


def every_lane_plan(scenario: Scenario) -> Iterator[Scenario]:
    """The network under each way of turning whole lanes. It is for a few one-way roads."""
    for turned in product(*(range(road.capacity * road.reversible + 1) for road in scenario.roads)):
        pairs = list(zip(scenario.roads, turned, strict=True))
        kept = [replace(road, capacity=road.capacity - n) for road, n in pairs]
        back = [Road(f"{road.id} back", road.head, road.tail, n, road.time) for road, n in pairs if n]
        yield replace(scenario, roads=(*kept, *back))


def both_ways(scenario: Scenario) -> Scenario:
    """Each one-way road open in both directions at once: at least as good as lanes that switch freely."""
    back = [Road(f"{r.id} back", r.head, r.tail, r.capacity, r.time) for r in scenario.roads if r.reversible]
    return replace(scenario, roads=(*scenario.roads, *back))


def shortest_paths(scenario: Scenario, flow: Flow) -> Arrivals:
    """The arrivals by successive shortest paths, under a flow's lane plan."""
    network = transform(scenario)
    return shortest_path_curve(network, network.capacity(network.lane_plan(flow.reversed)))
