"""The annealer's moves, compiled: which trips to change, their new shelters and loads, and the new routes."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from evaclib.auto.routes import Instance, Routes, Splice, Times, write
from evaclib.backend.compiled import Array, part

NOTHING = -1
MOVE = 0  # a trip goes to another place in a route
SWAP = 1  # two trips change places
SWAP_PICKUPS = 2  # likewise, but each bus keeps its shelter
SWAP_SHELTERS = 3
TAILS = 4  # two buses exchange the rest of their routes; within one bus, a stretch is rotated
CROSS = 5  # likewise, from the shelters on; within one bus, a stretch is reversed
RESHELTER = 6
SHIFT = 7  # people go from one trip to another at their pickup, which may be new; for part-full buses only
_DRAWN = np.array([0, 0, 0, 0, 1, 1, 2, 2, 3, 3, 4, 4, 4, 5, 6, 6, 7, 7, 7, 7])


class Dice(NamedTuple):
    """The random choices of one move: eight coins, and eight numbers from 0 up to 1."""

    coins: int
    kind: float
    trip: float
    near: float
    partner: float
    shelter: float
    other: float
    accept: float
    amount: float


class Move(NamedTuple):
    """A kind of move, for the slot `a` and a slot `b` that is, or is to be, at a `position` of a `bus`."""

    kind: int
    a: int
    b: int
    bus: int
    position: int


class Cargo(NamedTuple):
    """The shelters and loads of a move's two slots. If they are one slot, the second load is 0."""

    shelter_a: int
    shelter_b: int
    load_a: int
    load_b: int


