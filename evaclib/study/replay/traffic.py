"""The world in Eclipse SUMO: cars and buses in the same traffic, with SUMO's own drivers."""

from __future__ import annotations

import heapq
import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise, product
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

import numpy as np

from evaclib.backend.clock import Clock
from evaclib.driving import speed_of
from evaclib.errors import InputError
from evaclib.quantities import counted
from evaclib.scenario import Pickup, Place, Source, Vehicle
from evaclib.study.replay import sumo
from evaclib.study.replay.delays import passages
from evaclib.study.replay.drivers import Evacuation
from evaclib.study.replay.network import NETWORK, Edge, Element, SumoNetwork, write_xml
from evaclib.study.replay.orders import Orders, Way, closings
from evaclib.study.replay.outcome import Replay, Sample
from evaclib.study.replay.world import Draws, Process, World

MOST_CARS = 200_000
MOST_HOURS = 72
PATIENCE = 5  # a replay is given up after this many times the plan's length, and an hour
REROUTING = 60  # seconds after which a driver with no orders looks again for the quickest way
CONFIG, CARS, BUSES = "replay.sumocfg", "cars.rou.xml", "buses.rou.xml"
KEPT = CONFIG, NETWORK, CARS, BUSES
_OUTPUTS = [f"--vehroute-output{x}" for x in ("=ways.xml", ".exit-times", ".write-unfinished", ".last-route")]
_ARRIVED, _TELEPORTED = 0x7A, 0x76  # TraCI's lists of the vehicles that did so in the last second


class Car(NamedTuple):
    """A car of a stream, which sets out at a `second` with its passengers."""

    second: float
    stream: int
    people: int


def in_sumo(orders: Orders, draws: Draws, clock: Clock | None = None) -> Replay:
    """Replay in SUMO. Raises `OutOfTime` if the clock runs out first."""
    sumo.home()
    scenario, planned = orders.scenario, orders.plan.clearance_time
    if not (ways := [way.legs for way in _ways(orders, draws) if way.legs]):
        plain = tuple(Sample.of(Evacuation(World(orders, draws, k))) for k in range(draws.samples))
        note = "No car or bus of this plan takes a road, so SUMO did not run: all times are the plan's."
        return Replay(scenario, planned, plain, True, (note,))
    streets = SumoNetwork(orders.itinerary, list(dict.fromkeys(ways)))
    if planned * streets.map.step_seconds > MOST_HOURS * 3600:
        raise InputError(f"the plan lasts more than {MOST_HOURS} hours, too long to replay in SUMO")
    with TemporaryDirectory() as name:
        streets.build(folder := Path(name))
        worlds = (SumoWorld(orders, draws, k, streets, clock or Clock()) for k in range(draws.samples))
        first = next(worlds).play(folder)
        files = {file: (folder / file).read_text(encoding="utf-8") for file in KEPT}
        samples = first, *(world.play(folder) for world in worlds)
    return Replay(scenario, planned, samples, True, tuple(_notes(orders, streets, draws)), files)


def _ways(orders: Orders, draws: Draws) -> Iterator[Way]:
    """Every way that a car or a bus may take."""
    s = orders.scenario
    yield from (stream.way for stream in orders.streams if stream.by_car)
    for _, _, trips in orders.buses:
        yield from (way for order in trips for way in (order.empty, order.loaded))
    deadlines = s.features & {"closing stops", "closing roads"} or any(road.hazard for road in s.roads)
    if draws.people or draws.breakdowns or deadlines or any(row.until for row in s.fleet):
        extra = [*product((*s.depots, *s.shelters), s.pickups), *product(s.pickups, s.shelters)]
        yield from (orders.way(row, start, end) for row in s.vehicles for start, end in extra)


def _notes(orders: Orders, streets: SumoNetwork, draws: Draws) -> Iterator[str]:
    s, real = orders.scenario, streets.map
    if any(stream.by_car for stream in orders.streams):
        yield f"Simulated: the cars, with {real.people_per_vehicle:g} people in each."
    if any(journey.mode == "walk" for journey in orders.itinerary.journeys):
        yield "Taken from the plan: the walkers' times. Walkers are not simulated, and hold nobody up."
    if s.buses and s.bus_times is None:
        yield "Simulated: every drive of a bus. Boarding and unloading take the plan's time."
    elif s.buses:
        yield "Taken from the plan: the buses' drive times, since bus_times names no roads."
    yield "Assumed: no signals, no other traffic, and stops and parking that are off the street."
    yield f"Assumed: drivers keep to the {real.drive_on}, and {draws.tau:g} s from the vehicle ahead."
    if streets.posts:
        yield f"Assumed: the police give priority as ordered, at {counted(len(streets.posts), 'junction')}."
    if streets.detours:
        yield f"Assumed: with no orders, drivers look for a quicker way every {REROUTING} s."
    if not streets.on_earth:
        yield f"Assumed, without a map: the junctions' shapes, 50 km/h, and steps of {real.step_seconds:g} s."
    if streets.borrowed:
        yield f"Added: a lane on {counted(len(streets.borrowed), 'road')} that the plan uses but leaves none."


