"""Plans from flows over time, which are exact on whole road times, with bus-lane branching.

Every valid plan either keeps a lane on a road, or sends no bus along it. So where a plan reverses the
whole of a road that its buses want, the search branches on those two cases.
"""

from __future__ import annotations

import heapq
from collections import Counter
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

from evaclib.auto import dispatching
from evaclib.auto.dispatching import Answer
from evaclib.auto.joint.partial import most_by_road, partial_flow
from evaclib.backend import tuning
from evaclib.backend.clock import Clock
from evaclib.errors import NoPlanError, NotFoundError
from evaclib.flow.collection import collect_on
from evaclib.model import Candidate
from evaclib.model.fleet import Roads
from evaclib.model.network import Network
from evaclib.problem import BusProblem
from evaclib.quantities import Span
from evaclib.results import Flow
from evaclib.search.dispatch import as_promised, buses_for, dispatch, evaluated, with_tours
from evaclib.search.incumbent import Incumbent
from evaclib.search.on_paths import PathSearch

_LANES = "leaves the buses a lane on their way, and reverses what the evacuees need"


def is_exact(network: Network) -> bool:
    """Whether flows over time obey every rule on a network, and there is no danger zone to keep out of."""
    chart = network.scenario.map
    return not network.people or not (
        network.fractional or network.crossings.relaxed or (chart and chart.danger_zone)
    )


class Case(NamedTuple):
    """The plans in which some roads are `kept` a lane, and others are `shut` to buses, with what is proven:
    each leaves at least `left` people, and one that leaves just so many ends no sooner than `bound`."""

    left: int = 0
    bound: Span = 0
    order: int = 0
    kept: Roads = frozenset()
    shut: Roads = frozenset()


def search(incumbent: Incumbent, paths: PathSearch, clock: Clock) -> None:
    """Offer the best plans, and prove what holds for all. Those with too many paths only lend them."""
    _Branching(incumbent, paths, clock).run()


