"""The anytime search over flows and bus plans together: rounds of stages, each round twice as long."""

from __future__ import annotations

import math
import random
from collections.abc import Iterator
from contextlib import suppress
from functools import cached_property, partial
from itertools import count

import numpy as np

from evaclib.auto.counts import TripCounts
from evaclib.auto.diving import Dive, completed
from evaclib.auto.joint.cuts import Cuts
from evaclib.auto.joint.oracle import FeasibilityOracle
from evaclib.auto.joint.solution import JointSolution
from evaclib.auto.joint.transshipment import feed, in_busloads
from evaclib.auto.relaxation import Relaxation
from evaclib.backend import tuning
from evaclib.backend.clock import Clock, OutOfTime
from evaclib.backend.flows import ints
from evaclib.backend.stages import Stage, run_stages
from evaclib.errors import TooLargeError
from evaclib.flow.expanded import Deadlines
from evaclib.tours import timetable


def improve(best: JointSolution, clock: Clock, first_only: bool = False) -> None:
    """Search until the plan is proven or time is up; with `first_only`, until there is a plan at all.

    With no plan to beat, it aims at ever later times. The bound is infinite if there is none.
    """
    closes = best.joint.p.closes
    with suppress(OutOfTime):
        while not (best.proven or (first_only and best.tours is not None)):
            best.aim = int(min(max(best.aim, 2 * best.bound), closes)) + 1
            _Search(best, clock, first_only).run()
            if best.tours is None and best.bound > closes:
                best.bound = math.inf
            best.aim *= 4


