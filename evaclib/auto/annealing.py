"""Better plans by simulated annealing: from tours to the arrays of `routes`, and back."""

from __future__ import annotations

import math
import random
from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from evaclib.auto.annealing_kernel import Schedule, anneal
from evaclib.auto.routes import Instance, Routes
from evaclib.backend import tuning
from evaclib.backend.clock import Clock
from evaclib.backend.compiled import Array
from evaclib.backend.flows import ints, join, total_by
from evaclib.buses.arrays import DriveArrays
from evaclib.problem import BusProblem
from evaclib.quantities import Span
from evaclib.tours import Load, Timetable, Tours, end_of, timetable


class Annealer:
    """Improves plans for one problem. The same arguments always give the same plan."""

    def __init__(self, problem: BusProblem) -> None:
        p = self.p = problem
        drives = DriveArrays.of(p)
        empty = np.where(ints(p.people) > 0, 0, math.inf)
        corners, curve = _arrival_curves(p)
        self.instance = Instance(
            *drives,
            seats=ints([min(kind.seats, max(p.people)) for kind in p.kinds]),
            least=ints([kind.least for kind in p.kinds]),
            pickup=ints([]),
            slots=ints([]),
            near_pickups=np.argsort(np.array(p.back, dtype=float) + empty, axis=1, kind="stable"),
            near_shelters=np.argsort(drives.out.min(axis=(0, 1)), axis=1, kind="stable"),
            corners=corners,
            curve=curve,
            part_full=not p.full_loads,
            gradual=p.gradual,
            penalty=0.0,
            leaving=0.0,
        )

    def improve(
        self,
        tours: Tours,
        floor: Span,
        moves: int,
        seed: int,
        schedules: Sequence[tuple[float, ...]],
        clock: Clock,
    ) -> Tours | None:
        """Tours that end sooner than these, if so many moves find any. It stops at `floor`.

        The run draws one of the `schedules` in `tuning`, which say how much of the given tours it forgets.
        Tours that the buses cannot keep to are repaired first.
        """
        p, w, table, draw = self.p, self.instance, timetable(self.p, tours), random.Random(seed)
        best = float(end_of(p, table))
        slots, pickup, routes = self._routes(table)
        leg = self._mean_trip(pickup, routes)
        hot, cold, weight, aim, growth = draw.choice(schedules)
        may_break_limits = p.mixed or best == math.inf
        w = w._replace(slots=slots, pickup=pickup, penalty=4 * leg if may_break_limits else 0.0)
        if best == math.inf:  # aim so late that only broken limits count
            longest = sum(np.nan_to_num(times, posinf=0).max() for times in (w.reach, w.out))
            best, weight, growth = float(w.curve[0].max() + longest * len(pickup)) + 2, 0, 0.01
        elif not p.mixed:  # a missing pair is just too long to be part of a better plan
            w = w._replace(reach=np.minimum(w.reach, 4 * best + 1), out=np.minimum(w.out, 4 * best + 1))
        moves //= tuning.MIXED_MOVE if p.mixed else 1
        numbers = best, floor, hot * leg, cold * leg, weight, aim * floor, growth
        schedule = Schedule._make([*map(float, numbers), moves, draw.getrandbits(62)])
        found, kept = _run(w, routes, schedule, clock)
        return _tours(pickup, kept) if found < best else None

    def leaving_few(self, draft: Timetable, moves: int, seed: int, clock: Clock) -> Iterator[Tours]:
        """The draft's people, so arranged that few are on trips which cannot be made (prize collecting).

        Each run of so many moves goes on from the last. `tours.drivable` drops those trips.
        """
        slots, pickup, routes = self._routes(draft)
        leg, draw = self._mean_trip(pickup, routes), random.Random(seed)
        for_a_load, hot, cold = tuning.PRIZE_COLLECTING
        leaving = for_a_load * leg / self.instance.seats.max()
        w = self.instance._replace(slots=slots, pickup=pickup, penalty=leg, leaving=leaving)
        numbers = 1.0, 0.0, hot * leg, cold * leg, 0.0, 0.0, 0.0  # the target is 0, so all time counts
        while not clock.expired:
            _run(w, routes, Schedule(*numbers, moves, draw.getrandbits(62)), clock)
            clock.spend(moves / 1e6)
            yield _tours(pickup, routes)

    def _mean_trip(self, pickup: Array, routes: Routes) -> float:
        legs = self.instance.out.min(axis=(0, 1))[pickup, routes.shelter][routes.load > 0]
        return max(1.0, float(np.nan_to_num(legs, posinf=0).mean()))

    def _routes(self, table: Timetable) -> tuple[Array, Array, Routes]:
        """Each pickup's first slot, each slot's pickup, and the plan. If buses may run part full, every
        other slot is empty, ready for a load to be split."""
        p = self.p
        rides = sorted((r.pickup, r.depart, b, k) for b, rs in enumerate(table) for k, r in enumerate(rs))
        count = np.bincount([ride[0] for ride in rides], minlength=len(p.people))
        spread = 1 if p.full_loads else 2  # slots for each trip
        slots = join(0, np.cumsum(spread * count + (spread - 1) * (count > 0)))
        pickup, length = np.repeat(np.arange(len(count)), np.diff(slots)), ints([len(rs) for rs in table])
        longest_route = 2 * int(length.max()) + 3 * len(rides) // p.buses + 30
        width = min(len(pickup), longest_route)
        route, trips = np.zeros((p.buses, width), dtype=np.int64), np.zeros((3, len(pickup)), dtype=np.int64)
        free, taken = (slots + spread - 1).tolist(), [0] * len(count)
        for i, _, b, k in rides:
            taken[i] += table[b][k].people
            route[b, k] = free[i]
            trips[:, free[i]] = table[b][k].shelter, table[b][k].people, taken[i]
            free[i] += spread
        shelter, load, through = trips
        room = ints(p.room) - total_by(shelter, load, len(p.room))
        return slots, pickup, Routes(route, length, shelter, load, through, room)


