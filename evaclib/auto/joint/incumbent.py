"""The best joint plan so far, and the two ways to better it: buses for a flow, and a flow for buses."""

from __future__ import annotations

import math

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
from evaclib.tours import Tours, carried, end_of, leaving_late, reaches, timetable, tours_of


class JointIncumbent:
    """A flow, the real buses' `tours` with their times as turns, when they end, and a bound, in ticks.

    It starts from the `quickest` collection. While there are no tours, `time` is only what to aim below.
    """

    def __init__(self, joint: JointInstance, quickest: Flow, seed: int, clock: Clock) -> None:
        self.joint, self.flow, self.seed, self.clock = joint, quickest, seed, clock
        self.collected, self.collection_time = quickest.switching_bound, quickest.collection_time
        self.tours: Tours | None = None
        nearest = min((min(row) for row, n in zip(joint.p.out, joint.p.people, strict=True) if n), default=0)
        self.bound: Span = (0 if joint.spare else self.collected * joint.p.step) + nearest
        self.time = 0
        self.arcs = Windows(joint.n, joint.n.contraflow, Deadlines.at(joint.n, self.collection_time)).arcs
        self.slow = tuning.TIDY_ARCS < self.arcs <= tuning.FEED_ARCS  # people go by slow max-flows

    def next_seed(self) -> int:
        """A seed that has not been used."""
        self.seed += 1
        return self.seed

    def guess(self) -> int:
        """A generous time for a plan, for want of one."""
        p, joint = self.joint.p, self.joint
        matrices = [p.start, *(matrix for kind in p.kinds for matrix in (kind.out, kind.back))]
        leg = max((t for matrix in matrices for row in matrix for t in row if t < math.inf), default=0)
        steps = max(self.collection_time, *(own.times[-1] for own in joint.own)) + 1
        return int(
            2 * steps * p.step + 2 * leg * (2 + joint.moved // p.capacity // max(1, joint.buses.buses))
        )

    def all_tours(self) -> Tours:
        """The tours, with those of the dummy buses."""
        return self.joint.with_direct(self.flow, self.tours or [])

    def deadlines(self, tours: Tours) -> Deadlines:
        """Who must come by road, and by when, for tours whose turns are their times."""
        step, loads = self.joint.p.step, (load for tour in tours for load in tour)
        rows = [(load.pickup, min(load.turn or 0, OPEN * step) // step, load.people) for load in loads]
        return deadlines_for(self.joint, *ints(rows).reshape(-1, 3).T)

    def offer(self, flow: Flow, tours: Tours | None, moves: int, people: Ints | None = None) -> Tours | None:
        """Plan buses for a flow's arrivals, starting from any `tours`, and keep the two if they are best."""
        joint, count = self.joint, self.joint.buses.buses
        p = joint.after(flow, people if tours is None else ints(carried(joint.p, tours)))
        by_road = collected(joint.n, flow)
        if sum(p.people) + by_road[len(p.people) :].sum() != joint.moved or min(p.room) < 0:
            return None
        try:
            require_servable(p)
        except NoPlanError:
            return None
        start, direct = tours and any(p.people) and completed(p, tours[:count]), joint.last_direct(flow)
        found = solve(
            p, self.clock.part(0.5), self.next_seed(), start or None, moves, max(self.bound, direct)
        )
        return None if found.tours is None else self.keep(flow, p, found.tours)

    def keep(self, flow: Flow, problem: BusProblem, tours: Tours) -> Tours:
        """Keep a valid plan if it is the best, and return its tours with their times as turns."""
        table = timetable(problem, tours)
        time = int(max(end_of(problem, table), self.joint.last_direct(flow)))
        if time < self.time or self.tours is None:
            self.flow, self.tours, self.time = flow, tours_of(table), time
        return tours_of(table)

    def realise(
        self, buses: FleetFlow, roads: LaneModel | None, patience: int, last: int
    ) -> Deadlines | None:
        """Route people for the exact programme's answer, and return the deadlines that it sets."""
        if not (tours := buses.tours()):
            return None
        wanted, lanes = self.deadlines(tours), roads.lane_plan() if roads else None
        if flow := feed(self.joint.n, wanted, patience, self.clock, lanes, last):
            self.offer(flow, tours, tuning.POLISH)
        return wanted

    def refeed(self, tours: Tours, moves: int, eager: bool = False) -> None:
        """Route people again, for buses that leave as late as they can and still end sooner.

        If `eager`, it does so even for tours that must be improved first.
        """
        p, late = self.joint.p, leaving_late(self.joint.p, tours, 0, closing=False)
        starts = (
            reaches(p, b, None, tour[0].pickup) - (tour[0].turn or 0) for b, tour in enumerate(late) if tour
        )
        driving = max(starts, default=math.inf)
        end = max(min(driving, self.time - 1) if eager else driving, self.bound)
        if end >= self.time or driving == math.inf:
            return
        late = [
            [load._replace(turn=max(load.turn or 0, p.opens[load.pickup])) for load in tour]
            for tour in leaving_late(p, tours, end)
        ]
        patience = 3 * eager - int(end - self.time) // p.step
        if flow := feed(self.joint.n, self.deadlines(late), patience, self.clock.part(0.7)):
            self.offer(flow, late, moves)
