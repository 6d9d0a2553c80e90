"""The buses as the master problem sees them: a fluid of seats, that shuttles between pickups and shelters."""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from typing import NamedTuple

import numpy as np

from evaclib.backend import tuning
from evaclib.backend.flows import Ints, ints
from evaclib.backend.paths import Times
from evaclib.problem import BusProblem
from evaclib.results import Arrivals


class Pool(NamedTuple):
    """The buses that can make the same trips: for each depot of theirs, its seats and its first departure."""

    seats: Times
    start: Times


class Shuttles(NamedTuple):
    """A row for each shuttle cycle: a `pool` of buses that goes from a `pickup` to a `shelter` and back."""

    pools: list[Pool]
    waiting: tuple[Arrivals, ...]  # at each pickup, without those who come by road
    pool: Ints
    pickup: Ints
    shelter: Ints
    out: Times  # the time to the shelter
    cycle: Times  # and there and back
    opens: Times  # its first departure
    closes: Times  # and its last

    @classmethod
    def of(cls, problem: BusProblem, everyone: int) -> Shuttles:
        """The cycles from each pickup to its nearest shelters, as many as can hold everyone."""
        p, buses, alike = problem, Counter(problem.fleet), defaultdict(list)
        shape = len(p.pickups), len(p.shelters)
        out = [np.array(kind.out, dtype=float).reshape(shape) for kind in p.kinds]
        for depot in (
            depot for depot in buses if p.shelters and min(p.start[depot], default=math.inf) < math.inf
        ):
            alike[np.isfinite(out[p.kind_at[depot]]).tobytes()].append(depot)
        pools, rows = list[Pool](), []
        for depots in alike.values():
            kinds = [p.kinds[p.kind_at[depot]] for depot in depots]
            seats = np.array(
                [kind.seats * buses[d] for kind, d in zip(kinds, depots, strict=True)], dtype=float
            )
            start = np.array([p.start[depot] for depot in depots], dtype=float)
            there = np.average([out[p.kind_at[depot]] for depot in depots], axis=0, weights=seats)
            back = np.average([np.array(kind.back, dtype=float).T for kind in kinds], axis=0, weights=seats)
            latest = [np.array(kind.latest or np.full(shape, math.inf), dtype=float) for kind in kinds]
            closes = np.max(latest, axis=0)
            by_a_shelter = start.min() + there.min() + back.min(axis=1)
            opens = np.minimum(start.min(axis=0), by_a_shelter)
            cycle = there + np.where(back < math.inf, back, there)
            usable = (there + opens[:, None] < math.inf) & (opens[:, None] <= closes) & (ints(p.room) > 0)
            for i in range(len(p.pickups)):
                for j in _nearest(np.flatnonzero(usable[i]), there[i], closes[i], p.room, everyone):
                    rows.append((len(pools), i, j, there[i, j], cycle[i, j], opens[i], closes[i, j]))
            pools.append(Pool(seats, start.min(axis=1)))
        columns = np.array(rows, dtype=float).reshape(-1, 7).T
        return cls(pools, p.arrivals, *ints(columns[:3]), *columns[3:])

    def only(self, trips: set[tuple[int, int]]) -> Shuttles:
        """The cycles that make one of these (pickup, shelter) trips."""
        pairs = zip(self.pickup.tolist(), self.shelter.tolist(), strict=True)
        chosen = np.array([pair in trips for pair in pairs], dtype=bool)
        return Shuttles(*self[:2], *(column[chosen] for column in self[2:]))

    def least_by_pickup(self, values: Times) -> Times:
        """The least of some values among each pickup's cycles; infinite where it has none."""
        least = np.full(len(self.waiting), math.inf)
        np.minimum.at(least, self.pickup, values)
        return least


def _nearest(shelters: Ints, time: Times, closes: Times, room: tuple[int, ...], everyone: int) -> list[int]:
    chosen, lasting_room = list[int](), 0
    for j in shelters[np.argsort(time[shelters], kind="stable")].tolist():
        if lasting_room >= everyone and len(chosen) >= tuning.NEAR_SHELTERS:
            break
        chosen.append(j)
        lasting_room += room[j] * (closes[j] == closes[shelters].max())
    return chosen
