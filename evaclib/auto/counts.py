"""The exact question for buses that never queue for people: how many trips of each sort does each make?

A trip's sort is its pickup and its shelter, but pickups that serve the same people are one, and so are
shelters that never fill. For each bus, a shortest-path search lists every count of trips with the soonest
that it can be done. A knapsack then picks one for each bus. This suits a few buses that all differ, where
the linear programme is weak. Ignoring who has arrived only makes the problem easier, so it gives a bound.
"""

from __future__ import annotations

import heapq
import math
from bisect import bisect_left
from collections import Counter
from collections.abc import Sequence
from itertools import product
from typing import NamedTuple

from evaclib.backend import tuning
from evaclib.backend.clock import Clock
from evaclib.backend.horizons import HorizonSearch
from evaclib.backend.mip import Mip, plus, value
from evaclib.buses.loading import Pair
from evaclib.problem import BusProblem, Kind
from evaclib.quantities import Span
from evaclib.tours import Load, Tours

Counts = tuple[int, ...]  # trips of each sort


class Crowd(NamedTuple):
    """People who may leave from any of these pickups."""

    pickups: frozenset[int]
    people: int


class Pattern(NamedTuple):
    """The quickest route with some counts of trips."""

    time: Span
    trips: tuple[Pair, ...]


