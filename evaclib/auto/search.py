"""The anytime search: a plan at once, then better plans and bounds until they meet.

It goes in rounds that grow in length. In each, one core looks for plans, while the other raises the
bound, asks the exact flow, or looks for plans too. Rounds are measured in work done and not in
seconds, so a search that ends in a proof gives the same plan every time, unless the clock cut a stage short.
"""

from __future__ import annotations

import math
import random
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from fractions import Fraction
from functools import cached_property, partial
from itertools import count
from typing import NamedTuple

from evaclib.auto.annealing import Annealer
from evaclib.auto.counts import Crowd, TripCounts
from evaclib.auto.diving import Dive, completed
from evaclib.auto.first_plan import first_plan, least_driving
from evaclib.auto.fleet_flow import Arc, exact_flow, routes_by
from evaclib.auto.relaxation import Relaxation
from evaclib.auto.rounding import Rounding
from evaclib.backend import tuning
from evaclib.backend.clock import Clock, OutOfTime
from evaclib.backend.horizons import worth_asking
from evaclib.buses.bounds import best_bound, total_driving
from evaclib.buses.heuristics import best_heuristic
from evaclib.errors import unless_contradicted
from evaclib.problem import BusProblem, in_steps
from evaclib.quantities import Span
from evaclib.tours import Solution, Tours, duration, timetable

Attempt = Callable[[Clock], Tours | None]


class Question(NamedTuple):
    """Does any plan end by the horizon? If so, it uses only these arcs."""

    horizon: int
    arcs: list[Arc]


def solve(
    problem: BusProblem,
    clock: Clock,
    seed: int = 0,
    start: Tours | None = None,
    moves: float = math.inf,
    enough: Span = 0,
) -> Solution:
    """The best plan and bound within the clock; never worse than H4, or than `start`.

    As one stage of a longer search it is given about `moves` of work, and reports no progress. It stops
    at a plan that ends by `enough`, so its bound holds only for a whole evacuation that lasts that long.
    """
    if not any(problem.people):
        return Solution([[] for _ in problem.fleet], 0)
    ticked, tick = problem.in_ticks()
    final = moves == math.inf
    clock = clock if final else clock.aside(work=moves / 1e6)
    search = _Search(ticked, clock, seed, tick)
    best = search.best
    best.offer(ticked, start)
    best.bound = best_bound(ticked)
    with suppress(OutOfTime):
        if best.tours is None:
            first_plan(ticked, best, start, seed, clock)
        best.bound = max(best.bound, math.floor(Fraction(enough) / tick))
        if best.tours is not None and not best.proven:
            search.run(final)
    time, bound = in_steps(best.time, tick), in_steps(best.bound, tick)
    good_enough = max(time, bound) <= enough  # then that bound is only where it was told to stop
    return Solution(best.tours, time, time if good_enough else unless_contradicted(bound, time))


