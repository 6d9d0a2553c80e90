"""The rule that drivers follow when things differ from the plan. `RULE` states it."""

from __future__ import annotations

import heapq
import math
from bisect import insort
from collections import Counter
from itertools import pairwise
from typing import NamedTuple

from evaclib.results import Trip
from evaclib.scenario import Pickup, Place, Shelter, Vehicle
from evaclib.study.replay.orders import Way
from evaclib.study.replay.world import Process, World

RULE = (
    "Drivers keep the order of their trips. Each leaves at the ordered time, or as soon after as the bus and "
    "its load are there, and skips a trip that cannot beat a closing time. Then they, and any spare buses, "
    "fetch whoever is left, to the nearest shelter with room."
)
_IDLE = math.inf  # what a bus yields when it has nothing to do
_NOISE = 1e-9  # of sums of floats
_ROUNDING = 1e-4  # of the times of a drive's roads

Span = tuple[int, int]  # the people who come to a pickup after the first so many, and up to so many


class Job(NamedTuple):
    """A trip as a driver sees it on setting out: its two drives, and when the bus can leave."""

    pickup: Pickup
    shelter: Shelter
    empty: Way
    loaded: Way
    earliest: float
    latest: float
    ends: float


class Evacuation:
    """Plays every bus in a world, and leaves who was `sheltered` when, and the times of the `made` trips."""

    def __init__(self, world: World) -> None:
        self.world, self.orders = world, (orders := world.orders)
        self.sheltered: list[tuple[float, int]] = []
        self.made: dict[tuple[int, int], tuple[float, float]] = {}
        self.taken: Counter[str] = Counter()
        self.broken = 0  # buses
        self.news = False  # a trip was given up, so idle buses should look for work again
        self.room = dict(orders.room)  # that nobody has claimed
        self.door = {z.name: min(self.room[z.name], world.coming[z]) for z, _ in world.walk_ins()}  # by road
        self.room |= {name: self.room[name] - people for name, people in self.door.items()}
        self.unclaimed: dict[str, list[Span]] = {}  # people whom no bus is coming for
        self.unplanned: dict[str, int] = {}  # those whom a partial plan leaves at the pickup
        for y in orders.scenario.pickups:
            planned = y.evacuees + orders.plan.flow.arrivals(y.name).totals[-1] if orders.plan.left else 0
            self.unplanned[y.name] = max(0, planned - orders.ordered[y.name])
            span = orders.ordered[y.name], world.coming[y] - self.unplanned[y.name]
            self.unclaimed[y.name] = [span] if span[0] < span[1] else []
        self._run()
        self._count_walk_ins()
        self._count_left()

    def _run(self) -> None:
        buses = [self._bus(b) for b in range(len(self.orders.buses))]
        queue, idle = sorted((next(bus), b) for b, bus in enumerate(buses)), list[int]()
        while queue and self.world.advance(queue[0][0]):
            now, b = heapq.heappop(queue)
            try:
                if (then := buses[b].send(now)) == _IDLE:
                    idle.append(b)
                else:
                    heapq.heappush(queue, (then, b))
            except StopIteration:
                self.broken += 1
            while self.news and idle:
                heapq.heappush(queue, (now, idle.pop()))
            self.news = False
        for bus in buses:
            bus.close()
        self.world.advance(math.inf)

    def _bus(self, b: int) -> Process[None]:
        """One driver: the ordered trips, then extra ones for ever. It returns only if the bus breaks down."""
        orders, (row, number, trips) = self.orders, self.orders.buses[b]
        here = orders.places["depots", row.depot]
        now, last = (yield row.ready), self.world.breakdown(row, number, len(trips))
        for k, (trip, empty, loaded, before) in enumerate(trips):
            y, z = orders.pickups[trip.pickup], orders.shelters[trip.shelter]
            load = before, before + trip.people
            if here != empty.start:  # it has skipped a trip
                empty = orders.way(row, here, y)
            job = self._job(row, now, empty, loaded, before, trip.depart)
            if job and (last is None or k < last):
                depart, now = yield from self._trip(row, now, job, [load], trip)
                self.made[b, k], here = (depart, now), z
                continue
            if not job and load[0] < self.world.coming[y] and (closes := y.closes or z.closes):
                self.world.failures.append((closes, (y if y.closes else z).name, "closed too soon"))
            self._release(y, z, [load])
        while last is None:
            if job := self._fetch(row, here, now):
                loads = self._claim(job, row.seats or 1, self.world.coming[job.pickup])
                self.world.failures.append((job.earliest, job.pickup.name, "needed an extra trip"))
                (_, now), here = (yield from self._trip(row, now, job, loads)), job.shelter
            else:
                now = yield _IDLE

    def _job(
        self, row: Vehicle, now: float, empty: Way, loaded: Way, before: int, ordered: float = 0
    ) -> Job | None:
        """A trip for the people after the first `before`, unless none of them can be sheltered in time."""
        world, orders = self.world, self.orders
        y, z = orders.pickups[loaded.start.name], orders.shelters[loaded.end.name]
        if before >= world.coming[y] or now > empty.latest(world.pace(empty)) + _ROUNDING:
            return None
        boarded = now + empty.time * world.pace(empty) + (row.boarding_time or 0)
        earliest, takes = max(boarded, ordered, world.due(y, before + 1)), loaded.time * world.pace(loaded)
        ends = [t - takes - (row.unloading_time or 0) for t in (z.closes, row.until) if t is not None]
        ends.append(loaded.latest(world.pace(loaded)) + _ROUNDING)
        latest = min([*ends, math.inf if y.closes is None else y.closes])
        if earliest > latest + _NOISE or earliest + takes == math.inf:
            return None
        return Job(y, z, empty, loaded, earliest, latest, earliest + takes)

    def _fetch(self, row: Vehicle, here: Place, now: float) -> Job | None:
        """The extra trip that would end soonest."""
        orders, jobs = self.orders, []
        for y in (orders.pickups[name] for name, spans in self.unclaimed.items() if spans):
            empty, before = orders.way(row, here, y), self.unclaimed[y.name][0][0]
            for z in orders.scenario.shelters:
                if self.room[z.name] > 0 and (row.stops is None or {y.name, z.name} <= set(row.stops)):
                    jobs.append(self._job(row, now, empty, orders.way(row, y, z), before))
        return min(filter(None, jobs), key=lambda job: job.ends, default=None)

    def _trip(
        self, row: Vehicle, now: float, job: Job, loads: list[Span], order: Trip | None = None
    ) -> Process[tuple[float, float]]:
        world, y, z = self.world, job.pickup, job.shelter
        order = order or Trip(y.name, z.name, 0, 0, 0)
        now, _ = yield from world.drive(row, job.empty, now)
        now = yield max(_snapped(now + (row.boarding_time or 0), order.depart), order.depart)
        depart = yield from world.gather(y, loads[-1][1], now, job.latest)
        there = world.there(y, depart) if y.closes is None or depart <= y.closes + _NOISE else 0
        self._release(y, z, [(max(low, there), high) for low, high in loads if high > there])
        aboard = sum(max(0, min(high, there) - low) for low, high in loads)
        aboard += sum(high - low for low, high in self._claim(job, (row.seats or 1) - aboard, there))
        self.taken[y.name] += aboard
        stuck = y.name, "their bus was stuck or cut off"
        world.left[stuck] += aboard  # until it arrives
        now, drove = yield from world.drive(row, job.loaded, depart)
        now = _snapped(now + (row.unloading_time or 0), order.arrive)
        world.left[stuck] -= aboard * drove
        self._admit(z, now, aboard * drove)
        return depart, (yield now)

    def _claim(self, job: Job, seats: int, there: int) -> list[Span]:
        """Take on the first people whom no bus is coming for, as far as there are seats and room."""
        waiting, claimed = self.unclaimed[job.pickup.name], []
        while waiting and (n := int(min(seats, self.room[job.shelter.name], there - waiting[0][0]))) > 0:
            low, high = waiting.pop(0)
            n = min(n, high - low)
            claimed.append((low, low + n))
            waiting[:0] = [(low + n, high)] * (low + n < high)
            seats -= n
            self.room[job.shelter.name] -= n
        return claimed

    def _release(self, y: Pickup, z: Shelter, loads: list[Span]) -> None:
        for low, high in loads:
            self.room[z.name] += high - low
            self.news = True
            if low < self.world.coming[y]:
                insort(self.unclaimed[y.name], (low, min(high, self.world.coming[y])))

    def _admit(self, z: Shelter, now: float, people: int) -> None:
        if people and z.closes is not None and now > z.closes + _NOISE:
            self.world.left[z.name, "the shelter had closed"] += people
            self.world.failures.append((z.closes, z.name, "closed too soon"))
        elif people:
            self.sheltered.append((now, people))

    def _count_walk_ins(self) -> None:
        for z, (times, totals) in self.world.walk_ins():
            door = int(self.door[z.name])
            for time, (before, after) in zip(times[1:], pairwise(totals), strict=True):
                self._admit(z, time, min(after, door) - min(before, door))
                if before <= door < after:
                    self.world.left[z.name, "the shelter was full"] += totals[-1] - door
                    self.world.failures.append((time, z.name, "was full"))

    def _count_left(self) -> None:
        world, plan = self.world, self.orders.plan
        for y in self.orders.scenario.pickups:
            waiting = world.arrived[y][1][-1] - self.taken[y.name]
            world.left[y.name, "the plan leaves them"] += (unplanned := min(waiting, self.unplanned[y.name]))
            if waiting > unplanned:
                when, where, what = world.due(y, self.taken[y.name] + 1), y.name, "had people left"
                why = "no bus could shelter them in time" if y.closes is None else "the pickup had closed"
                if self.broken == len(self.orders.buses):
                    why = "every bus had broken down" if self.broken else "there is no bus"
                elif not any(self.room.values()):
                    why = "the shelters were full"
                    if plan.trips:
                        last = max(plan.trips, key=lambda trip: (trip.pickup == y.name, trip.arrive))
                        where, what = last.shelter, "was full"
                world.left[y.name, why] += waiting - unplanned
                world.failures.append((when, where, what))
        for source in self.orders.scenario.sources if plan.left else ():
            people = round((source.evacuees - self.orders.origins.get(source, 0)) * world.crowd(source.name))
            world.left[source.name, "the plan leaves them"] += people


def _snapped(time: float, ordered: float) -> float:
    """The ordered time, if only the last digits of a float differ from it."""
    return ordered if math.isclose(time, ordered, rel_tol=1e-12, abs_tol=_NOISE) else time
