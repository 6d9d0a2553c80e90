"""A large sparse linear programme, built from arrays. HiGHS solves it, by way of SciPy."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from evaclib.backend import tuning
from evaclib.backend.clock import Clock, OutOfTime
from evaclib.backend.flows import Ints
from evaclib.backend.paths import Times


class Optimum(NamedTuple):
    """The least cost, the variables' values, and what one more unit of each row's limit would save."""

    cost: float
    values: Times
    duals: Times


class LinearProgramme:
    """Minimise cost · x, where x ≥ 0 and no row's sum exceeds its limit. x = 0 must be feasible.

    A `lazy` row is left out until a solution breaks it.
    """

    def __init__(self) -> None:
        self.cost, self.most, self.limits = np.zeros(0), np.zeros(0), np.zeros(0)
        self.lazy: Ints = np.zeros(0, dtype=np.int64)
        self._terms: list[Times] = [np.zeros((3, 0))]

    def variables(self, cost: ArrayLike, most: ArrayLike = math.inf) -> Ints:
        """New variables, one for each cost."""
        before, (cost, most) = len(self.cost), np.broadcast_arrays(cost, most)
        self.cost, self.most = np.r_[self.cost, cost.ravel()], np.r_[self.most, most.ravel()]
        return np.arange(before, len(self.cost)).reshape(cost.shape)

    def rows(self, limits: ArrayLike) -> Ints:
        """New rows, one for each limit."""
        before, self.limits = len(self.limits), np.r_[self.limits, np.ravel(limits)]
        return np.arange(before, len(self.limits)).reshape(np.shape(limits))

    def add(self, rows: ArrayLike, variables: ArrayLike, coefficients: ArrayLike = 1) -> None:
        """Add terms to rows."""
        self._terms.append(np.stack([x.ravel() for x in np.broadcast_arrays(rows, variables, coefficients)]))

    def queues(self, queue: Ints, supply: ArrayLike) -> Ints:
        """A row for each supply. What a row leaves over goes to the next, if that is in the same queue."""
        rows, carries = self.rows(supply), np.flatnonzero(np.diff(queue) == 0)
        stock = self.variables(np.zeros(len(carries)))
        self.add(rows[carries], stock)
        self.add(rows[carries + 1], stock, -1)
        return rows

    def solve(self, clock: Clock | None) -> Optimum:
        """The optimum. Raises `OutOfTime` if a clock runs out first."""
        from scipy.optimize import linprog

        matrix, bounds = self._matrix(), np.c_[0 * self.cost, self.most]
        values, duals, cost = 0 * self.cost, 0 * self.limits, 0.0
        while len(self.cost):
            if clock:
                clock.check()
            options = {"time_limit": clock.left if clock else math.inf, "presolve": False}
            rows = np.setdiff1d(np.arange(len(self.limits)), self.lazy)
            found = linprog(
                self.cost, part := matrix[rows], self.limits[rows], bounds=bounds, options=options
            )
            if found.status == 1:
                raise OutOfTime
            if found.status:
                raise ArithmeticError(f"a linear programme failed: {found.message}")
            if clock:
                clock.spend((part.nnz + 10 * found.nit + 2_000) / tuning.TERMS_PER_WORK)
            values, duals[rows], cost = found.x, np.maximum(0, -found.ineqlin.marginals), found.fun
            load, limits = (matrix @ values)[self.lazy], self.limits[self.lazy]
            if (load <= limits + 1e-6).all():
                break
            self.lazy = self.lazy[load < tuning.NEARLY_FULL * limits]
        return Optimum(cost, values, duals)

    def _matrix(self) -> Any:
        from scipy.sparse import csr_array

        rows, variables, coefficients = np.hstack(self._terms)
        shape = len(self.limits), len(self.cost)
        return csr_array((coefficients, (rows.astype(int), variables.astype(int))), shape=shape)
