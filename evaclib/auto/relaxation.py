"""Lower bounds from the linear programme over bus routes: how few buses meet every constraint by a horizon?

Routes are added as `best_routes` finds them (column generation). The programme stays warm between rounds,
and its duals are smoothed towards the best so far. Whenever duals prove the horizon too short, it
moves on to the first that they do not, so routes found earlier still fit.
"""

from __future__ import annotations

import copy
import math
from collections.abc import Callable, Sequence
from functools import partial
from itertools import takewhile
from typing import Any, NamedTuple

import numpy as np
from ortools.linear_solver import linear_solver_pb2, pywraplp

from evaclib.auto.constraints import Constraint, Fractional, broken, totals
from evaclib.auto.duals import Duals, Grid, Rows
from evaclib.backend import tuning
from evaclib.backend.clock import Clock
from evaclib.backend.compiled import Array
from evaclib.backend.flows import ints
from evaclib.backend.horizons import HorizonSearch
from evaclib.problem import BusProblem
from evaclib.tours import Timetable

Separator = Callable[[Fractional], Sequence[Constraint]]  # names constraints that a fractional plan breaks
_WARM = "use_preprocessing: false use_scaling: false change_status_to_imprecise: false"


class Column(NamedTuple):
    """A route, as rows (pickup, shelter, cell of departure) and loads. Depot -1 needs no bus."""

    depot: int
    trips: Array
    loads: Array


