"""The annealing loop, compiled: try a move, and keep it if it helps or the Metropolis rule allows."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from evaclib.auto.moves import (
    NOTHING,
    RESHELTER,
    SHIFT,
    Cargo,
    Dice,
    Move,
    cargo,
    choose,
    reloaded,
    reordered,
    splices,
    throw,
)
from evaclib.auto.routes import Instance, Routes, Times, copy, driven, refresh, spliced, when, write
from evaclib.backend.compiled import Array, Kernel, part


class Schedule(NamedTuple):
    """One run, from a plan that ends at `best` until one ends by `floor`."""

    best: float
    floor: float
    hot: float  # the first temperature
    cold: float  # the last
    weight: float  # of the buses' total time, beside their overrun of the target
    aim: float  # a bus's time counts only beyond this
    growth: float  # how fast the overrun of a bus that stays late comes to count more
    moves: int
    seed: int


class Acceptance(NamedTuple):
    """How a move is judged at present."""

    target: float
    temperature: float
    weight: float
    aim: float
    pressure: Array  # [bus]
    drafts: Array  # room to write two routes out


@part
def _change(rule: Acceptance, bus: int, before: float, after: float) -> float:
    overrun = max(after, rule.target) - max(before, rule.target)
    return float(rule.pressure[bus]) * overrun + rule.weight * (max(after, rule.aim) - max(before, rule.aim))


@part
def _hold(w: Instance, r: Routes, t: Times, move: Move, held: Cargo) -> None:
    """Give a move's slots these shelters and loads."""
    a, b = move.a, move.b
    if move.kind == SHIFT:
        before = r.through[a] - r.load[a] - (r.load[b] if b < a else 0)
        r.through[a] = before + held.load_a + (held.load_b if b < a else 0)
        r.through[b] = before + held.load_b + (held.load_a if a < b else 0)
        t.ready[a], t.ready[b] = when(w, w.pickup[a], r.through[a]), when(w, w.pickup[a], r.through[b])
    r.shelter[b], r.load[b] = held.shelter_b, held.load_b
    r.shelter[a], r.load[a] = held.shelter_a, held.load_a


@part
def _attempt(w: Instance, r: Routes, t: Times, rule: Acceptance, move: Move, dice: Dice) -> int:
    """Make a move if it is accepted, and return how many more buses are late for it."""
    old, (new, possible) = cargo(r, move), reloaded(w, r, t, move, dice)
    if not possible:
        return 0
    _hold(w, r, t, move, new)
    one, two = splices(t, move, old, new, dice)
    A, C, n, m, end_c = one.bus, two.bus, 0, 0, t.end[two.bus]
    quick = not w.penalty and (A != C or move.kind == RESHELTER)
    if quick:
        end_a, end_c = spliced(w, r, t, one), spliced(w, r, t, two) if A != C else end_c
    else:
        if A == C:
            n = reordered(r, move.kind, (one, two), dice, rule.drafts[0])
        else:
            n, m = write(r, one, rule.drafts[0]), write(r, two, rule.drafts[1])
            end_c = driven(w, r, t, C, rule.drafts[1], m, rule.target)
        end_a = driven(w, r, t, A, rule.drafts[0], n, rule.target)
    change = _change(rule, A, t.end[A], end_a) + _change(rule, C, t.end[C], end_c)
    within_reach = change < 14 * rule.temperature  # beyond that, the odds are below one in a million
    accept = change <= 0 or (within_reach and dice.accept < math.exp(-change / rule.temperature))
    if accept and quick:
        n, m = write(r, one, rule.drafts[0]), write(r, two, rule.drafts[1])
    if not accept or max(n, m) > r.route.shape[1]:
        _hold(w, r, t, move, old)
        return 0
    r.room[old.shelter_a] += old.load_a
    r.room[old.shelter_b] += old.load_b
    r.room[new.shelter_a] -= new.load_a
    r.room[new.shelter_b] -= new.load_b
    later = 0
    for row in range(1 if A == C else 2):
        bus, count = (C, m) if row else (A, n)
        later -= 1 if t.end[bus] > rule.target else 0
        r.length[bus] = count
        for k in range(count):
            r.route[bus, k] = rule.drafts[row, k]
        refresh(w, r, t, bus, rule.target)
        later += 1 if t.end[bus] > rule.target else 0
    return later


@Kernel
def anneal(w: Instance, r: Routes, kept: Routes, schedule: Schedule, stop: Array) -> float:
    """Lower the buses' total overrun of a target. Each plan that meets the target is `kept`, and the
    target drops below it. Returns the best duration; setting `stop[0]` ends it early."""
    B, S, best = len(r.length), len(r.load), schedule.best
    numbers, times = np.zeros((2, S), np.int64), np.zeros((4, S))
    t = Times(numbers[0], numbers[1], times[0], times[1], times[2], times[3], np.zeros(B))
    pressure, drafts = np.ones(B), np.zeros((2, 2 * r.route.shape[1] + 2), np.int64)
    target, temperature = best - max(1.0, best * 1e-12), schedule.hot
    for s in range(S):
        t.ready[s] = when(w, w.pickup[s], r.through[s])
    for bus in range(B):
        refresh(w, r, t, bus, target)
    late, listed, late_buses = int(np.sum(t.end > target)), 0, np.zeros(B, np.int64)
    for number in range(schedule.moves):
        if late == 0:
            copy(r, kept)
            best = t.end.max()
            if best <= schedule.floor:
                break
            target = best - max(1.0, best * 1e-12)
            late = int(np.sum(t.end > target))
        if number & 255 == 0:
            if stop[0]:
                break
            temperature = schedule.hot * (schedule.cold / schedule.hot) ** (number / schedule.moves)
            listed = 0
            for bus in range(B):
                if t.end[bus] > target:
                    late_buses[listed], listed = bus, listed + 1
                    pressure[bus] = min(30.0, pressure[bus] * (1 + schedule.growth))
                else:
                    pressure[bus] = max(1.0, pressure[bus] * (1 - schedule.growth / 4))
        dice = throw(schedule.seed, number)
        move = choose(w, r, t, dice, late_buses[int(dice.other * listed)] if listed else -1)
        if move.kind != NOTHING:
            rule = Acceptance(target, temperature, schedule.weight, schedule.aim, pressure, drafts)
            late += _attempt(w, r, t, rule, move, dice)
    return float(best)
