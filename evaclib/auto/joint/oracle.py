"""What the joint search asks of the exact programme: is there a plan at all, and does one end by a time?"""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from evaclib import limits
from evaclib.auto.constraints import Constraint
from evaclib.auto.fleet_flow import Arc, FleetFlow, routes_by
from evaclib.auto.joint.cuts import Cuts, Limit
from evaclib.auto.joint.exact import benders_master, last_departures, monolithic
from evaclib.auto.joint.solution import JointSolution
from evaclib.auto.relaxation import Relaxation
from evaclib.backend import tuning
from evaclib.backend.clock import Clock
from evaclib.backend.horizons import worth_asking
from evaclib.backend.mip import race
from evaclib.flow.expanded import Deadlines, Windows
from evaclib.flow.lanes import LaneModel, settled
from evaclib.quantities import Span

Programme = tuple[FleetFlow, LaneModel | None]  # the buses, and the roads if it has them


class FeasibilityOracle:
    """Asks first with limits in place of the roads, and once those cannot tell, with the roads themselves."""

    def __init__(self, best: JointSolution, cuts: Cuts) -> None:
        self.best, self.cuts, self.joint = best, cuts, best.joint
        self.limits: list[Limit] = []
        self.answered = 0  # questions that were settled
        self.monolithic = tuning.MONOLITHIC_AT_ONCE
        self.undecided = 0  # questions that neither solver answered in the work allowed
        own = max(curve.times[-1] for curve in self.joint.own)
        self.collection_time = best.quickest.collection_time
        self.last = max(1, own, 2 * self.collection_time)  # the last step in which the roads are modelled

    def fits(self, horizon: Span, moves: int, last: int | None = None) -> bool:
        """Whether the roads are few enough for a round of so many moves."""
        n, wanted = self.joint.n, last_departures(self.joint, horizon)
        last = self.last if last is None else last
        windows = Windows(n, n.contraflow, wanted._replace(time=np.minimum(wanted.time, last)))
        return max(windows.arcs, last) <= 2 * _most_arcs(moves)

    def any_plan(self, moves: int, clock: Clock) -> None:
        """Look for a plan that takes however long, or for a proof that there is none."""
        best = self.best
        for buses, roads in self.timeless(moves, self.cuts.totals(), clock):
            buses.mip.minimise(buses.count(buses.groups, 0, 1))  # few trips are a better start than many
            if buses.mip.solve(clock, moves // tuning.MOVES_PER_NODE, best.next_seed(), gap=1):
                best.realise(buses, roads, limits.STEPS, clock)
            elif buses.mip.infeasible:
                best.bound = math.inf
            if best.tours is not None or buses.mip.infeasible:
                return

    def timeless(self, moves: int, constraints: list[Constraint], clock: Clock) -> Iterator[Programme]:
        """The programmes with no horizon that are small enough: with limits, and then with the roads."""
        joint = self.joint
        if (arcs := routes_by(joint.p, math.inf, None, _most_arcs(moves), clock)) is None:
            return
        closing = max((int(a.time) // joint.p.step for a, _ in arcs if a.time < math.inf), default=0)
        last = max(0, closing, settled(joint.n) if joint.n.last_change else 0)
        if last and self.fits(math.inf, moves, last):
            yield benders_master(joint, arcs, constraints, self.cuts.limits(last), last), None
            yield monolithic(joint, arcs, constraints, math.inf, last)
        else:
            yield monolithic(joint, arcs, constraints, math.inf, 0)

    def ask(self, lp: Relaxation, moves: int, clock: Clock) -> bool:
        """Ask about one horizon between the bound and the plan, and say whether anything was learnt."""
        for horizon in worth_asking(
            int(self.best.bound), self.best.to_beat, self.answered, lp.grid.cell == 1
        ):
            if self.fits(horizon, moves):
                arcs = routes_by(self.joint.p, horizon, lp.duals(horizon), _most_arcs(moves), clock)
                if arcs is not None:
                    return self._answer(lp.constraints.all, horizon, arcs, moves, clock)
        return False

    def _answer(
        self, constraints: list[Constraint], horizon: int, arcs: list[Arc], moves: int, clock: Clock
    ) -> bool:
        best, joint, nodes = self.best, self.joint, 100 + moves // tuning.MOVES_PER_NODE
        clock.spend(min(len(arcs) * nodes / tuning.ARC_NODES, clock.work))  # too dear a question is not asked
        clock.check()

        def build(solver: str) -> Programme:
            if self.monolithic:
                return monolithic(joint, arcs, constraints, horizon, self.last)
            known = self.cuts.limits(self.last) + self.limits
            return benders_master(joint, arcs, constraints, known, self.last, solver), None

        others = ["SCIP", "SCIP in full", *(["SAT"] if joint.moved <= tuning.SAT_PEOPLE else [])]
        forms = [build("SCIP"), build(others[self.undecided % len(others)])]
        forms[1][0].branch_on_pairs()  # the first is better at finding plans, and the second at proofs
        which, found = race([buses.mip for buses, _ in forms], clock, nodes, best.next_seed())
        buses, roads = forms[which]
        if buses.mip.infeasible:
            best.bound = horizon + 1
        elif not found:
            self.undecided += 1
            return False
        else:
            before = best.time
            wanted = best.realise(buses, roads, best.steps_in_hand(horizon), clock)
            if wanted is None:
                return False
            if best.time > horizon:
                return self._tightened(wanted, horizon // joint.p.step) or best.time < before
        self.answered += 1
        return True

    def _tightened(self, unmet: Deadlines, horizon: int) -> bool:
        """Bring the programme nearer to the real roads, which could not meet its last answer."""
        modelled = unmet.until(self.last)
        known = {(steps.tobytes(), most) for steps, most in self.limits}
        broken = []
        if len(modelled.time) and not self.monolithic:
            broken = self.cuts.limits_against(modelled, self.last)
        long_after_collection = self.last >= 16 * self.collection_time
        if new := [(steps, most) for steps, most in broken if (steps.tobytes(), most) not in known]:
            self.limits += new
        elif self.last < horizon and (self.monolithic or not long_after_collection):
            self.last *= 2
        elif self.monolithic:
            return False
        else:
            self.monolithic = True
        return True


def _most_arcs(moves: int) -> int:
    return min(tuning.MONOLITHIC_ARCS, moves // 60)
