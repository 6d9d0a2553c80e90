"""Trials of the path problem. Each keeps other lanes for the buses, and proposes a few assignments."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from itertools import count

import numpy as np

from evaclib.backend import tuning
from evaclib.backend.clock import Clock
from evaclib.backend.flows import Ints, Mask
from evaclib.paths.departures import PathAssignment
from evaclib.paths.generation import open_in
from evaclib.paths.master import Assignment, Master
from evaclib.paths.negotiation import Negotiation
from evaclib.paths.pricing import Path
from evaclib.paths.problem import PathProblem
from evaclib.paths.rounding import dive, lane_plan, links_of, on_few_paths

ALL_BUS_WAYS, ROUND_THE_EVACUEES, BUS_WAYS_IN_USE, NO_REVERSAL = range(4)  # later trials are at random


class Trials:
    """A negotiation leads where a linear programme is slow or blind: for many sources, and for side streets.
    It also helps where roads close. Unless it is `with_buses`, it leaves those to the master problem."""

    def __init__(self, problem: PathProblem) -> None:
        n = problem.model.network
        self.problem, self.pool, self.numbers = problem, problem.pool, count()
        self.many_sources = n.many_sources
        rationed = problem.shared_room and problem.pool.changing  # it gives a refuge to the first comers
        self.negotiation_leads = n.many_sources or (bool((n.minor_weight > 1).any()) and not rationed)
        self.negotiation_helps = self.negotiation_leads or problem.pool.changing
        self.horizon = 0  # at which the next solution starts
        self.negotiated: list[Path] = []  # by the last negotiation
        self.in_use: Mask | None = None  # the shuttle cycles of the first solution

    def next(self, clock: Clock) -> Iterator[PathAssignment]:
        """The assignments of one more trial: whole people on few paths."""
        problem, trial = self.problem, next(self.numbers)
        master, even = self._with_bus_lanes(trial, clock.part(0.3)), trial % 2 == 0
        its_turn = self.many_sources or (self.negotiation_helps and even)
        negotiation_is_enough = its_turn and not problem.by_bus
        if negotiation_is_enough or self.negotiation_leads:
            negotiation = self._without_buses(master)
            yield from self._negotiated(negotiation, clock.part(0.9 if negotiation_is_enough else 0.45))
            master = self._after(negotiation, master)
            if negotiation_is_enough:
                yield from self._timed_anew(negotiation, master, clock)
                return
        yield from self._solutions(master, clock, keep_totals=even)

    def with_buses(self, deadline: float, clock: Clock) -> Iterator[PathAssignment]:
        """A negotiation from the start, in which the buses take part."""
        master = self.problem.master()
        start = open_in(master, self._first_paths(master))
        negotiation = self.problem.joint_negotiation(master, start, deadline)
        for _ in negotiation.late_sweeps(clock, 0):
            yield negotiation.assignment()
        yield negotiation.assignment()

    def _solutions(self, master: Master, clock: Clock, keep_totals: bool) -> Iterator[PathAssignment]:
        """A master problem's solution, and then a negotiation's from it, which may keep each sink's total."""
        problem = self.problem
        fractional, few = self._solved(master, clock)
        yield (whole := problem.whole(master, few))

        more_left = round(few.left - fractional.left) > 0
        few_paths_cost = more_left or few.horizon > fractional.horizon
        if (self.negotiation_helps or few_paths_cost) and not clock.expired:
            room = whole.room if keep_totals and not more_left else master.network.demand
            negotiation = problem.negotiation(master, room, list(few.totals), few.horizon)
            yield from self._negotiated(negotiation, clock.part(0.8))
            if problem.by_bus:
                yield from self._timed_anew(negotiation, self._after(negotiation, master), clock)

    def _solved(self, master: Master, clock: Clock) -> tuple[Assignment, Assignment]:
        """The master problem's solution, and one on few paths."""
        problem = self.problem
        fractional = problem.quickest(master, self.horizon, clock.part(0.2 if self.many_sources else 0.4))
        self.horizon = min(self.horizon or fractional.horizon, fractional.horizon)
        few = dive(master, fractional, problem.limit, self.pool.random, clock.part(0.15))
        few = on_few_paths(master, self.pool, few, problem.limit, clock.part(0.2))
        if self.in_use is None:
            self.in_use = few.hauled > 0.5
        return fractional, few

    def _without_buses(self, master: Master) -> Negotiation:
        """A negotiation from the safest paths; or from the last one's, if sources are many."""
        start = self.negotiated if self.many_sources and self.negotiated else self._first_paths(master)
        horizon = self.horizon or tuning.FIRST_AIM * self.problem.floor(master, start)
        return self.problem.negotiation(master, master.network.demand, open_in(master, start), horizon)

    def _first_paths(self, master: Master) -> list[Path]:
        """The safest, and where roads close, those that stay open longest."""
        graph, is_open = self.pool.graph, master.network.own > 0
        paths = graph.safest(is_open, master.delay).paths()
        if self.pool.changing:
            paths += graph.latest(is_open, master.delay < np.inf).paths()
        return list(dict.fromkeys(paths))

    def _negotiated(self, negotiation: Negotiation, clock: Clock) -> Iterator[PathAssignment]:
        """A negotiation's own departures: at its end, and on the way if they are quick to judge."""
        on_the_way = not self.many_sources and (self.pool.changing or not self.problem.timed)
        for _ in negotiation.late_sweeps(clock, 0 if self.negotiated else tuning.FIRST_MOVES):
            if on_the_way and negotiation.loading.spare.min() >= 0:
                yield negotiation.assignment()
        self.negotiated, self.horizon = negotiation.paths, negotiation.horizon
        self.pool.add(self.negotiated, for_good=self.many_sources)
        yield negotiation.assignment()

    def _after(self, negotiation: Negotiation, master: Master) -> Master:
        """The master problem at a negotiation's traffic. For many sources it is coarse, and keeps the
        streets' directions too."""
        master = replace(master, slopes=negotiation.loading.slopes())
        if not self.many_sources:
            return master
        network = master.network.open_to(links_of(negotiation.paths))
        return replace(master, network=network, periods=min(master.periods, tuning.COARSE_PERIODS))

    def _timed_anew(self, negotiation: Negotiation, master: Master, clock: Clock) -> Iterator[PathAssignment]:
        """A negotiation's paths, if they are few, as the master problem would use them."""
        if not self.many_sources:
            found = master.solve(open_in(master, negotiation.paths), negotiation.horizon, None)
            few = on_few_paths(master, self.pool, found, self.problem.limit, clock)
            yield self.problem.whole(master, few)

    def _with_bus_lanes(self, trial: int, clock: Clock) -> Master:
        """The master problem of a trial. The buses keep a lane on their quickest ways, or they go round the
        roads that the evacuees would like to have entirely."""
        problem, random = self.problem, self.pool.random
        n, fleet, shuttles = problem.model.network, problem.model.fleet, problem.shuttles
        if trial == NO_REVERSAL and n.reversible.any() and not self.pool.changing:
            return replace(problem.master(), network=replace(n, reversible=0 * n.reversible))
        if not (shuttles and fleet.on_roads and n.reversible.any()):
            return problem.master()
        cycles = np.ones(len(shuttles.pickup), dtype=bool)
        if self.in_use is not None and len(self.in_use) == len(cycles):
            cycles = self.in_use | (random.random(len(cycles)) < tuning.OTHER_CYCLES * (trial > NO_REVERSAL))
        trips = set(zip(shuttles.pickup[cycles].tolist(), shuttles.shelter[cycles].tolist(), strict=True))
        if trial in (ALL_BUS_WAYS, BUS_WAYS_IN_USE):
            return problem.master(fleet.lanes_between(trips), shuttles.only(trips))
        wanted = problem.closed(self._wanted_lanes(clock))
        detour = self.horizon if trial == ROUND_THE_EVACUEES else self.horizon * random.random() ** 3
        kept = fleet.lanes_between(trips, shunned=wanted, detour=detour)
        return problem.master(kept, (problem.shuttles_without(wanted - kept) or shuttles).only(trips))

    def _wanted_lanes(self, clock: Clock) -> Ints:
        """The lane plan that the evacuees would like, were there no buses on the roads."""
        master = self.problem.master()
        if self.negotiation_leads:
            *_, last = self._negotiated(self._without_buses(master), clock)
            return last.reversals
        return lane_plan(master.network, self.problem.quickest(master, self.horizon, clock).peak)
