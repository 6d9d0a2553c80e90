"""A proof that a horizon is too short, from dual values on what every plan must do.

Pay for each `Constraint` that a trip helps to meet, and charge a toll for each place in a shelter. Every
plan earns at least what the constraints are worth, less the tolls on all the room. If the buses cannot earn
that much by the horizon, even on their best routes, no plan ends by then. This holds at any duals, so the
proof does not depend on the solver that suggests them.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from evaclib.auto.best_routes import NEVER, Pricing, backward_labels, follow, forward_labels, gain
from evaclib.auto.constraints import Constraint, last_load
from evaclib.backend import tuning
from evaclib.backend.compiled import Array
from evaclib.backend.flows import ints
from evaclib.problem import BusProblem, Matrix, Ways
from evaclib.quantities import Span


class Grid:
    """A problem with its times rounded down to cells, which only makes it easier, and people in busloads."""

    def __init__(self, problem: BusProblem, longest: int, loads: int, cell: int = 0) -> None:
        self.p = p = problem
        legs = 2 * loads // p.buses + 2  # each loses half a cell, on average
        pairs, (fewest, most) = len(p.pickups) * len(p.shelters) * len(p.kinds), tuning.CELLS

        def cell_for(per_leg: int, entries: int) -> int:
            cells = min(per_leg * legs, entries // pairs)
            return longest // min(max(cells, fewest), most) + 1

        coarsest, finest = cell_for(*tuning.GRID), cell_for(*tuning.FINE_GRID)
        self.cell = cell or coarsest
        self.finer = max(finest, self.cell // tuning.REFINING) if finest < self.cell else 0  # the next cell
        self.first, self.kind_at = self._matrix(p.first), ints(p.kind_at)
        self.out = ints([self._matrix(k.out) for k in p.kinds])
        self.back = ints([self._matrix(k.back) for k in p.kinds])
        self.latest = ints([self._matrix(k.latest) if k.latest else NEVER + 0 * self.out[0] for k in p.kinds])
        self.ways_out = [self._ways(k.ways_out, self.out[0].shape) for k in p.kinds]
        self.ways_back = [self._ways(k.ways_back, self.back[0].shape) for k in p.kinds]
        self.size = min(p.capacity, max(p.people))  # people in one load
        self.least = np.array([k.least / self.size for k in p.kinds])
        self.limit_loads(p.people, p.room)
        self.opens = ints([self.cells(time) for time in p.opens])
        filled = 0 if p.full_loads else max(p.ready(i, self.size) for i in range(len(p.people)))
        steps = [((c + 1) * self.cell - 1) // p.step for c in range(self.cells(min(filled, longest)))]
        there = np.array([np.interp(steps, curve.times, curve.totals) for curve in p.arrivals]).T
        self.there = np.r_[np.maximum(there, p.least) / self.size, np.ones((1, len(p.people)))].copy()
        # Each gate lets at most `limit` loads into a shelter, and `rebate` more for each trip there.
        gates = [(j, 0, room) for j, room in enumerate(p.room)]
        gates += [(j, *last_load(room, self.size)) for j, room in enumerate(p.room) if room % self.size]
        self.gate, self.rebate, self.limit = ints(gates)[:, 0], *(ints(gates)[:, 1:].T / self.size)
        self.fleet = np.bincount(p.fleet, minlength=len(p.depots))
        self.instant = ((self.out == 0).any(axis=(1, 2)) | (self.back == 0).any(axis=(1, 2))).tolist()
        self.free = np.zeros(self.out.shape, dtype=bool)
        for k in np.flatnonzero(self.instant):
            linked = self.back[k] == 0  # from shelter to pickup in no time, by any trips
            for j in range(len(linked)):
                linked |= np.outer(linked @ (self.out[k, :, j] == 0), linked[j])
            self.free[k] = (self.out[k] == 0) & linked.T

    def limit_loads(self, people: Sequence[int], room: Sequence[int]) -> None:
        """Set the `most` that a trip can carry, and close the pairs on which it can carry too little."""
        seats = ints([min(kind.seats, self.size) for kind in self.p.kinds])
        self.most = np.minimum(np.minimum.outer(people, room), seats[:, None, None]) / self.size
        self.out = np.where(self.most < self.least[:, None, None], NEVER, self.out)

    def pricing(self, k: int, *pay: Array) -> Pricing:
        """What one kind of bus can do, at some pay."""
        times = self.out[k], self.back[k], self.latest[k], self.ways_out[k], self.ways_back[k], self.opens
        loads = self.there, self.least[k], self.most[k]
        return Pricing(*times, *loads, self.free[k], self.instant[k], *pay)

    def cells(self, ticks: Span) -> int:
        """A time in whole cells, rounded down."""
        return NEVER if ticks == math.inf else min(NEVER, int(ticks // self.cell))

    def _ways(self, choices: Sequence[Ways], shape: tuple[int, ...]) -> Array:
        return ints([list(map(self._matrix, ways)) for ways in choices]).reshape(len(choices), 2, *shape)

    def _matrix(self, matrix: Matrix) -> Array:
        return ints([[min(t // self.cell, NEVER) if t < math.inf else NEVER for t in row] for row in matrix])


class Rows:
    """A growing list of constraints, as arrays on a grid."""

    def __init__(self, grid: Grid, constraints: Sequence[Constraint]) -> None:
        self.grid, self.all = grid, list[Constraint]()
        self.since = np.zeros((0, len(grid.opens)), dtype=np.int64)
        self.extend(constraints)

    def extend(self, constraints: Sequence[Constraint]) -> None:
        """Add constraints at the end."""
        since = np.full((len(constraints), self.since.shape[1]), NEVER)
        for row, constraint in zip(since, constraints, strict=True):
            for i, time in constraint.since:
                row[i] = self.grid.cells(time)
        self.all += constraints
        self.since = np.vstack([self.since, since])
        counts = [(c.amount, c.per_person * self.grid.size, c.per_trip) for c in self.all]
        rows = np.array(counts, dtype=float).reshape(-1, 3)
        self.amount, self.per_load, self.per_trip = rows.T / np.abs(rows[:, 1:]).max(axis=1)
        self.exact = np.array([constraint.exact for constraint in self.all])


class Duals:
    """What the buses can earn by a horizon in cells. `values` are the gates' tolls, then the rows' pay."""

    def __init__(self, rows: Rows, values: Array, horizon: int) -> None:
        self.grid = g = rows.grid
        self.horizon, self._work = horizon, (horizon + 1) * g.out[0].size
        gates, pay = np.maximum(values[: len(g.gate)], 0), values[len(g.gate) :]
        self.toll, rebate = np.bincount(g.gate, gates), np.bincount(g.gate, gates * g.rebate)
        pay = np.where(rows.exact, pay, np.maximum(pay, 0))
        row, i = np.nonzero((rows.since <= horizon) & (pay != 0)[:, None])
        rises = np.zeros((2, horizon + 1, len(g.opens)))
        for rise, count in zip(rises, (rows.per_load, rows.per_trip), strict=True):
            np.add.at(rise, (rows.since[row, i], i), (pay * count)[row])
        self.per_load, per_trip = rises.cumsum(axis=1)
        paid = per_trip, self.per_load, self.toll, rebate
        self.pricings = [g.pricing(kind, *paid) for kind in range(len(g.instant))]
        self._labels = [backward_labels(pricing, work=self._work) for pricing in self.pricings]
        self.from_depot = np.zeros(g.first.shape)
        for k, table in enumerate(self._labels):
            first = np.minimum(g.first[g.kind_at == k], horizon + 1)
            self.from_depot[g.kind_at == k] = table.pickup[first, np.arange(len(g.opens))]
        self.best = np.maximum(self.from_depot.max(axis=1), 0)  # for one bus of each depot
        tolls = gates @ g.limit
        self.required = float(pay @ rows.amount - tolls)
        self.possible = float(g.fleet @ self.best)
        for k, i, j in np.argwhere(g.free) if any(g.instant) else ():  # allow as many as there are people
            self.possible += max(0.0, gain(self.pricings[k], horizon, i, j)) * g.p.people[i] / g.p.least
        trips = sum(g.p.people) / g.p.least * any(g.instant) + g.p.buses * horizon
        rounding = 1e-9 * (np.abs(pay) @ (np.abs(rows.amount) + 1) + tolls + g.p.buses) + 1e-12 * trips
        self.slack = self.possible - self.required + float(rounding)  # below 0, no plan ends by the horizon

    def routes(self, depots: Array, pickups: Array, loads: Array, room: Array) -> Array:
        """The best route from each depot by way of each pickup; see `follow`."""
        starts = np.stack([np.arange(len(depots)), self.grid.first[depots, pickups], pickups], axis=1)
        kinds, parts = self.grid.kind_at[depots], []
        for k, (pricing, table) in enumerate(zip(self.pricings, self._labels, strict=True)):
            parts.append(follow(pricing, table, starts[kinds == k], loads, room, work=self._work))
        rows = np.vstack(parts)
        return rows[np.argsort(rows[:, 0], kind="stable")]

    def prefixes(self, kind: int) -> tuple[Array, Array]:
        """The most a bus can have earned at each pickup and shelter by each cell, less its depot's best."""
        g, start = self.grid, np.full(self.per_load.shape, -np.inf)
        d, i = np.nonzero((g.first <= self.horizon) & ((g.fleet > 0) & (g.kind_at == kind))[:, None])
        np.maximum.at(start, (g.first[d, i], i), -self.best[d])
        found: tuple[Array, Array] = forward_labels(self.pricings[kind], start, work=self._work)
        return found

    def trip(self, kind: int, time: int, i: int, j: int) -> float:
        """The most that a trip earns which leaves at this tick; free pairs are allowed for already."""
        earned = float(gain(self.pricings[kind], time // self.grid.cell, i, j))
        return min(earned, 0.0) if self.grid.free[kind, i, j] else earned
