"""Section 3.2: the heuristics H1 to H4. Each takes a bus problem, and returns the tours of each bus.

A tour (i, j) takes one busload from pickup i to shelter j. Ties go to the lowest bus, pickup and shelter.
To change one, run `from evaclib.algorithms import *`, copy it, and pass the copy to `ev.compare`.

>>> import evaclib as ev
>>> h4(ev.bus_problem(ev.load("example2"), buses=2))
[[(0, 1), (1, 1)], [(0, 1)]]
"""
# ruff: noqa: E741

import random
from collections.abc import Sequence

from evaclib.algorithms.setting import require_the_setting
from evaclib.errors import NoPlanError
from evaclib.problem import BusProblem, Matrix
from evaclib.quantities import Span

Tours = list[tuple[int, int]]


def notation(problem: BusProblem) -> tuple[Sequence[Span], Matrix, list[int], list[int]]:
    """Problem 2's data: the times τ_di and τ_ij, and the loads l_i and room μ_j, both in busloads."""
    require_the_setting(problem)
    l, mu = list(problem.loads), [room // problem.capacity for room in problem.room]
    if sum(mu) < sum(l):
        raise NoPlanError(f"the shelters are too small: they take {sum(mu)} of the {sum(l)} busloads")
    if not problem.buses:
        raise NoPlanError("there are no buses")
    tau_d = problem.first[0]  # if buses must wait for collection to end, this is Ω
    return tau_d, problem.out, l, mu


def times_of(problem: BusProblem, tours: Tours) -> list[tuple[Span, Span]]:
    """When one bus leaves the pickup, and reaches the shelter, on each of its tours."""
    tau_d, tau = problem.first[0], problem.out
    times = []
    free: Span = 0
    drive = tau_d  # to each pickup, from where the bus stands
    for i, j in tours:
        leaves = free + drive[i]
        free = leaves + tau[i][j]
        times.append((leaves, free))
        drive = tuple(row[j] for row in tau)
    return times


def duration(problem: BusProblem, plan: list[Tours]) -> Span:
    """The evacuation duration: when the last bus finishes."""
    return max((arrives for tours in plan for leaves, arrives in times_of(problem, tours)), default=0)


def tour_list(pairs: Tours, l: list[int], mu: list[int]) -> Tours:
    """Go through the pairs (i, j) in order, and send along each as many loads as are left and fit."""
    tours = []
    for i, j in pairs:
        while l[i] > 0 and mu[j] > 0:
            tours.append((i, j))
            l[i] -= 1
            mu[j] -= 1
    return tours


def hand_out(problem: BusProblem, tours: Tours) -> list[Tours]:
    """Give each tour in turn to the bus that is free first."""
    plan: list[Tours] = [[] for _ in range(problem.buses)]
    for tour in tours:
        free_first = min(plan, key=lambda mine: duration(problem, [mine]))
        free_first.append(tour)
    return plan


def h1(problem: BusProblem, seed: int | None = 0) -> list[Tours]:
    """H1: each pickup in turn fills its nearest shelters. With no seed, the tours are not shuffled."""
    _, tau, l, mu = notation(problem)
    pairs = [(i, j) for i in range(len(l)) for j in sorted(range(len(mu)), key=lambda j: tau[i][j])]
    tours = tour_list(pairs, l, mu)
    if seed is not None:
        random.Random(seed).shuffle(tours)
    return hand_out(problem, tours)


def h2(problem: BusProblem, worded: bool = False) -> list[Tours]:
    """H2: hand out the longest tour first. Table 2 lists the pairs longest first; the text, shortest."""
    _, tau, l, mu = notation(problem)
    length = {(i, j): tau[i][j] for i in range(len(l)) for j in range(len(mu))}
    tours = tour_list(sorted(length, key=lambda pair: length[pair], reverse=not worded), l, mu)
    return hand_out(problem, sorted(tours, key=lambda pair: length[pair], reverse=True))


def h3(problem: BusProblem, worded: bool = False) -> list[Tours]:
    """H3: as H2, but each bus drives its tours in reverse, so that its longest needs no return."""
    return [tours[::-1] for tours in h2(problem, worded)]


def h4(problem: BusProblem) -> list[Tours]:
    """H4: again and again, make the tour that would end soonest, by any bus."""
    tau_d, tau, l, mu = notation(problem)
    B, Y, Z = range(problem.buses), range(len(l)), range(len(mu))
    plan: list[Tours] = [[] for b in B]
    offset: list[Span] = [0 for b in B]  # when bus b is free
    t = [tau_d for b in B]  # t[b][i]: its drive to pickup i, from where it then stands
    while any(l):
        choices = [(b, i, j) for b in B for i in Y for j in Z if l[i] > 0 and mu[j] > 0]
        end, b, i, j = min((offset[b] + t[b][i] + tau[i][j], b, i, j) for b, i, j in choices)
        plan[b].append((i, j))
        offset[b], t[b] = end, [tau[k][j] for k in Y]
        l[i] -= 1
        mu[j] -= 1
    return plan
