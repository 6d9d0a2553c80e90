"""Bus times as exact numbers: the scenario's own, or the quickest ways over its roads."""

import math
from fractions import Fraction

from evaclib.quantities import Span, Time, exact
from evaclib.scenario import Scenario, Vehicle


def leg(vehicle: Vehicle, drive: Span, loaded: bool) -> Span:
    """How long a vehicle of `Scenario.vehicles` takes over a bus time: empty and then boarding, or loaded
    and then unloading. A time divided by a speed keeps six decimals."""
    speed = exact((vehicle.loaded_speed if loaded else None) or vehicle.speed)
    if speed != 1 and drive != math.inf:
        drive = exact(round(Fraction(drive) / speed, 6))
    return drive + exact((vehicle.unloading_time if loaded else vehicle.boarding_time) or 0)


def bus_times(scenario: Scenario) -> dict[tuple[str, str], Time]:
    """The time of every drive that a bus can make, by (from, to), without boarding or unloading."""
    if scenario.bus_times is None:
        return _over_the_roads(scenario)
    both_ways = {(b, a): time for (a, b), time in scenario.bus_times.items()} | dict(scenario.bus_times)
    return {pair: exact(time) for pair, time in both_ways.items() if time != math.inf}


def _over_the_roads(scenario: Scenario) -> dict[tuple[str, str], Time]:
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import dijkstra

    stops = (*scenario.depots, *scenario.pickups, *scenario.shelters)
    number: dict[tuple[str, bool], int] = {}

    def node(junction: str, leaving: bool) -> int:  # a zone is two nodes, so that no way leads through it
        return number.setdefault((junction, leaving and junction in scenario.zones), len(number))

    quickest = {(node(stop.at, True), node(stop.at, True)): 0 for stop in stops}
    ends = [node(stop.at, False) for stop in stops]
    for road in scenario.roads:
        arc = node(road.tail, True), node(road.head, False)
        quickest[arc] = min(road.time, quickest.get(arc, road.time))
    if not quickest:
        return {}
    graph = csr_array((list(quickest.values()), tuple(zip(*quickest, strict=True))), (len(number),) * 2)
    times: dict[tuple[str, str], Time] = {}
    for a in stops:
        for b, time in zip(stops, dijkstra(graph, indices=node(a.at, True))[ends], strict=True):
            if a.at == b.at or time < math.inf:
                times[a.name, b.name] = 0 if a.at == b.at else int(time)
    return times