class Relaxation:
    """The bound for one problem in ticks."""

    def __init__(
        self,
        problem: BusProblem,
        constraints: Sequence[Constraint],
        separate: Separator,
        bound: int,
        longest: int,
        loads: int,
    ) -> None:
        self.grid = Grid(problem, longest, loads)
        self.constraints = Rows(self.grid, constraints)
        self.penalty = 2 * problem.buses / loads  # buses for each load left behind; it caps the duals
        self._start(separate, bound, np.zeros(len(self.grid.gate) + len(constraints)), [])

    @classmethod
    def of(cls, problem: BusProblem, bound: int, longest: int) -> Relaxation:
        """The linear programme for fixed arrivals."""
        return cls(problem, totals(problem), partial(broken, problem), bound, longest, problem.trips)

    def _start(self, separate: Separator, bound: int, centre: Array, columns: list[Column]) -> None:
        self.separate, self.centre, self.columns = separate, centre, columns
        self.bound, self.horizon = bound, self.grid.cells(bound)
        self.settled = False  # the programme is feasible at this horizon, so the bound will rise no further
        self.work = 0.0  # in about nanoseconds, but counted and not timed
        self.solves = 0
        self._merit = 1e-9 if centre.any() else 0.0
        self._build()

    def add_plan(self, table: Timetable) -> None:
        """Start from a plan's routes, cut off at the horizon."""
        g, columns = self.grid, []
        for depot, rides in zip(g.p.fleet, table, strict=True):
            if rides := [r for r in rides if g.cells(r.arrive) <= self.horizon]:
                trips = ints([(r.pickup, r.shelter, g.cells(r.depart)) for r in rides])
                columns.append(Column(depot, trips, np.array([r.people / g.size for r in rides])))
        self._add(columns)

    def advance(self, best: int, work: float, clock: Clock, polish: bool = False) -> None:
        """Raise the bound towards `best` for about `work`. With `polish`, go on once the programme is
        feasible, for duals that leave the least slack."""
        work += self.work
        while self.work < work and self.bound < best and not clock.expired and (polish or not self.settled):
            solved = self._solve(clock)
            if solved is None:
                self.settled = not clock.expired
                return
            buses, duals, worth = solved
            feasible = buses <= self.grid.fleet.sum() * (1 + 1e-8)
            if feasible and self._raise_penalty():
                continue
            if feasible and self._cut():
                self.settled = False
                continue
            changed = (polish or not feasible) and self._price(duals, worth, best, clock)
            duals_are_optimal = feasible and self._merit > buses - 1e-3
            if not changed or duals_are_optimal:
                self.settled = True
                return

    def _raise_penalty(self) -> bool:
        """Make it dearer to leave a load behind, if the last solution does. Says whether it did."""
        if self.penalty >= 10 * self.grid.p.buses or all(x.solution_value() <= 1e-7 for x in self._short):
            return False
        self.penalty *= 3
        for variable in self._short:
            self.lp.Objective().SetCoefficient(variable, self.penalty)
        return True

    def refined(self, longest: int, loads: int) -> Relaxation:
        """A relaxation on the next finer grid, which starts from these duals."""
        p, finer = self.grid.p, copy.copy(self)
        finer.grid = Grid(p, longest, loads, self.grid.finer)
        finer.constraints = Rows(finer.grid, self.constraints.all)
        finer._start(self.separate, self.bound, self.centre, [])
        return finer

    def duals(self, horizon: int) -> Duals:
        """The best duals so far, at a horizon in ticks."""
        return self._at(self.centre, self.grid.cells(horizon))

    def promising(self) -> list[Column]:
        """The columns that the last solution used or nearly used, and the newest."""
        cost = np.concatenate([self._cost, np.full(len(self.columns) - len(self._cost), -1)])
        return [self.columns[k] for k in np.sort(np.argsort(cost, kind="stable")[: 3 * len(self.rows) + 150])]

    def departures(self) -> Fractional:
        """The last solution's trips."""
        used = [(c, n) for c, n in zip(self.columns, self.usage, strict=False) if n > 1e-9]
        trips = np.vstack([np.zeros((0, 3), np.int64), *(c.trips for c, _ in used)])
        buses = np.concatenate([[], *(np.full(len(c.loads), n) for c, n in used)])
        people = np.concatenate([[], *(c.loads * n * self.grid.size for c, n in used)])
        return Fractional(trips[:, 0], (trips[:, 2] + 1.0) * self.grid.cell - 1, buses, people)

    def _at(self, values: Array, horizon: int) -> Duals:
        self.work += 3 * (horizon + 1) * (self.grid.out.size + 8 * self.grid.out[..., 0].size) + 100_000
        return Duals(self.constraints, values, horizon)

    def _price(self, latest: Array, worth: Array, best: int, clock: Clock) -> bool:
        """Look for routes that improve the programme, or a proof. Says whether anything changed."""
        g = self.grid
        for smoothing in tuning.SMOOTHING if self._merit > 0 else (0,):
            values = smoothing * self.centre + (1 - smoothing) * latest
            duals, before = self._at(values, self.horizon), self.horizon
            merit = _merit(duals)
            if duals.slack < 0:
                duals = self._refute(values, g.cells(best) + 1, clock)
                self._merit, merit = -math.inf, _merit(duals)
            if merit > self._merit and duals.possible > 0:
                self.centre, self._merit = values * g.fleet.sum() / duals.possible, merit
            if self._add(self._routes(duals), latest, worth) or self.horizon > before:
                return True
        return False

    def _refute(self, values: Array, last: int, clock: Clock) -> Duals:
        """Move to the first horizon that these duals do not prove too short, or to the `last`.

        That lies beyond the best plan, so a false proof shows by exceeding it.
        """
        search, duals = HorizonSearch(self.horizon + 1, last), None
        for horizon in takewhile(lambda _: not clock.expired, search):
            if (found := self._at(values, horizon)).slack >= 0:
                search.high, duals = horizon, found
        self.horizon, self.bound, self.settled = search.low, search.low * self.grid.cell, False
        return duals if duals and duals.horizon == self.horizon else self._at(values, self.horizon)

    def _routes(self, duals: Duals) -> list[Column]:
        """The best route by way of each first pickup, for the most promising, and any trip that is free."""
        g = self.grid
        earns = (duals.from_depot > 0) & (g.fleet > 0)[:, None]
        behind = np.where(earns, duals.best[:, None] - duals.from_depot, math.inf)
        count = min(max(tuning.ROUTES, len(g.fleet)), np.isfinite(behind).sum())
        depot, first = np.divmod(np.argsort(behind, axis=None, kind="stable")[:count], len(g.opens))
        free = np.argwhere(g.free) if any(g.instant) else np.zeros((0, 3), dtype=np.int64)
        instant = np.c_[count + np.arange(len(free)), free[:, 1:], np.full(len(free), duals.horizon)]
        rows = np.vstack([duals.routes(depot, first, *self._visits()), instant])
        route, i, j, time = rows.T
        kind = np.r_[g.kind_at[depot], free[:, 0]][route]
        most = np.minimum(g.most[kind, i, j], g.there[np.minimum(time, len(g.there) - 1), i])
        pays = duals.per_load[time, i] >= duals.toll[j]
        loads = np.maximum(most * pays, g.least[kind])
        edges = np.searchsorted(route, np.arange(count + len(free) + 1))
        depots = [*depot.tolist(), *[-1] * len(free)]
        spans = zip(depots, edges, edges[1:], strict=False)
        return [Column(depot, rows[a:b, 1:], loads[a:b]) for depot, a, b in spans if b > a]

    def _visits(self) -> tuple[Array, Array]:
        """How often one route may visit each pickup and shelter. A bound needs the best of all routes."""
        return np.full(len(self.grid.opens), math.inf), np.full(len(self.grid.p.room), math.inf)

    def _cut(self) -> bool:
        known = set(self.constraints.all)
        new = [row for row in dict.fromkeys(self.separate(self.departures())) if row not in known]
        if new:
            self.constraints.extend(new)
            self.centre = np.concatenate([self.centre, np.zeros(len(new))])
            self._rows(len(self.constraints.all) - len(new))
        return bool(new)

    def _build(self) -> None:
        g, columns = self.grid, self.columns
        self.lp = pywraplp.Solver.CreateSolver("GLOP")
        self.lp.SetSolverSpecificParametersAsString(_WARM)
        self._buses = self.lp.NumVar(0, math.inf, "")
        self.lp.Objective().SetCoefficient(self._buses, 1)
        self.rows = [self.lp.Constraint(0, math.inf) for _ in range(len(g.fleet) + len(g.gate))]
        self.columns, self.variables, self._short, self._seen = [], list[Any](), list[Any](), set[bytes]()
        self._positions: list[int] = []  # of each column among the variables, which are slow to ask
        self.usage, self._cost = np.zeros(0), np.zeros(0)  # of each column, in the last solution
        self._rows(0)
        self._add(columns)

    def _set_limits(self) -> None:
        g, constraints = self.grid, self.constraints
        for row, share in zip(self.rows, g.fleet / max(1, g.fleet.sum()), strict=False):
            row.SetCoefficient(self._buses, share)
        exact = [False] * len(g.gate) + constraints.exact.tolist()
        amounts = [*-g.limit, *constraints.amount]
        for row, least, equal in zip(self.rows[len(g.fleet) :], amounts, exact, strict=True):
            row.SetBounds(least, least if equal else math.inf)

    def _rows(self, first: int) -> None:
        entries = self._entries(self.columns, first)[:, len(self.grid.fleet) + len(self.grid.gate) :]
        for column in entries.T:
            self.rows.append(self.lp.Constraint())
            self._short.append(self.lp.NumVar(0, math.inf, ""))
            self.rows[-1].SetCoefficient(self._short[-1], 1)
            self.lp.Objective().SetCoefficient(self._short[-1], self.penalty)
            for c in np.flatnonzero(column):
                self.rows[-1].SetCoefficient(self.variables[c], column[c])
        self._set_limits()

    def _entries(self, columns: Sequence[Column], first: int = 0) -> Array:
        """Each column's coefficients: for the depots, the gates, and the constraints from `first` on."""
        g, constraints = self.grid, self.constraints
        entries = np.zeros((len(columns), len(g.fleet) + len(g.gate) + len(constraints.all) - first))
        if columns:
            sizes = [len(c.loads) for c in columns]
            i, j, time = np.vstack([c.trips for c in columns]).T
            loads = np.concatenate([c.loads for c in columns])
            depots = ints([c.depot for c in columns])
            entries[np.flatnonzero(depots >= 0), depots[depots >= 0]] = -1
            for_gates = (j == g.gate[:, None]) * (g.rebate[:, None] - loads)
            worth = constraints.per_trip[first:, None] + constraints.per_load[first:, None] * loads
            counts = np.vstack([for_gates, (time >= constraints.since[first:, i]) * worth])
            entries[:, len(g.fleet) :] = np.add.reduceat(counts, np.cumsum(sizes) - sizes, axis=1).T.round(12)
            self.work += 10 * counts.size
        return entries

    def _add(self, columns: Sequence[Column], duals: Array | None = None, worth: Array | None = None) -> bool:
        """Add the columns that are new and, if duals are given, improve the programme."""
        entries, before = self._entries(columns), len(self.columns)
        gains = np.ones(len(columns)) if duals is None else entries @ np.concatenate([worth, duals])
        for column, row, gain in zip(columns, entries, gains, strict=True):
            used = np.flatnonzero(row)
            if gain > 1e-7 and (key := used.tobytes() + row[used].tobytes()) not in self._seen:
                self._seen.add(key)
                self.columns.append(column)
                self._positions.append(self.lp.NumVariables())
                self.variables.append(self.lp.NumVar(0, math.inf, ""))
                for r, entry in zip(used.tolist(), row[used].tolist(), strict=True):
                    self.rows[r].SetCoefficient(self.variables[-1], entry)
                self.work += 15_000 + 1000 * len(used)
        return len(self.columns) > before

    def _solve(self, clock: Clock) -> tuple[float, Array, Array] | None:
        """The buses needed, the duals, and the worth of a bus at each depot; None if the solver fails."""
        if len(self.columns) > 8 * len(self.rows) + 500:
            self.columns = self.promising()
            self._build()
        for fresh in (False, True):  # a warm start sometimes fails where a cold one does not
            if fresh:
                self._build()
            if clock.left < math.inf:
                self.lp.SetTimeLimit(math.ceil(1000 * clock.left) + 1)
            if self.lp.Solve() == self.lp.OPTIMAL:
                break
            if fresh or clock.expired:
                return None
        self.solves += 1
        answer = linear_solver_pb2.MPSolutionResponse()
        self.lp.FillSolutionResponseProto(answer)
        where = ints(self._positions)
        self.usage, self._cost = np.array(answer.variable_value)[where], np.array(answer.reduced_cost)[where]
        self.work += (self.lp.iterations() + 20) * (len(self.rows) ** 2 + 60 * len(self.columns) + 3000)
        duals = np.array(answer.dual_value)
        return answer.objective_value, duals[len(self.grid.fleet) :], duals[: len(self.grid.fleet)]


def _merit(duals: Duals) -> float:
    """How many buses these duals prove necessary."""
    return duals.required / duals.possible * duals.grid.fleet.sum() if duals.possible > 0 else 0.0
