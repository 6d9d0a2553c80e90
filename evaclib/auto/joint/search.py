"""The anytime search over flows and bus plans together. It starts from a `rolling` plan.

Each round raises the bound, routes people to meet the linear programme's departures, plans buses for
those arrivals, routes people again to spare those buses their waits, and tries the exact programme.
"""

from __future__ import annotations

import random
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction

import numpy as np

from evaclib.auto.diving import Dive, completed
from evaclib.auto.fleet_flow import Arc, FleetFlow, Horizons, routes_by
from evaclib.auto.joint.cuts import Cuts, Limit, at_best
from evaclib.auto.joint.exact import last_departures, limited, tied
from evaclib.auto.joint.feeding import TIDY, deadlines_for, feed, in_busloads, tidied
from evaclib.auto.relaxation import Relaxation
from evaclib.auto.search import MOVE, solve
from evaclib.backend.clock import Clock, OutOfTime
from evaclib.backend.flows import ints
from evaclib.backend.mip import race
from evaclib.buses.reach import require_servable
from evaclib.errors import NoPlanError
from evaclib.flow.expanded import Deadlines, Windows
from evaclib.flow.lanes import LaneModel
from evaclib.flow.network import Network
from evaclib.problem import BusProblem
from evaclib.quantities import exact
from evaclib.results import Flow
from evaclib.tours import Solution, Tours, timetable, tours_of

_GUARANTEE = "These arrivals were chosen together with the buses, so collection need not be the quickest."


def improve(network: Network, flow: Flow, start: Solution, seed: int, clock: Clock) -> tuple[Flow, Solution]:
    """A flow and tours that end no later than the given ones, with a bound on every valid plan."""
    rough = Windows(network, network.widest, Deadlines.at(network, flow.collection_time)).arcs > TIDY
    search = _Search(network, flow, start, seed, clock.part(0.75 if rough else 1))
    with suppress(OutOfTime):
        search.run()
    single = sum(route.first == route.last for route in search.flow.routes)
    if rough and single < 60_000:  # its routes came from max-flows, which wander
        search.flow = tidied(network, search.flow, search.deadlines(search.tours), clock.part(0.9))
    if search.flow is not flow:
        flow = replace(search.flow, guarantee=_GUARANTEE, switching_bound=flow.switching_bound)
    return flow, Solution(search.tours, exact(search.time * search.tick), exact(search.bound * search.tick))


