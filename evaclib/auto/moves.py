"""The annealing loop, compiled. `annealing` explains its arrays.

It is one function because numba passes arrays between functions slowly. A move between two buses
is judged in constant time, from each trip's arrival time and a summary of the rest of its route.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numba import njit
from numpy.typing import NDArray

Array = NDArray[Any]
SHELTER, LOAD, THROUGH = range(3)  # the rows of `trips`
_MOVE, _SWAP, _SWAP_PICKUPS, _SWAP_SHELTERS, _TAILS, _CROSS, _RESHELTER, _SHIFT = range(8)
_KINDS = np.array([0, 0, 0, 0, 1, 1, 2, 2, 3, 3, 4, 4, 4, 5, 6, 6, 7, 7, 7, 7])
_SIGNATURE = (
    "(f8[:, ::1], f8[:, ::1], i8[::1], i8[::1], i8[::1], i8[:, ::1],"
    " i8[:, ::1], i8[::1], f8[:, ::1], i8, b1, b1,"
    " i8[:, ::1], i8[::1], i8[:, ::1], i8[::1], i8[:, ::1], i8[::1],"
    " i8[:, ::1], f8, f8, f8, f8, f8,"
    " f8, f8, i8, i8, i8[::1])"
)


@njit(_SIGNATURE, cache=True, nogil=True, error_model="numpy")  # type: ignore[untyped-decorator]
def anneal(
    reach: Array, out: Array, home: Array, pickup: Array, slots: Array, near_pickups: Array,
    near_shelters: Array, corners: Array, curve: Array, capacity: int, part_full: bool, gradual: bool,
    route: Array, length: Array, trips: Array, room: Array, kept_route: Array, kept_length: Array,
    kept_trips: Array, best: float, floor: float, hot: float, cold: float, weight: float,
    aim: float, growth: float, moves: int, seed: int, stop: Array,
) -> float:  # fmt: skip
    """Lower the buses' total overrun of a target, plus `weight` times their total time beyond `aim`.

    The overrun of a bus that stays late counts ever more, at the rate `growth`.
    Each plan that meets the target is kept, and the target drops below it. Returns the best duration.
    """
    B, width, S, Y, Z = len(home), route.shape[1], len(pickup), out.shape[0], out.shape[1]
    shelter, load, through = trips[SHELTER], trips[LOAD], trips[THROUGH]
    bus, index = np.full(S, -1), np.zeros(S, np.int64)
    ready, done, rest, late = np.zeros(S), np.zeros(S), np.zeros(S), np.zeros(S)
    end, buffer = np.zeros(B), np.zeros((2, 2 * width + 2), np.int64)
    pressure, overrunning, listed = np.ones(B), np.zeros(B, np.int64), 0
    np.random.seed(seed)
    state = np.uint64(np.random.randint(1, 2**62))

    def when(i: int, people: int) -> float:
        k = corners[i] + 1
        if gradual:
            k += np.searchsorted(curve[1, k : corners[i + 1]], people)
        return float(curve[0, k] - (curve[1, k] - people) // curve[2, k] * curve[3, k])

    def refresh(b: int) -> None:
        time, place = 0.0, Z + home[b]
        for k in range(length[b]):
            s = route[b, k]
            time = max(time + reach[place, pickup[s]], ready[s]) + out[pickup[s], shelter[s]]
            bus[s], index[s], done[s], place = b, k, time, shelter[s]
        end[b], span, forced, after = time, 0.0, 0.0, -1
        for k in range(length[b] - 1, -1, -1):
            s = route[b, k]
            span += out[pickup[s], shelter[s]] + (reach[shelter[s], after] if after >= 0 else 0.0)
            forced = max(forced, ready[s] + span)
            rest[s], late[s], after = span, forced, pickup[s]

    def spliced(b: int, cut: int, middle: int, other: int, resume: int) -> float:
        """When this ends: the first `cut` trips of bus b, `middle`, and those of `other` from `resume` on."""
        time, place = 0.0, Z + home[b]
        if cut:
            time, place = done[route[b, cut - 1]], shelter[route[b, cut - 1]]
        if middle >= 0:
            time = max(time + reach[place, pickup[middle]], ready[middle])
            time, place = time + out[pickup[middle], shelter[middle]], shelter[middle]
        if resume < length[other]:
            s = route[other, resume]
            time = max(time + reach[place, pickup[s]] + rest[s], late[s])
        return time

    def write(row: int, b: int, cut: int, middle: int, other: int, resume: int) -> int:
        for k in range(cut):
            buffer[row, k] = route[b, k]
        buffer[row, cut] = middle
        n = cut + (1 if middle >= 0 else 0)
        for k in range(resume, length[other]):
            buffer[row, n] = route[other, k]
            n += 1
        return n

    def cost(b: int, time: float, target: float) -> float:
        return float(pressure[b]) * max(0.0, time - target) + weight * max(time, aim)

    def draw(bits: Any, shift: int, n: int) -> int:  # from 0 to n - 1, using 21 bits
        return (int((bits >> np.uint64(shift)) & np.uint64(0x1FFFFF)) * n) >> 21

    def mix(x: Any) -> Any:
        x = (x ^ (x >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
        x = (x ^ (x >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
        return x ^ (x >> np.uint64(31))

    def skewed(bits: Any, shift: int, n: int) -> int:  # mostly small
        u = draw(bits, shift, 1 << 21) / (1 << 21)
        return int(u * u * u * u * n)

    for s in range(S):
        if load[s]:
            ready[s] = when(pickup[s], through[s] if gradual else 1)
    for b in range(B):
        refresh(b)
    target = best - max(1.0, best * 1e-12)
    over, heat = int(np.sum(end > target)), hot
    for move in range(moves):
        if over == 0:
            best = end.max()
            for b in range(B):
                kept_length[b] = length[b]
                for k in range(length[b]):
                    kept_route[b, k] = route[b, k]
            for s in range(S):
                for k in range(3):
                    kept_trips[k, s] = trips[k, s]
            if best <= floor:
                break
            target = best - max(1.0, best * 1e-12)
            over = int(np.sum(end > target))
        if move & 255 == 0:
            if stop[0]:
                break
            heat = hot * (cold / hot) ** (move / moves)
            listed = 0
            for b in range(B):
                if end[b] > target:
                    overrunning[listed], listed = b, listed + 1
                    pressure[b] = min(30.0, pressure[b] * (1 + growth))
                else:
                    pressure[b] = max(1.0, pressure[b] * (1 - growth / 4))
        state += np.uint64(0x9E3779B97F4A7C15)
        r1 = mix(state)
        r2 = mix(r1)
        r3 = mix(r2)

        # Choose a move, a trip a (bus A, position i), and a trip b (bus C, position j) to go with it.
        kind, coin = _KINDS[draw(r1, 0, 20 if part_full else 16)], int(r3 & np.uint64(255))
        a = draw(r1, 21, S)
        if listed and r3 & np.uint64(768) == 0:
            A = overrunning[draw(r2, 42, listed)]
            a = route[A, draw(r1, 21, length[A])] if length[A] else a
        if not load[a]:
            a = a + 1 if a + 1 < S else a
            if not load[a]:
                continue
        A, i, b = bus[a], index[a], -1
        if coin & 3:  # a trip from a pickup near a's shelter
            y = near_pickups[shelter[a], skewed(r1, 42, Y)]
            b = slots[y] + draw(r2, 0, slots[y + 1] - slots[y])
            if b < slots[y + 1] and not load[b]:
                b += 1
            if b >= slots[y + 1] or not load[b]:
                continue
            C, j = bus[b], index[b] + (1 if kind == _MOVE and coin & 12 == 0 else 0)
            if kind == _SWAP and j > 0 and coin & 4:
                j -= 1
        else:
            C = draw(r1, 42, B)
            j = draw(r2, 0, length[C] + 1)
        b = route[C, j] if j < length[C] else -1
        if kind in (_MOVE, _TAILS, _RESHELTER):
            b = a
        elif kind == _SHIFT:  # b is another slot at a's pickup, with no trip between them if order matters
            y, way = pickup[a], 1 if coin & 4 else -1
            b = a + way if gradual else slots[y] + draw(r2, 42, slots[y + 1] - slots[y])
            while gradual and coin & 24 and slots[y] <= b + way < slots[y + 1] and not load[b]:
                b += way
            if b == a or not slots[y] <= b < slots[y + 1]:
                continue
            if load[b]:
                C, j = bus[b], index[b]
        elif b < 0 or b == a:
            continue

        # Change shelters and loads in place; the routes change only if the move is accepted.
        za, zb, qa, qb, ra, rb = shelter[a], shelter[b], load[a], load[b], ready[a], ready[b]
        ya, yb, pa, pb = za, zb, qa, qb
        if kind in (_SWAP_PICKUPS, _SWAP_SHELTERS) or (kind == _CROSS and A != C):
            ya, yb = zb, za
            if kind == _SWAP_SHELTERS and coin & 4:  # b makes way, and goes wherever there is room
                yb = near_shelters[pickup[b], skewed(r2, 21, Z)]
        elif kind == _RESHELTER or (kind == _MOVE and coin & 48 == 0):
            ya = yb = near_shelters[pickup[a], skewed(r2, 21, Z)]
        elif kind == _SHIFT:
            if not qb or coin & 32:
                yb = near_shelters[pickup[a], skewed(r2, 21, Z)]
            most = min(qa, capacity - qb)
            if yb != za or yb != zb:
                most = min(most, room[yb] + (qa if yb == za else 0) - (qb if yb != zb else 0))
            if most <= 0:
                continue
            amount = most if coin & 64 else 1 + int(draw(r3, 42, 1 << 21) / (1 << 21) * most)
            pa, pb = qa - amount, qb + amount
        if b == a:
            qb = pb = 0
        if kind in (_RESHELTER, _SWAP_SHELTERS) and ya == za:
            continue
        if ya != za or yb != zb or pa != qa:
            freed_a = (qa if ya == za else 0) + (qb if ya == zb else 0) - (pb if ya == yb else 0)
            freed_b = (qa if yb == za else 0) + (qb if yb == zb else 0) - (pa if ya == yb else 0)
            if pa > room[ya] + freed_a or pb > room[yb] + freed_b:
                continue
        ta, tb = through[a], through[b]
        if kind == _SHIFT:
            ta, tb = (ta - qa + pa, ta + qb) if a < b else (ta, ta - pa)
            ready[a] = when(pickup[a], max(1, ta) if gradual else 1)
            ready[b] = when(pickup[a], tb if gradual else 1)
        shelter[a], shelter[b] = ya, yb

        # The new route of A is A[:cut], middle, other[resume:], and likewise for C.
        cut_a, mid_a, from_a, at_a, cut_c, mid_c, from_c, at_c = i, a, A, i + 1, j, b, C, j + 1
        if kind == _MOVE:
            mid_a, at_c = -1, j
        elif kind in (_SWAP, _SWAP_PICKUPS):
            mid_a, mid_c = b, a
        elif kind == _TAILS:
            if coin & 48 == 0:
                mid_a = -1
            from_a, at_a, mid_c, from_c, at_c = C, j, -1, A, i + (1 if mid_a >= 0 else 0)
        elif kind == _CROSS:
            from_a, at_a, from_c, at_c = C, j + 1, A, i + 1
        elif kind == _SHIFT:
            mid_a, at_c = a if pa else -1, j + (1 if qb else 0)
        n = m = 0
        if kind == _RESHELTER:
            C, time_c = A, 0.0
            time_a = spliced(A, i, a, A, i + 1)
        elif A != C:
            time_a, time_c = spliced(A, cut_a, mid_a, from_a, at_a), spliced(C, cut_c, mid_c, from_c, at_c)
        else:  # within one bus: write the route out, and drive it
            if kind in (_TAILS, _CROSS):  # rotate or reverse the trips from i to j
                low, size = min(i, j), min(max(i, j) + 1, length[A]) - min(i, j)
                n, turn = write(0, A, 0, -1, A, 0), draw(r2, 42, size)
                for k in range(size):
                    buffer[0, low + k] = route[
                        A, low + ((k + turn) % size if kind == _TAILS else size - 1 - k)
                    ]
            else:
                for k in range(length[A] + 1):
                    if k == j:
                        buffer[0, n] = mid_c
                        n += 1
                    if k < length[A] and (k != j or at_c == j) and (k != i or mid_a >= 0):
                        buffer[0, n] = mid_a if k == i else route[A, k]
                        n += 1
            time_a, time_c, place = 0.0, 0.0, Z + home[A]
            for k in range(n):
                s = buffer[0, k]
                time_a = max(time_a + reach[place, pickup[s]], ready[s]) + out[pickup[s], shelter[s]]
                place = shelter[s]
        change = cost(A, time_a, target) - cost(A, end[A], target)
        if A != C:
            change += cost(C, time_c, target) - cost(C, end[C], target)
        accept = change <= 0 or (
            change < 14 * heat and draw(r3, 21, 1 << 21) < math.exp(-change / heat) * (1 << 21)
        )
        if accept and (A != C or kind == _RESHELTER):
            n = write(0, A, cut_a, mid_a, from_a, at_a)
            m = write(1, C, cut_c, mid_c, from_c, at_c) if A != C else 0
        if not accept or max(n, m) > width:
            shelter[b], ready[b] = zb, rb
            shelter[a], ready[a] = za, ra
            continue

        room[za] += qa
        room[zb] += qb
        room[ya] -= pa
        room[yb] -= pb
        load[b], through[b] = pb, tb
        load[a], through[a] = pa, ta
        for row in range(1 if A == C else 2):
            which, size = (C, m) if row else (A, n)
            over -= 1 if end[which] > target else 0
            length[which] = size
            for k in range(size):
                route[which, k] = buffer[row, k]
            refresh(which)
            over += 1 if end[which] > target else 0
    return best
