"""The exact question "does any plan end by T?", as an integer flow of the whole fleet through time.

A node is a place at a time that some bus can reach, so alike buses cause no symmetry and times need no
rounding. Prices cut the graph down: a route that earns too little cannot be part of such a plan.
"""

from __future__ import annotations

import heapq
import math
from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from itertools import pairwise

from evaclib.buses.problem import BusProblem, Load, Tours
from evaclib.clock import Clock
from evaclib.fast.prices import Need, Prices
from evaclib.programme import Programme, Terms, Variable, plus, value

DEPOT, PICKUP, SHELTER, GARAGE = range(4)
Node = tuple[int, int, int]  # time, kind, number
Arc = tuple[Node, Node]
_END: Node = (-2, GARAGE, 0)


def routes_by(
    problem: BusProblem,
    horizon: int,
    next_arrival: Callable[[int, int], float],
    prices: Prices | None,
    limit: float,
    clock: Clock,
) -> list[Arc] | None:
    """Every drive and wait that a plan ending by the horizon could use, or None if there are over `limit`.

    A bus waits only for `next_arrival(pickup, time)`, the first tick after `time` when people come.
    """
    p, arcs = problem, list[Arc]()
    shortfall = {(-1, DEPOT, d): float(prices.best[d]) if prices else 0.0 for d in set(p.fleet)}
    queue, done = sorted(shortfall), set[Node]()
    opens = [p.ready(i, p.least) for i in range(len(p.people))]
    shelters = [j for j, room in enumerate(p.room) if room]
    pickups = [i for i, people in enumerate(p.people) if people]
    last = [horizon - min(p.out[i][j] for j in shelters) for i in range(len(p.people))]
    while queue:
        node = time, kind, k = heapq.heappop(queue)
        if kind == PICKUP:
            steps = [((time + p.out[k][j], SHELTER, j), j) for j in shelters if time + p.out[k][j] <= horizon]
            steps += [((later, PICKUP, k), -1) for later in [next_arrival(k, time)] if later <= last[k]]
        else:
            legs = p.first[k] if kind == DEPOT else [time + leg for leg in p.back[k]]
            steps = [((t, PICKUP, i), -1) for i in pickups if (t := max(legs[i], opens[i])) <= last[i]]
        for head, j in steps:
            behind = 0.0
            if prices:
                cell, free = prices.grid.cell, j >= 0 and prices.grid.free[k, j]
                gain = prices.gain(time // cell, k, j) if j >= 0 else 0.0
                behind = shortfall[node] - (min(gain, 0.0) if free else gain)
                ahead = (prices.pickup if head[1] == PICKUP else prices.shelter)[head[0] // cell, head[2]]
                if behind - ahead > prices.slack:
                    continue
            arcs.append((node, head))  # type: ignore[arg-type]
            if head not in shortfall or (head in done and behind < shortfall[head] - 1e-12):
                heapq.heappush(queue, head)  # type: ignore[misc]
                done.discard(head)  # type: ignore[arg-type]
            shortfall[head] = min(behind, shortfall.get(head, math.inf))  # type: ignore[index, arg-type]
        done.add(node)
        if len(arcs) > limit:
            return None
        if len(done) % 256 == 0:
            clock.check()
    return list(dict.fromkeys(arcs))


class FleetFlow:
    """The programme on those arcs. With `timed`, `leaving` counts people by the step in which they go."""

    def __init__(self, problem: BusProblem, arcs: list[Arc], needs: Sequence[Need], timed: bool) -> None:
        self.p = p = problem
        self.model = model = Programme(SOLVER)
        trips = sum(p.people) // p.least
        self.buses = {(a, b): model.variable(trips if a[0] == b[0] else p.buses) for a, b in arcs}
        net = defaultdict(list)
        self.groups: dict[tuple[int, int, int], list[Arc]] = defaultdict(list)  # by pickup, shelter, step
        for (a, b), buses in self.buses.items():
            net[a].append((buses, -1))
            net[b].append((buses, 1))
            if b[1] == SHELTER:
                self.groups[a[2], b[2], a[0] // p.step if timed else 0].append((a, b))
        fleet = Counter(p.fleet)
        for (_, kind, k), terms in net.items():
            model.row(terms, -fleet[k] if kind == DEPOT else 0, 0 if kind == PICKUP else math.inf)
        self._keep_cycles_on_buses(trips)

        self.people: dict[tuple[int, int, int], Variable] = {}
        self.leaving: dict[int, dict[int, list[tuple[Variable, float]]]] = defaultdict(
            lambda: defaultdict(list)
        )
        housed = defaultdict(list)
        for (i, j, step), group in self.groups.items():
            terms = plus((self.buses[arc] for arc in group), p.least)
            if not p.full_loads:
                most = min(p.people[i], p.room[j])
                people = self.people[i, j, step] = model.variable(most)
                model.row([(people, -1), *terms], most=0)
                model.row([(people, 1), *((v, -min(p.capacity, most)) for v, _ in terms)], most=0)
                terms = [(people, 1)]
            self.leaving[i][step] += terms
            housed[j] += terms
        self._count_pairs()
        for j, terms in housed.items():
            model.row(terms, most=p.room[j])
        for need in needs:
            model.row(self._meeting(need, timed), need.amount, need.amount if need.exact else math.inf)

    def _count_pairs(self) -> None:
        """The trips on each pair, whenever they leave, are whole too: the best thing to branch on."""
        p, by_pair = self.p, defaultdict(list)
        for key in self.groups:
            by_pair[key[:2]].append(key)
        for (i, j), keys in by_pair.items():
            count = self.model.variable(min(p.people[i], p.room[j]) // p.least)
            count.SetBranchingPriority(1)
            self.model.row(
                [(count, -1), *plus(self.buses[arc] for key in keys for arc in self.groups[key])], 0, 0
            )
            if len(keys) > 1 and not p.full_loads:
                seats = min(p.capacity, p.people[i], p.room[j])
                self.model.row([(count, -seats), *plus(self.people[key] for key in keys)], most=0)

    def _meeting(self, need: Need, timed: bool) -> Terms:
        since = {i: time // self.p.step if timed else 0 for i, time in need.since}
        if not need.trips:
            return [
                t
                for i, first in since.items()
                for step, terms in self.leaving[i].items()
                if step >= first
                for t in terms
            ]
        groups = (group for (i, _, step), group in self.groups.items() if step >= since.get(i, math.inf))
        return plus(self.buses[arc] for group in groups for arc in group)

    def _keep_cycles_on_buses(self, trips: int) -> None:
        """A cycle that takes no time would carry people with no bus in it. So each trip of no time
        uses up a token, and tokens come only with buses, along the arcs that they drive."""
        instant = [(a, b) for a, b in self.buses if a[0] == b[0]]
        if not {a for a, _ in instant} & {b for _, b in instant}:
            return
        tokens = defaultdict(list)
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
            extra = value(self.people[key]) - len(rides) if self.people else 0
            for arc in reversed(rides):
                loads[arc].append(p.least + min(extra, p.capacity - p.least))
                extra -= loads[arc][-1] - p.least
            if extra:
                return None
        onward, surplus = defaultdict(list), Counter[Node]()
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
    return FleetFlow(
        untimed, routes_by(untimed, 0, lambda *_: math.inf, None, math.inf, clock) or [], needs, False
    )


SOLVER = "SCIP"
