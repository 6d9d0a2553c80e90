"""The anytime search over flows and bus plans together.

Each round raises the bound, routes people to meet the linear programme's departures, plans buses for
those arrivals, routes people again to spare those buses their waits, and tries the exact programme.
"""

from __future__ import annotations

import math
import random
from contextlib import suppress

import numpy as np

from evaclib.auto.counts import TripCounts
from evaclib.auto.diving import Dive, completed
from evaclib.auto.joint.cuts import Cuts
from evaclib.auto.joint.incumbent import JointIncumbent
from evaclib.auto.joint.oracle import FeasibilityOracle
from evaclib.auto.joint.transshipment import feed, in_busloads
from evaclib.backend import tuning
from evaclib.backend.clock import OutOfTime
from evaclib.backend.flows import ints
from evaclib.errors import TooLargeError
from evaclib.tours import timetable


def improve(best: JointIncumbent, first_only: bool = False) -> None:
    """Search until the plan is proven or time is up; with `first_only`, until there is a plan at all.

    With no plan to beat, it aims at ever later times. The bound is infinite if there is none.
    """
    p, aim = best.joint.p, best.guess()
    with suppress(OutOfTime):
        while best.bound < math.inf:
            if best.tours is None:
                best.time = int(min(max(aim, 2 * best.bound), p.closes)) + 1
            with suppress(_Done):
                _Search(best, first_only).run()
            if best.tours is not None:
                return
            best.bound, aim = math.inf if best.bound > p.closes else best.bound, 4 * aim


class _Done(Exception):
    """The bound has met the plan, or the time aimed at."""


class _Search:
    def __init__(self, best: JointIncumbent, first_only: bool) -> None:
        self.best, self.first_only, self.joint, self.clock = best, first_only, best.joint, best.clock
        self._go_on()
        self.cuts = Cuts(best.joint, best.time, best.clock)
        self.oracle = FeasibilityOracle(best, self.cuts)

    def run(self) -> None:
        best, joint, trips = self.best, self.joint, self.cuts.trips
        moves, followed = tuning.moves(tuning.JOINT_ROUND, trips), -1
        moves = max(moves, tuning.FEED_MOVES * best.arcs * best.slow)
        best.bound = max(best.bound, self.cuts.soonest())
        if best.tours is None and best.bound <= joint.p.closes:
            self.oracle.any_plan(moves)
        self._go_on()
        self.lp = self.cuts.relaxation(int(best.bound), 0 if joint.spare else best.collected)
        if best.tours is not None and not joint.direct and not joint.spare:
            self.lp.add_plan(timetable(joint.after(best.flow), best.tours))
        for turn in range(10**9):
            self._raise(max(2e9, 8 * moves * tuning.MOVE))
            if turn == (0 if joint.buses.mixed else 2):  # by then the easy ones are done
                self._count(moves)
            if self.lp.solves > followed and self.lp.usage.any():
                followed = self.lp.solves
                self._follow(moves)
            if best.tours is None:
                self.oracle.any_plan(2 * moves)
            else:
                best.offer(best.flow, best.tours, moves)
                self._go_on()
                best.refeed(best.all_tours(), moves // 4)
            for _ in range(4 * (self.lp.settled and trips <= tuning.JOINT_DIVE_LOADS)):
                self._dive(moves)
            self._go_on()
            if self.lp.settled and self.oracle.fits(int(best.bound), moves):
                self._raise(moves * tuning.MOVE, polish=True)
                while self.oracle.ask(self.lp, moves):
                    self._go_on()
            self.clock.spend(moves / 1e6)
            moves = min(2 * moves, 10**9)

    def _go_on(self) -> None:
        best = self.best
        if best.bound >= best.time or (self.first_only and best.tours is not None):
            raise _Done
        if best.tours is not None:
            self.clock.report(float(best.time * self.joint.tick), float(best.bound * self.joint.tick))
        self.clock.check()

    def _raise(self, work: float, polish: bool = False) -> None:
        self._go_on()
        share = 0.15 if self.best.arcs > tuning.TIDY_ARCS else 0.35  # a large network's cuts are slow
        self.cuts.clock, before = self.clock.part(share), self.lp.work
        with suppress(OutOfTime, TooLargeError):  # a network too large to expand gives no more cuts
            self.lp.advance(self.best.time, work, self.cuts.clock, polish)
        self.cuts.clock = self.clock
        self.best.bound = max(self.best.bound, self.lp.bound)
        self.clock.spend((self.lp.work - before) / tuning.MOVE / 1e6)
        self._go_on()

    def _count(self, moves: int) -> None:
        best, joint = self.best, self.joint
        if len(joint.p.pickups) * max(len(joint.p.shelters), len(joint.n.sources)) <= tuning.COUNT_PAIRS:
            with suppress(OutOfTime):
                counts = TripCounts(joint.p, joint.crowds, joint.moved, best.time)
                best.bound, tours = counts.solve(int(best.bound), self.clock.part(0.5))
                best.refeed(tours or [], moves // 4)
        self._go_on()

    def _follow(self, moves: int) -> None:
        """Route people as the linear programme's buses would like them."""
        best, joint = self.best, self.joint
        plan = self.lp.departures() if self.lp.settled or not self.cuts.recent else self.cuts.mean()
        people, wanted = in_busloads(joint, plan)
        if best.slow:  # the programme has not heard every cut, so some deadlines are needlessly early
            last = ints([int(best.bound - min(*row, best.time)) // joint.p.step for row in joint.p.out])
            later = np.minimum(wanted.time + int(tuning.LEEWAY * last.max()), last[wanted.pickup])
            wanted = wanted._replace(time=np.maximum(wanted.time, later))
        flow = feed(joint.n, wanted, int(best.time - best.bound) // joint.p.step + 2, self.clock.part(0.7))
        if flow and (tours := best.offer(flow, None, moves, people)):
            self._go_on()
            best.refeed(joint.with_direct(flow, tours), moves // 4)
        self._go_on()

    def _dive(self, moves: int) -> None:
        """Fix whole routes in the linear programme, and route people to meet them."""
        self._go_on()
        best, seed = self.best, self.best.next_seed()
        dive = Dive(self.lp, self.joint.moved, seed)
        dive.horizon = self.lp.grid.cells(random.Random(seed).randrange(int(best.bound), best.time))
        if tours := completed(self.joint.p, dive.run(moves * tuning.MOVE, self.clock), dive.people):
            best.refeed(tours, moves // 4, eager=True)
