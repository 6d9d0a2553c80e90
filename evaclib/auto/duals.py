"""A proof that a horizon is too short, from prices on what every plan must do.

Pay for each `Need` that a trip helps to meet, and charge a toll for each place in a shelter. Every
plan earns at least what the needs are worth, less the tolls on all the room. If the buses cannot earn
that much by the horizon, even on their best routes, no plan ends by then. This holds at any prices,
so the proof does not depend on the solver that suggests them.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from evaclib.auto.best_routes import Array, earned_so_far, earnings, follow
from evaclib.backend.flows import ints
from evaclib.problem import BusProblem
from evaclib.quantities import Span

NEVER = 2**40  # in cells


@dataclass(frozen=True)
class Need:
    """Count `per_person` and `per_trip` for what leaves the pickups in `since`, each at its time or later:
    the sum is at least `amount`. If the need is `exact`, or counts anything as negative, its times are 0."""

    since: tuple[tuple[int, int], ...]  # (pickup, tick)
    amount: int
    per_person: int = 1
    per_trip: int = 0
    exact: bool = False

    @classmethod
    def trips(cls, since: tuple[tuple[int, int], ...], people: int, capacity: int) -> Need:
        """Enough trips for so many people."""
        return cls(since, -(-people // capacity), per_person=0, per_trip=1)


def last_load(limit: int, capacity: int) -> tuple[int, int]:
    """(r, n) such that people − r × trips ≤ n, wherever at most `limit` people come or go by bus.

    Using the last r places takes a whole trip, which a linear programme would otherwise not see.
    """
    loads, rest = divmod(limit, capacity)
    return rest, (capacity - rest) * loads


class Grid:
    """A problem with its times rounded down to cells, which only makes it easier, and people in busloads."""

    def __init__(self, problem: BusProblem, longest: int, loads: int, fine: bool = False) -> None:
        self.p = p = problem
        pairs = len(p.pickups) * len(p.shelters)
        legs = 2 * loads // p.buses + 2  # each loses half a cell, on average
        cells = min(1_000 * legs, 2 * 10**7 // pairs) if fine else min(60 * legs, 10**7 // pairs)
        self.cell = longest // min(max(cells, 400), 100_000) + 1
        self.first, self.out, self.back = (
            ints([[self.cells(t) for t in row] for row in matrix]) for matrix in (p.first, p.out, p.back)
        )
        self.size = min(p.capacity, max(p.people))  # people in one load
        most = np.minimum(np.minimum.outer(p.people, p.room), self.size)
        self.out[most < p.least] = NEVER
        self.least, self.most = p.least / self.size, most / self.size
        self.opens = ints([self.cells(p.ready(i, p.least)) for i in range(len(p.people))])
        # Each gate lets at most `limit` loads into a shelter, and `rebate` more for each trip there.
        gates = [(j, 0, room) for j, room in enumerate(p.room)]
        gates += [(j, *last_load(room, self.size)) for j, room in enumerate(p.room) if room % self.size]
        self.gate, self.rebate, self.limit = ints(gates)[:, 0], *(ints(gates)[:, 1:].T / self.size)
        self.fleet = np.bincount(p.fleet, minlength=len(p.depots))
        self.instant = bool((self.out == 0).any() or (self.back == 0).any())
        linked = self.back == 0  # from shelter to pickup in no time, by any trips
        for j in range(len(linked) * self.instant):
            linked |= np.outer(linked @ (self.out[:, j] == 0), linked[j])
        self.free = np.ascontiguousarray((self.out == 0) & linked.T)

    def cells(self, ticks: Span) -> int:
        """A time in whole cells, rounded down."""
        return NEVER if ticks == math.inf else min(NEVER, int(ticks // self.cell))


class Needs:
    """A growing list of needs, as arrays on a grid."""

    def __init__(self, grid: Grid) -> None:
        self.grid, self.all = grid, list[Need]()
        self.since = np.zeros((0, len(grid.opens)), dtype=np.int64)
        self.extend([])

    def extend(self, needs: Sequence[Need]) -> None:
        """Add needs at the end."""
        since = np.full((len(needs), self.since.shape[1]), NEVER)
        for row, need in zip(since, needs, strict=True):
            for i, time in need.since:
                row[i] = self.grid.cells(time)
        self.all += needs
        self.since = np.vstack([self.since, since])
        rows = np.array(
            [(n.amount, n.per_person * self.grid.size, n.per_trip) for n in self.all], dtype=float
        )
        rows = rows.reshape(-1, 3)
        self.amount, self.per_load, self.per_trip = rows.T / np.abs(rows[:, 1:]).max(axis=1)
        self.exact = np.array([need.exact for need in self.all])


class Prices:
    """What the buses can earn by a horizon in cells. `values` are the gates' tolls, then the needs' pay."""

    def __init__(self, needs: Needs, values: Array, horizon: int) -> None:
        self.grid = g = needs.grid
        self.horizon = horizon
        gates, pay = np.maximum(values[: len(g.gate)], 0), values[len(g.gate) :]
        self.toll, self.rebate = np.bincount(g.gate, gates), np.bincount(g.gate, gates * g.rebate)
        pay = np.where(needs.exact, pay, np.maximum(pay, 0))
        row, i = np.nonzero((needs.since <= horizon) & (pay != 0)[:, None])
        rises = np.zeros((2, horizon + 1, len(g.opens)))
        for rise, count in zip(rises, (needs.per_load, needs.per_trip), strict=True):
            np.add.at(rise, (needs.since[row, i], i), (pay * count)[row])
        self.per_load, self.per_trip = rises.cumsum(axis=1)
        self._terms = (
            g.out,
            g.back,
            g.opens,
            self.per_trip,
            self.per_load,
            self.toll,
            self.rebate,
            g.least,
            g.most,
            g.free,
            g.instant,
        )
        self._tables = earnings(*self._terms)
        self.from_depot = self._tables[0][np.minimum(g.first, horizon + 1), np.arange(len(g.opens))]
        self.best = np.maximum(self.from_depot.max(axis=1), 0)  # for one bus of each depot
        tolls = gates @ g.limit
        self.required = float(pay @ needs.amount - tolls)
        self.possible = float(g.fleet @ self.best)
        if g.free.any():  # such trips need no time, so allow as many as there are people
            gains = [
                max(0.0, self.gain(horizon, i, j)) * g.p.people[i] / g.p.least for i, j in np.argwhere(g.free)
            ]
            self.possible += sum(gains)
        trips = sum(g.p.people) / g.p.least if g.instant else 0
        rounding = 1e-9 * (np.abs(pay) @ (np.abs(needs.amount) + 1) + tolls + g.p.buses) + 1e-12 * (
            trips + g.p.buses * horizon
        )
        self.slack = self.possible - self.required + float(rounding)  # below 0, no plan ends by the horizon

    def routes(self, depots: Array, pickups: Array, loads: Array, room: Array) -> Array:
        """The best route from each depot by way of each pickup; see `follow`."""
        starts = np.stack([self.grid.first[depots, pickups], pickups], axis=1)
        return np.asarray(follow(*self._terms, *self._tables, starts, loads, room))

    def prefixes(self) -> tuple[Array, Array]:
        """The most a bus can have earned at each pickup and shelter by each cell, less its depot's best."""
        g, start = self.grid, np.full(self.per_trip.shape, -np.inf)
        d, i = np.nonzero((g.first <= self.horizon) & (g.fleet > 0)[:, None])
        np.maximum.at(start, (g.first[d, i], i), -self.best[d])
        found: tuple[Array, Array] = earned_so_far(*self._terms, start)
        return found

    def gain(self, time: int, i: int, j: int) -> float:
        """The most that a trip from pickup i to shelter j earns, leaving in this cell."""
        margin = self.per_load[time, i] - self.toll[j]
        return float(
            self.per_trip[time, i]
            + self.rebate[j]
            + max(self.grid.least * margin, self.grid.most[i, j] * margin)
        )