class _Search:
    """All times are in ticks of the `at_best` problem."""

    def __init__(self, network: Network, flow: Flow, start: Solution, seed: int, clock: Clock) -> None:
        assert start.tours is not None
        self.n, self.seed, self.clock = network, seed, clock
        self.p, self.tick = p, _ = at_best(network).in_ticks(waits=True)
        self.flow, self.tours, self.time = flow, start.tours, int(Fraction(start.time) / self.tick)
        self.tours = tours_of(timetable(self._problem(flow), self.tours))
        nearest = min(min(row) for row, people in zip(p.out, p.people, strict=True) if people)
        self.bound = int(flow.switching_bound * p.step + nearest)
        self.horizons, self.limits, self.tie = Horizons(), list[Limit](), False
        self.last = 2 * flow.collection_time  # the last step in which the exact programme models the roads

    def run(self) -> None:
        n, p, clock = self.n, self.p, self.clock
        if self.bound >= self.time:
            return
        loads = -(-n.scenario.evacuees // p.capacity)
        self.cuts = Cuts(n, p, clock)
        needs = self.cuts.totals() + self.cuts.last_arrival(self.flow.switching_bound)
        self.lp = Relaxation(p, needs, self.cuts.broken, self.bound, self.time, loads)
        self.lp.add_plan(timetable(self._problem(self.flow), self.tours))
        moves, followed = max(300_000, 4_000 * loads), -1
        while self._open():
            self._raise(max(2e9, 8 * moves * MOVE))
            if self._open() and self.lp.solves > followed and self.lp.usage.any():
                followed = self.lp.solves
                self._follow(moves)
            if self._open():
                self._offer(self.flow, self.tours, moves)
            if self._open():
                self._refeed(self.tours, moves // 4)
            for _ in range(4 * (self.lp.settled and loads <= 300)):
                if self.bound < self.time:
                    self._dive(moves)
            if self._open() and self.lp.settled:
                self._exact(moves)
            moves = min(2 * moves, 10**9)

    def deadlines(self, tours: Tours) -> Deadlines:
        """Who must come by road, and by when, for tours whose turns are their times."""
        rows = [
            (load.pickup, int(load.turn or 0) // self.p.step, load.people) for tour in tours for load in tour
        ]
        return deadlines_for(self.n, *ints(rows).T)

    def _open(self) -> bool:
        self.clock.report(float(self.time * self.tick), float(self.bound * self.tick))
        if self.bound < self.time:
            self.clock.check()
        return self.bound < self.time

    def _raise(self, work: float, polish: bool = False) -> None:
        self.cuts.clock = self.clock.part(0.35)
        with suppress(OutOfTime):
            self.lp.advance(self.time, work, self.cuts.clock, polish)
        self.bound = min(self.time, max(self.bound, self.lp.bound))

    def _problem(self, flow: Flow) -> BusProblem:
        p = BusProblem.of(self.n.scenario, flow, rolling=True)
        return replace(self.p, people=p.people, arrivals=p.arrivals)

    def _offer(self, flow: Flow, tours: Tours | None, moves: int) -> Tours | None:
        """Plan buses for a flow's arrivals, and keep the two if they are the best so far."""
        p = self._problem(flow)
        try:
            require_servable(p)
        except NoPlanError:
            return None
        self.seed += 1
        found = solve(
            p, self.clock.part(0.5), self.seed, tours and completed(p, tours), moves, enough=self.bound
        )
        if found.tours is None:
            return None
        tours = tours_of(timetable(p, found.tours))
        if found.time < self.time:
            self.flow, self.tours, self.time = flow, tours, int(found.time)
        return tours

    def _follow(self, moves: int) -> None:
        """Route people as the linear programme's buses would like them."""
        plan = self.lp.departures() if self.lp.settled or not self.cuts.recent else self.cuts.mean()
        wanted = deadlines_for(self.n, plan.pickup, ints(plan.time // self.p.step), plan.people)
        patience = (self.time - self.bound) // self.p.step + 2
        flow = feed(self.n, in_busloads(self.n, wanted), patience, self.clock.part(0.7))
        if flow and (tours := self._offer(flow, None, moves)) and self._open():
            self._refeed(tours, moves // 4)

    def _dive(self, moves: int) -> None:
        """Fix whole routes in the linear programme, and route people to meet them."""
        self.clock.check()
        self.seed += 1
        horizon = random.Random(self.seed).randrange(self.bound, self.time)
        dive = Dive(self.lp, self.n.scenario.evacuees, self.seed)
        dive.horizon = self.lp.grid.cells(horizon)
        if tours := completed(self.p, dive.run(moves * MOVE, self.clock), dive.people):
            self._refeed(tours, moves // 4, eager=True)

    def _refeed(self, tours: Tours, moves: int, eager: bool = False) -> None:
        """Route people again, for buses that leave as late as they can and still end sooner.

        If `eager`, it does so even for tours that must be improved first.
        """
        p, rows, driving = self.p, [], 0
        for depot, tour in zip(p.fleet, tours, strict=True):
            rest, after = 0, None
            for i, j, people, _ in reversed(tour):
                rest += int(p.out[i][j] + (0 if after is None else p.back[j][after]))
                rows.append((i, rest, people))
                after = i
            driving = max(driving, 0 if after is None else rest + int(p.start[depot][after]))
        end = max(min(driving, self.time - 1) if eager else driving, self.bound)
        if end >= self.time:
            return
        pickup, _, loads = zip(*rows, strict=True)
        steps = ints([max(end - rest, p.ready(i, 1)) // p.step for i, rest, _ in rows])
        wanted = deadlines_for(self.n, ints(pickup), steps, loads)
        if flow := feed(self.n, wanted, 3 * eager - (end - self.time) // p.step, self.clock.part(0.7)):
            latest = iter(-rest for _, rest, _ in rows)
            turned = [[load._replace(turn=next(latest)) for load in reversed(tour)][::-1] for tour in tours]
            self._offer(flow, turned, moves)

    def _exact(self, moves: int) -> None:
        """Ask the exact programme about horizons, for as long as it answers."""
        n, p, clock, limit = self.n, self.p, self.clock, min(60_000, moves // 60)

        def fits(horizon: int) -> bool:
            wanted = last_departures(n, p, horizon)
            return (
                Windows(n, n.widest, wanted._replace(time=np.minimum(wanted.time, self.last))).arcs
                <= 2 * limit
            )

        if not fits(self.bound):
            return
        self._raise(moves * MOVE, polish=True)
        while self._open():
            for horizon in filter(fits, self.horizons.choose(self.bound, self.time, self.lp.grid.cell)):
                arcs = routes_by(p, horizon, self.lp.prices(horizon), limit, clock)
                if arcs is not None:
                    break
            else:
                return
            if not self._ask(horizon, arcs, moves):
                return

    def _ask(self, horizon: int, arcs: list[Arc], moves: int) -> bool:
        """Whether a plan ends by the horizon: first with limits for the roads, and once those cannot tell,
        with the roads themselves. Says whether anything was learnt."""
        n, p, clock = self.n, self.p, self.clock
        self.cuts.clock = clock

        def build() -> tuple[FleetFlow, LaneModel | None]:
            if self.tie:
                return tied(n, p, arcs, self.lp.needs.all, horizon, self.last)
            return limited(
                p, arcs, self.lp.needs.all, self.cuts.limits(self.last) + self.limits, self.last
            ), None

        models = [build(), build()]
        models[1][0].branch_on_pairs()  # the first is better at finding plans, and the second at proofs
        self.seed += 1
        which, found = race([buses.model for buses, _ in models], clock, 100 + moves // 2_000, self.seed)
        buses, roads = models[which]
        if buses.model.infeasible:
            self.bound = horizon + 1
        elif not (found and (tours := buses.tours())):
            return False
        else:
            wanted, before = self.deadlines(tours), self.time
            patience = -((horizon - self.time) // p.step)
            if flow := feed(n, wanted, patience, clock, roads.lane_plan() if roads else None, self.last):
                self._offer(flow, tours, 50_000)
            if self.time > horizon:
                modelled = Deadlines(*(column[wanted.time <= self.last] for column in wanted))
                if not self.tie and (limits := self.cuts.limits_against(modelled, self.last)):
                    self.limits += limits
                elif self.last < wanted.time.max() and (
                    self.tie or self.last < 16 * self.flow.collection_time
                ):
                    self.last *= 2
                elif self.tie:
                    return self.time < before
                else:
                    self.tie = True
                return True
        self.horizons.tries += 1
        return True
