"""The world in Eclipse SUMO: cars and buses in the same traffic, with SUMO's own drivers."""

from __future__ import annotations

import math
import shutil
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import product
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

import numpy as np

from evaclib.backend.clock import Clock
from evaclib.errors import InputError
from evaclib.quantities import counted
from evaclib.scenario import Pickup, Place, Vehicle
from evaclib.study.replay import sumo
from evaclib.study.replay.delays import passages
from evaclib.study.replay.drivers import Evacuation
from evaclib.study.replay.network import Edge, SumoNetwork, write_xml
from evaclib.study.replay.orders import Leg, Orders
from evaclib.study.replay.outcome import Replay, Sample
from evaclib.study.replay.world import Draws, Process, World

MOST_CARS = 200_000
MOST_HOURS = 72
PATIENCE = 5  # a replay is given up after this many times the plan's length, and an hour
KEPT = CONFIG, NETWORK, CARS, BUSES = "replay.sumocfg", "streets.net.xml", "cars.rou.xml", "buses.rou.xml"
_ARRIVED, _TELEPORTED = 0x7A, 0x76  # TraCI's lists of the vehicles that did so in the last second


class Car(NamedTuple):
    """A car that sets out at a `second`, with its passengers."""

    second: float
    start: Place
    end: Place
    legs: tuple[Leg, ...]
    people: int


def in_sumo(
    orders: Orders, draws: Draws, out: str | Path | None = None, clock: Clock | None = None
) -> Replay:
    """Replay in SUMO. Raises `OutOfTime` if the clock runs out first.

    With a clock, the first sample in which a vehicle fails is the last.
    """
    sumo.home()
    if not (legs := _legs(orders, draws)):
        plain = tuple(Sample.of(Evacuation(World(orders, draws, k))) for k in range(draws.samples))
        note = "No car or bus of this plan takes a road, so SUMO did not run: all times are the plan's."
        return Replay(orders.scenario, orders.plan.clearance_time, plain, True, (note,))
    streets, samples = SumoNetwork(orders, legs), []
    if orders.plan.clearance_time * streets.map.step_seconds > MOST_HOURS * 3600:
        raise InputError(f"the plan lasts more than {MOST_HOURS} hours, too long to replay in SUMO")
    with TemporaryDirectory() as name:
        folder = Path(name)
        streets.write(folder / "streets.nod.xml", folder / "streets.edg.xml")
        sumo.netconvert(folder, "-n", "streets.nod.xml", "-e", "streets.edg.xml", "-o", NETWORK)
        for k in range(draws.samples):
            samples.append(SumoWorld(orders, draws, k, streets, clock or Clock()).play(folder))
            if out and not k:
                Path(out).mkdir(parents=True, exist_ok=True)
                for file in KEPT:
                    shutil.copyfile(folder / file, Path(out, file))
            if clock and (samples[-1].teleports or samples[-1].never_inserted):
                break
    return Replay(orders.scenario, orders.plan.clearance_time, tuple(samples), True, tuple(_notes(streets)))


def _legs(orders: Orders, draws: Draws) -> list[Leg]:
    """Every road that a car or a bus may take."""
    s, legs = orders.scenario, list[Leg]()
    if not s.map or s.map.travel == "drive":
        legs += [leg for stream in orders.streams for leg in stream.legs]
    ways = []
    for row, _, trips in orders.buses:
        here: Place = orders.depots[row.depot]
        for trip in trips:
            y, z = orders.pickups[trip.pickup], orders.shelters[trip.shelter]
            ways += [orders.way(here, y, trip.to_pickup), orders.way(y, z, trip.to_shelter)]
            here = z
    if draws.people or draws.breakdowns or "closing stops" in s.features or any(x.until for x in s.fleet):
        extra = [*product((*s.depots, *s.shelters), s.pickups), *product(s.pickups, s.shelters)]
        ways += [orders.way(a, b) for a, b in extra]
    return legs + [(road, road.tail) for way in ways for road in way]


