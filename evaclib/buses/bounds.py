"""The three lower bounds of Section 3.2, with their Ω forms (27)-(29).

The paper only outlines them, after Goerigk, Grün and Heßler (2013), so these are reconstructions. Each
allows for unused buses, for the last trip having no return, and for part-full trips as short cuts.
Ω needs no argument: a problem's `first` departures already include the wait, once for each bus.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import wraps
from itertools import accumulate

import numpy as np

from evaclib.backend import tuning
from evaclib.backend.flows import ints, join, min_cost_flow
from evaclib.problem import BusProblem, in_steps
from evaclib.quantities import Span

Rows = Sequence[Sequence[Span]]


@dataclass(frozen=True)
class Work:
    """What is left to do, in whole ticks: all of a problem, or the rest of a partial plan."""

    trips: Sequence[int]  # from each pickup, at least
    room: Sequence[int]  # in each shelter, in trips, at most
    first: Rows  # for each bus that may go on, when it could leave each pickup
    out: Rows
    back: Rows

    @classmethod
    def of(cls, problem: BusProblem) -> Work:
        """All the work of a problem that is in ticks."""
        p, back = problem, quickest_returns(problem)
        first = [short_cuts(p, row, back) for row in p.first]
        return cls(p.loads, [n // p.least for n in p.room], [first[d] for d in p.fleet], p.out, back)

    def legs(self) -> dict[int, tuple[Span, Span]]:
        """For each pickup with trips left: the cheapest leg to it from a shelter, and from it to one."""
        usable = [j for j, room in enumerate(self.room) if room > 0]
        return {
            i: (
                min((self.back[j][i] for j in usable), default=math.inf),
                min((self.out[i][j] for j in usable), default=math.inf),
            )
            for i, trips in enumerate(self.trips)
            if trips > 0
        }


def quickest_returns(problem: BusProblem) -> Rows:
    """back[j][i], but by way of further trips where part-full ones are allowed and are quicker."""
    if problem.full_loads:
        return problem.back
    if len(problem.out) * len(problem.back) > tuning.MANY_PAIRS:  # then only the last leg counts
        return [[min(column) for column in zip(*problem.back, strict=True)]] * len(problem.back)
    kind = float if _longest(problem) < 2**40 else object  # floats add such whole numbers exactly
    out, back = np.array(problem.out, dtype=kind), np.array(problem.back, dtype=kind)
    for j in range(len(back)):  # Floyd and Warshall, over the shelters
        back = np.minimum(back, (back + out[:, j]).min(axis=1)[:, None] + back[j])
    return [[t if t == math.inf else int(t) for t in row] for row in back.tolist()]


def short_cuts(problem: BusProblem, direct: Sequence[Span], back: Rows) -> Sequence[Span]:
    """When a bus can leave each pickup, if it may first make part-full trips from others."""
    if problem.full_loads:
        return direct
    at_shelter = [
        min(t + row[j] for t, row in zip(direct, problem.out, strict=True)) for j in range(len(back))
    ]
    return [
        min(t, *(s + row[i] for s, row in zip(at_shelter, back, strict=True))) for i, t in enumerate(direct)
    ]


def _longest(problem: BusProblem) -> Span:
    return max((t for row in problem.out + problem.back for t in row if t < math.inf), default=0)


def _bound(on_work: Callable[[Work], Span]) -> Callable[[BusProblem | Work], Span]:
    """Let a bound on the work that is left take a whole problem too."""

    @wraps(on_work)
    def bound(problem: BusProblem | Work) -> Span:
        if isinstance(problem, Work):
            if not any(problem.trips) or not problem.first:
                return math.inf if any(problem.trips) else 0
            return on_work(problem)
        if not any(problem.loads):
            return 0
        ticked, tick = problem.in_ticks()
        return in_steps(bound(Work.of(ticked)), tick)

    return bound


def _shared(total: Span, buses: int) -> Span:
    return total if total == math.inf else -(-total // buses)


@_bound
def cheapest_legs(work: Work) -> Span:
    """Bound 1: every trip takes its cheapest way in and out, and the buses used share that equally."""
    legs = work.legs()
    direct = {i: min(row[i] for row in work.first) for i in legs}
    sheltered = min(direct[i] + out for i, (_, out) in legs.items())  # no trip ends sooner
    one_trip = max(min(direct[i], sheltered + back) + out for i, (back, out) in legs.items())
    if one_trip == math.inf:
        return math.inf
    back = {i: 0 if leg == math.inf else leg for i, (leg, _) in legs.items()}
    total = sum(work.trips[i] * (back[i] + out) for i, (_, out) in legs.items())
    entries = sorted(min(row[i] - back[i] for i in legs) for row in work.first)  # in place of a return
    shares = [_shared(total + extra, k) for k, extra in enumerate(accumulate(entries[: sum(work.trips)]), 1)]
    return max(one_trip, min(shares))


@_bound
def total_driving(work: Work) -> Span:
    """Bound 2, (16) and (27): the least total time, a min-cost flow, shared among the buses used.

    A plan that ends by T with k buses takes at most kT in all. So T is too soon if the cheapest flow,
    with a reward of T for each bus used, still costs more than nothing.
    """
    kinds = Counter(map(tuple, work.first))
    Y, Z, D, N = len(work.trips), len(work.room), len(kinds), sum(work.trips)
    enter, leave, reach, rest, home = np.split(np.arange(2 * Y + 2 * Z + D), np.cumsum([Y, Y, Z, Z]))
    garage, spare = 2 * Y + 2 * Z + D, 2 * Y + 2 * Z + D + 1
    arcs: list[tuple[int, int, int, int]] = []
    for tails, heads, times in (
        (home, enter, list(kinds)),
        (leave, reach, work.out),
        (rest, enter, work.back),
    ):
        for a, row in zip(tails.tolist(), times, strict=True):
            arcs += [(a, b, N, int(t)) for b, t in zip(heads.tolist(), row, strict=True) if t < math.inf]
    cell = max((arc[3] for arc in arcs), default=0) // 2**30 + 1  # very long times are rounded down
    arcs = [(a, b, most, t // cell) for a, b, most, t in arcs]
    arcs += [(reach[j], rest[j], min(N, max(0, room)), 0) for j, room in enumerate(work.room)]
    arcs += [(rest[j], garage, N, 0) for j in range(Z)]
    arcs += [(spare, home[d], buses, 0) for d, buses in enumerate(kinds.values())]
    tail, head, capacity, cost = ints([*arcs, (garage, spare, N, 0)]).T
    balance = join(-ints(work.trips), work.trips, np.zeros(2 * Z + D), -1, 1)  # one bus at least
    best: Span = math.inf
    reward = int(cost.max()) * 2 * N + 1
    while True:
        flow = min_cost_flow(tail, head, capacity, join(cost[:-1], -min(reward, 2**45)), balance)
        if flow is None or (each := _shared(int(flow @ cost), int(flow[-1]) + 1)) >= best:
            return best * cell
        best, reward = each, int(each) - 1


@_bound
def merged_pickups(work: Work) -> Span:
    """Bound 3, (17)-(23) and (28)-(29): all pickups become one, as near to each place as the nearest.

    What remains is still a scheduling problem, so it is bounded in turn: by the average load of the
    buses used, and by the trips that the busiest bus must make.
    """
    pickups, N = list(work.legs()), sum(work.trips)
    trips = [
        (min(work.out[i][j] for i in pickups), min(work.back[j][i] for i in pickups), min(room, N))
        for j, room in enumerate(work.room)
        if room > 0
    ]
    outs = sorted(out for out, _, room in trips for _ in range(room))
    rounds = sorted(out + back for out, back, room in trips for _ in range(room))
    if len(outs) < N:
        return math.inf
    starts = sorted(min(row[i] for i in pickups) for row in work.first)[:N]
    last, full = list(accumulate(outs, initial=0)), list(accumulate(rounds[:N], initial=0))
    average = min(_shared(s + last[k] + full[N - k], k) for k, s in enumerate(accumulate(starts), 1))
    busiest = outs[0] + full[int(_shared(N, len(starts))) - 1]
    return max(average, starts[0] + max(busiest, outs[N - 1]))


BOUNDS = {"legs": cheapest_legs, "flow": total_driving, "merged": merged_pickups}


def best_bound(problem: BusProblem) -> Span:
    """The best of the three bounds, and of the time when the last evacuee could reach a shelter.

    With very many pairs, it takes only the first of the three.
    """
    p = problem
    late = [p.ready(i, n) + min(p.out[i]) for i, n in enumerate(p.people) if n]
    if not late:
        return 0
    ticked, tick = p.in_ticks()
    work = Work.of(ticked)
    quick = BOUNDS.values() if len(p.out) * len(p.back) <= tuning.MANY_PAIRS else [cheapest_legs]
    return max(in_steps(max(bound(work) for bound in quick), tick), *late)
