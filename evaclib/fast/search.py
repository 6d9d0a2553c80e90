"""The anytime search: a plan at once, then better plans and bounds until they meet.

It goes in rounds that double in length. In each, one core anneals while the other raises the bound,
tries the exact flow, or anneals too. Rounds are measured in work done and not in seconds, so a search
that ends in a proof gives the same plan every time.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from fractions import Fraction
from functools import partial

from evaclib.buses.bounds import best_bound
from evaclib.buses.heuristics import best_heuristic
from evaclib.buses.problem import BusProblem, Solution, Span, Tours, timetable
from evaclib.clock import Clock, OutOfTime
from evaclib.driving import exact
from evaclib.fast import needs
from evaclib.fast.annealing import Annealer
from evaclib.fast.fleet_flow import FleetFlow, any_plan, routes_by
from evaclib.fast.relaxation import Relaxation
from evaclib.fast.rounding import rounded

MOVE = 70  # nanoseconds, about: the unit that `Relaxation.work` counts in
DEBUG = False


def solve(
    problem: BusProblem,
    clock: Clock,
    seed: int = 0,
    start: Tours | None = None,
    moves: float = math.inf,
    enough: Span = 0,
    quiet: bool = False,
) -> Solution:
    """The best plan and bound within the clock, or about `moves` of work; never worse than H4 or `start`.

    A plan that ends by `enough` counts as proven, and the bound is then no proof. `quiet` reports no progress.
    """
    ticked, tick = problem.in_ticks()
    search = _Search(ticked, clock, seed, tick)
    search.best.offer(ticked, start)
    search.best.bound, search.quiet = math.floor(Fraction(enough) / tick), quiet
    with suppress(OutOfTime):
        search.run(moves)
    best = search.best
    return Solution(best.tours, search.real(best.time), search.real(min(best.bound, best.time)))


class Horizons:
    """Which horizon the exact flow should try next, between a bound and a plan."""

    def __init__(self) -> None:
        self.tries = 0

    def choose(self, bound: int, time: int, cell: int) -> list[int]:
        """Horizons in order of preference. The bound itself is often the answer, and makes the smallest
        programme; just below the plan ends the search; halfway limits the number of tries."""
        top = time - 1 if self.tries % 2 or cell > 1 and not self.tries else (bound + time - 1) // 2
        if not self.tries and cell == 1:
            top = bound
        return list(dict.fromkeys(bound + (top - bound) // 2**k for k in (0, 1, 2, 4, 6, 64)))


class _Search:
    def __init__(self, problem: BusProblem, clock: Clock, seed: int, tick: Fraction) -> None:
        self.p, self.clock, self.seed, self.tick = problem, clock, seed, tick
        self.best = best_heuristic(problem, ["h4"])
        self.horizons, self.runs, self.quiet = Horizons(), 0, False

    def real(self, ticks: Span) -> Span:
        return ticks if ticks == math.inf else exact(Fraction(ticks) * self.tick)

    def run(self, budget: float) -> None:
        p, best, clock = self.p, self.best, self.clock
        best.bound = max(best.bound, best_bound(p))
        if best.tours is None and not best.proven:
            flow = any_plan(p, [need for need in needs.totals(p) if need.since[0][1] == 0], clock)
            best.offer(p, flow.tours() if flow.model.solve(clock) else None)
            best.bound = math.inf if flow.model.infeasible else best.bound
        if best.tours is None or best.proven:
            return
        clock.check()
        self.annealer = Annealer(p)
        moves = max(20_000, 100 * sum(p.loads))
        best.offer(p, self._annealing(moves, best.tours)())
        if best.proven:
            return
        self.lp = Relaxation(
            p, needs.totals(p), partial(needs.broken, p), int(best.bound), int(best.time), sum(p.loads)
        )
        self.lp.add_plan(timetable(p, best.tours))
        self.lp.advance(int(best.time), 3e7, clock)
        best.bound, turn = self.lp.bound, 0
        with ThreadPoolExecutor(1) as pool:
            while not best.proven and (budget := budget - moves) > 0:
                if not self.quiet:
                    clock.report(float(self.real(best.time)), float(self.real(best.bound)))
                if DEBUG:
                    print(
                        round(clock.seconds - clock.left, 2),
                        moves,
                        best.time,
                        best.bound,
                        self.lp.settled,
                        round(self.lp.work / 1e9, 2),
                        len(self.lp.columns),
                        len(self.lp.rows),
                    )
                clock.check()
                turn += 1
                moves = min(2 * moves, 40_000_000) if turn % 2 or not self.lp.settled else moves
                beside = pool.submit(self._annealing(moves, self._start(turn)))
                try:
                    if not self.lp.settled:
                        self.lp.advance(int(best.time), moves * MOVE, clock)
                        best.bound = max(best.bound, self.lp.bound)
                    elif turn % 2 or moves < 500_000 or not self._exact(moves):
                        best.offer(p, self._annealing(moves, self._start(turn + 1))())
                finally:
                    best.offer(p, beside.result())

    def _start(self, turn: int) -> Tours:
        """Where annealing starts: the best plan, or now and then the linear programme's routes."""
        assert self.best.tours is not None
        large = sum(self.p.loads) > 200
        return (large and turn % 2 and rounded(self.lp)) or self.best.tours

    def _annealing(self, moves: int, tours: Tours) -> Callable[[], Tours | None]:
        self.runs += 1
        heat = min(1.0, max(0.15, moves / (HEAT * sum(self.p.loads))))
        seed, best = self.seed * 1_000_003 + self.runs, self.best
        return partial(self.annealer.improve, tours, best.time, best.bound, moves, seed, self.clock, heat)

    def _exact(self, moves: int) -> bool:
        """Ask the exact flow about horizons while it answers. Says whether one was small enough to try."""
        p, best, tried = self.p, self.best, False
        self.lp.advance(int(best.time), moves * MOVE / 2, self.clock, polish=True)
        best.bound = max(best.bound, self.lp.bound)
        for _ in range(8):
            if best.proven:
                break
            for horizon in self.horizons.choose(int(best.bound), int(best.time), self.lp.grid.cell):
                prices = self.lp.prices(horizon)
                arcs = routes_by(p, horizon, prices, moves / ARCS, self.clock)
                if arcs is not None:
                    break
            else:
                break
            flow, tried = (
                FleetFlow(
                    p, arcs, self.lp.needs.all, p.gradual * max(curve.times[-1] for curve in p.arrivals)
                ),
                True,
            )
            for i, curve in enumerate(p.arrivals if p.gradual else ()):
                flow.gone(i, curve.by)
            found = flow.model.solve(self.clock, max(1, moves // (50 * len(arcs) + 5000)))
            if DEBUG:
                print(
                    "  exact",
                    round(self.clock.seconds - self.clock.left, 2),
                    horizon,
                    len(arcs),
                    found,
                    flow.model.infeasible,
                )
            if flow.model.infeasible:
                best.bound = horizon + 1
            elif not (found and best.offer(p, flow.tours())):
                break
            self.horizons.tries += 1
        return tried or best.proven


HEAT, ARCS = 20_000, 1000