class _Search:
    def __init__(self, best: JointSolution, clock: Clock, first_only: bool) -> None:
        clock.check()
        self.best, self.joint, self.clock, self.first_only = best, best.joint, clock, first_only
        self.cuts = Cuts(best.joint, best.to_beat, clock)
        self.oracle = FeasibilityOracle(best, self.cuts)
        self.moves = tuning.moves(tuning.JOINT_ROUND, self.cuts.trips)  # the length of a round
        if best.slow:
            self.moves = max(self.moves, tuning.FEED_MOVES * best.arcs)
        self.followed = -1  # the last solution of the linear programme for which people were routed

    def run(self) -> None:
        self.best.bound = max(self.best.bound, self.cuts.soonest())
        for turn in count():
            if not self._goes_on():
                return
            run_stages(self._round(turn), self.clock, lambda _: self._goes_on())
            self.clock.spend(self.moves / 1e6)
            self.moves = min(2 * self.moves, 10**9)

    def _round(self, turn: int) -> Iterator[Stage]:
        """Whether a stage applies depends on what those before it have found."""
        best, moves = self.best, self.moves
        for_the_bound = 0.15 if best.arcs > tuning.TIDY_ARCS else 0.35  # a large network's cuts are slow
        yield Stage(partial(self.oracle.any_plan, moves), 1, best.tours is None and not turn)
        yield Stage(partial(self._raise, max(tuning.JOINT_BOUND, 8 * moves * tuning.MOVE)), for_the_bound)
        yield Stage(self._count, 0.5, turn == (0 if self.joint.buses.mixed else 2))  # the easy ones are done
        yield Stage(self._follow)
        if best.tours is None:
            yield Stage(partial(self.oracle.any_plan, 2 * moves))
        else:
            yield Stage(partial(best.dispatch, best.flow, best.tours, moves), 0.5)
            yield Stage(partial(best.refeed, best.all_tours(), moves // 4))
        if self._goes_on() and self.lp.settled:
            yield from [Stage(self._dive, 1, self.cuts.trips <= tuning.JOINT_DIVE_LOADS)] * tuning.JOINT_DIVES
            small = self._goes_on() and self.oracle.fits(int(best.bound), moves)
            yield Stage(partial(self._raise, moves * tuning.MOVE, polish=True), for_the_bound, small)
            yield Stage(self._ask, 1, small)

    def _goes_on(self) -> bool:
        """Whether anything is left to find. Raises `OutOfTime` if there is no time for it."""
        best, tick = self.best, self.joint.tick
        if best.bound >= best.to_beat or (self.first_only and best.tours is not None):
            return False
        if best.tours is not None:
            self.clock.report(float(best.time * tick), float(best.bound * tick))
        self.clock.check()
        return True

    @cached_property
    def lp(self) -> Relaxation:
        best, joint = self.best, self.joint
        lp = self.cuts.relaxation(int(best.bound), best.collected)
        if best.tours is not None and not (joint.direct or joint.spare):
            lp.add_plan(timetable(joint.after(best.flow), best.tours))
        return lp

    def _raise(self, work: float, clock: Clock, polish: bool = False) -> None:
        """Raise the bound by the linear programme and its Benders cuts."""
        self.cuts.clock, before = clock, self.lp.work
        with suppress(OutOfTime, TooLargeError):  # a network too large to expand gives no more cuts
            self.lp.advance(self.best.to_beat, work, clock, polish)
        self.cuts.clock = self.clock
        self.best.bound = max(self.best.bound, self.lp.bound)
        clock.spend((self.lp.work - before) / tuning.MOVE / 1e6)

    def _count(self, clock: Clock) -> None:
        """Count each bus's trips, as if people were always there."""
        best, joint, p = self.best, self.joint, self.joint.p
        if len(p.pickups) * max(len(p.shelters), len(joint.n.sources)) <= tuning.COUNT_PAIRS:
            with suppress(OutOfTime):
                counts = TripCounts(p, joint.crowds, joint.moved, best.to_beat)
                best.bound, tours = counts.solve(int(best.bound), clock)
                best.refeed(tours or [], self.moves // 4, clock)

    def _follow(self, clock: Clock) -> None:
        """Route people as the linear programme's buses would like them, and plan real buses for those."""
        best, joint, lp = self.best, self.joint, self.lp
        if lp.solves == self.followed or not lp.usage.any():
            return
        self.followed = lp.solves
        plan = lp.departures() if lp.settled or not self.cuts.recent else self.cuts.mean()
        people, wanted = in_busloads(joint, plan)
        patience = int(best.to_beat - best.bound) // joint.p.step + 2
        flow = feed(joint.n, self._with_leeway(wanted), patience, clock.part(tuning.FEED_SHARE))
        tours = flow and best.dispatch(flow, None, self.moves, clock.part(0.5), people)
        if flow and tours and self._goes_on():
            best.refeed(joint.with_direct(flow, tours), self.moves // 4, clock)

    def _with_leeway(self, wanted: Deadlines) -> Deadlines:
        """Where cuts are slow the programme lacks some, and so sets needlessly early deadlines."""
        best, p = self.best, self.joint.p
        if not best.slow:
            return wanted
        last = ints([int(best.bound - min(*row, best.to_beat)) // p.step for row in p.out])
        later = np.minimum(wanted.time + int(tuning.LEEWAY * last.max()), last[wanted.pickup])
        return wanted._replace(time=np.maximum(wanted.time, later))

    def _dive(self, clock: Clock) -> None:
        """Fix whole routes in the linear programme, and route people to meet them."""
        best, seed = self.best, self.best.next_seed()
        dive = Dive(self.lp, self.joint.moved, seed)
        dive.horizon = self.lp.grid.cells(random.Random(seed).randrange(int(best.bound), best.to_beat))
        if tours := completed(self.joint.p, dive.run(self.moves * tuning.MOVE, clock), dive.people):
            best.refeed(tours, self.moves // 4, clock, eager=True)

    def _ask(self, clock: Clock) -> None:
        """Ask the exact programme about one horizon after another, while it has answers."""
        learnt = True
        while learnt and self._goes_on():
            learnt = self.oracle.ask(self.lp, self.moves, clock)
