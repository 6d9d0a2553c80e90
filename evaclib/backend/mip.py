"""An integer programme on one of the open solvers in OR-Tools, which a clock can stop."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from fractions import Fraction
from typing import Any

from ortools.linear_solver import pywraplp

from evaclib.backend.clock import Clock, OutOfTime

Variable = Any
Number = float | Fraction
Terms = list[tuple[Variable, Number]]

_SETTINGS = {
    "SAT": "num_workers: 1 mip_max_bound: 1e15 mip_max_activity_exponent: 61 catch_sigint_signal: false",
    # These flows have tight, very degenerate relaxations: cuts and strong branching cost more than they give.
    "SCIP": """misc/catchctrlc = FALSE
        separating/maxrounds = 0
        separating/maxroundsroot = 1
        presolving/donotmultaggr = TRUE
        presolving/maxrestarts = 0
        propagating/probing/maxprerounds = 0
        branching/pscost/priority = 100000
        lp/initalgorithm = p
        lp/pricing = d""",
    "SCIP in full": "misc/catchctrlc = FALSE\nseparating/maxrounds = 0",
}


class Mip:
    """Variables, rows and an objective to minimise. "SAT" works in 64-bit whole numbers; "SCIP" is
    quicker on flows, and is only given small coefficients; "SCIP in full" presolves and chooses its
    branches with care, which suits a tight packing."""

    def __init__(self, solver: str = "SCIP") -> None:
        self.solver = pywraplp.Solver.CreateSolver(solver.split()[0])
        self.name, self.settings = solver, _SETTINGS[solver]
        self.infeasible = self.optimal = False

    def variable(self, most: Number, name: str = "", whole: bool = True) -> Variable:
        """A new variable from 0 to `most`."""
        return self.solver.Var(0, float(most), whole or self.name == "SAT", name)

    def branch_early(self, variable: Variable, urgency: int) -> None:
        """Have the quick "SCIP" branch on the most urgent variables first."""
        variable.SetBranchingPriority(urgency * (self.name == "SCIP"))

    def row(
        self,
        terms: Iterable[tuple[Variable, Number]],
        least: Number = -math.inf,
        most: Number = math.inf,
        name: str = "",
    ) -> Any:
        """Require least ≤ Σ coefficient × variable ≤ most. A variable may appear only once."""
        row = self.solver.Constraint(float(least), float(most), name)
        for variable, coefficient in terms:
            row.SetCoefficient(variable, float(coefficient))
        return row

    def minimise(self, terms: Iterable[tuple[Variable, Number]]) -> None:
        """Set the objective."""
        objective = self.solver.Objective()
        objective.Clear()
        for variable, coefficient in terms:
            objective.SetCoefficient(variable, float(coefficient))

    def solve(self, clock: Clock, nodes: int | None = None, seed: int = 0, gap: float = 0) -> bool:
        """Solve, and say whether there is a solution; `optimal` and `infeasible` say what is proven.

        `nodes` limits the search by work, which unlike the clock gives the same answer every time.
        It stops within a relative `gap` of the optimum.
        """
        clock.check()
        if clock.left < math.inf:
            self.solver.SetTimeLimit(math.ceil(1000 * clock.left))
        limit = ""
        if nodes is not None and self.name == "SAT":
            limit = f" max_deterministic_time: {nodes / 100}"
        elif nodes is not None:
            nodes //= 1 if self.name == "SCIP" else 2  # a careful node takes longer
            limit = f"\nlimits/totalnodes = {nodes}\nrandomization/randomseedshift = {seed}"
        self.solver.SetSolverSpecificParametersAsString(self.settings + limit)
        within = pywraplp.MPSolverParameters()
        within.SetDoubleParam(within.RELATIVE_MIP_GAP, gap)
        status = clock.run(lambda: self.solver.Solve(within), self.solver.InterruptSolve)
        self.optimal = status == self.solver.OPTIMAL
        self.infeasible = status == self.solver.INFEASIBLE and not clock.expired
        return self.optimal or status == self.solver.FEASIBLE


def race(forms: Sequence[Mip], clock: Clock, nodes: int, seed: int) -> tuple[int, bool]:
    """Solve two forms of one question at once: which to read, and whether it has a solution.

    The second's solution counts only if the first has none, so timing does not change the answer.
    """
    both = clock.part()

    def attempt(k: int) -> bool:
        with suppress(OutOfTime):
            found = forms[k].solve(both, nodes, seed)
            both.stopped |= forms[k].infeasible or (found and k == 0)
            return found
        return False

    with ThreadPoolExecutor(2) as pool:
        found = list(pool.map(attempt, range(2)))
    which = int(not (found[0] or forms[0].infeasible))
    return which, found[which]


def value(variable: Variable) -> int:
    """A whole variable's value in the last solution."""
    return round(float(variable.solution_value()))


def plus(variables: Iterable[Variable], coefficient: Number = 1) -> Terms:
    """Terms that give each variable the same coefficient."""
    return [(variable, coefficient) for variable in variables]
