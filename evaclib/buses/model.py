"""The paper's integer programme: (7)-(15), and (24)-(26) when buses wait for Ω.

Constraints are named after their equations. It departs from the print in three places: (10) is one
constraint for each pair, (12) holds in every round, and (13) is an equality, since ≥ would allow
empty trips as short cuts. Part-full buses add a count of people to each pair.
"""

from __future__ import annotations

import math
import os
from collections.abc import Iterable
from fractions import Fraction
from itertools import product
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from evaclib.backend.clock import Clock, OutOfTime
from evaclib.backend.mip import Mip, Variable, value
from evaclib.buses.heuristics import best_heuristic
from evaclib.buses.loading import fill
from evaclib.buses.model_text import FORMATS
from evaclib.errors import InputError, warn
from evaclib.problem import BusProblem
from evaclib.quantities import Span
from evaclib.tours import Solution

LARGEST = 2_000_000  # coefficients; a larger model takes longer to build than a time limit allows
Variables = dict[tuple[int, ...], Variable]


def rounds(problem: BusProblem, horizon: Span) -> int:
    """R: the most trips that one bus can make by the horizon."""
    p, most = problem, sum(problem.people) // problem.least
    start, out, back = (min(min(row) for row in matrix) for matrix in (p.first, p.out, p.back))
    if back == math.inf:
        return min(1, most)
    if horizon == math.inf or out + back == 0:
        return most
    return min(most, 1 + int((horizon - start - out) // (out + back)))


class Model(Mip):
    """The model of a bus problem with R rounds. Times are whole variables unless `whole` is false."""

    def __init__(self, problem: BusProblem, R: int, clock: Clock | None = None, whole: bool = True) -> None:
        super().__init__("SAT" if whole else "SCIP")
        p, self.clock, longest = problem, clock or Clock(), _longest(problem)
        self.problem, self.R, self.never = p, R, 2 * longest + 1  # no variable has room for a closed drive
        if whole and R * longest > 2**20:  # CP-SAT's presolve has lost solutions at such sizes
            self.settings += " cp_model_presolve: false"
        T = self.variable(2 * R * longest, "T_max", whole)
        rounds = list(product(range(p.buses), range(R)))
        to: Variables = {(b, r): self.variable(longest, f"to_b{b}_r{r}", whole) for b, r in rounds}
        back: Variables = {(b, r): self.variable(longest, f"back_b{b}_r{r}", whole) for b, r in rounds}
        self.x: Variables = {}
        for (b, r), i, j in product(rounds, range(len(p.pickups)), range(len(p.shelters))):
            self.clock.check()
            can = p.people[i] and p.room[j] and p.out[i][j] + (0 if r else p.first[p.fleet[b]][i]) < math.inf
            self.x[b, r, i, j] = self.variable(1 if can else 0, f"x_b{b}_r{r}_i{i}_j{j}")  # (15)
        self.T, self.to, self.back = T, to, back
        self.equations(T, to, back, self.x, self._moved())

    def equations(self, T: Variable, to: Variables, back: Variables, x: Variables, moved: Variables) -> None:
        """(7)-(14). `moved[i, j]` adds up x[b, r, i, j] over all buses b and rounds r."""
        p, Sum, require = self.problem, self.solver.Sum, self.require
        B, R, Y, Z = range(p.buses), range(self.R), range(len(p.pickups)), range(len(p.shelters))
        tau_d, tau, tau_back = self._times(p.first), self._times(p.out), self._times(p.back)
        pairs, eq8 = list(product(Y, Z)), "eq8" if p.first == p.start else "eq25"

        self.minimise([(T, 1)])  # (7)
        for b in B:
            start = Sum(tau_d[p.fleet[b]][i] * x[b, 0, i, j] for i, j in pairs)
            require(f"{eq8}_duration_b{b}", start + Sum(to[b, r] + back[b, r] for r in R) <= T)
        for b, r in product(B, R):
            require(f"eq9_outward_b{b}_r{r}", to[b, r] == Sum(tau[i][j] * x[b, r, i, j] for i, j in pairs))
        for b, r, i, j in product(B, R[:-1], Y, Z):
            both = Sum(x[b, r, k, j] for k in Y) + Sum(x[b, r + 1, i, k] for k in Z)
            require(f"eq10_return_b{b}_r{r}_i{i}_j{j}", back[b, r] >= tau_back[j][i] * (both - 1))
        trips = {(b, r): Sum(x[b, r, i, j] for i, j in pairs) for b, r in product(B, R)}
        for b, r in product(B, R[:-1]):
            require(f"eq11_connected_b{b}_r{r}", trips[b, r] >= trips[b, r + 1])
        for b, r in product(B, R):
            require(f"eq12_one_trip_b{b}_r{r}", trips[b, r] <= 1)
        for i in Y:
            require(f"eq13_demand_i{i}", Sum(moved[i, j] for j in Z) == p.people[i] // p.least)
        for j in Z:
            require(f"eq14_shelter_j{j}", Sum(moved[i, j] for i in Y) <= p.room[j] // p.least)

    def require(self, name: str, constraint: Any) -> None:
        """Add a constraint, if there is still time."""
        self.clock.check()
        self.solver.Add(constraint, name)

    def trips(self) -> list[list[tuple[int, int]]]:
        """Each bus's (pickup, shelter) trips in the last solution, round by round."""
        driven = [key for key, x in self.x.items() if value(x)]
        return [[(i, j) for bus, _, i, j in driven if bus == b] for b in range(self.problem.buses)]

    def _times(self, matrix: Iterable[Iterable[Span]]) -> list[list[float]]:
        return [[float(min(time, self.never)) for time in row] for row in matrix]

    def _moved(self) -> Variables:
        """The busloads that go from each pickup to each shelter; with part-full buses, the people."""
        p, moved = self.problem, Variables()
        for i, j in product(range(len(p.pickups)), range(len(p.shelters))):
            trips = self.solver.Sum(self.x[b, r, i, j] for b in range(p.buses) for r in range(self.R))
            moved[i, j] = trips if p.full_loads else self.variable(p.people[i], f"people_i{i}_j{j}")
            if not p.full_loads:
                self.require(f"not_empty_i{i}_j{j}", moved[i, j] >= trips)
                self.require(f"seats_i{i}_j{j}", moved[i, j] <= p.capacity * trips)
        return moved


def solve_model(problem: BusProblem, clock: Clock | None = None) -> Solution:
    """Solve the model with CP-SAT. The best heuristic sets R, and stands if the solver finds no better."""
    clock = clock or Clock()
    best = best_heuristic(problem, ["h4"])
    p, tick = problem.in_ticks()
    R = rounds(problem, best.time)
    if _size(p, R) > LARGEST:
        warn(
            f"the paper's model would have about {_size(p, R):,} coefficients, so it was not built; try auto"
        )
        return best
    cell = int(_longest(p)) * R // 2**46 + 1
    if cell > 1:  # too fine for the solver: round down, which keeps the bound true
        p, tick = p.with_times(lambda t: t // cell, step=p.step // cell), tick * cell
    try:
        model = Model(p, R, clock)
        found = model.solve(clock)
    except OutOfTime:
        return best
    if found:
        tours, valid = fill(problem, model.trips())
        best.offer(problem, tours if valid else None)
        best.bound = Fraction(math.ceil(model.solver.Objective().BestBound() - 1e-6)) * tick
    elif model.infeasible and best.tours is None:
        best.bound = math.inf
    return best


def write_model(problem: BusProblem, path: str | Path) -> None:
    """Write the model, in the scenario's own times, as an `.lp` or `.mps` file for any solver.

    Numbers keep all their digits. If writing fails, an older file stays as it was.
    """
    path = Path(path)
    if path.suffix.lower() not in FORMATS:
        raise InputError(f"{path}: a model is written as an .lp or an .mps file")
    R = max(1, rounds(problem, best_heuristic(problem, ["h4"]).time))
    if _size(problem, R) > 10 * LARGEST:
        raise InputError(f"{path}: the model would have about {_size(problem, R):,} coefficients, too many")
    text = FORMATS[path.suffix.lower()](Model(problem, R, whole=False))
    try:
        with TemporaryDirectory(dir=path.parent, prefix=".evaclib-") as scratch:
            Path(scratch, path.name).write_bytes(text.encode())
            os.replace(Path(scratch, path.name), path)
    except OSError as error:
        raise InputError(f"{path}: cannot write here ({error.strerror})") from None


def _longest(problem: BusProblem) -> Span:
    drives = problem.first + problem.out + problem.back
    return max((time for row in drives for time in row if time < math.inf), default=0)


def _size(problem: BusProblem, R: int) -> int:
    Y, Z = len(problem.pickups), len(problem.shelters)
    return problem.buses * R * Y * Z * (Y + Z + 6)
