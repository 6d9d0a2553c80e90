"""What the joint search asks of the exact programme: is there a plan at all, and does one end by a time?"""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from evaclib.auto.constraints import Constraint
from evaclib.auto.fleet_flow import Arc, FleetFlow, Horizons, routes_by
from evaclib.auto.joint.cuts import Cuts, Limit
from evaclib.auto.joint.exact import benders_master, last_departures, monolithic
from evaclib.auto.joint.incumbent import JointIncumbent
from evaclib.auto.relaxation import Relaxation
from evaclib.backend import tuning
from evaclib.backend.mip import race
from evaclib.flow.expanded import Deadlines, Windows
from evaclib.flow.lanes import LaneModel, settled
from evaclib.quantities import Span


class FeasibilityOracle:
    """Asks first with limits in place of the roads, and once those cannot tell, with the roads themselves."""

    def __init__(self, best: JointIncumbent, cuts: Cuts) -> None:
        self.best, self.cuts, self.joint, self.clock = best, cuts, best.joint, best.clock
        self.horizons, self.limits, self.tie = Horizons(), list[Limit](), tuning.TIED_AT_ONCE
        self.undecided = 0  # questions that neither solver answered in the work allowed
        own = max(curve.times[-1] for curve in self.joint.own)
        self.last = max(1, own, 2 * best.collection_time)  # the last step in which the roads are modelled

    def fits(self, horizon: Span, moves: int, last: int | None = None) -> bool:
        """Whether the roads are few enough for a round of so many moves."""
        n, wanted = self.joint.n, last_departures(self.joint, horizon)
        last = self.last if last is None else last
        windows = Windows(n, n.contraflow, wanted._replace(time=np.minimum(wanted.time, last)))
        return max(windows.arcs, last) <= 2 * self._most_arcs(moves)

    def any_plan(self, moves: int) -> None:
        """Look for a plan that takes however long, or for a proof that there is none."""
        for buses, roads in self.timeless(moves, self.cuts.totals()):
            buses.mip.minimise(buses.count(buses.groups, 0, 1))  # few trips are a better start than many
            if buses.mip.solve(self.clock, moves // tuning.MOVES_PER_NODE, self.best.next_seed(), gap=1):
                self.best.realise(buses, roads, 10**9, buses.last)
            elif buses.mip.infeasible:
                self.best.bound = math.inf
            if self.best.tours is not None or buses.mip.infeasible:
                return

    def timeless(
        self, moves: int, constraints: list[Constraint]
    ) -> Iterator[tuple[FleetFlow, LaneModel | None]]:
        """The programmes with no horizon that are small enough: with limits, and then with the roads."""
        joint = self.joint
        if (arcs := routes_by(joint.p, math.inf, None, self._most_arcs(moves), self.clock)) is None:
            return
        closing = max((int(a.time) // joint.p.step for a, _ in arcs if a.time < math.inf), default=0)
        last = max(0, closing, settled(joint.n) if joint.n.last_change else 0)
        if last and self.fits(math.inf, moves, last):
            yield benders_master(joint, arcs, constraints, self.cuts.limits(last), last), None
            yield monolithic(joint, arcs, constraints, math.inf, last)
        else:
            yield monolithic(joint, arcs, constraints, math.inf, 0)

    def ask(self, lp: Relaxation, moves: int) -> bool:
        """Ask about one horizon between the bound and the plan, and say whether anything was learnt."""
        for horizon in self.horizons.choose(int(self.best.bound), self.best.time, lp.grid.cell):
            if self.fits(horizon, moves):
                arcs = routes_by(self.joint.p, horizon, lp.duals(horizon), self._most_arcs(moves), self.clock)
                if arcs is not None:
                    return self._answer(lp, horizon, arcs, moves)
        return False

    def _most_arcs(self, moves: int) -> int:
        return min(tuning.TIED_ARCS, moves // 60)

    def _answer(self, lp: Relaxation, horizon: int, arcs: list[Arc], moves: int) -> bool:
        best, joint, nodes = self.best, self.joint, 100 + moves // tuning.MOVES_PER_NODE
        self.clock.spend(len(arcs) * nodes / tuning.ARC_NODES)
        self.clock.check()

        def build(solver: str) -> tuple[FleetFlow, LaneModel | None]:
            if self.tie:
                return monolithic(joint, arcs, lp.constraints.all, horizon, self.last)
            limits = self.cuts.limits(self.last) + self.limits
            return benders_master(joint, arcs, lp.constraints.all, limits, self.last, solver), None

        others = ["SCIP", "SCIP in full", "SAT"][: 2 + (joint.moved <= tuning.SAT_PEOPLE)]
        forms = [build("SCIP"), build(others[self.undecided % len(others)])]
        forms[1][0].branch_on_pairs()  # the first is better at finding plans, and the second at proofs
        which, found = race([buses.mip for buses, _ in forms], self.clock, nodes, best.next_seed())
        buses, roads = forms[which]
        if buses.mip.infeasible:
            best.bound = horizon + 1
        elif not found:
            self.undecided += 1
            return False
        else:
            before = best.time
            wanted = best.realise(buses, roads, -((horizon - best.time) // joint.p.step), self.last)
            if wanted is None:
                return False
            if best.time > horizon:
                return self._tightened(wanted, horizon // joint.p.step) or best.time < before
        self.horizons.tries += 1
        return True

    def _tightened(self, unmet: Deadlines, horizon: int) -> bool:
        """Bring the programme nearer to the real roads, which could not meet its last answer."""
        modelled = Deadlines(*(column[unmet.time <= self.last] for column in unmet))
        known = {(steps.tobytes(), most) for steps, most in self.limits}
        limits = [] if self.tie or not len(modelled.time) else self.cuts.limits_against(modelled, self.last)
        if new := [(steps, most) for steps, most in limits if (steps.tobytes(), most) not in known]:
            self.limits += new
        elif self.last < horizon and (self.tie or self.last < 16 * self.best.collection_time):
            self.last *= 2
        elif self.tie:
            return False
        else:
            self.tie = True
        return True