class TripCounts:
    """For a problem in ticks, in which `moved` people of the `crowds` must be sheltered by `high`."""

    def __init__(self, problem: BusProblem, crowds: Sequence[Crowd], moved: int, high: Span) -> None:
        p = self.p = problem
        self.crowds, self.moved, self.too_late = crowds, moved, high + 1
        stops: dict[tuple[object, ...], int] = {}
        self.stop = {}  # for each pickup, the first that is like it
        for i, most in enumerate(p.people):
            served = tuple(k for k, crowd in enumerate(crowds) if i in crowd.pickups)
            limited = most < sum(crowds[k].people for k in served)
            self.stop[i] = stops.setdefault((served, i if limited else None), i)
        ample = [j for j, room in enumerate(p.room) if room >= moved]
        pairs = [(i, j) for i, j in product(self.stop, range(len(p.room))) if p.people[i] and p.room[j]]
        alike = {(i, j): (self.stop[i], ample[0] if j in ample else j) for i, j in pairs}
        self.sorts = sorted(set(alike.values()))
        self.sort = {pair: bisect_left(self.sorts, like) for pair, like in alike.items()}
        self.patterns: dict[int, dict[Counts, Pattern]] = {}

    def solve(self, low: int, clock: Clock) -> tuple[Span, Tours | None]:
        """A bound of at least `low`, and tours that may meet it. It gives up if the counts are too many.

        It asks about `high` too, so that a false proof shows by exceeding a plan that ends then.
        """
        depots = sorted(set(self.p.fleet))
        if sum(map(self._how_many, depots)) > tuning.COUNTS:
            return low, None
        self.patterns = {d: self._listed(d, clock) for d in depots}
        times = {pattern.time for patterns in self.patterns.values() for pattern in patterns.values()}
        horizons = [*sorted({low, *(time for time in times if time > low)}), self.too_late]
        search, tours = HorizonSearch(0, len(horizons) - 1, stride=len(horizons)), None
        for k in search:
            mip, found = self._by(horizons[k], clock)
            if not mip.infeasible:
                search.high, tours = k, found or tours
        trusted = self.moved <= tuning.SAT_PROOF
        return (horizons[search.low] if trusted else low), tours

    def _enough(self, kind: Kind) -> list[int]:
        """For each sort, the count beyond which further trips add nothing."""
        return [-(-min(self.p.people[i], self.p.room[j]) // kind.seats) for i, j in self.sorts]

    def _how_many(self, depot: int) -> int:
        """About how many counts a bus can reach."""
        kind, sorts = self.p.kinds[self.p.kind_at[depot]], len(self.sorts)
        rounds = [kind.out[i][j] + min(row[i] for row in kind.back) for i, j in self.sort]
        rounds = [time for time in rounds if time < math.inf]
        trips = 1 + int(self.too_late * len(rounds) // max(1, sum(rounds))) if rounds else 1
        return min(math.comb(trips + sorts, sorts), math.prod(n + 1 for n in self._enough(kind)))

    def _listed(self, depot: int, clock: Clock) -> dict[Counts, Pattern]:
        p, kind = self.p, self.p.kinds[self.p.kind_at[depot]]
        enough = self._enough(kind)
        pairs = [(kind.out[i][j], i, j, s) for (i, j), s in self.sort.items() if kind.out[i][j] < math.inf]
        start: tuple[Span, int, Counts, tuple[Pair, ...]] = 0, -1, (0,) * len(self.sorts), ()
        queue, soonest, found = [start], dict[tuple[int, Counts], Span](), dict[Counts, Pattern]()
        while queue:
            clock.check()
            time, place, counts, trips = heapq.heappop(queue)
            if time > soonest.get((place, counts), time):
                continue
            found.setdefault(counts, Pattern(time, trips))
            more = [(*counts[:s], min(n + 1, enough[s]), *counts[s + 1 :]) for s, n in enumerate(counts)]
            reach = p.start[depot] if place < 0 else kind.back[place]
            for out, i, j, s in pairs:
                depart = max(time + reach[i], p.opens[i])
                sooner = depart + out < soonest.get((j, more[s]), self.too_late)
                if sooner and depart <= kind.last_departure(i, j):
                    soonest[j, more[s]] = depart + out
                    heapq.heappush(queue, (depart + out, j, more[s], (*trips, (i, j))))
        return found

    def _by(self, horizon: Span, clock: Clock) -> tuple[Mip, Tours | None]:
        """Choose a pattern for each bus, among those that end by the horizon and have no time for more."""
        p, mip, fleet, chosen = self.p, Mip("SAT"), Counter(self.p.fleet), {}
        for d, patterns in self.patterns.items():
            fit = {counts for counts, pattern in patterns.items() if pattern.time <= horizon}
            fewer = {(*c[:s], n - 1, *c[s + 1 :]) for c in fit for s, n in enumerate(c)}
            chosen[d] = {counts: mip.variable(fleet[d]) for counts in sorted(fit - fewer)}
            mip.row(plus(chosen[d].values()), most=fleet[d])
        seats = [min(p.kinds[k].seats, self.moved) for k in p.kind_at]
        people = [mip.variable(min(p.people[i], p.room[j])) for i, j in self.sorts]
        for s, riders in enumerate(people):
            offered = [(x, seats[d] * c[s]) for d in chosen for c, x in chosen[d].items() if c[s]]
            mip.row([(riders, -1), *offered], 0)
        shares = [
            {i: mip.variable(n) for i in sorted(stops) if self.stop[i] == i} for stops, n in self.crowds
        ]
        for crowd, share in zip(self.crowds, shares, strict=True):
            mip.row(plus(share.values()), most=crowd.people)
        for i in sorted(set(self.stop.values())):
            leaving = [riders for riders, sort in zip(people, self.sorts, strict=True) if sort[0] == i]
            mip.row(plus(leaving) + plus((share[i] for share in shares if i in share), -1), 0, 0)
            mip.row(plus(leaving), most=p.people[i])
        for j, room in enumerate(p.room):
            coming = (riders for riders, sort in zip(people, self.sorts, strict=True) if sort[1] == j)
            mip.row(plus(coming), most=room)
        mip.row(plus(people), self.moved, self.moved)
        if not mip.solve(clock, nodes=100):
            return mip, None
        routes = {
            d: [self.patterns[d][c].trips for c, x in xs.items() for _ in range(value(x))]
            for d, xs in chosen.items()
        }
        left, tours = [value(riders) for riders in people], [list[Load]() for _ in p.fleet]
        for b in sorted(range(p.buses), key=lambda b: -seats[p.fleet[b]]):
            for pair in routes[p.fleet[b]].pop() if routes[p.fleet[b]] else ():
                if load := min(left[self.sort[pair]], seats[p.fleet[b]]):
                    left[self.sort[pair]] -= load
                    tours[b].append(Load(*pair, load))
        return mip, tours