def _run(w: Instance, routes: Routes, schedule: Schedule, clock: Clock) -> tuple[float, Routes]:
    """Anneal `routes` in place. Returns the best duration, and the plan that has it."""
    kept, stop = Routes(*(array.copy() for array in routes)), np.zeros(1, dtype=np.int64)
    arguments = w, routes, kept, schedule, stop
    anneal.prepare(*arguments)
    if schedule.moves < tuning.UNWATCHED_MOVES:
        return anneal(*arguments), kept
    return clock.run(lambda: anneal(*arguments), lambda: stop.fill(1)), kept


def _tours(pickup: Array, routes: Routes) -> Tours:
    columns = pickup, routes.shelter, routes.load, routes.through
    loads = list(map(Load, *(column.tolist() for column in columns)))
    return [[loads[s] for s in row[:n]] for row, n in zip(routes.route.tolist(), routes.length, strict=True)]


def _arrival_curves(p: BusProblem) -> tuple[Array, Array]:
    """The `corners` and the `curve` of an `Instance`."""
    rows: list[tuple[int, ...]] = []
    if not p.gradual:  # one corner a pickup is enough
        rows = [(p.ready(i, people), 1, 1, 0) for i, people in enumerate(p.people)]
        return np.arange(-1, len(rows)), np.array(rows, dtype=float).T.copy()
    for curve in p.arrivals:
        rows.append((0, 0, 1, 0))
        for (t0, n0), (t1, n1) in pairwise(zip(curve.times, curve.totals, strict=True)):
            rows.append((t1 * p.step, n1, max(1, (n1 - n0) // (t1 - t0)), p.step))
    corners = join(0, np.cumsum([len(curve.times) for curve in p.arrivals]))
    return corners, np.array(rows, dtype=float).T.copy()
