"""The exact question "does any plan end by T?", as an integer flow of the whole fleet through time.

Leaving later never hurts, so each bus may as well make every trip as late as T and the closing times allow.
A node is a place at such a time. Alike buses cause no symmetry, and times need no rounding. Duals cut the
graph down: a route that earns too little is in no such plan. If T is infinite, all that has no closing time
happens at once at the end of time, and the question is whether there is a plan at all.
"""

from __future__ import annotations

import heapq
import math
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from evaclib.auto.constraints import Constraint, last_load
from evaclib.auto.duals import Duals
from evaclib.backend.clock import Clock
from evaclib.backend.mip import Mip, Terms, Variable, plus, value
from evaclib.problem import BusProblem
from evaclib.quantities import Span
from evaclib.tours import Load, Tours

DEPOT, PICKUP, SHELTER, GARAGE = range(4)


class Node(NamedTuple):
    """A kind of bus at a time, in the depot, pickup or shelter (`table`) of this `number`."""

    time: Span
    table: int
    number: int
    kind: int


Arc = tuple[Node, Node]
Group = tuple[int, int, int]  # trips with one pickup, shelter and step
_END = Node(-2, GARAGE, 0, 0)


def routes_by(
    problem: BusProblem, horizon: Span, duals: Duals | None, limit: float, clock: Clock
) -> list[Arc] | None:
    """Every drive that a plan ending by the horizon could use, or None if there are more than `limit`."""
    p, arcs = problem, dict[Arc, None]()
    kinds = sorted({p.kind_at[d] for d in p.fleet})
    before = {k: duals.prefixes(k) for k in kinds} if duals else {}
    ends = [Node(horizon, SHELTER, j, k) for j, room in enumerate(p.room) if room for k in kinds]
    earned = dict.fromkeys(ends, 0.0)  # the most from each node to the end
    queue = [(-horizon, node) for node in ends]
    while queue:
        clock.check()
        _, node = heapq.heappop(queue)
        for tail in _leading_to(p, node):
            total = earned[node]
            if duals:
                if tail.table == PICKUP:
                    total += duals.trip(node.kind, int(tail.time), tail.number, node.number)
                if tail.table == DEPOT:
                    so_far = -duals.best[tail.number]
                else:
                    so_far = before[node.kind][tail.table - PICKUP][duals.grid.cells(tail.time), tail.number]
                if so_far + total < -duals.slack:
                    continue
            arcs[tail, node] = None
            if tail.table != DEPOT and total > earned.get(tail, -math.inf) + 1e-13:
                if tail not in earned or tail.time == node.time:  # no time can better a node already done
                    heapq.heappush(queue, (-tail.time, tail))
                earned[tail] = total
        if len(arcs) > limit:
            return None
    return list(arcs)


def _leading_to(p: BusProblem, node: Node) -> Iterator[Node]:
    time, table, here, k = node
    kind = p.kinds[k]
    if table == SHELTER:
        for i, people in enumerate(p.people):
            if kind.out[i][here] < math.inf and min(people, p.room[here]) >= kind.least:
                leaves = kind.depart_by(i, here, time)
                if leaves >= p.ready(i, kind.least):
                    yield Node(leaves, PICKUP, i, k)
        return
    for j, room in enumerate(p.room):
        if room and kind.back[j][here] < math.inf and (free := kind.free_by(j, here, time)) >= 0:
            yield Node(free, SHELTER, j, k)
    for d, first in enumerate(p.first):
        if p.kind_at[d] == k and first[here] < math.inf and first[here] <= time:
            yield Node(-1, DEPOT, d, k)


