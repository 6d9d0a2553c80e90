"""A large sparse linear programme, built from arrays. HiGHS solves it, by way of SciPy."""

from __future__ import annotations

import math
from typing import NamedTuple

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
    """Minimise cost · x, where x ≥ 0 and no row's sum exceeds its limit. x = 0 must be feasible."""

    def __init__(self) -> None:
        self.cost, self.most, self.limits = np.zeros(0), np.zeros(0), np.zeros(0)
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
        from scipy.sparse import csc_array

        if not len(self.cost):
            return Optimum(0, self.cost, 0 * self.limits)
        rows, variables, coefficients = np.hstack(self._terms)
        shape = len(self.limits), len(self.cost)
        matrix = csc_array((coefficients, (rows.astype(int), variables.astype(int))), shape=shape)
        if clock:
            clock.check()
        options = {"time_limit": clock.left if clock else math.inf}
        found = linprog(
            self.cost, matrix, self.limits, bounds=np.c_[0 * self.cost, self.most], options=options
        )
        if found.status == 1:
            raise OutOfTime
        if found.status:
            raise ArithmeticError(f"a linear programme failed: {found.message}")
        if clock:
            clock.spend((matrix.nnz + 10 * found.nit + 2_000) / tuning.TERMS_PER_WORK)
        return Optimum(found.fun, found.x, np.maximum(0, -found.ineqlin.marginals))
