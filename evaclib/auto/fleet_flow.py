"""The exact question "does any plan end by T?", as an integer flow of the whole fleet through time.

Leaving later never hurts, so each bus may as well wait at its depot, then drive without a pause, and end
at T exactly. A node is a place at a time from which that can be done. Alike buses cause no symmetry, and
times need no rounding. Prices cut the graph down: a route that earns too little is in no such plan.
"""

from __future__ import annotations

import heapq
import math
from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from itertools import pairwise

from evaclib.auto.duals import Need, Prices, last_load
from evaclib.backend.clock import Clock
from evaclib.backend.mip import Mip, Terms, Variable, plus, value
from evaclib.problem import BusProblem
from evaclib.quantities import Span
from evaclib.tours import Load, Tours

DEPOT, PICKUP, SHELTER, GARAGE = range(4)
Node = tuple[int, int, int]  # time, kind, number
Arc = tuple[Node, Node]
Group = tuple[int, int, int]  # trips with one pickup, shelter and step
_END: Node = (-2, GARAGE, 0)


class Horizons:
    """Which horizon to ask about next, between a bound and a plan."""

    def __init__(self) -> None:
        self.tries = 0

    def choose(self, bound: int, time: int, cell: int) -> list[int]:
        """Horizons in order of preference, each smaller than the last. The bound is often the answer, and
        makes the smallest programme; just below the plan ends the search; halfway limits the tries."""
        top = [time - 1, (bound + time - 1) // 2][self.tries % 2]
        if cell == 1 and self.tries < 3:
            top = bound
        return list(dict.fromkeys(bound + (top - bound) // 2**k for k in (0, 1, 2, 4, 6, 999)))


def routes_by(
    problem: BusProblem, horizon: int, prices: Prices | None, limit: float, clock: Clock
) -> list[Arc] | None:
    """Every drive that a plan ending by the horizon could use, or None if there are more than `limit`."""
    p, arcs = problem, dict[Arc, None]()
    shelters = [j for j, room in enumerate(p.room) if room]
    pickups = [i for i, people in enumerate(p.people) if people]
    opens = [p.ready(i, p.least) for i in range(len(p.people))]
    earned = {(horizon, SHELTER, j): 0.0 for j in shelters}  # the most from each node to the end
    queue, before = [(-horizon, SHELTER, j) for j in shelters], prices.prefixes() if prices else None
    while queue:
        clock.check()
        time, kind, k = heapq.heappop(queue)
        node = time, _, _ = -time, kind, k
        steps: list[tuple[Span, int, int]]
        if kind == SHELTER:
            steps = [(t, PICKUP, i) for i in pickups if (t := time - p.out[i][k]) >= opens[i]]
        else:
            steps = [(t, SHELTER, j) for j in shelters if (t := time - p.back[j][k]) >= 0]
            steps += [(-1, DEPOT, d) for d in sorted(set(p.fleet)) if p.first[d][k] <= time]
        for when, sort, number in steps:
            tail, total = (int(when), sort, number), earned[node]
            if prices and before:
                cell = tail[0] // prices.grid.cell
                if sort == PICKUP:
                    total += min(
                        prices.gain(cell, number, k), 0.0 if prices.grid.free[number, k] else math.inf
                    )
                if (
                    total + (-prices.best[number] if sort == DEPOT else before[sort - 1][cell, number])
                    < -prices.slack
                ):
                    continue
            arcs[tail, node] = None
            if sort != DEPOT and total > earned.get(tail, -math.inf) + 1e-13:
                if tail not in earned or when == time:  # a drive of no time can better a node already done
                    heapq.heappush(queue, (-tail[0], sort, number))
                earned[tail] = total
        if len(arcs) > limit:
            return None
    return list(arcs)


class FleetFlow:
    """The programme on those arcs. `leaving` counts people by the step in which they go, up to `last`."""

    def __init__(self, problem: BusProblem, arcs: list[Arc], needs: Sequence[Need], last: int = 0) -> None:
        self.p = p = problem
        self.last = last
        self.model = model = Mip()
        trips = sum(p.people) // p.least
        self.buses = {(a, b): model.variable(trips if a[0] == b[0] else p.buses) for a, b in arcs}
        times = sorted({a[0] for a, _ in arcs}, reverse=True)
        net, urgency = (
            defaultdict(list),
            {time: k for k, time in enumerate(times, 1)},
        )  # branch on early drives first
        self.groups: dict[Group, dict[Arc, Variable]] = defaultdict(dict)
        for (a, b), buses in self.buses.items():
            buses.SetBranchingPriority(urgency[a[0]])
            net[a].append((buses, -1))
            net[b].append((buses, 1))
            if b[1] == SHELTER:
                self.groups[a[2], b[2], self._step(a[0])][a, b] = buses
        fleet = Counter(p.fleet)
        end = max((time for time, _, _ in net), default=0)
        for (time, kind, k), terms in net.items():
            model.row(
                terms,
                -fleet[k] if kind == DEPOT else 0,
                math.inf if kind == DEPOT or (kind, time) == (SHELTER, end) else 0,
            )
        self._keep_cycles_on_buses(trips)

        self.extra: dict[Group, Variable] = {}  # people beyond the least that these trips must carry
        self.leaving: dict[int, dict[int, Terms]] = defaultdict(lambda: defaultdict(list))
        for key, group in self.groups.items():
            if not p.full_loads:
                most = min(p.people[key[0]], p.room[key[1]])
                self.extra[key] = model.variable(most - 1)
                model.row([(self.extra[key], 1), *plus(group.values(), 1 - min(p.capacity, most))], most=0)
            self.leaving[key[0]][key[2]] += self._count([key], 1, 0)
        for j, room in enumerate(p.room):
            keys = [key for key in self.groups if key[1] == j]
            for rest, limit in {(0, room), last_load(room, p.capacity)}:
                model.row(self._count(keys, 1, -rest), most=limit)
        for need in needs:
            since = {i: self._step(time) for i, time in need.since}
            keys = [key for key in self.groups if key[2] >= since.get(key[0], math.inf)]
            met = self._count(keys, need.per_person, need.per_trip)
            model.row(met, need.amount, need.amount if need.exact else math.inf)

    def gone(self, pickup: int, most: Callable[[int], int] | None = None) -> list[Variable]:
        """How many have left a pickup by each step in `leaving`, which is at most `most(step)`."""
        gone: list[Variable] = []
        for step, terms in sorted(self.leaving[pickup].items()):
            gone.append(self.model.variable(most(step) if most else self.p.people[pickup], whole=False))
            self.model.row([*terms, *plus(gone[-2:-1]), (gone[-1], -1)], 0, 0)
        return gone

    def _step(self, time: int) -> int:
        return self.last and min(self.last, time // self.p.step)

    def _count(self, keys: Sequence[Group], per_person: int, per_trip: int) -> Terms:
        buses = (buses for key in keys for buses in self.groups[key].values())
        extra = (self.extra[key] for key in keys if per_person and self.extra)
        return plus(buses, per_trip + per_person * self.p.least) + plus(extra, per_person)

    def branch_on_pairs(self) -> None:
        """Branch first on the number of trips on each pair, whenever they leave: better at some proofs."""
        p, by_pair = self.p, defaultdict(list)
        for key in self.groups:
            by_pair[key[:2]].append(key)
        for (i, j), keys in by_pair.items():
            count = self.model.variable(min(p.people[i], p.room[j]) // p.least)
            count.SetBranchingPriority(len(self.buses) + 1)
            self.model.row([(count, -1), *self._count(keys, 0, 1)], 0, 0)

    def _keep_cycles_on_buses(self, trips: int) -> None:
        """A cycle that takes no time would carry people with no bus in it. So each trip of no time
        uses up a token, and tokens come only with buses, along the arcs that they drive."""
        instant = [(a, b) for a, b in self.buses if a[0] == b[0]]
        if not {a for a, _ in instant} & {b for _, b in instant}:
            return
        tokens: dict[Node, Terms] = defaultdict(list)
        for a, b in instant:
            passed = self.model.variable(trips, whole=False)
            self.model.row([(passed, 1), (self.buses[a, b], -trips)], most=0)
            tokens[a] += [(passed, -1)] + [(self.buses[a, b], -1)] * (b[1] == SHELTER)
            tokens[b].append((passed, 1))
        for (a, b), buses in self.buses.items():
            if a[0] != b[0] and b in tokens:
                tokens[b].append((buses, trips))
        for terms in tokens.values():
            self.model.row(terms, 0)

    def tours(self) -> Tours | None:
        """The solution as tours, whose turns are their times; None if rounding has spoilt it."""
        p, count = self.p, {arc: value(buses) for arc, buses in self.buses.items()}
        loads: dict[Arc, list[int]] = defaultdict(list)
        for key, group in self.groups.items():
            rides = [arc for arc in group for _ in range(count[arc])]
            extra = value(self.extra[key]) if self.extra else 0
            for arc in reversed(rides):
                loads[arc].append(p.least + min(extra, p.capacity - p.least))
                extra -= loads[arc][-1] - p.least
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
            if a[1] == DEPOT:
                tour = tours[idle[a[2]].pop(0)]
            elif b[1] == SHELTER:
                tour.append(Load(a[2], b[2], loads[a, b].pop(), a[0]))
        return None if any(onward.values()) else tours


def any_plan(problem: BusProblem, needs: Sequence[Need], clock: Clock) -> FleetFlow:
    """The programme that asks only whether the trips can be driven at all: every drive takes no time."""
    untimed = problem.with_times(lambda _: 0, step=0)
    return FleetFlow(untimed, routes_by(untimed, 0, None, math.inf, clock) or [], needs)
