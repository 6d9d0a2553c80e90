"""A solution with its flow, and the two ways to better it: buses for a flow, and a flow for buses."""

from __future__ import annotations

import math
from itertools import pairwise

from evaclib.auto.diving import completed
from evaclib.auto.fleet_flow import FleetFlow
from evaclib.auto.joint.instance import JointInstance
from evaclib.auto.joint.transshipment import deadlines_for, feed
from evaclib.auto.search import solve
from evaclib.backend import tuning
from evaclib.backend.clock import Clock
from evaclib.backend.flows import Ints, ints
from evaclib.buses.reach import require_servable
from evaclib.errors import NoPlanError
from evaclib.flow.expanded import Deadlines, Windows
from evaclib.flow.lanes import LaneModel
from evaclib.flow.routes import collected
from evaclib.model.network import OPEN
from evaclib.problem import BusProblem
from evaclib.quantities import Span
from evaclib.results import Flow
from evaclib.tours import Solution, Tours, carried, end_of, leaving_late, reaches, timetable, tours_of


class JointSolution(Solution):
    """The real buses' `Solution` in ticks, with their times as turns, and the `flow` that feeds them.

    It starts from the `quickest` collection, with no tours. It is the best for one instance, whose network
    may be aggregated and whose bus times may be relaxed. So its plan need not be valid in the scenario, nor
    its bound true there: the caller knows which of the two to hand to the search's incumbent.
    """

    def __init__(self, joint: JointInstance, quickest: Flow, seed: int) -> None:
        p, n = joint.p, joint.n
        self.joint, self.quickest, self.flow, self.seed = joint, quickest, quickest, seed
        self.collected = 0 if joint.spare else quickest.switching_bound  # someone leaves no sooner
        rides = (min(row) for row, people in zip(p.out, p.people, strict=True) if people)
        super().__init__(bound=self.collected * p.step + min(rides, default=0))
        self.aim = joint.generous_time(quickest.collection_time)
        self.arcs = Windows(n, n.contraflow, Deadlines.at(n, quickest.collection_time)).arcs
        self.slow = tuning.TIDY_ARCS < self.arcs <= tuning.FEED_ARCS  # people go by slow max-flows

    @property
    def to_beat(self) -> int:
        """Its time; or while it has no tours, the time that the search aims below."""
        return int(self.aim if self.tours is None else self.time)

    def next_seed(self) -> int:
        """A seed that has not been used."""
        self.seed += 1
        return self.seed

    def all_tours(self) -> Tours:
        """The tours, with those of the dummy buses."""
        return self.joint.with_direct(self.flow, self.tours or [])

    def deadlines(self, tours: Tours) -> Deadlines:
        """Who must come by road, and by when, for tours whose turns are their times."""
        step, loads = self.joint.p.step, (load for tour in tours for load in tour)
        rows = [(load.pickup, min(load.turn or 0, OPEN * step) // step, load.people) for load in loads]
        return deadlines_for(self.joint, *ints(rows).reshape(-1, 3).T)

    def keep(self, flow: Flow, problem: BusProblem, tours: Tours) -> Tours:
        """Keep a valid plan if it is the best, and return its tours with their times as turns."""
        table = timetable(problem, tours)
        tours, time = tours_of(table), max(end_of(problem, table), self.joint.last_direct(flow))
        if time < self.time:
            self.flow, self.tours, self.time = flow, tours, time
        return tours

    def dispatch(
        self, flow: Flow, start: Tours | None, moves: int, clock: Clock, people: Ints | None = None
    ) -> Tours | None:
        """Plan buses for a flow's arrivals, from any tours to `start` with, and `keep` the two."""
        joint = self.joint
        p = joint.after(flow, people if start is None else ints(carried(joint.p, start)))
        straight_to_a_shelter = collected(joint.n, flow)[len(p.people) :].sum()
        if sum(p.people) + straight_to_a_shelter != joint.moved or min(p.room) < 0:
            return None
        try:
            require_servable(p)
        except NoPlanError:
            return None
        start = completed(p, start[: p.buses]) if start and any(p.people) else None
        enough = max(self.bound, joint.last_direct(flow))
        tours = solve(p, clock, self.next_seed(), start, moves, enough).tours
        return None if tours is None else self.keep(flow, p, tours)

    def realise(
        self, buses: FleetFlow, roads: LaneModel | None, patience: int, clock: Clock
    ) -> Deadlines | None:
        """Route people for the exact programme's answer, and return the deadlines that it sets."""
        if not (tours := buses.tours()):
            return None
        wanted, lanes = self.deadlines(tours), roads.lane_plan() if roads else None
        if flow := feed(self.joint.n, wanted, patience, clock, lanes, buses.last):
            self.dispatch(flow, tours, tuning.POLISH, clock)
        return wanted

    def refeed(self, tours: Tours, moves: int, clock: Clock, eager: bool = False) -> None:
        """Route people again, for buses that leave as late as they can and still end sooner.

        If `eager`, it does so even for tours that must be improved first.
        """
        p, driving = self.joint.p, _without_waiting(self.joint.p, tours)
        end = max(min(driving, self.to_beat - 1) if eager else driving, self.bound)
        if end >= self.to_beat or driving == math.inf:
            return
        late = [
            [load._replace(turn=max(load.turn or 0, p.opens[load.pickup])) for load in tour]
            for tour in leaving_late(p, tours, end)
        ]
        patience = self.steps_in_hand(end) + (tuning.EAGER_STEPS if eager else 0)
        if flow := feed(self.joint.n, self.deadlines(late), patience, clock.part(tuning.FEED_SHARE)):
            self.dispatch(flow, late, moves, clock)

    def steps_in_hand(self, end: Span) -> int:
        """The delay, in whole steps, at which a plan that should end by this tick is no better any more."""
        return -(int(end - self.to_beat) // self.joint.p.step)


def _without_waiting(p: BusProblem, tours: Tours) -> Span:
    """When tours would end if no bus had to wait or go round; never, if there are none."""
    ends = []
    for b, tour in enumerate(tours):
        if tour:
            kind = p.kind(b)
            loaded = sum(kind.out[load.pickup][load.shelter] for load in tour)
            empty = sum(kind.back[last.shelter][load.pickup] for last, load in pairwise(tour))
            ends.append(reaches(p, b, None, tour[0].pickup) + loaded + empty)
    return max(ends, default=math.inf)
