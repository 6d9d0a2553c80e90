"""What paths are chosen for, and what each path and link can do towards that."""

from __future__ import annotations

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from evaclib.backend.flows import Ints
from evaclib.planning.streets.hauls import Haul
from evaclib.planning.streets.links import Links, Path, lanes_of
from evaclib.scenario import Pickup, RoadId


@dataclass(frozen=True)
class Aim:
    """What paths are chosen for: the quickest collection, or with a `wait` (κ) the quickest clearance."""

    links: Links
    hauls: Sequence[Haul] | None  # None if there are no buses to think of
    kept: Collection[RoadId] = ()  # roads that keep a lane for the buses
    wait: float | None = None
    reversal: bool = True
    margin: float = 0  # the share of collection by which the roads should be early

    def turnable(self, r: int) -> int:
        """How many lanes road r may give."""
        road = self.links.scenario.roads[r]
        return (lanes_of(road) - (road.kept or road.id in self.kept)) * self.reversal

    @cached_property
    def widest(self) -> Ints:
        """Each link's capacity with all that it could be given."""
        n, roads = self.links, self.links.scenario.roads
        gives, widest = n.own[: len(roads)] * (n.gives_to >= 0) * self.reversal, n.own.copy()
        for r in (r for r, road in enumerate(roads) if road.kept or road.id in self.kept):
            gives[r] = min(gives[r], roads[r].width(self.turnable(r)))
        np.add.at(widest, n.gives_to, gives)
        return widest

    @cached_property
    def onward(self) -> list[tuple[float, float]]:
        """For each end: when people can first go on, and how long they need then. Never, without a bus."""
        ways = [[(math.inf, 0.0)] if isinstance(y, Pickup) else [(0.0, 0.0)] for y in self.links.ends]
        for haul in self.hauls or ():
            ways[haul.pickup].append((0, 0) if self.wait is None else (haul.start, haul.out))
        return [(0, 0) if self.hauls is None else min(way, key=sum) for way in ways]

    def soonest(self, path: Path) -> float:
        """When the last person of a source could be done, by this path."""
        start, rest = self.onward[path.end]
        last = min(path.last, max(1, self.links.ready[path.source].times[-1]))
        return max(last + path.time, start) + rest

    def window(self, path: Path, horizon: float) -> float:
        """For how many steps a path can run at its full rate. One that is too slow gets a sliver."""
        ready, steps = self.links.ready[path.source], horizon - self.onward[path.end][1] - path.time
        open_for = path.last - max(1, ready.when(1)) + 1
        if (late := self.soonest(path) - horizon) > 1e-6:
            return 1 / (1 + late)
        if path.last < ready.times[-1]:
            return open_for
        rest = (
            (max(0, t), 1 - n / ready.totals[-1])
            for t, n in zip(ready.times[:-1], ready.totals, strict=False)
        )
        return min(open_for, *((steps - t) / share for t, share in rest))
