"""The four heuristics of Section 3.2. Each takes a bus problem and returns the tours of its buses.

Ties go to the lowest bus, then pickup, then shelter. A bus is filled as far as the pickup and the
shelter allow. Where pairs are missing a heuristic can run into a dead end, and raises `NoPlanError`.
"""

from __future__ import annotations

import heapq
import math
import random
from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import partial

import numpy as np

from evaclib.buses.loading import Pair, share_out
from evaclib.errors import NoPlanError, NotFoundError
from evaclib.problem import BusProblem, Load, Solution, Tours
from evaclib.quantities import Span

_DEAD_END = "the heuristic ran into a pair missing from bus_times at pickup {}; try the method auto"


def h1(problem: BusProblem, seed: int | None = 0) -> Tours:
    """H1: send each pickup's loads to its nearest shelters, and hand the tours out in random order.

    With `seed=None` they go in list order, which gives the column of Table 2.
    """
    tours = _tour_list(problem, lambda i, j: (i, problem.out[i][j], j))
    if seed is not None:
        random.Random(seed).shuffle(tours)
    return hand_out(problem, tours)


def h2(problem: BusProblem, worded: bool = False) -> Tours:
    """H2: hand the tours out longest first.

    The paper's text (`worded`) builds the tour list shortest first. Its Table 2 follows only if the
    list is built longest first, which is the default.
    """
    sign = 1 if worded else -1
    tours = _tour_list(problem, lambda i, j: (sign * problem.out[i][j], i, j))
    return hand_out(problem, sorted(tours, key=lambda load: -problem.out[load.pickup][load.shelter]))


def h3(problem: BusProblem, worded: bool = False) -> Tours:
    """H3: H2 with each bus's tours reversed, so that the longest needs no return.

    A bus that could not drive its tours in reverse keeps their order.
    """
    tours = h2(problem, worded)
    for depot, tour in zip(problem.fleet, tours, strict=True):
        ways = [problem.back[load.shelter] for load in tour[1:]] + [problem.start[depot]]
        if all(way[load.pickup] < math.inf for way, load in zip(ways, tour, strict=False)):
            tour.reverse()
    return tours


def h4(problem: BusProblem) -> Tours:
    """H4: again and again, make the trip that ends soonest, over all buses, pickups and shelters."""
    everywhere = np.full((len(problem.pickups), len(problem.shelters)), sum(problem.people))
    try:
        return _soonest_first(problem, everywhere)
    except NoPlanError:  # again, within quotas that leave room for everyone
        everywhere[:] = 0
        for pair, people in share_out(problem).items():
            everywhere[pair] = people
        return _soonest_first(problem, everywhere)


HEURISTICS: dict[str, Callable[[BusProblem], Tours]] = {
    "h1": h1,
    "h1-listed": partial(h1, seed=None),
    "h2": h2,
    "h2-worded": partial(h2, worded=True),
    "h3": h3,
    "h3-worded": partial(h3, worded=True),
    "h4": h4,
}


def best_heuristic(problem: BusProblem, names: Iterable[str]) -> Solution:
    """The best plan of the named heuristics: an upper bound. It has no tours if all meet dead ends."""
    best = Solution()
    for name in names:
        with suppress(NoPlanError):
            best.offer(problem, HEURISTICS[name](problem))
    return best


def _soonest_first(problem: BusProblem, quota: np.ndarray) -> Tours:
    p, _ = problem.in_ticks()  # whole numbers, so that ties are exact
    tours: Tours = [[] for _ in p.fleet]
    left, room, taken = np.array(p.people), np.array(p.room), [0] * len(p.people)
    drive = np.array(p.start + p.back, dtype=float)  # from each depot, then each shelter
    out = np.array(p.out, dtype=float).reshape(quota.shape)
    out[(left == 0)[:, None] | (room == 0) | (quota == 0)] = math.inf
    waiting = [[(0.0, b) for b, home in enumerate(p.fleet) if home == d] for d in range(len(drive))]
    free, bus = np.array([queue[0] if queue else (math.inf, 0) for queue in waiting]).reshape(-1, 2).T
    ready = np.array([p.ready(i, min(n, p.capacity)) for i, n in enumerate(p.people)], dtype=float)
    nearest = out.min(axis=1, initial=math.inf)
    for turn in range(sum(p.people)):
        if not left.any():
            break
        ends = np.maximum(free[:, None] + drive, ready) + nearest  # for the first free bus of each place
        if (end := ends.min()) == math.inf:
            raise NotFoundError(_DEAD_END.format(p.pickups[left.argmax()]))
        tied = np.flatnonzero(ends.min(axis=1) == end)
        place = tied[bus[tied].argmin()]
        i = int(ends[place].argmin())
        j = int(out[i].argmin())
        people = int(min(p.capacity, left[i], room[j], quota[i, j]))
        _, b = heapq.heappop(waiting[place])
        tours[b].append(Load(i, j, people, turn))
        heapq.heappush(waiting[len(p.depots) + j], (end, b))
        for changed in (place, len(p.depots) + j):
            free[changed], bus[changed] = waiting[changed][0] if waiting[changed] else (math.inf, 0)
        left[i], room[j], quota[i, j] = left[i] - people, room[j] - people, quota[i, j] - people
        taken[i] += people
        ready[i] = p.ready(i, taken[i] + p.capacity)
        if not (left[i] and room[j] and quota[i, j]):
            out[(left == 0)[:, None] | (room == 0) | (quota == 0)] = math.inf
            nearest = out.min(axis=1)
    return tours


def _tour_list(problem: BusProblem, order: Callable[[int, int], tuple[Span, ...]]) -> list[Load]:
    """Go through the pairs in order, and send along each as many people as are left and have room."""
    p, left, room = problem, list(problem.people), list(problem.room)
    pairs = [(i, j) for i, row in enumerate(p.out) for j, time in enumerate(row) if time < math.inf]
    sent: dict[Pair, int] = {}
    for i, j in sorted(pairs, key=lambda pair: order(*pair)):
        sent[i, j] = min(left[i], room[j])
        left[i] -= sent[i, j]
        room[j] -= sent[i, j]
    if any(left):  # others filled the only shelters that some pickup can reach
        sent = dict(sorted(share_out(p).items(), key=lambda item: order(*item[0])))
    return [Load(i, j, min(p.capacity, n - k)) for (i, j), n in sent.items() for k in range(0, n, p.capacity)]


def hand_out(problem: BusProblem, loads: list[Load]) -> Tours:
    """Give each tour in turn to the bus that is free first, among those that can reach its pickup."""
    p, _ = problem.in_ticks()
    tours: Tours = [[] for _ in p.fleet]
    queue: list[tuple[Span, int]] = [(0, b) for b in range(p.buses)]
    way = [p.start[depot] for depot in p.fleet]
    taken = [0] * len(p.people)
    for i, j, people, _ in loads:
        passed = []
        while queue and way[queue[0][1]][i] == math.inf:
            passed.append(heapq.heappop(queue))
        if not queue:
            raise NotFoundError(_DEAD_END.format(p.pickups[i]))
        free, b = heapq.heappop(queue)
        tours[b].append(Load(i, j, people))
        taken[i] += people
        for entry in [*passed, (max(free + way[b][i], p.ready(i, taken[i])) + p.out[i][j], b)]:
            heapq.heappush(queue, entry)
        way[b] = p.back[j]
    return tours
