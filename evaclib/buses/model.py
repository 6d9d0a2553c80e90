"""The paper's integer programme: (7)-(15), and (24)-(26) when buses wait for Ω.

Constraints are named after their equations. It departs from the print in three places: (10) is one
constraint for each pair, (12) holds in every round, and (13) is an equality, since ≥ would allow
empty trips as short cuts. Part-full buses add a count of people to each pair.
"""

from __future__ import annotations

import math
from fractions import Fraction
from itertools import product
from pathlib import Path

from evaclib.backend.clock import Clock, OutOfTime
from evaclib.backend.mip import Mip, Variable, plus, value
from evaclib.buses.heuristics import best_heuristic
from evaclib.buses.loading import fill
from evaclib.errors import InputError, warn
from evaclib.problem import BusProblem
from evaclib.quantities import Span
from evaclib.tours import Solution

LARGEST = 2_000_000  # coefficients; a larger model takes longer to build than a time limit allows
Choices = dict[tuple[int, int], dict[tuple[int, int], Variable]]  # x[bus, round][pickup, shelter]


def rounds(problem: BusProblem, horizon: Span) -> int:
    """R: the most trips that one bus can make by the horizon."""
    p, most = problem, sum(problem.people) // problem.least
    start, out, back = (min(min(row) for row in matrix) for matrix in (p.first, p.out, p.back))
    if back == math.inf:
        return min(1, most)
    if horizon == math.inf or out + back == 0:
        return most
    return min(most, 1 + int((horizon - start - out) // (out + back)))


def build(problem: BusProblem, R: int, clock: Clock | None = None, whole: bool = True) -> tuple[Mip, Choices]:
    """The model with R rounds. Times are whole variables unless `whole` is false."""
    p, model = problem, Mip("SAT" if whole else "SCIP")
    Y, Z = range(len(p.pickups)), range(len(p.shelters))
    pairs = [(i, j) for i, j in product(Y, Z) if p.out[i][j] < math.inf and p.people[i] and p.room[j]]
    longest = max((t for row in p.first + p.out + p.back for t in row if t < math.inf), default=0)
    T = model.variable(2 * R * longest, "T_max", whole)
    if whole and R * longest > 2**20:  # CP-SAT's presolve has lost solutions at such sizes
        model.settings += " cp_model_presolve: false"
    model.minimise([(T, 1)])  # (7), (24)
    x: Choices = {}
    for b, depot in enumerate(p.fleet):
        for r in range(R):
            open_pairs = [(i, j) for i, j in pairs if r or p.first[depot][i] < math.inf]
            x[b, r] = {(i, j): model.variable(1, f"x_b{b}_r{r}_i{i}_j{j}") for i, j in open_pairs}  # (15)
        to = [model.variable(longest, f"to_b{b}_r{r}", whole) for r in range(R)]
        back = [model.variable(longest, f"back_b{b}_r{r}", whole) for r in range(R - 1)]
        first = [(v, p.first[depot][i]) for (i, _), v in x[b, 0].items()]
        name = f"eq{25 if p.first != p.start else 8}_duration_b{b}"
        model.row([(T, -1), *first, *plus(to + back)], most=0, name=name)
        for r in range(R):
            now = x[b, r]
            legs = [(v, p.out[i][j]) for (i, j), v in now.items()]
            model.row([(to[r], -1), *legs], 0, 0, f"eq9_outward_b{b}_r{r}")
            model.row(plus(now.values()), most=1, name=f"eq12_one_trip_b{b}_r{r}")
            if r == R - 1:
                break
            then = x[b, r + 1]
            model.row(plus(now.values()) + plus(then.values(), -1), 0, name=f"eq11_connected_b{b}_r{r}")
            for i, j in product(Y, Z):
                both = [now[k, j] for k in Y if (k, j) in now] + [then[i, k] for k in Z if (i, k) in then]
                name, time = f"eq10_return_b{b}_r{r}_i{i}_j{j}", p.back[j][i]
                if time == math.inf:
                    model.row(plus(both), most=1, name=name)
                else:
                    model.row([(back[r], -1), *plus(both, time)], most=time, name=name)
            if clock:
                clock.check()
    moved = {pair: [choice[pair] for choice in x.values() if pair in choice] for pair in pairs}
    for i, j in pairs if not p.full_loads else ():
        people = model.variable(p.people[i], f"people_i{i}_j{j}")
        model.row([(people, 1), *plus(moved[i, j], -1)], 0, name=f"not_empty_i{i}_j{j}")
        model.row([(people, 1), *plus(moved[i, j], -p.capacity)], most=0, name=f"seats_i{i}_j{j}")
        moved[i, j] = [people]
    for i in Y:
        need = p.people[i] // p.least
        model.row(plus(v for j in Z for v in moved.get((i, j), ())), need, need, f"eq13_demand_i{i}")
    for j in Z:
        terms = plus(v for i in Y for v in moved.get((i, j), ()))
        model.row(terms, most=p.room[j] // p.least, name=f"eq14_shelter_j{j}")
    return model, x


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
    cell = int(max(t for row in p.first + p.out + p.back for t in row if t < math.inf)) * R // 2**46 + 1
    if cell > 1:  # too fine for the solver: round down, which keeps the bound true
        p, tick = p.with_times(lambda t: t // cell, step=p.step // cell), tick * cell
    try:
        model, x = build(p, R, clock)
        found = model.solve(clock)
    except OutOfTime:
        return best
    if found:
        trips = [[pair for r in range(R) for pair, v in x[b, r].items() if value(v)] for b in range(p.buses)]
        tours, valid = fill(problem, trips)
        best.offer(problem, tours if valid else None)
        best.bound = Fraction(math.ceil(model.solver.Objective().BestBound() - 1e-6)) * tick
    elif model.infeasible and best.tours is None:
        best.bound = math.inf
    return best


def write_model(problem: BusProblem, path: str | Path) -> None:
    """Write the model, in the scenario's own times, as an `.lp` or `.mps` file for any solver."""
    path = Path(path)
    if path.suffix.lower() not in (".lp", ".mps"):
        raise InputError(f"{path}: a model is written as an .lp or an .mps file")
    R = max(1, rounds(problem, best_heuristic(problem, ["h4"]).time))
    if _size(problem, R) > 10 * LARGEST:
        raise InputError(f"{path}: the model would have about {_size(problem, R):,} coefficients, too many")
    solver = build(problem, R, whole=False)[0].solver
    lp = path.suffix.lower() == ".lp"
    path.write_text(
        solver.ExportModelAsLpFormat(False) if lp else solver.ExportModelAsMpsFormat(False, False)
    )


def _size(problem: BusProblem, R: int) -> int:
    Y, Z = len(problem.pickups), len(problem.shelters)
    return problem.buses * R * Y * Z * (Y + Z + 6)
