"""Each bus's trips as drives: empty to the pickup as soon as it is free, and then loaded to the shelter."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

from evaclib import driving
from evaclib.itinerary.journeys import DUST, Leg, PlaceKey
from evaclib.quantities import Time
from evaclib.results import Bus, Plan
from evaclib.scenario import Road, Scenario, Vehicle


class Drive(NamedTuple):
    """A bus leaves `start` and reaches `end`, where it has boarded or unloaded by `done`."""

    start: PlaceKey
    end: PlaceKey
    people: int  # who ride, or who board at the end
    leave: float
    reach: float
    done: float
    spare: float  # how much later it could leave
    latest: float  # the last time to leave, and pass each road before it closes
    legs: tuple[Leg, ...]  # each with this vehicle's time; none if the plan names no streets

    @property
    def loaded(self) -> bool:
        """Whether it carries people."""
        return self.end[0] == "shelters"

    def carries_at(self, time: float) -> bool:
        """Whether people are on board at a time."""
        return self.loaded and self.leave <= time < self.done

    @property
    def way(self) -> tuple[PlaceKey, PlaceKey, tuple[object, ...]]:
        """What drives between the same places by the same streets have in common."""
        return self.start, self.end, tuple(leg.road.id for leg in self.legs)


class Tour(NamedTuple):
    """A bus's row of the fleet, and two drives for each of its trips."""

    vehicle: Vehicle
    drives: list[Drive]


def whole_road(scenario: Scenario, road: Road) -> Road:
    """A road, or the one of which it is a stretch."""
    return road if road.along is None else scenario.roads_by_id.get(str(road.along), road)


def tours(scenario: Scenario, plan: Plan, reversed_capacity: Counter[str]) -> list[Tour]:
    """The tour of each bus of a plan, whose roads have so much `reversed_capacity`."""
    streets, rows, found = _Streets(scenario, reversed_capacity), scenario.vehicles, []
    for bus in plan.buses:
        own = (row for row in rows if row.depot == bus.depot and bus.kind in ("", row.name))
        vehicle = next(own, None) or Vehicle(bus.kind, bus.depot)
        found.append(Tour(vehicle, list(_drives(streets, bus, vehicle, plan.settings.at or 0))))
    return found


def _drives(streets: _Streets, bus: Bus, vehicle: Vehicle, replanned: float) -> Iterator[Drive]:
    place, free = ("depots", bus.depot), vehicle.ready
    boarding, unloading = vehicle.boarding_time or 0, vehicle.unloading_time or 0
    for trip in bus.trips:
        pickup, shelter = ("pickups", trip.pickup), ("shelters", trip.shelter)
        timed = math.isfinite(trip.depart) and math.isfinite(trip.arrive)
        depart, arrive = (trip.depart, trip.arrive) if timed else (free, free)
        legs, latest = streets.follow(trip.to_pickup, vehicle, vehicle.speed, free)
        takes = sum(leg.time for leg in legs)
        if not trip.to_pickup:
            takes = streets.times.get((place[1], trip.pickup), 0) / vehicle.speed
        due = min(depart - boarding - takes, latest)
        leave = max(free, replanned) if due >= replanned else free
        reach, spare = min(depart, leave + takes), max(0, due - leave)
        yield Drive(place, pickup, trip.people, leave, reach, depart, spare, latest, legs)

        legs, latest = streets.follow(
            trip.to_shelter, vehicle, driving.speed_of(vehicle, loaded=True), depart
        )
        reach = max(depart, arrive - unloading)
        yield Drive(pickup, shelter, trip.people, depart, reach, arrive, 0, latest, legs)
        place, free = shelter, arrive


class _Streets:
    """The roads as buses find them under a plan's reversals."""

    def __init__(self, scenario: Scenario, reversed_capacity: Counter[str]) -> None:
        self.scenario, self.reversed_capacity = scenario, reversed_capacity

    @cached_property
    def times(self) -> dict[tuple[str, str], Time]:
        """The time of each drive, for a plan that names no streets."""
        return driving.bus_times(self.scenario)

    def follow(
        self, junctions: Sequence[str], vehicle: Vehicle, speed: float, start: float
    ) -> tuple[tuple[Leg, ...], float]:
        """The legs of a drive that begins at `start`, and the last time that it could, before a road closes.

        Of parallel roads it takes the quickest that is open to it. Failing any, a shut one is named.
        """
        legs, gone, latest = [], 0.0, math.inf
        for tail, head in pairwise(junctions):
            choice = []
            for road in self.scenario.roads_between.get((tail, head), ()):
                time = (self.scenario.true_time(road) if road.bus_time is None else road.bus_time) / speed
                if time < math.inf and road.travel != "walk":
                    last_start = self._last_entry(road, time) - gone
                    is_open = (
                        start <= last_start + DUST and road.admits(vehicle.size) and self._has_lane(road)
                    )
                    choice.append((not is_open, time, last_start, road))
            if choice:
                _, time, last_start, road = min(choice, key=lambda option: option[:2])
                legs.append(Leg(road, tail, head, time))
                gone, latest = gone + time, min(latest, last_start)
        return tuple(legs), latest

    def _last_entry(self, road: Road, takes: float) -> float:
        closing = (x.closes - takes for x in (road, whole_road(self.scenario, road)) if x.closes is not None)
        return min([road.last_entry(takes), *closing])

    def _has_lane(self, road: Road) -> bool:
        whole = whole_road(self.scenario, road)
        lost = self.reversed_capacity[str(whole.id)]
        return whole.capacity > lost if lost else bool(whole.capacity or whole.lanes)
