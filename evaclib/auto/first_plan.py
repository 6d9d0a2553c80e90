"""A first plan, whole or partial, where H4 is stuck: missing pairs, closing times, or a vehicle's limits."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from evaclib.auto.annealing import Annealer
from evaclib.auto.constraints import totals
from evaclib.auto.fleet_flow import DEPOT, PICKUP, SHELTER, Arc, exact_flow, routes_by
from evaclib.auto.relaxation import Relaxation
from evaclib.backend import tuning
from evaclib.backend.clock import Clock
from evaclib.buses.heuristics import h4, soonest_first
from evaclib.problem import BusProblem, Kind, Matrix
from evaclib.tours import Solution, Tours, carried, drivable, timetable


def first_plan(p: BusProblem, best: Solution, start: Tours | None, seed: int, clock: Clock) -> None:
    """Give `best` some tours, or an infinite bound. Raises `OutOfTime` if it finds neither.

    It takes turns, ever longer, at leaving fewer people, repairing tours that break the limits, asking the
    exact flow, and, where everything closes, raising the bound past that time.
    """
    moves, drafts, lp = tuning.moves(tuning.FIRST_ROUND, p.trips), list[Tours](), None
    while best.bound <= p.closes and best.bound < math.inf:
        arcs, seed = routes_by(p, math.inf, None, moves / 20, clock), seed + 1
        small = arcs is not None and len(arcs) <= tuning.TINY[1]
        if not small or moves > 200 * p.trips + 20_000:  # the exact flow has the first try at a small one
            if best.offer(p, most_carried(p, seed, clock.part(0.7))):
                return
            drafts = drafts or [h4(_lenient(p)), *filter(None, [start])]
            draft = drafts[seed % len(drafts)]
            if best.offer(p, Annealer(p).improve(draft, 0, moves, seed, tuning.THOROUGH, clock)):
                return
        if arcs is not None:
            tours, impossible = least_driving(p, arcs, moves // 200, seed, clock)
            if best.offer(p, tours):
                return
            best.bound = math.inf if impossible else best.bound
        elif p.closes < math.inf:
            lp = lp or Relaxation.of(p, int(best.bound), int(p.closes) + 1)
            lp.advance(int(p.closes) + 1, moves * tuning.MOVE, clock)
            best.bound = max(best.bound, lp.bound)
        clock.spend(moves / 1e6)
        moves *= 2
    best.bound = math.inf


def most_carried(p: BusProblem, seed: int, clock: Clock, start: Tours | None = None) -> Tours:
    """Tours for as many as can be found seats and time, from a draft to `start` with or else from H4.

    They carry no fewer than the draft's trips that can be made, or than H4 before it is stuck.
    """
    best, in_vain = soonest_first(p) if start is None else drivable(p, start), 0
    if not p.mixed or carried(p, best) == p.people:
        return best
    lenient = _lenient(p)
    draft = timetable(lenient, soonest_first(lenient) if start is None else start)
    most = sum(trip.people for trips in draft for trip in trips)
    if sum(carried(p, best)) >= most:
        return best
    moves = min(tuning.moves(tuning.PRIZE_ROUND, p.trips), tuning.LONGEST_PRIZE_ROUND)
    for tours in Annealer(p).leaving_few(draft, moves, seed, clock):
        found, in_vain = drivable(p, tours), in_vain + 1
        if sum(carried(p, found)) > sum(carried(p, best)):
            best, in_vain = found, 0
        if in_vain == tuning.PRIZE_PATIENCE or sum(carried(p, best)) == most:
            break
    return best


def least_driving(
    p: BusProblem, arcs: list[Arc], nodes: int, seed: int, clock: Clock
) -> tuple[Tours | None, bool]:
    """Tours with little driving in all, on the arcs for no horizon; and whether there are proven to be none.

    They share the work badly. But they split the loads well, which annealing does not where room is tight.
    """
    flow = exact_flow(p, arcs, totals(p))
    times = []
    for a, b in flow.buses:
        kind = p.kinds[a.kind]
        drives = {DEPOT: p.start, PICKUP: kind.out, SHELTER: kind.back}[a.table]
        times.append(drives[a.number][b.number] + 0.1)
    flow.mip.minimise(zip(flow.buses.values(), np.array(times) / max(times, default=1), strict=True))
    found = flow.mip.solve(clock, nodes, seed, gap=0.002)
    return flow.tours() if found else None, flow.mip.infeasible


def _lenient(p: BusProblem) -> BusProblem:
    """The problem in which nothing closes, and a bus takes very long over what it cannot really drive."""
    far = 1 + 10 * max((time for row in p.rows_of_times for time in row if time < math.inf), default=0)

    def opened(matrix: Matrix, unless: Matrix | None = None) -> Matrix:
        return tuple(
            tuple(math.inf if unless and unless[a][b] == math.inf else min(t, far) for b, t in enumerate(row))
            for a, row in enumerate(matrix)
        )

    kinds = [Kind(kind.seats, p.least, opened(kind.out, p.out), opened(kind.back)) for kind in p.kinds]
    return replace(p, start=opened(p.start)).with_kinds(kinds, p.kind_at)