class _Search:
    def __init__(self, problem: BusProblem, clock: Clock, seed: int, tick: Fraction) -> None:
        self.p, self.clock, self.draw, self.tick = problem, clock, random.Random(seed), tick
        self.best = best_heuristic(problem, ["h4"])
        self.loads = problem.trips
        self.asked = 0  # questions put to the exact flow
        self.unsettled = 0  # questions that the exact flow could not answer in the work allowed
        self.in_vain = 0  # roundings since the last that helped; each makes the next less likely

    @cached_property
    def annealer(self) -> Annealer:
        return Annealer(self.p)

    def run(self, final: bool) -> None:
        """Search until there is a proof, or the clock ends. Only a `final` search takes the slow steps."""
        p, best, clock = self.p, self.best, self.clock
        moves, longest = (tuning.moves(size, self.loads) for size in (tuning.FIRST_ROUND, tuning.LONG_ROUND))
        self._first_round(moves, final)
        few_pairs = len(p.pickups) * len(p.shelters) <= tuning.COUNT_PAIRS
        with ThreadPoolExecutor(1) as self.pool:
            for turn in count(1):
                clock.spend(moves / 1e6)
                if best.proven:
                    return
                clock.report(float(best.time * self.tick), float(best.bound * self.tick))
                clock.check()
                moves = min(moves * 3 // 2, longest * (1 + turn // 30))
                if final and few_pairs and turn == (4 if p.mixed else 12):
                    self._count()
                elif final and few_pairs and turn == 6 and not p.full_loads:
                    self._split_anew(moves)
                else:
                    self._round(turn, moves)

    def _first_round(self, moves: int, final: bool) -> None:
        """Anneal, and start the linear programme. For a tiny problem, the exact flow replaces annealing."""
        p, best, clock, (most_loads, most_arcs) = self.p, self.best, self.clock, tuning.TINY
        clock.check()
        tiny = self.loads <= most_loads and routes_by(p, best.time - 1, None, most_arcs, clock) is not None
        if not tiny:
            best.offer(p, self._annealing(moves)(clock))
        pairs = len(p.pickups) * len(p.shelters)
        if final and tuning.MANY_PAIRS < pairs < clock.left * tuning.PAIRS_A_SECOND:
            best.bound = max(best.bound, total_driving(p))  # too slow to come before a first plan
        if best.proven:
            return
        clock.check()
        self.lp = self.finest = Relaxation.of(p, int(best.bound), int(best.time))
        self.lp.add_plan(timetable(p, best.tours or []))
        self._raise(self.lp, tuning.FIRST_BOUND, clock)
        while tiny and not (best.proven or self.unsettled):
            if not (question := self._question(tuning.TINY_ROUND)):
                return
            improved = best.offer(p, self._exact(question, tuning.TINY_ROUND, clock))
            if not improved and best.bound <= question.horizon:
                return

    def _split_anew(self, moves: int) -> None:
        """Anneal from the loads that need the least driving, which it cannot find where room is tight."""
        p, best, clock, seed = self.p, self.best, self.clock, self.draw.getrandbits(31)
        arcs = routes_by(p, math.inf, None, tuning.TINY[1], clock)
        if arcs and (tours := least_driving(p, arcs, 300, seed, clock)[0]):
            for k in range(4):
                best.offer(p, self.annealer.improve(tours, best.bound, moves, seed + k, tuning.GENTLE, clock))

    def _count(self) -> None:
        """Count each bus's trips, as if people were always there."""
        p, best = self.p, self.best
        crowds = [Crowd(frozenset({i}), people) for i, people in enumerate(p.people)]
        best.bound, tours = TripCounts(p, crowds, sum(p.people), best.time).solve(int(best.bound), self.clock)
        best.offer(p, tours)

    def _round(self, turn: int, moves: int) -> None:
        """Two things at once. Which two depends on how far the linear programme has come."""
        many = self.loads >= tuning.ROUNDING[0] and self.p.buses >= tuning.ROUNDING[1]
        rounding = many and self.draw.random() < 3 / (3 + self.in_vain)
        if self.finest.settled:
            if self.lp is not self.finest:
                self.lp, self.in_vain = self.finest, 0
            if moves > tuning.FINE_FROM and self.lp.grid.finer and not rounding:
                self.finest = self.lp.refined(int(self.best.time), self.loads)
        worth_it = moves * tuning.MOVE > self.lp.work * tuning.DIVE_SHARE
        diving = self._diving if worth_it else self._annealing
        either = self.draw.choice([self._annealing, diving])
        if not self.lp.settled:
            annealing = self._annealing(moves // (1 + self.loads // tuning.CACHED_LOADS))
            self._together([annealing], partial(self._raise, self.lp, moves * tuning.MOVE))
        elif rounding:
            before = self.best.time
            self._together([self._rounding(moves, True)], self._rounding(moves, False))
            self.in_vain = 0 if self.best.time < before else self.in_vain + 1
        elif not self.finest.settled:
            self._together([either(moves)], partial(self._raise, self.finest, 2 * moves * tuning.MOVE))
        elif turn % 2 == 0 and moves > tuning.EXACT_FROM and (question := self._question(moves)):
            attempts = [attempt(moves) for attempt in (self._annealing, self._diving, self._diving)]
            self._together(attempts, partial(self._exact, question, moves))
        else:
            self._together([either(moves)], diving(moves))

    def _together(self, attempts: list[Attempt], other: Attempt) -> None:
        """Make the attempts on one core, and do something else on the other.

        The attempts' plans come first in a tie. So if one meets the bound, the rest cannot matter and is
        stopped; and so are the attempts, if the bound meets the plan that they started from.
        """
        p, best, both, bound = self.p, self.best, self.clock.part(), self.best.bound

        def attempt_all() -> Tours | None:
            found = Solution(bound=bound)
            with suppress(OutOfTime):
                for attempt in attempts:
                    found.offer(p, None if both.expired else attempt(both))
                    both.stopped |= found.proven
            return found.tours

        beside, tours = self.pool.submit(attempt_all), None
        with suppress(OutOfTime):
            tours = other(both)
        both.stopped |= best.proven
        best.offer(p, beside.result())
        best.offer(p, tours)

    def _raise(self, lp: Relaxation, work: float, clock: Clock, polish: bool = False) -> None:
        lp.advance(int(self.best.time), work, clock, polish)
        self.best.bound = max(self.best.bound, lp.bound)

    def _annealing(self, moves: int) -> Attempt:
        best, long_enough = self.best, moves > tuning.THOROUGH_MOVES * self.loads
        assert best.tours is not None
        thorough = self.loads < tuning.MANY_LOADS or (long_enough and self.draw.random() < 0.5)
        schedules = tuning.THOROUGH if thorough else tuning.GENTLE
        return partial(
            self.annealer.improve, best.tours, best.bound, moves, self.draw.getrandbits(31), schedules
        )

    def _rounding(self, moves: int, modest: bool) -> Attempt:
        """Round the linear programme at a horizon just below the plan, or near the bound."""
        p, bound, seed = self.p, int(self.best.bound), self.draw.getrandbits(31)
        top = min(int(self.best.time) - 1, bound + 1 + bound // 100)
        low = bound + math.ceil((top - bound) / 4)  # at the bound itself, no bus has time in hand
        end = top if modest else self.draw.randint(low, max(low, (bound + top) // 2))
        rounding = Rounding(self.lp, sum(p.people), seed)

        def attempt(clock: Clock) -> Tours | None:
            tours = rounding.rounded(end, moves, clock)
            programme_is_inexact = p.gradual or self.lp.grid.cell > 1
            if tours and duration(p, tours) > end and programme_is_inexact:
                return self.annealer.improve(tours, end, moves // 2, seed, tuning.GENTLE, clock) or tours
            return tours

        return attempt

    def _diving(self, moves: int) -> Attempt:
        """Dive in the linear programme, and anneal the result."""
        p, bound, seed = self.p, self.best.bound, self.draw.getrandbits(31)
        dive = Dive(self.lp, sum(p.people), seed)

        def attempt(clock: Clock) -> Tours | None:
            if tours := completed(p, dive.run(moves * tuning.MOVE, clock)):
                return self.annealer.improve(tours, bound, moves // 2, seed, tuning.GENTLE, clock) or tours
            return None

        return attempt

    def _question(self, moves: int) -> Question | None:
        """A horizon for the exact flow, with its arcs, if one makes a small enough programme."""
        best, lp = self.best, self.finest
        too_many_loads = self.loads > 12 * moves**0.2
        if too_many_loads and self.p.buses > 4:
            return None
        self._raise(lp, moves * tuning.MOVE / 2, self.clock, polish=True)
        if best.proven:
            return None
        for horizon in worth_asking(int(best.bound), int(best.time), self.asked, lp.grid.cell == 1):
            arcs = routes_by(self.p, horizon, lp.duals(horizon), moves / tuning.MOVES_PER_ARC, self.clock)
            if arcs is not None:
                return Question(horizon, arcs)
        return None

    def _exact(self, question: Question, moves: int, clock: Clock) -> Tours | None:
        horizon, arcs = question
        self.asked += 1
        flow = exact_flow(self.p, arcs, self.finest.constraints.all)
        if self.unsettled % 2:
            flow.branch_on_pairs()
        found = flow.mip.solve(clock, nodes=100 + moves // (3 * len(arcs) + 300), seed=self.asked)
        if flow.mip.infeasible:
            self.best.bound = horizon + 1
        self.unsettled += not (found or flow.mip.infeasible)
        return flow.tours() if found else None