def _most(p: BusProblem, pickup: Node, shelter: Node) -> int:
    """The largest load on a trip: what fits the bus and the shelter, and has come by then."""
    i, step = pickup.number, float(min(pickup.time, p.step * 2**60) // p.step)
    return min(p.kinds[pickup.kind].seats, p.people[i], p.arrivals[i].by(step), p.room[shelter.number])


class FleetFlow:
    """The programme on those arcs. `leaving` counts people by the step in which they go, up to `last`."""

    def __init__(
        self,
        problem: BusProblem,
        arcs: list[Arc],
        constraints: Sequence[Constraint],
        last: int = 0,
        solver: str = "SCIP",
    ) -> None:
        p, mip = problem, Mip(solver)
        self.p, self.mip, self.last = p, mip, last
        trips, fleet = sum(p.people) // p.least, Counter(p.fleet)
        self.buses = {(a, b): mip.variable(trips if a.time == b.time else p.buses) for a, b in arcs}
        times = sorted({a.time for a, _ in arcs}, reverse=True)
        urgency = {time: k for k, time in enumerate(times, 1)}  # branch on early drives first
        net: dict[Node, Terms] = defaultdict(list)
        self.groups: dict[Group, dict[Arc, Variable]] = defaultdict(dict)
        for (a, b), buses in self.buses.items():
            mip.branch_early(buses, urgency[a.time])
            net[a].append((buses, -1))
            net[b].append((buses, 1))
            if b.table == SHELTER:
                self.groups[a.number, b.number, self._step(a.time)][a, b] = buses
        end = max((node.time for node in net if node.table == SHELTER), default=0)
        for node, terms in net.items():
            if node.table == DEPOT:
                mip.row(terms, -fleet[node.number])
            else:
                mip.row(terms, 0, math.inf if (node.table, node.time) == (SHELTER, end) else 0)
        self._keep_cycles_on_buses(trips)

        self.extra: dict[Group, Variable] = {}  # people beyond the least that these trips must carry
        self.leaving: dict[int, dict[int, Terms]] = defaultdict(lambda: defaultdict(list))
        for key, group in self.groups.items():
            if not p.full_loads:
                self.extra[key] = mip.variable(min(p.people[key[0]], p.room[key[1]]) - 1)
                seats = [(x, p.kinds[a.kind].least - _most(p, a, b)) for (a, b), x in group.items()]
                mip.row([(self.extra[key], 1), *seats], most=0)
            self.leaving[key[0]][key[2]] += self.count([key], 1, 0)
        for j, room in enumerate(p.room):
            keys = [key for key in self.groups if key[1] == j]
            for rest, limit in {(0, room), last_load(room, p.capacity)}:
                mip.row(self.count(keys, 1, -rest), most=limit)
        for c in constraints:
            since = {i: self._step(time) for i, time in c.since}
            keys = [key for key in self.groups if key[2] >= since.get(key[0], math.inf)]
            mip.row(self.count(keys, c.per_person, c.per_trip), c.amount, c.amount if c.exact else math.inf)

    def gone(self, pickup: int, most: Callable[[int], int] | None = None) -> list[Variable]:
        """How many have left a pickup by each step in `leaving`, which is at most `most(step)`."""
        gone: list[Variable] = []
        for step, terms in sorted(self.leaving[pickup].items()):
            gone.append(self.mip.variable(most(step) if most else self.p.people[pickup], whole=False))
            self.mip.row([*terms, *plus(gone[-2:-1]), (gone[-1], -1)], 0, 0)
        return gone

    def _step(self, time: Span) -> int:
        return int(min(time, self.last * self.p.step) // self.p.step)

    def count(self, keys: Iterable[Group], per_person: int, per_trip: int) -> Terms:
        """Terms that count the people and the trips of these groups."""
        terms: Terms = []
        for key in keys:
            for (a, _), buses in self.groups[key].items():
                terms.append((buses, per_trip + per_person * self.p.kinds[a.kind].least))
            if per_person and self.extra:
                terms.append((self.extra[key], per_person))
        return terms

    def branch_on_pairs(self) -> None:
        """Branch first on the number of trips on each pair, whenever they leave: better at some proofs."""
        p, by_pair = self.p, defaultdict(list)
        for key in self.groups:
            by_pair[key[:2]].append(key)
        for (i, j), keys in by_pair.items():
            count = self.mip.variable(min(p.people[i], p.room[j]) // p.least)
            self.mip.branch_early(count, len(self.buses) + 1)
            self.mip.row([(count, -1), *self.count(keys, 0, 1)], 0, 0)

    def _keep_cycles_on_buses(self, trips: int) -> None:
        """A cycle that takes no time would carry people with no bus in it. So each trip of no time
        uses up a token, and tokens come only with buses, along the arcs that they drive."""
        instant = [(a, b) for a, b in self.buses if a.time == b.time]
        if not {a for a, _ in instant} & {b for _, b in instant}:
            return
        tokens: dict[Node, Terms] = defaultdict(list)
        for a, b in instant:
            passed = self.mip.variable(trips, whole=False)
            self.mip.row([(passed, 1), (self.buses[a, b], -trips)], most=0)
            tokens[a].append((passed, -1))
            if b.table == SHELTER:
                tokens[a].append((self.buses[a, b], -1))
            tokens[b].append((passed, 1))
        for (a, b), buses in self.buses.items():
            if a.time != b.time and b in tokens:
                tokens[b].append((buses, trips))
        for terms in tokens.values():
            self.mip.row(terms, 0)

    def tours(self) -> Tours | None:
        """The solution as tours, whose turns are their times; None if rounding has spoilt it."""
        p, count = self.p, {arc: value(buses) for arc, buses in self.buses.items()}
        loads: dict[Arc, list[int]] = defaultdict(list)
        for key, group in self.groups.items():
            rides = [arc for arc in group for _ in range(count[arc])]
            extra = value(self.extra[key]) if self.extra else 0
            for arc in reversed(rides):
                least = p.kinds[arc[0].kind].least
                loads[arc].append(min(least + extra, _most(p, *arc)))
                extra -= loads[arc][-1] - least
            if extra:
                return None
        onward, surplus = defaultdict[Node, list[Node]](list), Counter[Node]()
        for (a, b), n in count.items():
            onward[a] += [b] * n
            surplus.update({a: -n, b: n})
        for node, n in surplus.items():  # close the flow through the garage, then walk all of it once
            onward[node if n > 0 else _END] += [_END if n > 0 else node] * abs(n)
        stack, walk = [_END], []
        while stack:
            if onward[stack[-1]]:
                stack.append(onward[stack[-1]].pop())
            else:
                walk.append(stack.pop())
        tours: Tours = [[] for _ in p.fleet]
        idle = {d: [b for b, home in enumerate(p.fleet) if home == d] for d in set(p.fleet)}
        for a, b in pairwise(reversed(walk)):
            if a.table == DEPOT:
                tour = tours[idle[a.number].pop(0)]
            elif b.table == SHELTER:
                tour.append(Load(a.number, b.number, loads[a, b].pop(), a.time))
        return None if any(onward.values()) else tours


def exact_flow(problem: BusProblem, arcs: list[Arc], constraints: Sequence[Constraint]) -> FleetFlow:
    """The programme for fixed arrivals, in which nobody leaves before arriving."""
    p = problem
    if not p.gradual:
        return FleetFlow(p, arcs, constraints)
    flow = FleetFlow(p, arcs, constraints, max(curve.times[-1] for curve in p.arrivals))
    for i, curve in enumerate(p.arrivals):
        flow.gone(i, curve.by)
    return flow
