"""A plan as the annealer holds it, and when its buses end. All of it is compiled.

A trip lives in a numbered slot. Each pickup has a row of slots, in the order of its people, and a bus's
route is a list of slots.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from evaclib.backend.compiled import Array, part


class Instance(NamedTuple):
    """What never changes. It begins with the `DriveArrays`."""

    reach: Array  # [way, place, pickup]
    last_reach: Array
    out: Array  # [way, kind, pickup, shelter]
    last_out: Array
    kind: Array  # [bus]
    home: Array  # [bus]: its depot's place
    seats: Array  # [kind]
    least: Array  # [kind]
    pickup: Array  # [slot]
    slots: Array  # [pickup]: its first slot
    near_pickups: Array  # [shelter], nearest first
    near_shelters: Array  # [pickup], nearest first
    corners: Array  # [pickup]: its first column in `curve`
    curve: Array  # rows of time, total, slope and step length, for the corners of the arrival curves
    part_full: bool
    gradual: bool
    penalty: float  # for breaking a bus's limits; 0 if all buses are alike and the plan is valid
    leaving: float  # the cost of each person whose trip cannot be made; 0 if nobody may be left


class Routes(NamedTuple):
    """The plan itself."""

    route: Array  # [bus, position]: a slot
    length: Array  # [bus]
    shelter: Array  # [slot]
    load: Array  # [slot]: 0 if it is empty
    through: Array  # [slot]: the people of its pickup, up to and with this load
    room: Array  # [shelter]: what is left


class Times(NamedTuple):
    """What follows from the plan, kept so that a move between two buses is judged in constant time."""

    bus: Array  # [slot]
    position: Array  # [slot]
    ready: Array  # [slot]: when its people are there
    done: Array  # [slot]: when it is unloaded
    rest: Array  # [slot]: the driving from its departure to the end of the route
    forced: Array  # [slot]: the end that waiting for people forces, from here on
    end: Array  # [bus]


class Splice(NamedTuple):
    """A new route for `bus`: its first `cut` trips, the slot `middle` or -1, then `other`'s from `resume`."""

    bus: int
    cut: int
    middle: int
    other: int
    resume: int


@part
def when(w: Instance, i: int, people: int) -> float:
    """When so many have reached pickup i."""
    k, last = w.corners[i] + 1, w.corners[i + 1] - 1
    while w.gradual and k < last:
        middle = (k + last) // 2
        k, last = (middle + 1, last) if w.curve[1, middle] < people else (k, middle)
    waits = (w.curve[1, k] - max(1, people)) // w.curve[2, k] * w.curve[3, k] if w.gradual else 0.0
    return float(w.curve[0, k] - waits)


@part
def _empty(w: Instance, place: int, i: int, at: float) -> tuple[float, float]:
    """The time of a drive to a pickup, by the first way that is open or else the last; and its fault."""
    way = 0
    while way + 1 < len(w.reach) and at > w.last_reach[way, place, i]:
        way += 1
    if w.reach[way, place, i] == math.inf:
        return 0.0, w.penalty
    return w.reach[way, place, i], max(0.0, at - w.last_reach[way, place, i])


@part
def _loaded(w: Instance, kind: int, i: int, j: int, at: float) -> tuple[float, float]:
    """Likewise for a trip."""
    way = 0
    while way + 1 < len(w.out) and at > w.last_out[way, kind, i, j]:
        way += 1
    if w.out[way, kind, i, j] == math.inf:
        return 0.0, w.penalty
    return w.out[way, kind, i, j], max(0.0, at - w.last_out[way, kind, i, j])


@part
def driven(w: Instance, r: Routes, t: Times, bus: int, trips: Array, count: int, target: float) -> float:
    """When a bus would end these trips. One that breaks its limits counts as late, by how badly it does."""
    kind, time, faults, place = w.kind[bus], 0.0, 0.0, w.home[bus]
    for k in range(count):
        s = trips[k]
        i, j = w.pickup[s], r.shelter[s]
        if w.penalty:
            there, fault_there = _empty(w, place, i, time)
            depart = max(time + there, t.ready[s])
            out, fault_out = _loaded(w, kind, i, j, depart)
            misfit = max(0, r.load[s] - w.seats[kind], w.least[kind] - r.load[s]) / w.seats[kind]
            if w.leaving and (fault_there or fault_out or misfit):
                faults += w.leaving * r.load[s]
                continue
            faults += fault_there + fault_out + math.ceil(misfit * w.penalty)
            time = depart + out
        else:
            time = max(time + w.reach[0, place, i], t.ready[s]) + w.out[0, 0, i, j]
        place = kind * w.out.shape[3] + j
    return max(time, target) + faults if faults else time


@part
def refresh(w: Instance, r: Routes, t: Times, bus: int, target: float) -> None:
    """Bring `Times` up to date for one bus."""
    time, place = 0.0, w.home[bus]
    for k in range(r.length[bus]):
        s = r.route[bus, k]
        time = max(time + w.reach[0, place, w.pickup[s]], t.ready[s]) + w.out[0, 0, w.pickup[s], r.shelter[s]]
        t.bus[s], t.position[s], t.done[s], place = bus, k, time, r.shelter[s]
    if w.penalty:
        t.end[bus] = driven(w, r, t, bus, r.route[bus], r.length[bus], target)
        return
    t.end[bus], span, forced, after = time, 0.0, 0.0, -1
    for k in range(r.length[bus] - 1, -1, -1):
        s = r.route[bus, k]
        onward = w.reach[0, r.shelter[s], after] if after >= 0 else 0.0
        span += w.out[0, 0, w.pickup[s], r.shelter[s]] + onward
        forced = max(forced, t.ready[s] + span)
        t.rest[s], t.forced[s], after = span, forced, w.pickup[s]


@part
def spliced(w: Instance, r: Routes, t: Times, new: Splice) -> float:
    """When a new route would end, if all buses are alike and nothing closes."""
    time, place = 0.0, w.home[new.bus]
    if new.cut:
        s = r.route[new.bus, new.cut - 1]
        time, place = t.done[s], r.shelter[s]
    if new.middle >= 0:
        s = new.middle
        time = max(time + w.reach[0, place, w.pickup[s]], t.ready[s])
        time, place = time + w.out[0, 0, w.pickup[s], r.shelter[s]], r.shelter[s]
    if new.resume < r.length[new.other]:
        s = r.route[new.other, new.resume]
        time = max(time + w.reach[0, place, w.pickup[s]] + t.rest[s], t.forced[s])
    return time


@part
def write(r: Routes, new: Splice, trips: Array) -> int:
    """Write a new route out, and return its length."""
    for k in range(new.cut):
        trips[k] = r.route[new.bus, k]
    trips[new.cut] = new.middle
    count = new.cut + (1 if new.middle >= 0 else 0)
    for k in range(new.resume, r.length[new.other]):
        trips[count] = r.route[new.other, k]
        count += 1
    return count


@part
def copy(r: Routes, kept: Routes) -> None:
    """Keep a plan."""
    for bus in range(len(r.length)):
        kept.length[bus] = r.length[bus]
        for k in range(r.length[bus]):
            kept.route[bus, k] = r.route[bus, k]
    for s in range(len(r.load)):
        kept.shelter[s], kept.load[s], kept.through[s] = r.shelter[s], r.load[s], r.through[s]
