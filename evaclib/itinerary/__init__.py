"""Where each group of evacuees and each bus is at each time, street by street.

The orders, the pictures, the GeoJSON and the replays all read this. The checker keeps its own account.
"""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Iterable
from functools import cached_property

from evaclib.itinerary.crossings import NEAR, Approach, Crossings
from evaclib.itinerary.drives import Drive, Tour, tours, whole_road
from evaclib.itinerary.groups import Group, groups
from evaclib.itinerary.journeys import DUST, Journey, Leg, PlaceKey, Run, journeys, shape
from evaclib.results import Arrivals, Flow, Plan
from evaclib.scenario import Road, RoadId, Scenario, Source

__all__ = [
    "DUST", "Approach", "Drive", "Itinerary", "Journey", "Leg", "PlaceKey", "Run", "Tour", "peak", "shape",
    "total", "whole_road",
]  # fmt: skip

Moves = tuple[float, float, int]  # a `Run`, or a busload as (time, time, people)


class Itinerary:
    """A plan or a flow, followed along its roads. It need not be valid: what follows no road is left out.

    >>> import evaclib as ev
    >>> town = ev.load("example3")
    >>> itinerary = Itinerary.of(town, ev.plan(town, "h4"))
    >>> sum(group.people for group in itinerary.groups), sum(drive.loaded for drive in itinerary.drives)
    (12, 12)
    """

    _last: Itinerary | None = None

    @classmethod
    def of(cls, scenario: Scenario, result: Plan | Flow | None = None) -> Itinerary:
        """The itinerary of a result, worked out once for all the outputs about it."""
        last = cls._last
        if last is None or last.scenario is not scenario or last.result is not result:
            last = cls._last = cls(scenario, result)
        return last

    def __init__(self, scenario: Scenario, result: Plan | Flow | None = None) -> None:
        self.scenario, self.result = scenario, result
        self.plan = result if isinstance(result, Plan) else Plan(0, flow=result or Flow())

    @cached_property
    def reversed_capacity(self) -> Counter[str]:
        """The capacity that each road has reversed, by its id as text."""
        capacity = Counter[str]()
        for lanes in self.plan.reversed:
            capacity[str(lanes.road)] += lanes.capacity
        return capacity

    @cached_property
    def journeys(self) -> list[Journey]:
        """The distinct ways that evacuees take, source by source."""
        return journeys(self.scenario, self.plan)

    @cached_property
    def groups(self) -> list[Group]:
        """The evacuees as the orders divide them, source by source."""
        return groups(self.scenario, self.plan, self.journeys)

    @cached_property
    def crossings(self) -> Crossings:
        """The traffic through the junctions that have a limit."""
        return Crossings(self.scenario, self.journeys)

    @cached_property
    def priorities(self) -> dict[str, list[Approach]]:
        """The junctions that the police direct, each with its approaches in order of priority."""
        return self.crossings.priorities(self.drives)

    @cached_property
    def tours(self) -> list[Tour]:
        """What each of the plan's buses does."""
        return tours(self.scenario, self.plan, self.reversed_capacity)

    @property
    def drives(self) -> list[Drive]:
        """The drives of all buses."""
        return [drive for tour in self.tours for drive in tour.drives]

    @cached_property
    def entering(self) -> dict[tuple[RoadId, str], list[Run]]:
        """The evacuees who enter each road, by its id and the end at which they enter."""
        runs: dict[tuple[RoadId, str], list[Run]] = defaultdict(list)
        for journey in self.journeys:
            for leg, entry in zip(journey.legs, journey.entries, strict=True):
                runs[leg.road.id, leg.tail] += journey.runs(entry)
        return dict(runs)

    @cached_property
    def _gained(self) -> Counter[tuple[str, str]]:
        gained = Counter[tuple[str, str]]()
        for lanes in self.plan.reversed:
            gained[lanes.tail, lanes.head] -= lanes.capacity
            gained[lanes.head, lanes.tail] += lanes.capacity
        return gained

    def capacity(self, road: Road, tail: str) -> int:
        """How many can enter a road in a step at one end, with the lanes that it gains or gives."""
        gained = 0 if road.travel == "walk" else self._gained[road.tail, road.head]
        return road.capacity + gained if tail == road.tail else -gained

    def must_wait(self, group: Group, source: Source) -> bool:
        """Whether people are ready before a group's window opens, while others all but fill its way."""
        journey, ready = group.journey, Arrivals.ready(self.scenario, source)
        gone = total(self.leaving["sources", source.name], group.start)
        if ready.by(group.start) <= gone:
            return False
        since = ready.when(gone + 1)
        for leg, entry in zip(journey.legs, journey.entries, strict=True):
            runs, capacity = self.entering[leg.road.id, leg.tail], self.capacity(leg.road, leg.tail)
            if peak(runs, since + entry, group.start + entry) >= NEAR * capacity:
                return True
        return any(car.who is journey for name in self.crossings.busy for car in self.crossings.cars[name])

    def on_road(self, road: Road, time: float) -> int:
        """How many evacuees are on a road at a time, either way. One of no time counts as one step long."""
        runs = [run for end in {road.tail, road.head} for run in self.entering.get((road.id, end), ())]
        return total(runs, time) - total(runs, time - max(1, road.time))

    @cached_property
    def arriving(self) -> defaultdict[PlaceKey, list[Moves]]:
        """Who comes to each pickup and shelter, by road, by bus or by themselves."""
        moves = defaultdict[PlaceKey, list[Moves]](list)
        for pickup in self.scenario.pickups:
            moves["pickups", pickup.name] += Arrivals.ready(self.scenario, pickup).runs
        for journey in self.journeys:
            moves[journey.end] += journey.arrivals
        for trip in (trip for trip in self.plan.trips if math.isfinite(trip.arrive)):
            moves["shelters", trip.shelter].append((trip.arrive, trip.arrive, trip.people))
        return moves

    @cached_property
    def leaving(self) -> defaultdict[PlaceKey, list[Moves]]:
        """Who leaves each source and pickup."""
        moves = defaultdict[PlaceKey, list[Moves]](list)
        for journey in self.journeys:
            moves["sources", journey.source] += journey.runs()
        for trip in (trip for trip in self.plan.trips if math.isfinite(trip.depart)):
            moves["pickups", trip.pickup].append((trip.depart, trip.depart, trip.people))
        return moves

    @cached_property
    def used(self) -> set[PlaceKey]:
        """The places that matter to the plan."""
        places = {("sources", source.name) for source in self.scenario.sources if source.evacuees}
        places |= {place for place, moves in self.arriving.items() if moves}
        return places | {drive.start for drive in self.drives}


def peak(runs: Iterable[Run], since: float = -math.inf, until: float = math.inf) -> int:
    """The most who move in one step, between two steps."""
    then = Arrivals.of(run for run in runs if run[0] <= until and since <= run[1])
    return max((rate for first, last, rate in then.runs if first <= until and since <= last), default=0)


def total(moves: Iterable[Moves], time: float = math.inf) -> int:
    """How many have moved by a time."""
    return sum(rate * int(min(time, last) - first + 1 + DUST) for first, last, rate in moves if first <= time)
