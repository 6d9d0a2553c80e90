"""The most that one bus can earn by a horizon, at given prices: a dynamic programme, compiled."""

from __future__ import annotations

from typing import Any

import numpy as np
from numba import njit
from numpy.typing import NDArray

Array = NDArray[Any]
# With signatures, numba compiles (or loads from its cache) on import, and never in the middle of a search.
_TERMS = "i8[:,::1], i8[:,::1], i8[::1], f8[:,::1], f8[:,::1], f8[::1], f8[::1], f8, f8[:,::1], b1[:,::1], b1"


@njit(f"({_TERMS})", cache=True, nogil=True)  # type: ignore[untyped-decorator]
def earnings(
    out: Array, back: Array, opens: Array, per_trip: Array, per_load: Array, toll: Array, rebate: Array,
    least: float, most: Array, free: Array, instant: bool,
) -> tuple[Array, Array, Array, Array]:  # fmt: skip
    """The most still to earn from each pickup, and from each shelter, at each time; and where to go next.

    A trip i → j at time t with load q earns per_trip[t, i] + rebate[j] + q × (per_load[t, i] − toll[j]),
    for the better of q = least and q = most[i, j]. Trips on `free` pairs, which lie on cycles that take no
    time, earn nothing here; the caller allows for them. The next place is -1 to wait, or to stop.
    """
    H, Y, Z = len(per_trip) - 1, out.shape[0], out.shape[1]
    pickup, shelter = np.full((H + 2, Y), -np.inf), np.zeros((H + 2, Z))
    to_shelter, to_pickup = np.full((H + 2, Y), -1, np.int32), np.full((H + 2, Z), -1, np.int32)
    for t in range(H, -1, -1):
        for i in range(Y):
            pickup[t, i] = pickup[t + 1, i]
        changed = True
        while changed:  # more than once only if some drive is `instant`
            changed = False
            for i in range(Y):
                if t < opens[i]:
                    continue
                best, choice = pickup[t, i] + 1e-13, -1
                for j in range(Z):
                    if t + out[i, j] <= H:
                        margin = per_load[t, i] - toll[j]
                        gain = per_trip[t, i] + rebate[j] + max(least * margin, most[i, j] * margin)
                        if instant and free[i, j]:
                            gain = min(gain, -1e-12)
                        gain += shelter[t + out[i, j], j]
                        if gain > best:
                            best, choice = gain, j
                if choice >= 0:
                    pickup[t, i], to_shelter[t, i] = best, choice
            for j in range(Z):
                best, choice = shelter[t, j] + 1e-13, -1
                for i in range(Y):
                    if t + back[j, i] <= H and pickup[t + back[j, i], i] > best:
                        best, choice = pickup[t + back[j, i], i], i
                if choice >= 0:
                    shelter[t, j], to_pickup[t, j], changed = best, choice, instant
    return pickup, shelter, to_shelter, to_pickup


@njit(f"({_TERMS}, f8[:, ::1])", cache=True, nogil=True)  # type: ignore[untyped-decorator]
def earned_so_far(
    out: Array, back: Array, opens: Array, per_trip: Array, per_load: Array, toll: Array, rebate: Array,
    least: float, most: Array, free: Array, instant: bool, pickup: Array,
) -> tuple[Array, Array]:  # fmt: skip
    """`earnings` the other way round: the most earned on reaching each pickup and shelter by each time.

    `pickup` comes with what a bus has on arriving from its depot.
    """
    shelter = np.full((len(pickup), out.shape[1]), -np.inf)
    for t in range(len(pickup)):
        changed = True
        while changed:
            changed = False
            for i in range(out.shape[0]):
                pickup[t, i] = max(pickup[t, i], pickup[max(0, t - 1), i])
                for j in range(out.shape[1]):
                    if back[j, i] <= t:
                        pickup[t, i] = max(pickup[t, i], shelter[t - back[j, i], j])
            for j in range(out.shape[1]):
                best = shelter[max(0, t - 1), j]
                for i in range(out.shape[0]):
                    leaves = t - out[i, j]
                    if leaves >= opens[i]:
                        margin = per_load[leaves, i] - toll[j]
                        gain = per_trip[leaves, i] + rebate[j] + max(least * margin, most[i, j] * margin)
                        best = max(best, pickup[leaves, i] + (min(gain, 0.0) if free[i, j] else gain))
                if best > shelter[t, j]:
                    shelter[t, j], changed = best, instant
    return pickup, shelter


@njit(f"({_TERMS}, f8[:, :], f8[:, :], i4[:, :], i4[:, :], i8[:, :], f8[:], f8[:])", cache=True, nogil=True)  # type: ignore[untyped-decorator]
def follow(
    out: Array, back: Array, opens: Array, per_trip: Array, per_load: Array, toll: Array, rebate: Array,
    least: float, most: Array, free: Array, instant: bool, pickup: Array, shelter: Array, to_shelter: Array,
    to_pickup: Array, starts: Array, loads: Array, room: Array,
) -> Array:  # fmt: skip
    """The best route from each (time, pickup) in `starts`, as rows (route, pickup, shelter, time).

    A route that has used up a pickup's `loads` or a shelter's `room` takes the next best turn instead.
    """
    H, trips = len(per_trip) - 1, []
    for route in range(len(starts)):
        t, i, left, space = starts[route, 0], starts[route, 1], loads.copy(), room.copy()
        for _ in range((H + 1) * len(out)):
            while to_shelter[t, i] < 0:
                t += 1
            j, best = to_shelter[t, i] + 0, -np.inf
            for k in range(len(room) if space[j] <= 0 else 0):
                if space[k] > 0 and t + out[i, k] <= H:
                    gain = shelter[t + out[i, k], k] + rebate[k] - most[i, k] * toll[k]
                    if gain > best:
                        best, j = gain, k
            if space[j] <= 0:
                break
            trips.append((route, i, j, t))
            left[i] -= 1
            space[j] -= 1
            t += out[i, j]
            if to_pickup[t, j] < 0:
                break
            i, best = to_pickup[t, j] + 0, 0.0
            for k in range(len(out) if left[i] <= 0 else 0):
                if left[k] > 0 and t + back[j, k] <= H and pickup[t + back[j, k], k] > best:
                    best, i = pickup[t + back[j, k], k], k
            if left[i] <= 0:
                break
            t += back[j, i]
    rows = np.zeros((len(trips), 4), np.int64)
    for k, trip in enumerate(trips):
        rows[k, 0], rows[k, 1], rows[k, 2], rows[k, 3] = trip
    return rows