@part
def _mix(x: Any) -> Any:  # SplitMix64
    x = (x ^ (x >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    x = (x ^ (x >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return x ^ (x >> np.uint64(31))


@part
def _thirds(bits: Any) -> tuple[float, float, float]:
    whole, mask, unit = np.int64(bits >> np.uint64(1)), 0x1FFFFF, 1 / 0x200000
    return float(whole & mask) * unit, float(whole >> 21 & mask) * unit, float(whole >> 42) * unit


@part
def throw(seed: int, move: int) -> Dice:
    """The dice for a numbered move."""
    first = _mix(np.uint64(seed) + np.uint64(move) * np.uint64(0x9E3779B97F4A7C15))
    second = _mix(first)
    coins, accept, amount = _thirds(_mix(second))
    return Dice(int(coins * 1024), *_thirds(first), *_thirds(second), accept, amount)


@part
def _nearby(row: Array, luck: float) -> int:  # mostly one of the first
    return int(row[int(luck * luck * luck * luck * len(row))])


@part
def choose(w: Instance, r: Routes, t: Times, dice: Dice, late_bus: int) -> Move:
    """Draw a move, often for a trip of `late_bus` (unless that is -1), and mostly with a trip nearby."""
    nothing, coins = Move(NOTHING, 0, 0, 0, 0), dice.coins
    kind, a = _DRAWN[int(dice.kind * (20 if w.part_full else 16))], int(dice.trip * len(r.load))
    if late_bus >= 0 and coins & 768 == 0 and r.length[late_bus]:
        a = r.route[late_bus, int(dice.trip * r.length[late_bus])]
    if not r.load[a]:
        a = min(a + 1, len(r.load) - 1)
        if not r.load[a]:
            return nothing
    if coins & 3:
        i = _nearby(w.near_pickups[r.shelter[a]], dice.near)
        b = w.slots[i] + int(dice.partner * (w.slots[i + 1] - w.slots[i]))
        if b < w.slots[i + 1] and not r.load[b]:
            b += 1
        if b >= w.slots[i + 1] or not r.load[b]:
            return nothing
        bus, position = t.bus[b], t.position[b] + (1 if kind == MOVE and coins & 12 == 0 else 0)
        if kind == SWAP and position > 0 and coins & 4:
            position -= 1
    else:
        bus = int(dice.near * len(r.length))
        position = int(dice.partner * (r.length[bus] + 1))
    if kind == RESHELTER:
        return Move(kind, a, a, t.bus[a], t.position[a])
    if kind in (MOVE, TAILS):
        return Move(kind, a, a, bus, position)
    if kind != SHIFT:
        b = r.route[bus, position] if position < r.length[bus] else a
        return nothing if b == a else Move(kind, a, b, bus, position)
    first, after, way = w.slots[w.pickup[a]], w.slots[w.pickup[a] + 1], 1 if coins & 4 else -1
    b = a + way if w.gradual else first + int(dice.other * (after - first))
    while w.gradual and coins & 24 and first <= b + way < after and not r.load[b]:  # no trip lies between
        b += way
    if b == a or not first <= b < after:
        return nothing
    return Move(kind, a, b, t.bus[b], t.position[b]) if r.load[b] else Move(kind, a, b, bus, position)


@part
def cargo(r: Routes, move: Move) -> Cargo:
    """What a move's slots hold now."""
    return Cargo(r.shelter[move.a], r.shelter[move.b], r.load[move.a], r.load[move.b] * (move.a != move.b))


@part
def reloaded(w: Instance, r: Routes, t: Times, move: Move, dice: Dice) -> tuple[Cargo, bool]:
    """What they hold after the move, and whether it is a move at all and the shelters have room."""
    old, kind, coins = cargo(r, move), move.kind, dice.coins
    za, zb, qa, qb = old
    if kind in (SWAP_PICKUPS, SWAP_SHELTERS) or (kind == CROSS and t.bus[move.a] != move.bus):
        za, zb = zb, za
        if kind == SWAP_SHELTERS and coins & 4:  # b makes way, and goes wherever there is room
            zb = _nearby(w.near_shelters[w.pickup[move.b]], dice.shelter)
    elif kind == RESHELTER or (kind == MOVE and coins & 48 == 0):
        za = zb = _nearby(w.near_shelters[w.pickup[move.a]], dice.shelter)
    elif kind == SHIFT:
        if not qb or coins & 32:
            zb = _nearby(w.near_shelters[w.pickup[move.a]], dice.shelter)
        most = min(qa, w.seats[w.kind[move.bus]] - qb)
        if zb != za or zb != old.shelter_b:
            most = min(most, r.room[zb] + (qa if zb == za else 0) - (qb if zb != old.shelter_b else 0))
        if most <= 0:
            return old, False
        people = most if coins & 64 else 1 + int(dice.amount * most)
        qa, qb = qa - people, qb + people
    new = Cargo(za, zb, qa, qb)
    if kind in (RESHELTER, SWAP_SHELTERS) and za == old.shelter_a:
        return new, False
    room_for_a = _taken(new, za) - _taken(old, za) <= r.room[za]
    return new, room_for_a and _taken(new, zb) - _taken(old, zb) <= r.room[zb]


@part
def _taken(held: Cargo, shelter: int) -> int:
    return held.load_a * (held.shelter_a == shelter) + held.load_b * (held.shelter_b == shelter)


@part
def splices(t: Times, move: Move, old: Cargo, new: Cargo, dice: Dice) -> tuple[Splice, Splice]:
    """The new routes of a's bus and of the move's bus, as if those were two buses."""
    kind, a, b, C, j = move
    A, i = t.bus[a], t.position[a]
    if kind == MOVE:
        return Splice(A, i, -1, A, i + 1), Splice(C, j, a, C, j)
    if kind in (SWAP, SWAP_PICKUPS):
        return Splice(A, i, b, A, i + 1), Splice(C, j, a, C, j + 1)
    if kind == TAILS:
        stays = 1 if dice.coins & 48 else 0
        return Splice(A, i, a if stays else -1, C, j), Splice(C, j, -1, A, i + stays)
    if kind == CROSS:
        return Splice(A, i, a, C, j + 1), Splice(C, j, b, A, i + 1)
    opens = kind == SHIFT and not old.load_b
    return Splice(A, i, a if new.load_a else -1, A, i + 1), Splice(C, j, b, C, j if opens else j + 1)


@part
def reordered(r: Routes, kind: int, both: tuple[Splice, Splice], dice: Dice, trips: Array) -> int:
    """Write out the route of a bus that both splices change, and return its length."""
    one, two = both
    bus, i, j, count = one.bus, one.cut, two.cut, 0
    if kind in (TAILS, CROSS):
        low, size = min(i, j), min(max(i, j) + 1, r.length[bus]) - min(i, j)
        count, turn = write(r, Splice(bus, 0, -1, bus, 0), trips), int(dice.other * size)
        for k in range(size):
            trips[low + k] = r.route[bus, low + ((k + turn) % size if kind == TAILS else size - 1 - k)]
        return count
    for k in range(r.length[bus] + 1):
        if k == j:
            trips[count] = two.middle
            count += 1
        if k < r.length[bus] and (k != j or two.resume == j) and (k != i or one.middle >= 0):
            trips[count] = one.middle if k == i else r.route[bus, k]
            count += 1
    return count