class SumoWorld(World):
    """A vehicle that is teleported, never inserted or cut off has failed, and its passengers count as left.

    Each drive of a bus is a vehicle of its own, which enters the street when the bus is ready to leave.
    """

    def __init__(self, orders: Orders, draws: Draws, sample: int, streets: SumoNetwork, clock: Clock) -> None:
        super().__init__(orders, draws, sample)
        self.streets, self.clock, self.length = streets, clock, streets.map.step_seconds
        self.second, self.horizon = 0, PATIENCE * orders.plan.clearance_time * self.length + 3600
        self.arrived = {end: ([-1.0], [0]) for end in self.expected}
        by_car = np.array([stream.by_car for stream in orders.streams], dtype=bool)[self.stream]
        self.cars = {f"car{k}": car for k, car in enumerate(sorted(self._cars(by_car)))}
        walking = (column[~by_car].tolist() for column in (self.arrival, self.stream, self.people))
        self.on_foot = sorted((party for party in zip(*walking, strict=True) if party[2]), reverse=True)
        self.buses: list[Element] = []
        self.due_out: dict[str, float] = {}  # the second when each vehicle was ready to set out
        self.done: dict[str, float] = {}
        self.teleported: set[str] = set()
        self.failed: set[str] = set()
        self.closing: list[tuple[float, str, int, float]] = []  # second, vehicle, edge of its way, share
        self.link: Any = None

    def _cars(self, by_car: Any) -> Iterator[Car]:
        """A household is a car. Without a map, a step's people leave evenly through it."""
        seats = math.ceil(self.streets.map.people_per_vehicle)
        if (-(-self.people[by_car] // seats)).sum() > MOST_CARS:
            raise InputError(f"the plan has more than {MOST_CARS:,} cars, too many to replay in SUMO")
        parties = (column[by_car].tolist() for column in (self.moment, self.stream, self.people))
        for moment, stream, people in zip(*parties, strict=True):
            for before in range(0, people, seats):
                gone = min(people, before + seats)
                second = max(0, moment - 1 + gone / people) * self.length
                yield Car(round(second, 2), stream, gone - before)

    def play(self, folder: Path) -> Sample:
        """Run this sample in a folder that holds the network, and leave the files that show it again."""
        tau, ways = self.draws.tau, [stream.way for stream in self.orders.streams]
        rows: list[Element] = [("vType", {"id": "bus", "vClass": "bus", "color": "green", "tau": tau})]
        routes = {car.stream: list[Edge]() for car in self.cars.values()}
        for k in routes:
            routes[k] = self.streets.route(ways[k].legs)
            speed = round(1 / max(0.5, self.pace(ways[k])), 3)
            rows.append(("vType", {"id": f"way{k}", "speedFactor": speed, "tau": tau}))
        for key, car in self.cars.items():
            rows += self._vehicle(key, f"way{car.stream}", car.second, ways[car.stream], routes[car.stream])
        write_xml(folder / CARS, "routes", rows)
        settings = {"net-file": NETWORK, "seed": int(self.draws.uniform(self.sample, "sumo") * 2**31)}
        if self.streets.detours:
            settings["device.rerouting.explicit"] = ",".join(self.cars)
            settings["device.rerouting.period"] = REROUTING
        self._configure(folder, settings | {"route-files": CARS})
        with sumo.running(folder, "-c", CONFIG, "--no-step-log", *_OUTPUTS) as self.link:
            self.link.simulation.subscribe([_ARRIVED, _TELEPORTED])
            done = Evacuation(self)
            waiting = set(self.link.simulation.getPendingVehicles())
        for key in sorted(self.cars.keys() - self.done.keys()):
            self._fail(key, "never found room on the street" if key in waiting else "was stuck in traffic")
        write_xml(folder / BUSES, "routes", self.buses)
        self._configure(folder, settings | {"route-files": f"{CARS},{BUSES}"})
        found = passages(folder / "ways.xml", self.streets.edges, self.due_out, self.second, self.length)
        return replace(
            Sample.of(done), teleports=len(self.teleported), never_inserted=len(waiting), passages=found
        )

    def _configure(self, folder: Path, settings: dict[str, object]) -> None:
        write_xml(folder / CONFIG, "configuration", [(key, {"value": x}) for key, x in settings.items()])

    def _vehicle(self, key: str, kind: str, second: float, way: Way, edges: list[Edge]) -> list[Element]:
        """Its elements in a file of routes. It is noted by when it must have passed each point."""
        self.due_out[key] = second
        if isinstance(way.start, Source) and way.start.closes is not None:
            heapq.heappush(self.closing, (way.start.closes * self.length, key, 0, 0))
        for k, edge in enumerate(edges if way.deadlines else ()):
            for share, time in closings(edge.leg):
                heapq.heappush(self.closing, (time * self.length, key, k, share))
        return [
            ("route", {"id": key, "edges": " ".join(edge.id for edge in edges)}),
            ("vehicle", {"id": key, "type": kind, "route": key, "depart": second, "departLane": "best"}),
        ]

    def gather(self, pickup: Place, people: int, now: float, latest: float) -> Process[float]:
        while self.there(pickup, now) < min(people, self.coming[pickup]) and now < latest:
            now = yield min(latest, now + 1 / self.length)
        return now

    def drive(self, row: Vehicle, way: Way, now: float) -> Process[tuple[float, bool]]:
        edges = self.streets.route(way.legs)
        built = edges and edges[0].id in self.streets.edges and self.streets.turns.issuperset(pairwise(edges))
        if not built:  # it has bus_times, or makes a detour after a failure
            return (yield from super().drive(row, way, now))
        speed = speed_of(row, loaded=isinstance(way.start, Pickup)) / max(0.5, self.pace(way))
        key = f"bus{len(self.due_out)}"
        route, (tag, vehicle) = self._vehicle(key, "bus", self.second, way, edges)
        self.buses += [route, (tag, {**vehicle, "speedFactor": speed})]
        self.link.route.add(key, [edge.id for edge in edges])
        self.link.vehicle.add(key, key, "bus", departLane="best")
        self.link.vehicle.setSpeedFactor(key, speed)
        while key not in self.done:
            now = yield now + 1 / self.length
        return max(now, self.done[key]), key not in self.failed

    def advance(self, time: float) -> bool:
        while True:
            while self.on_foot and self.on_foot[-1][0] <= self.second / self.length + 1e-9:
                self._arrive(*self.on_foot.pop())
            if self.second >= min(time * self.length - 1e-6, self.horizon):
                return self.second < self.horizon
            if time == math.inf and not self.on_foot and len(self.done) == len(self.due_out):
                return False
            self.clock.check()
            self.link.simulationStep()
            self.second += 1
            news = self.link.simulation.getSubscriptionResults()
            for key in news[_TELEPORTED]:
                self.teleported.add(key)
                self._fail(key, "was stuck in traffic")
            for key in news[_ARRIVED]:
                self.done[key] = self.second / self.length
                if (car := self.cars.get(key)) and key not in self.failed:
                    self._arrive(self.done[key], car.stream, car.people)
            while self.closing and self.closing[0][0] < self.second:
                _, key, k, share = heapq.heappop(self.closing)
                if key not in self.done and key not in self.failed and not self._has_passed(key, k, share):
                    self._fail(key, "had not passed a road when it closed")

    def _has_passed(self, key: str, k: int, share: float) -> bool:
        """Whether a vehicle is beyond this share of the k-th edge of its way."""
        vehicles = self.link.vehicle
        if self.due_out[key] >= self.second:
            return False
        if (index := vehicles.getRouteIndex(key)) != k:
            return bool(index > k)
        lane = vehicles.getLaneID(key)
        in_junction = lane.startswith(":")
        return bool(in_junction or vehicles.getLanePosition(key) > share * self.link.lane.getLength(lane))

    def _fail(self, key: str, why: str) -> None:
        if (car := self.cars.get(key)) and key not in self.failed:
            way = self.orders.streams[car.stream].way
            self.coming[way.end] -= car.people
            self.left[way.start.name, f"their car {why}"] += car.people
        self.failed.add(key)

    def _arrive(self, time: float, stream: int, people: int) -> None:
        times, totals = self.arrived[self.orders.streams[stream].way.end]
        times.append(max(time, times[-1]))
        totals.append(totals[-1] + people)
