"""Plans for many buses: keep the routes that the linear programme uses most, and anneal the rest.

The programme uses as few buses as it can, so a horizon's spare time all goes to the buses that are left.
Those are few, and with that time in hand the annealer soon fits the remaining loads to them.
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from evaclib.auto.annealing import Annealer
from evaclib.auto.diving import Dive, completed, fits
from evaclib.auto.relaxation import Column
from evaclib.backend import tuning
from evaclib.backend.clock import Clock
from evaclib.backend.compiled import Array
from evaclib.backend.flows import ints
from evaclib.problem import BusProblem
from evaclib.results import Arrivals
from evaclib.tours import Tours, leaving_late, timetable, tours_of


class Rounding(Dive):
    """A dive of a few steps. Its routes may visit a place too often, which keeps the pricing exact."""

    def rounded(self, end: int, moves: int, clock: Clock) -> Tours | None:
        """Tours that aim to end by this tick, with so many moves of annealing."""
        p, self.horizon = self.grid.p, self.grid.cells(end)
        self.columns = [c for c in self.columns if self.random.random() < 0.6]  # for other routes each time
        self._build()
        for rounds in tuning.ROUNDING_STEPS:
            if not self._optimise(rounds, clock):
                return None
            others = self._fix_the_most_used()
            if not (self.people and self.grid.fleet.any()):
                break
        fixed, rest = leaving_late(p, self.tours, end), self._rest()
        if not (rest.buses and self.people):
            return completed(p, fixed)
        if p.gradual:
            rest = replace(rest, arrivals=tuple(self._besides(fixed, i) for i in range(len(p.pickups))))
        for column in others:  # a start for the annealer
            self._fix(column)
        in_part = [new for old, new in zip(fixed, self.tours, strict=True) if not old]
        if not (tours := completed(rest, in_part)):
            return completed(p, self.tours)
        annealer = Annealer(rest)
        for seed in self.random.integers(2**31, size=2).tolist():
            tours = annealer.improve(tours, end, moves // 2, seed, tuning.WARM, clock) or tours
        found = iter(tours_of(timetable(rest, tours)))
        return [tour or next(found) for tour in fixed]

    def _fix_the_most_used(self) -> list[Column]:
        """Fix the routes that are used whole, and a few of the others. Returns the rest, most used first."""
        used = [(n + 1e-6, c) for n, c in zip(self.usage, self.columns, strict=True) if c.depot >= 0]
        for n, column in used:
            for _ in range(int(n)):
                self._fix(column)
        spared, others = (1 - tuning.ROUNDED_UP) * self.grid.fleet.sum(), []
        for _, column in sorted(used, key=lambda use: -(use[0] % 1)):
            if self.grid.fleet.sum() >= spared + 1 and fits(column, super()._visits()):
                self._fix(column)
            else:
                others.append(column)
        return others

    def _rest(self) -> BusProblem:
        """The problem that the fixed routes leave."""
        p = self.grid.p
        fleet = tuple(depot for depot, tour in zip(p.fleet, self.tours, strict=True) if not tour)
        return replace(p, people=tuple(self.left), room=tuple(self.room), fleet=fleet)

    def _visits(self) -> tuple[Array, Array]:
        pickups, shelters = super()._visits()
        return np.where(pickups > 0, math.inf, 0), np.where(shelters > 0, math.inf, 0)

    def _besides(self, fixed: Tours, i: int) -> Arrivals:
        """The arrivals at a pickup that the fixed tours can spare."""
        p, loads = self.grid.p, [load for tour in fixed for load in tour if load.pickup == i]
        curve, leaves = p.arrivals[i], ints([max(0, load.turn or 0) // p.step for load in loads])
        steps = np.unique(np.r_[ints(np.linspace(0, max(0, curve.times[-1]), tuning.SPARED_STEPS)), leaves])
        gone = np.bincount(np.searchsorted(steps, leaves), [load.people for load in loads], len(steps))
        spare = np.interp(steps, curve.times, curve.totals) - gone.cumsum()
        gains = np.diff(ints(np.minimum.accumulate(spare[::-1])[::-1].clip(0)), prepend=0)
        return Arrivals.of(zip(steps.tolist(), steps.tolist(), gains.tolist(), strict=True))
