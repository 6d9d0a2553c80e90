"""An earlier plan in today's scenario: what had begun, and what else still holds."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace

from evaclib.checker import Fault, judge
from evaclib.checker.routes import Traffic
from evaclib.driving import Drives
from evaclib.errors import NoPlanError
from evaclib.planning.writing import format_for, left_by
from evaclib.results import Bus, Flow, Lanes, Plan, Route, Settings, brief
from evaclib.scenario import Scenario


class Past:
    """`plan` is the earlier plan with all that the rules ask for: lanes, times, kinds of bus and drives.

    It stays in format 2 if it is `excused` from a later rule.
    """

    def __init__(self, scenario: Scenario, earlier: Plan, at: float, excused: bool) -> None:
        self.scenario, self.at = scenario, at
        traffic = Traffic(scenario, earlier)
        self.lanes = traffic.lanes
        givers = [self.lanes.by_id[key] for key in self.lanes.gave]
        self.closed = frozenset(road.id for road in givers if not self.lanes.keeps_a_lane(road))
        routes = tuple(self._named(route, traffic, k) for k, route in enumerate(earlier.routes))
        capacity, lanes = self.lanes.gave, self.lanes.gave_lanes
        whole = tuple(Lanes(r.id, r.tail, r.head, capacity[str(r.id)], lanes.get(str(r.id))) for r in givers)
        buses = tuple(map(self._with_drives, self._with_kinds(earlier)))
        version = max(2, format_for(scenario, partial=earlier.settings.partial, trips=True))
        if excused:
            version = 2
        flow = Flow(0, routes, earlier.reversed if self.lanes.faults else whole, format=version)
        self.plan = Plan(0, 0, flow, buses, Settings(at=at))
        self._departed = [sum(trip.depart <= at for trip in bus.trips) for bus in buses]

    def _named(self, route: Route, traffic: Traffic, k: int) -> Route:
        if (journey := traffic.journeys.get(k)) is None:
            return route
        roads = tuple(way.road.id for way in journey.ways)
        return Route(
            route.path, roads, int(route.first), int(route.last), int(route.rate), journey.time, *journey[:3]
        )

    def _with_kinds(self, earlier: Plan) -> list[Bus]:
        """A bus keeps its kind while that row has buses, the busiest first. The others take, in the order
        of their numbers, the rows of their depot that have buses to spare."""
        rows, buses = self.scenario.fleet, list(earlier.buses)
        spare = Counter({(row.depot, row.name): row.buses for row in rows})
        ends = [max((t.arrive for t in bus.trips if t.depart <= self.at), default=-1) for bus in buses]
        others = []
        for b in sorted(range(len(buses)), key=lambda b: -ends[b]):
            spare[buses[b].depot, buses[b].kind] -= 1
            others += [b] if spare[buses[b].depot, buses[b].kind] < 0 else []
        for b in sorted(others):
            free = (
                row.name for row in rows if row.depot == buses[b].depot and spare[row.depot, row.name] > 0
            )
            buses[b] = replace(buses[b], kind=next(free, buses[b].kind if rows else ""))
            spare[buses[b].depot, buses[b].kind] -= 1
        return buses

    def _with_drives(self, bus: Bus) -> Bus:
        """A bus of format 1 names no drives. It took the quickest roads that had a lane."""
        s = self.scenario
        if s.bus_times is not None or all(trip.to_shelter for trip in bus.trips):
            return bus
        drives, trips = Drives.of(s).avoiding(self.closed), []
        depots, pickups, shelters = (
            {x.name: x.at for x in table} for table in (s.depots, s.pickups, s.shelters)
        )
        here = depots.get(bus.depot)
        for trip in bus.trips:
            pickup, shelter = pickups.get(trip.pickup), shelters.get(trip.shelter)
            if here and pickup and shelter and not trip.to_shelter:
                ways = drives.junctions(here, pickup), drives.junctions(pickup, shelter, loaded=True)
                trip = replace(trip, to_pickup=ways[0], to_shelter=ways[1])
            trips.append(trip)
            here = shelter
        return replace(bus, trips=tuple(trips))

    def begun(self) -> Plan:
        """Those who had set out and the trips that had departed. Raises if that is now impossible."""
        numbered = [
            (k, r) for k, r in enumerate(self.plan.routes, 1) if r.first <= math.ceil(self.at) and r.rate
        ]
        kept = self._part([self._so_far(route) for _, route in numbered], self._departed)
        for fault in self._faults(kept):
            text = fault.message
            if fault.route is not None:  # by its number in the earlier plan
                text = text.replace(f"route {fault.route + 1}", f"route {numbered[fault.route][0]}", 1)
            raise NoPlanError(
                f"what had begun by {brief(self.at)} is impossible in this scenario: "
                f"{text}{_culprit(fault, numbered, kept.buses)} (rule {fault.rule})"
            )
        return kept

    def still_holding(self) -> Iterator[Plan]:
        """The routes that meet no fault: with each tour up to its first fault, then with the trips begun."""
        faults = [fault for fault in self._faults(self.plan) if fault.bus is None]
        routes = [
            self._so_far(r) if any(_meets(r, fault) for fault in faults) else r for r in self.plan.routes
        ]
        routes = [route for route in routes if route.first <= route.last]
        sound = [len(bus.trips) for bus in self.plan.buses]
        for fault in self._faults(self._part(routes, sound)):
            if fault.bus is not None:
                sound[fault.bus] = max(self._departed[fault.bus], min(sound[fault.bus], fault.trip or 0))
        for counts in (sound, self._departed):
            if not self._faults(kept := self._part(routes, counts)):
                yield kept

    def _so_far(self, route: Route) -> Route:
        return replace(route, last=min(route.last, math.ceil(self.at)))

    def _part(self, routes: Sequence[Route], counts: Sequence[int]) -> Plan:
        """The plan of these routes, and of so many trips of each bus."""
        buses = tuple(
            replace(bus, trips=bus.trips[:n]) for bus, n in zip(self.plan.buses, counts, strict=True)
        )
        flow = replace(self.plan.flow, routes=tuple(routes))
        end = max([flow.last_direct, *(trip.arrive for bus in buses for trip in bus.trips)])
        return replace(self.plan, clearance_time=end, flow=flow, buses=buses)

    def _faults(self, part: Plan) -> tuple[Fault, ...]:
        """The faults of part of a plan, other than that it leaves people behind."""
        people = [(x.name, x.evacuees) for x in self.scenario.sources]
        people += [(y.name, y.evacuees) for y in self.scenario.pickups]
        return judge(self.scenario, replace(part, left=left_by(people, part))).faults


def _meets(route: Route, fault: Fault) -> bool:
    ends, roads = (route.source, route.pickup, route.shelter), [str(road) for road in route.roads]
    return fault.place in ends or fault.road in roads or (fault.rule == 11 and fault.place in route.path)


def _culprit(fault: Fault, routes: Sequence[tuple[int, Route]], buses: Sequence[Bus]) -> str:
    """For a fault of a place or a road, the last trip or route that uses it."""
    if fault.route is not None or fault.bus is not None:
        return ""
    users: list[tuple[float, str]] = [(r.last, f"route {k}") for k, r in routes if _meets(r, fault)]
    users += [
        (trip.depart, f"bus {b}, trip {k}")
        for b, bus in enumerate(buses, 1)
        for k, trip in enumerate(bus.trips, 1)
        if fault.place in (bus.depot, trip.shelter)
    ]
    return f"; see {max(users)[1]}" if users else ""
