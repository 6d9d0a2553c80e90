"""Better plans by simulated annealing: the arrays that `moves.anneal` works on, and back."""

from __future__ import annotations

import math
import random
from itertools import pairwise

import numpy as np

from evaclib.auto.moves import LOAD, SHELTER, THROUGH, anneal
from evaclib.backend.clock import Clock
from evaclib.backend.flows import ints, join, total_by
from evaclib.problem import BusProblem
from evaclib.quantities import Span
from evaclib.tours import Load, Tours, timetable

# First and last temperature, in mean trips; the weight of total time; the share of the bound below which
# a bus's time is free; and how fast the pressure on a late bus grows. Each run draws one.
_THOROUGH = [
    (0.25, 0.1, 0, 0, 0),
    (0.3, 0.1, 0.1, 0, 0),
    (0.1, 0.02, 0.3, 0.9, 0.003),
    (0.05, 0.02, 1, 1, 0.01),
    (0.05, 0.01, 0.1, 0, 0),
    (0.2, 0.03, 0.5, 0.9, 0.03),
    (0.05, 0.02, 0.3, 1, 0.01),
]
_GENTLE = [
    (0.02, 0.005, 0.1, 0.9, 0.003),
    (0.02, 0.015, 1, 0.9, 0.003),
    (0.02, 0.01, 0.3, 0.9, 0.001),
    (0.01, 0.005, 0.1, 0, 0.01),
]


class Annealer:
    """Improves plans for one problem. The same arguments always give the same plan."""

    def __init__(self, problem: BusProblem) -> None:
        self.p = p = problem
        reach, out = np.array(p.back + p.start, dtype=float), np.array(p.out, dtype=float)
        self.reach, self.out = reach, out
        empty = np.where(ints(p.people) > 0, 0, math.inf)
        self.near_pickups = np.argsort(reach[: len(p.shelters)] + empty, axis=1, kind="stable")
        self.near_shelters = np.argsort(out, axis=1, kind="stable")
        self.corners = join(0, np.cumsum([len(curve.times) for curve in p.arrivals]))
        rows = []  # for each corner of each arrival curve: its time, total, slope and the length of a step
        for curve in p.arrivals:
            rows.append((0, 0, 1, 0))
            for (t0, n0), (t1, n1) in pairwise(zip(curve.times, curve.totals, strict=True)):
                rows.append((t1 * p.step, n1, max(1, (n1 - n0) // (t1 - t0)), p.step))
        self.curve = np.array(rows, dtype=float).T.copy()
        if not p.gradual:  # one corner a pickup is enough
            ready = [p.ready(i, n) for i, n in enumerate(p.people)]
            self.corners = np.arange(len(ready) + 1) - 1
            self.curve = np.array([(time, 1, 1, 0) for time in ready], dtype=float).T.copy()

    def improve(
        self, tours: Tours, floor: Span, moves: int, seed: int, thorough: bool, clock: Clock
    ) -> Tours | None:
        """Tours that end sooner than these, if so many moves find any. It stops at `floor`.

        A `thorough` run starts hot enough to forget the given tours; otherwise it keeps most of them.
        """
        p, table = self.p, timetable(self.p, tours)
        best = max(rides[-1].arrive for rides in table if rides)
        rides = sorted((r.pickup, r.depart, b, k) for b, rs in enumerate(table) for k, r in enumerate(rs))
        # Each pickup has a row of slots for trips, in the order of its people. If buses may run part
        # full, every other slot is empty, ready for a load to be split.
        count = np.bincount([ride[0] for ride in rides], minlength=len(p.people))
        spread = 1 if p.full_loads else 2
        slots = join(0, np.cumsum(spread * count + (spread - 1) * (count > 0)))
        pickup = np.repeat(np.arange(len(count)), np.diff(slots))
        length = ints([len(tour) for tour in tours])
        width = min(len(pickup), 2 * int(length.max()) + 3 * len(rides) // p.buses + 30)
        route, trips = np.zeros((p.buses, width), dtype=np.int64), np.zeros((3, len(pickup)), dtype=np.int64)
        free, taken = (slots + spread - 1).tolist(), [0] * len(count)
        for i, _, b, k in rides:
            taken[i] += tours[b][k].people
            route[b, k] = free[i]
            trips[:, free[i]] = tours[b][k].shelter, tours[b][k].people, taken[i]
            free[i] += spread
        room = ints(p.room) - total_by(trips[SHELTER], trips[LOAD], len(p.room))
        kept = route.copy(), length.copy(), trips.copy()

        closed = 4 * float(best) + 1  # in place of a missing pair: too long to be part of a better plan
        reach, out = np.minimum(self.reach, closed), np.minimum(self.out, closed)
        used = trips[LOAD] > 0
        leg = max(1.0, float(out[pickup[used], trips[SHELTER, used]].mean()))
        draw = random.Random(seed)
        hot, cold, weight, aim, growth = draw.choice(_THOROUGH if thorough else _GENTLE)
        stop = np.zeros(1, dtype=np.int64)
        arguments = (
            reach, out, ints(p.fleet), pickup, slots, self.near_pickups, self.near_shelters, self.corners,
            self.curve, min(p.capacity, max(p.people)), not p.full_loads, p.gradual, route, length, trips,
            room, *kept, float(best), float(floor), hot * leg, cold * leg, weight, aim * float(floor), growth,
            moves, draw.getrandbits(31), stop,
        )  # fmt: skip
        found = (
            anneal(*arguments)
            if moves < 300_000
            else clock.run(lambda: anneal(*arguments), lambda: stop.fill(1))
        )
        if found >= best:
            return None
        loads = list(map(Load, pickup.tolist(), *kept[2][[SHELTER, LOAD, THROUGH]].tolist()))
        return [[loads[s] for s in row[:n]] for row, n in zip(kept[0].tolist(), kept[1], strict=True)]
