"""The branch and bound that the paper adopts from Goerigk, Grün and Heßler (2013).

The paper only lists its parts, so this is a reconstruction: four heuristics as upper bounds, three
lower bounds, three branching rules and two reductions. It searches depth first.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from itertools import permutations, product
from typing import NamedTuple

from evaclib.backend.clock import Clock
from evaclib.buses.bounds import BOUNDS, Work, quickest_returns, short_cuts
from evaclib.buses.heuristics import HEURISTICS, best_heuristic
from evaclib.buses.loading import Pair, fill
from evaclib.errors import InputError, unless_contradicted
from evaclib.problem import BusProblem, in_steps
from evaclib.quantities import Span
from evaclib.tours import Solution

BRANCHING = ("every-bus", "first-bus", "least-time")
REDUCTIONS = ("symmetry", "reordering")


class PartialTour(NamedTuple):
    """One bus's part of a partial plan. A closed bus makes no more trips."""

    depot: int
    trips: tuple[Pair, ...] = ()
    time: Span = 0
    open: bool = True


Node = tuple[PartialTour, ...]


class Visit(NamedTuple):
    """A node of the search tree, to draw: `fate` is "branched", "pruned" or "plan"."""

    parent: int | None  # an index into the list of visits
    move: str
    bound: Span
    fate: str


@dataclass
class Search(Solution):
    """A solution, with the number of nodes visited and the first few hundred of them."""

    nodes: int = 0
    tree: list[Visit] = field(default_factory=list)


def branch_and_bound(
    problem: BusProblem,
    heuristics: Collection[str] = ("h1", "h2", "h3", "h4"),
    bounds: Collection[str] = ("legs", "merged", "flow"),
    branching: str = "least-time",
    reductions: Collection[str] = REDUCTIONS,
    node_limit: float = math.inf,
    clock: Clock | None = None,
) -> Search:
    """The least evacuation duration, if the search ends in time; otherwise the best plan and bound.

    `branching` gives the next trip to "every-bus", to the "first-bus" still open, or to the open bus with
    the "least-time" so far. The reduction "symmetry" skips plans that only permute alike buses, and
    "reordering" skips a tour that another order of its last trips beats. It is for a dozen busloads or
    so, all ready at one time.
    """
    for what, given, known in (
        ("heuristics", heuristics, HEURISTICS),
        ("bounds", bounds, BOUNDS),
        ("branching", [branching], BRANCHING),
        ("reductions", reductions, REDUCTIONS),
    ):
        for name in set(given) - set(known):
            raise InputError(f"{what}: {name!r} is not one of {', '.join(known)}")
    if problem.gradual:
        raise InputError("branch-and-bound needs all passengers ready at one time: use the dispatch paper")
    clock = clock or Clock()
    p, tick = problem.in_ticks()
    tree, start = _Tree(p, branching, reductions), best_heuristic(p, heuristics)
    best = Search(start.tours, start.time)
    root = tuple(map(PartialTour, p.fleet))
    stack: list[tuple[Span, int | None, Iterator[tuple[str, Node]]]] = [(0, None, iter([("start", root)]))]
    while stack and best.nodes < node_limit and not clock.expired:
        bound, parent, children = stack[-1]
        move, node = next(children, ("", ())) if bound < best.time else ("", ())
        if not node:
            stack.pop()
            continue
        best.nodes += 1
        bound, work = max(bound, *(tour.time for tour in node)), tree.work(node)
        for name in bounds:
            if bound < best.time:
                bound = max(bound, BOUNDS[name](work))
        fate = "branched" if bound < best.time else "pruned"
        if fate == "branched" and not any(work.trips):
            tours, complete = fill(p, [tour.trips for tour in node])
            if complete:
                fate = "plan"
                best.offer(p, tours)
        if fate == "branched":
            stack.append((bound, best.nodes - 1, tree.children(node)))
        if best.nodes <= 500:
            best.tree.append(Visit(parent, move, in_steps(bound, tick), fate))
        if best.nodes % 256 == 0 and len(stack) > 1:
            clock.report(float(best.time * tick), float(stack[1][0] * tick))
    open_bounds = [bound for bound, _, _ in stack[1:] or stack]
    least = in_steps(min([best.time, *open_bounds]), tick)  # of the best plan, and of those not yet seen
    at_the_root = best.tree[0].bound if best.tree else 0  # the one bound that holds for the best plan too
    best.time = in_steps(best.time, tick)
    best.bound = unless_contradicted(max(least, at_the_root), best.time)
    return best