class _Branching:
    def __init__(self, incumbent: Incumbent, paths: PathSearch, clock: Clock) -> None:
        self.incumbent, self.paths, self.clock = incumbent, paths, clock
        self.network, self.fleet = incumbent.model.network, incumbent.model.fleet
        self.joint = incumbent.joint and self.network.people > 0
        contraflow = self.network.people and self.network.reversible.any()
        self.ways: Roads = self.fleet.lanes_between() if contraflow else frozenset()
        self.flows_are_free = self.joint or not self.network.people  # so bounds hold for every plan
        self.root: Flow | None = None
        self.late_cases = 0  # that were begun when time was over

    def run(self) -> None:
        incumbent, cases, leaves = self.incumbent, [Case()], list[Case]()
        while cases and not self._done(cases[0]):
            case = heapq.heappop(cases)
            self.late_cases += self.clock.expired
            try:
                case, conflict = self._solve(case)
            except NoPlanError as error:
                proven = not isinstance(error, NotFoundError) and (self.joint or not case.order)
                leaves += [] if proven else [case]
                cause = f"no plan {_LANES}; with a lane kept or a way round, " if case.order else ""
                incumbent.refusal = NotFoundError(f"{cause}{error}")
                continue
            if conflict:
                road = frozenset([min(conflict, key=str)])
                heapq.heappush(cases, case._replace(order=case.order - 2, kept=case.kept | road))
                heapq.heappush(cases, case._replace(order=case.order - 1, shut=case.shut | road))
            else:
                leaves.append(case)
        if not cases + leaves:
            incumbent.refusal = NoPlanError(str(incumbent.refusal))
        elif self.flows_are_free:
            left, bound, *_ = min(cases + leaves)
            incumbent.prove_most(incumbent.model.evacuees - left)
            incumbent.prove_time(left, bound)

    def _done(self, following: Case) -> bool:
        if (best := self.incumbent.best) is None:
            paths_will_follow = self.incumbent.settings.paths is not None and self.network.people > 0
            return self.late_cases > (0 if paths_will_follow else tuning.LATE_CASES)
        return self.clock.expired or not self.joint or following[:2] >= best.objective[:2]

    def _solve(self, case: Case) -> tuple[Case, Roads]:
        """The case with what is now proven of it, and the roads on which its plan and its buses disagree."""
        incumbent, fleet, clock = self.incumbent, self.fleet, self.clock
        plain = not (self.ways or fleet.changing) and fleet.problem() == fleet.relaxed()  # nothing is relaxed
        share = clock.part() if plain else clock.aside(0.5)
        answer = self._answer(case.kept, fleet.relaxed(case.shut), share)
        closed = fleet.without_a_lane(answer.flow)
        candidate = evaluated(incumbent, answer, proven=case.shut <= closed)
        self._offer(answer, candidate)
        left = candidate.objective.left
        least_left = 0 if answer.most_moved is None else incumbent.model.evacuees - answer.most_moved
        proof = least_left, answer.buses.bound if left == least_left else 0
        least_left, bound = max(proof, (case.left, case.bound))
        case = case._replace(left=least_left, bound=bound)
        if not case.order and self.flows_are_free:
            incumbent.prove_time(left, answer.buses.bound)

        kept_its_promise = plain or as_promised(candidate, answer)
        if not kept_its_promise and self._few_paths(answer.flow):
            share = clock.aside(0.3 if self.network.people else 1)
            dispatch(incumbent, answer.flow, share, answer.buses.tours)
        nothing_to_gain = plain or (kept_its_promise and (answer.buses.proven or not self.joint))
        if not case.order and self.network.people and not nothing_to_gain:
            self._with_every_lane_kept(clock.aside(1 if kept_its_promise else 0.6))
        if kept_its_promise or not closed:
            return case, frozenset()
        return case, fleet.lanes_for(answer.buses.tours or [], case.shut) & closed

    def _with_every_lane_kept(self, clock: Clock) -> None:
        """A plan that is sure to be drivable: its buses have their lanes, and know when their roads close."""
        with suppress(NoPlanError):
            answer = self._answer(self.ways, self.fleet.problem(), clock)
            proven = self.fleet.problem() == self.fleet.relaxed()
            self._offer(answer, evaluated(self.incumbent, answer, proven))

    def _answer(self, kept: Roads, buses: BusProblem, clock: Clock) -> Answer:
        incumbent, network = self.incumbent, self.network.keeping(kept)
        partial = incumbent.settings.partial
        if self.joint:
            answer = dispatching.jointly(network, buses, incumbent.seed, partial, clock)
            answer = with_tours(incumbent, answer)
        elif partial:
            most = most_by_road(network, clock)
            flow = partial_flow(network, most, buses, clock.part(0.6), tuning.CURVE_ARCS)
            answer = buses_for(incumbent, flow, buses, clock)
        else:
            answer = buses_for(incumbent, collect_on(network, clock.part(0.6)), buses, clock)
        self.root = self.root or answer.flow
        if not kept:
            return answer
        soonest = self.root.switching_bound
        said = f"Lanes are kept for the buses. No collection ends before {network.scenario.clock(soonest)}."
        return answer._replace(flow=replace(answer.flow, guarantee=said, switching_bound=soonest))

    def _offer(self, answer: Answer, candidate: Candidate) -> None:
        if self._few_paths(answer.flow):
            self.incumbent.offer(candidate, self.clock)
        if self.incumbent.settings.paths:
            self.paths.borrow(answer.flow)

    def _few_paths(self, flow: Flow) -> bool:
        if (limit := self.incumbent.settings.paths) is None:
            return True
        paths = {(route.source, route.roads, route.pickup, route.shelter) for route in flow.routes}
        return max(Counter(source for source, *_ in paths).values(), default=0) <= limit
