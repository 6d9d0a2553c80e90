"""The four heuristics of Section 3.2 at any size; `algorithms` has them in plain code.

Ties go to the lowest bus, then pickup, then shelter. A bus is filled as far as the pickup and the
shelter allow. Where pairs are missing a heuristic can run into a dead end, and raises `NoPlanError`.
"""

from __future__ import annotations

import heapq
import math
import random
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from functools import cache, partial

import numpy as np

from evaclib.backend.paths import Times
from evaclib.buses.arrays import DriveArrays
from evaclib.buses.loading import Pair, share_out
from evaclib.errors import NoPlanError, NotFoundError
from evaclib.problem import BusProblem
from evaclib.quantities import Span
from evaclib.tours import Load, Ride, Solution, Tours, carried, reaches, ride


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
    tours = soonest_first(problem)
    if carried(problem, tours) != problem.people:  # again, within quotas that leave room for everyone
        tours = soonest_first(problem, share_out(problem))
    for name, people, moved in zip(problem.pickups, problem.people, carried(problem, tours), strict=True):
        if moved < people:
            raise _dead_end(problem, name)
    return tours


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


def soonest_first(problem: BusProblem, quota: Mapping[Pair, int] | None = None) -> Tours:
    """H4's trips, until everyone is moved or no bus can go on. A `quota` limits the people on each pair."""
    p, _ = problem.in_ticks()  # whole numbers, so that ties are exact
    Y, Z, drives = len(p.pickups), len(p.shelters), DriveArrays.of(p)
    kind = np.r_[np.repeat(np.arange(len(p.kinds)), Z), p.kind_at].astype(int)  # of bus, at each place
    out = drives.out.min(axis=0)  # infinite for the pairs that are used up
    least = np.array([k.least for k in p.kinds])[:, None, None]
    left, room, most = np.array(p.people), np.array(p.room), np.full((Y, Z), 0 if quota else sum(p.people))
    for pair, people in (quota or {}).items():
        most[pair] = people
    waiting: list[list[tuple[float, int]]] = [[] for _ in kind]
    for b, home in enumerate(drives.home.tolist()):
        waiting[home].append((0.0, b))
    free, bus = np.array([queue[0] if queue else (math.inf, 0) for queue in waiting]).reshape(-1, 2).T

    sizes, size_of = np.unique([min(k.seats, sum(p.people)) for k in p.kinds], return_inverse=True)
    ready_at = cache(p.ready)

    def loaded(i: int) -> Times:  # when the next load for each kind of bus is there
        through = p.people[i] - np.maximum(0, left[i] - sizes)
        return np.array([ready_at(i, people) for people in through.tolist()], dtype=float)[size_of]

    tours: Tours = [[] for _ in p.fleet]
    ready = np.array([loaded(i) for i in range(Y)], dtype=float).T
    out[np.minimum(np.minimum.outer(left, room), most) < least] = math.inf
    nearest = out.min(axis=2)
    for turn in range(sum(p.people)):
        places = np.flatnonzero(free < math.inf)  # only the first free bus of each place matters
        kinds = kind[places]
        since, there, onward = free[places, None], drives.reach[0, places], None
        if p.timed:
            there = _by_open_ways(drives.reach[:, places], drives.last_reach[:, places], since)
        depart = np.maximum(since + there, ready[kinds])
        if p.timed:
            onward = _by_open_ways(drives.out[:, kinds], drives.last_out[:, kinds], depart[..., None])
            onward = np.maximum(onward, out[kinds])
        ends = depart + (nearest[kinds] if onward is None else onward.min(axis=2))
        if (end := ends.min(initial=math.inf)) == math.inf:
            break
        tied = np.flatnonzero(ends.min(axis=1) == end)
        row = tied[bus[places[tied]].argmin()]
        place, k, i = places[row], kinds[row], int(ends[row].argmin())
        j = int((out[k, i] if onward is None else onward[row, i]).argmin())
        people = int(min(p.kinds[k].seats, left[i], room[j], most[i, j]))
        _, b = heapq.heappop(waiting[place])
        tours[b].append(Load(i, j, people, turn))
        heapq.heappush(waiting[k * Z + j], (end, b))
        for changed in (place, k * Z + j):
            free[changed], bus[changed] = waiting[changed][0] if waiting[changed] else (math.inf, 0)
        left[i], room[j], most[i, j] = left[i] - people, room[j] - people, most[i, j] - people
        ready[:, i] = loaded(i)
        if min(left[i], room[j], most[i, j]) < least.max():  # close the pairs that are used up
            rows = np.r_[i, np.flatnonzero((out[..., j] == nearest).any(axis=0) & (left > 0))]
            out[:, i][np.minimum(np.minimum(left[i], room), most[i]) < least[:, 0]] = math.inf
            out[room[j] < least[:, 0, 0], :, j] = math.inf
            nearest[:, rows] = out[:, rows].min(axis=2)
    return tours


def _by_open_ways(time: Times, last_start: Times, at: Times) -> Times:
    """The least time of each drive, over the ways that are open when it begins."""
    least: Times = np.where(at <= last_start, time, math.inf).min(axis=0)
    return least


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
    last: list[Ride | None] = [None] * p.buses
    taken = [0] * len(p.people)
    for i, j, people, _ in loads:
        passed = []
        while queue and reaches(p, queue[0][1], last[queue[0][1]], i) == math.inf:
            passed.append(heapq.heappop(queue))
        if not queue:
            raise _dead_end(p, p.pickups[i])
        _, b = heapq.heappop(queue)
        tours[b].append(Load(i, j, people))
        taken[i] += people
        last[b] = done = ride(p, b, last[b], tours[b][-1], taken[i])
        for entry in [*passed, (done.arrive, b)]:
            heapq.heappush(queue, entry)
    return tours


def _dead_end(problem: BusProblem, pickup: str) -> NotFoundError:
    cause = "a pair missing from bus_times" + ", a closing time or a vehicle's limits" * bool(problem.mixed)
    return NotFoundError(f"the heuristic ran into {cause} at pickup {pickup}; try the method auto")