class _Tree:
    """The nodes below a partial plan, and the work that it leaves."""

    def __init__(self, problem: BusProblem, branching: str, reductions: Collection[str]) -> None:
        self.p, self.branching, self.reductions = problem, branching, reductions
        self.back = quickest_returns(problem)
        self.first = [short_cuts(problem, row, self.back) for row in problem.first]

    def work(self, node: Node) -> Work:
        p, (made, housed) = self.p, self._counts(node)
        first = [
            [t.time + leg for leg in self.back[t.trips[-1][1]]] if t.trips else self.first[t.depot]
            for t in node
            if t.open
        ]
        trips = [max(0, loads - made[i]) for i, loads in enumerate(p.loads)]
        return Work(
            trips, [room // p.least - housed[j] for j, room in enumerate(p.room)], first, p.out, self.back
        )

    def children(self, node: Node) -> Iterator[tuple[str, Node]]:
        p, (made, housed) = self.p, self._counts(node)
        pickups = [i for i, people in enumerate(p.people) if made[i] < people // p.least]
        shelters = [j for j, room in enumerate(p.room) if housed[j] < room // p.least]
        buses = [b for b, tour in enumerate(node) if tour.open]
        if self.branching != "first-bus":
            buses.sort(key=lambda b: node[b].time)
        for b in buses if self.branching == "every-bus" else buses[:1]:
            longer = [self._extended(node[b], pair) for pair in product(pickups, shelters)]
            for tour in sorted((t for t in longer if t.time < math.inf), key=lambda t: t.time):
                child = (*node[:b], tour, *node[b + 1 :])
                if not (self._permutes(child, b) or self._beaten(tour)):
                    i, j = tour.trips[-1]
                    yield f"bus {b + 1}: {p.pickups[i]} → {p.shelters[j]}", child
            if self.branching != "every-bus":
                yield f"bus {b + 1} stops", (*node[:b], node[b]._replace(open=False), *node[b + 1 :])

    def _counts(self, node: Node) -> tuple[Counter[int], Counter[int]]:
        trips = [trip for tour in node for trip in tour.trips]
        return Counter(i for i, _ in trips), Counter(j for _, j in trips)

    def _extended(self, tour: PartialTour, *trips: Pair) -> PartialTour:
        p, (depot, done, time, _) = self.p, tour
        for i, j in trips:
            time = (time + p.back[done[-1][1]][i] if done else p.first[depot][i]) + p.out[i][j]
            done = (*done, (i, j))
        return PartialTour(depot, done, time)

    def _permutes(self, node: Node, b: int) -> bool:
        """The buses of one depot must take their tours in dictionary order, with unused buses last."""
        if "symmetry" not in self.reductions:
            return False
        for one, two in zip(node[max(0, b - 1) : b + 1], node[max(1, b) : b + 2], strict=False):
            n = min(len(one.trips), len(two.trips))
            if one.depot == two.depot and two.trips and (n == 0 or one.trips[:n] > two.trips[:n]):
                return True
        return False

    def _beaten(self, tour: PartialTour) -> bool:
        """Whether another order of the last four trips ends sooner at the same shelter."""
        if "reordering" not in self.reductions:
            return False
        before, last = self._extended(PartialTour(tour.depot), *tour.trips[:-4]), tour.trips[-4:]
        orders = (order for order in set(permutations(last)) if order[-1][1] == last[-1][1])
        return any(self._extended(before, *order).time < tour.time for order in orders)