def _notes(streets: SumoNetwork) -> Iterator[str]:
    s, real = streets.orders.scenario, streets.map
    if real.travel == "drive":
        yield f"Simulated: the cars, with {real.people_per_vehicle:g} people in each."
    else:
        yield "Taken from the plan: the walkers' times. Walkers are not simulated, and hold no bus up."
    if s.buses and s.bus_times is None:
        yield "Simulated: every drive of a bus. Boarding and unloading take the plan's time."
    elif s.buses:
        yield "Taken from the plan: the buses' drive times, since bus_times names no roads."
    yield "Assumed: no signals, no other traffic, and stops and parking that are off the street."
    if not streets.on_earth:
        yield f"Assumed, without a map: the junctions' shapes, 50 km/h, and steps of {real.step_seconds:g} s."
    if streets.borrowed:
        yield f"Added: a lane on {counted(len(streets.borrowed), 'road')} that the plan uses but leaves none."


class SumoWorld(World):
    """A vehicle that SUMO teleports or never inserts has failed, and its passengers count as left.

    Each drive of a bus is a vehicle of its own, which enters the street when the bus is ready to leave.
    """

    def __init__(self, orders: Orders, draws: Draws, sample: int, streets: SumoNetwork, clock: Clock) -> None:
        super().__init__(orders, draws, sample)
        self.streets, self.clock, self.length = streets, clock, streets.map.step_seconds
        self.second, self.horizon = 0, PATIENCE * orders.plan.clearance_time * self.length + 3600
        self.arrived = {end: ([-1.0], [0]) for end in self.expected}
        self.on_foot: list[tuple[float, Place, int]] = []  # who comes as the plan says, the last first
        self.cars = {f"car{k}": car for k, car in enumerate(sorted(self._cars(), key=lambda car: car.second))}
        self.on_foot.sort(key=lambda group: -group[0])
        self.ways = {key: streets.route(car.legs) for key, car in self.cars.items()}
        self.buses: list[tuple[str, dict[str, object]]] = []
        self.due_out: dict[str, float] = {}  # the second when each vehicle was ready to set out
        self.done: dict[str, float] = {}
        self.teleported: set[str] = set()
        self.failed: set[str] = set()
        self.closing = sorted(  # by when each car must have left the k-th edge of its way, the last first
            (edge.road.closes * self.length, key, k)
            for key, way in self.ways.items()
            for k, edge in enumerate(way)
            if edge.road.closes is not None
        )[::-1]
        self.link: Any = None

    def _cars(self) -> Iterator[Car]:
        """Those who leave in a step do so evenly through it, and a car goes with its last passenger."""
        seats, orders = max(1, self.streets.map.people_per_vehicle), self.orders
        drives = self.streets.map.travel == "drive"
        if drives and self.people[self.stream < len(orders.plan.routes)].sum() > MOST_CARS * seats:
            raise InputError(f"the plan has more than {MOST_CARS:,} cars, too many to replay in SUMO")
        leaving: dict[tuple[Place, Place, tuple[Leg, ...]], list[float]] = defaultdict(list)
        for k, step, people in np.c_[self.stream, self.step, self.people][self.people > 0].tolist():
            x = orders.streams[k]
            if x.legs and drives:
                leaving[x.start, x.end, x.legs] += [step - 1 + (n + 1) / people for n in range(people)]
            else:
                self.on_foot.append((step + x.time * self.pace(x.start, x.end), x.end, people))
        for key, times in leaving.items():
            times.sort()
            before = 0
            for car in range(1, math.ceil(len(times) / seats) + 1):
                if (upto := min(len(times), math.ceil(car * seats - 1e-9))) > before:
                    yield Car(round(times[upto - 1] * self.length, 2), *key, upto - before)
                    before = upto

    def play(self, folder: Path) -> Sample:
        """Run this sample in a folder that holds the network, and leave the files that show it again."""
        paces = {key: round(1 / max(0.5, self.pace(car.start, car.end)), 3) for key, car in self.cars.items()}
        rows: list[tuple[str, dict[str, object]]]
        rows = [("vType", {"id": f"car@{x}", "speedFactor": x}) for x in sorted(set(paces.values()))]
        rows.append(("vType", {"id": "bus", "vClass": "bus", "color": "green"}))
        for key, car in self.cars.items():
            rows += self._vehicle(key, f"car@{paces[key]}", car.second)
        write_xml(folder / CARS, "routes", rows)
        seed = int(self.draws.uniform(self.sample, "sumo") * 2**31)
        options = ["-n", NETWORK, "-r", CARS, f"--seed={seed}", "--no-step-log"]
        options += [f"--vehroute-output{x}" for x in ("=ways.xml", ".exit-times", ".write-unfinished")]
        with sumo.running(folder, *options) as self.link:
            self.link.simulation.subscribe([_ARRIVED, _TELEPORTED])
            done = Evacuation(self)
            waiting = set(self.link.simulation.getPendingVehicles())
        for key in sorted(self.cars.keys() - self.done.keys()):
            self._fail(key, "never found room on the street" if key in waiting else "was stuck in traffic")
        write_xml(folder / BUSES, "routes", self.buses)
        settings = {"net-file": NETWORK, "route-files": f"{CARS},{BUSES}", "seed": seed}
        write_xml(folder / CONFIG, "configuration", [(key, {"value": x}) for key, x in settings.items()])
        found = passages(folder / "ways.xml", self.ways, self.due_out, self.second, self.length)
        return replace(
            Sample.of(done), teleports=len(self.teleported), never_inserted=len(waiting), passages=found
        )

    def _vehicle(self, key: str, kind: str, second: float) -> list[tuple[str, dict[str, object]]]:
        self.due_out[key] = second
        return [
            ("route", {"id": key, "edges": " ".join(edge.id for edge in self.ways[key])}),
            ("vehicle", {"id": key, "type": kind, "route": key, "depart": second, "departLane": "best"}),
        ]

    def gather(self, pickup: Place, people: int, now: float, latest: float) -> Process[float]:
        while self.there(pickup, now) < min(people, self.coming[pickup]) and now < latest:
            now = yield min(latest, now + 1 / self.length)
        return now

    def drive(
        self, row: Vehicle, ends: tuple[Place, Place], junctions: Sequence[str], now: float, time: float
    ) -> Process[tuple[float, bool]]:
        way: list[Edge] = self.streets.route((road, road.tail) for road in self.orders.way(*ends, junctions))
        if not way or any(edge.id not in self.streets.built for edge in way):  # a detour after a failure
            return (yield now + time), True
        loaded = isinstance(ends[0], Pickup)
        speed = ((row.loaded_speed if loaded else None) or row.speed) / max(0.5, self.pace(*ends))
        key = f"bus{len(self.ways)}"
        self.ways[key] = way
        route, (tag, vehicle) = self._vehicle(key, "bus", self.second)
        self.buses += [route, (tag, vehicle | {"speedFactor": speed})]
        self.link.route.add(key, [edge.id for edge in way])
        self.link.vehicle.add(key, key, "bus", departLane="best")
        self.link.vehicle.setSpeedFactor(key, speed)
        while key not in self.done:
            now = yield now + 1 / self.length
        return max(now, self.done[key]), key not in self.teleported

    def advance(self, time: float) -> bool:
        while True:
            while self.on_foot and self.on_foot[-1][0] <= self.second / self.length + 1e-9:
                self._arrive(*self.on_foot.pop())
            if self.second >= min(time * self.length - 1e-6, self.horizon):
                return self.second < self.horizon
            if time == math.inf and not self.on_foot and len(self.done) == len(self.ways):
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
                    self._arrive(self.done[key], car.end, car.people)
            while self.closing and self.closing[-1][0] < self.second:
                _, key, k = self.closing.pop()
                if key not in self.done and (
                    self.due_out[key] >= self.second - 1 or self.link.vehicle.getRouteIndex(key) <= k
                ):
                    self._fail(key, "had not passed a road when it closed")

    def _fail(self, key: str, why: str) -> None:
        if (car := self.cars.get(key)) and key not in self.failed:
            self.failed.add(key)
            self.coming[car.end] -= car.people
            self.left[car.start.name, f"their car {why}"] += car.people

    def _arrive(self, time: float, end: Place, people: int) -> None:
        times, totals = self.arrived[end]
        times.append(max(time, times[-1]))
        totals.append(totals[-1] + people)
