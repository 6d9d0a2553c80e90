"""The pricing problem: the most that one bus can earn by a horizon, at given duals. It is compiled."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from evaclib.backend.compiled import Array, Kernel, part

NEVER = 2**40  # in cells


class Pricing(NamedTuple):
    """What one kind of bus can do and earn. Times are in cells, and loads are shares of a busload."""

    out: Array  # [pickup, shelter]
    back: Array  # [shelter, pickup]
    latest: Array  # [pickup, shelter]: the last departure
    ways_out: Array  # [way, time or last start, pickup, shelter]; there are none unless roads close
    ways_back: Array
    opens: Array  # [pickup]: the first departure
    there: Array  # [time, pickup]: the load that can have come; the last row holds from then on
    least: float  # load
    most: Array  # [pickup, shelter]: load
    free: Array  # [pickup, shelter]: on a cycle that takes no time. The caller allows for what those earn.
    instant: bool  # whether any drive takes no time
    per_trip: Array  # [time, pickup]: pay
    per_load: Array  # [time, pickup]: pay
    toll: Array  # [shelter]: for a load
    rebate: Array  # [shelter]: for a trip


class Labels(NamedTuple):
    """The most still to earn from each [time, place], and where to go next: -1 is to wait, or to stop."""

    pickup: Array
    shelter: Array
    to_shelter: Array
    to_pickup: Array


@part
def _drive(quickest: Array, ways: Array, start: int | np.int64, end: int | np.int64, t: int) -> int:
    """How long a drive takes that begins at time t, by the first way that is still open."""
    if not len(ways) or quickest[start, end] == NEVER:
        return int(quickest[start, end])
    for way in range(len(ways)):
        if t <= ways[way, 1, start, end]:
            return int(ways[way, 0, start, end])
    return NEVER


@part
def gain(m: Pricing, t: int, i: int, j: int) -> float:
    """What a trip from pickup i to shelter j earns, leaving at time t with the better of the two loads."""
    margin = m.per_load[t, i] - m.toll[j]
    most = min(m.most[i, j], m.there[min(t, len(m.there) - 1), i])
    earned: float = m.per_trip[t, i] + m.rebate[j] + max(m.least * margin, most * margin)
    return earned


@Kernel
def backward_labels(m: Pricing) -> Labels:
    """A dynamic programme, backwards from the horizon."""
    H, Y, Z = len(m.per_trip) - 1, m.out.shape[0], m.out.shape[1]
    pickup, shelter = np.full((H + 2, Y), -np.inf), np.zeros((H + 2, Z))
    to_shelter, to_pickup = np.full((H + 2, Y), -1, np.int32), np.full((H + 2, Z), -1, np.int32)
    for t in range(H, -1, -1):
        for i in range(Y):
            pickup[t, i] = pickup[t + 1, i]
        changed = True
        while changed:  # more than once only if some drive is instant
            changed = False
            for i in range(Y):
                best, choice = pickup[t, i] + 1e-13, -1
                for j in range(Z if t >= m.opens[i] else 0):
                    arrives = t + _drive(m.out, m.ways_out, i, j, t)
                    if arrives <= H and t <= m.latest[i, j]:
                        now = gain(m, t, i, j)
                        if m.instant and m.free[i, j]:
                            now = min(now, -1e-12)
                        if now + shelter[arrives, j] > best:
                            best, choice = now + shelter[arrives, j], j
                if choice >= 0:
                    pickup[t, i], to_shelter[t, i] = best, choice
            for j in range(Z):
                best, choice = shelter[t, j] + 1e-13, -1
                for i in range(Y):
                    arrives = t + _drive(m.back, m.ways_back, j, i, t)
                    if arrives <= H and pickup[arrives, i] > best:
                        best, choice = pickup[arrives, i], i
                if choice >= 0:
                    shelter[t, j], to_pickup[t, j], changed = best, choice, m.instant
    return Labels(pickup, shelter, to_shelter, to_pickup)


@Kernel
def forward_labels(m: Pricing, pickup: Array) -> tuple[Array, Array]:
    """The most earned on reaching each pickup and shelter by each time.

    `pickup` comes with what a bus has on arriving from its depot. It ignores detours, so it may overstate.
    """
    Y, Z = m.out.shape
    shelter = np.full((len(pickup), Z), -np.inf)
    for t in range(len(pickup)):
        changed = True
        while changed:
            changed = False
            for i in range(Y):
                pickup[t, i] = max(pickup[t, i], pickup[max(0, t - 1), i])
                for j in range(Z):
                    if m.back[j, i] <= t:
                        pickup[t, i] = max(pickup[t, i], shelter[t - m.back[j, i], j])
            for j in range(Z):
                best = shelter[max(0, t - 1), j]
                for i in range(Y):
                    leaves = t - m.out[i, j]
                    if m.opens[i] <= leaves <= m.latest[i, j]:
                        now = gain(m, leaves, i, j)
                        best = max(best, pickup[leaves, i] + (min(now, 0.0) if m.free[i, j] else now))
                if best > shelter[t, j]:
                    shelter[t, j], changed = best, m.instant
    return pickup, shelter


@Kernel
def follow(m: Pricing, e: Labels, starts: Array, loads: Array, room: Array) -> Array:
    """The best route from each (number, time, pickup) in `starts`, as rows (number, pickup, shelter, time).

    A route that has used up a pickup's `loads` or a shelter's `room` takes the next best turn instead.
    """
    H, trips = len(m.per_trip) - 1, []
    for route in range(len(starts)):
        t, i, left, space = starts[route, 1], starts[route, 2], loads.copy(), room.copy()
        for _ in range((H + 1) * len(m.out)):
            while e.to_shelter[t, i] < 0:
                t += 1
            j, best = np.int64(e.to_shelter[t, i]), -np.inf
            for k in range(len(room) if space[j] <= 0 else 0):
                arrives = t + _drive(m.out, m.ways_out, i, k, t)
                if space[k] > 0 and arrives <= H and t <= m.latest[i, k]:
                    worth = e.shelter[arrives, k] + m.rebate[k] - m.most[i, k] * m.toll[k]
                    if worth > best:
                        best, j = worth, np.int64(k)
            if space[j] <= 0:
                break
            trips.append((starts[route, 0], i, j, t))
            left[i] -= 1
            space[j] -= 1
            t += _drive(m.out, m.ways_out, i, j, t)
            if e.to_pickup[t, j] < 0:
                break
            i, best = np.int64(e.to_pickup[t, j]), 0.0
            for k in range(len(m.out) if left[i] <= 0 else 0):
                arrives = t + _drive(m.back, m.ways_back, j, k, t)
                if left[k] > 0 and arrives <= H and e.pickup[arrives, k] > best:
                    best, i = e.pickup[arrives, k], k
            if left[i] <= 0:
                break
            t += _drive(m.back, m.ways_back, j, i, t)
    rows = np.zeros((len(trips), 4), np.int64)
    for k, trip in enumerate(trips):
        rows[k, 0], rows[k, 1], rows[k, 2], rows[k, 3] = trip
    return rows
