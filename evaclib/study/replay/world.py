"""One sample of a world that differs from the model: its head counts, drive times and breakdowns."""

from __future__ import annotations

import math
import zlib
from bisect import bisect_left, bisect_right
from collections import Counter
from collections.abc import Generator
from dataclasses import dataclass, field
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from evaclib.scenario import Place, Shelter, Vehicle
from evaclib.study.replay.orders import Orders, Way

T = TypeVar("T")
Process = Generator[float, float, T]  # it yields when it wants to go on, and is sent the time
Curve = tuple[list[float], list[int]]  # times of arrival, and how many have come by each


@dataclass
class Draws:
    """Random numbers by name, so that two plans meet the same luck in the same sample."""

    people: float = 0
    times: float = 0
    breakdowns: float = 0
    samples: int = 1
    seed: int = 0
    tau: float = 1  # the seconds that SUMO's drivers keep from the vehicle ahead
    _drawn: dict[tuple[object, ...], NDArray[np.float64]] = field(default_factory=dict)

    def uniform(self, sample: int, *name: object) -> float:
        """A number from 0 to 1."""
        if name not in self._drawn:
            generator = np.random.default_rng([self.seed, zlib.crc32(repr(name).encode())])
            self._drawn[name] = generator.random(self.samples)
        return float(self._drawn[name][sample])

    def factor(self, share: float, sample: int, *name: object) -> float:
        """A number from 1 − share to 1 + share."""
        return 1 + share * (2 * self.uniform(sample, *name) - 1) if share else 1


class World:
    """Moves people and buses at the plan's times, each multiplied by its factor. Nobody meets a queue.

    A household sets out at any moment of its window. A source's people keep its orders: if there are fewer
    the last places stay empty, and if there are more they follow the last by the same orders over again.
    """

    def __init__(self, orders: Orders, draws: Draws, sample: int) -> None:
        self.orders, self.draws, self.sample = orders, draws, sample
        self.left: Counter[tuple[str, str]] = Counter()  # by place and reason
        self.failures: list[tuple[float, str, str]] = []  # when, where, and what happened
        origin, self.stream, start, end, seats, ahead = orders.parties
        heads = [round(n * self.crowd(place.name)) for place, n in orders.origins.items()]
        self.people = np.clip(np.array(heads, dtype=np.int64)[origin] - ahead, 0, seats)
        self.moment = end - (end - start) * np.random.default_rng([draws.seed, sample]).random(len(end))
        step, ways = np.ceil(self.moment), [stream.way for stream in orders.streams]
        for k, (way, latest, _) in enumerate(orders.streams):
            if latest < math.inf:
                lost = way.latest() - way.latest(self.pace(way)) if way.deadlines else 0
                late = (self.stream == k) & (step > latest - lost)
                self.left[way.start.name, "a road had closed"] += int(self.people[late].sum())
                self.people[late] = 0
        self.arrival = step + np.array([way.time * self.pace(way) for way in ways])[self.stream]
        places = {place: k for k, place in enumerate(dict.fromkeys(way.end for way in ways))}
        goal = np.array([places[way.end] for way in ways], dtype=np.int64)[self.stream]
        self.expected = {x: _curve(self.arrival, self.people * (goal == k)) for x, k in places.items()}
        self.arrived = self.expected
        self.coming = {end: totals[-1] for end, (_, totals) in self.expected.items()}

    def crowd(self, name: str) -> float:
        """The factor on a place's head count."""
        return self.draws.factor(self.draws.people, self.sample, "people", name)

    def pace(self, way: Way) -> float:
        """The factor on the time from one place to another."""
        return self.draws.factor(self.draws.times, self.sample, "time", way.start.name, way.end.name)

    def breakdown(self, row: Vehicle, number: int, trips: int) -> int | None:
        """The trip that a bus never makes, if it breaks down."""
        chance, name = self.draws.breakdowns, (row.depot, row.name, number)
        if not chance or self.draws.uniform(self.sample, "breaks", *name) >= chance:
            return None
        return int(self.draws.uniform(self.sample, "when", *name) * trips)

    def due(self, pickup: Place, people: int) -> float:
        """When that many are expected to have reached a pickup, or all who are coming."""
        times, totals = self.expected[pickup]
        return times[min(bisect_left(totals, people), len(times) - 1)]

    def there(self, pickup: Place, now: float) -> int:
        """How many have reached a pickup."""
        times, totals = self.arrived[pickup]
        return totals[bisect_right(times, now + 1e-9) - 1]

    def gather(self, pickup: Place, people: int, now: float, latest: float) -> Process[float]:
        """Wait until that many have come, or all who are coming, but not past `latest`."""
        return (yield max(now, min(self.due(pickup, people), latest)))

    def drive(self, row: Vehicle, way: Way, now: float) -> Process[tuple[float, bool]]:
        """Drive a bus between two stops. Returns when it arrives, and whether it really drove there."""
        return (yield now + way.time * self.pace(way)), True

    def advance(self, time: float) -> bool:
        """Let the traffic run until then, and say whether the replay goes on."""
        return time < math.inf

    def walk_ins(self) -> list[tuple[Shelter, Curve]]:
        """Who has come to each shelter with no bus."""
        return [(end, curve) for end, curve in self.arrived.items() if isinstance(end, Shelter)]


def _curve(times: NDArray[Any], people: NDArray[Any]) -> Curve:
    order = np.flatnonzero(people)
    order = order[np.argsort(times[order], kind="stable")]
    return [-1.0, *times[order].tolist()], [0, *np.cumsum(people[order]).tolist()]
