"""Travel times and several sources, which the paper leaves as future work.

An earliest arrival flow need not exist here. So this finds the quickest collection under one lane plan,
and among those the least total arrival time. Each stage keeps a valid flow, in case time runs out.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from evaclib.backend import tuning
from evaclib.backend.clock import Clock, OutOfTime
from evaclib.backend.flows import Ints
from evaclib.errors import unless_contradicted
from evaclib.flow.deadlines import Attempt, attempts
from evaclib.flow.expanded import Deadlines, Expanded, Windows
from evaclib.flow.lanes import best_lanes
from evaclib.flow.repeated import delay_needed, shortest_path_curve
from evaclib.flow.routes import assemble, collected
from evaclib.flow.steady import Collection, steady
from evaclib.flow.time_varying import first_collection
from evaclib.model.network import Network
from evaclib.results import Arrivals, Flow


def quickest(network: Network, clock: Clock, effort: int) -> Flow:
    """The quickest collection. `effort` is how many arcs of max-flows may go into the curve `most`;
    with none, a large network gets only a rough flow, for `joint` to start from.
    """
    network.require_a_way_out()
    search = _Search(network, clock)
    with suppress(OutOfTime):
        search.run(effort)
    return search.result()


class _Search:
    def __init__(self, network: Network, clock: Clock) -> None:
        n = self.n = network
        self.clock = clock
        if n.last_change:
            drafts = [first_collection(n, clock)]
        else:
            capacities = [n.own, n.contraflow] if n.reversible.any() else [n.own]
            drafts = [draft for capacity in capacities if (draft := steady(n, capacity, clock))]
        self.best, self.first_lanes = min(drafts, key=lambda draft: draft.time), drafts[-1].reversals
        self.switching_bound = self.bound = 1  # with lanes that switch freely, and with one lane plan
        self.least_total = self.most_is_exact = False
        self.most: Arrivals | None = None
        self.flow: Flow | None = None

    def run(self, effort: int) -> None:
        n, nothing = self.n, np.zeros_like(self.n.own)
        self._raise(self._static_bound(n.contraflow, 1))
        if not effort and self._arcs(self.bound) > tuning.ROUGH_ARCS:
            return
        if n.reversible.any():
            self._shorten(self.first_lanes, self.bound)
        if self.best.time > self.bound:  # so that reversal never lengthens collection
            self._shorten(nothing, self._static_bound(n.own, self.bound), n.own)
        self._prove()
        self._arrive_early(thorough=effort > 0)
        self.flow = assemble(n, self.best.runs, self.best.reversals)
        if self.least_total:
            self._most(self.flow, effort or tuning.CURVE_ARCS)

    def _arcs(self, horizon: int) -> int:
        return Windows(self.n, self.n.contraflow, Deadlines.at(self.n, horizon)).arcs

    @property
    def _past_the_best(self) -> int:
        """How far a bound is followed: so far that a false one shows."""
        return self.best.time + 1

    def _raise(self, bound: int) -> None:
        self.switching_bound = self.bound = max(self.bound, bound)

    def _static_bound(self, capacity: Ints, low: int) -> int:
        """The time that all sources need together, and if they are few, each alone."""
        n, everyone = self.n, np.flatnonzero(self.n.supply)
        alone = everyone[:, None] if 1 < len(everyone) <= tuning.FEW_SOURCES else ()
        at_once = Deadlines.at(n, 0)
        for sources in [everyone, *alone]:
            if low == 1 or not self.clock.expired:
                low = delay_needed(n, capacity, sources, at_once, n.people, range(low, self._past_the_best))
        return low

    def _attempts(self, reversals: Ints, low: int, capacity: Ints | None) -> Iterator[Attempt]:
        horizons = range(low, self.best.time)
        return attempts(self.n, Deadlines.at(self.n, 0), horizons, reversals, self.clock, capacity)

    def _shorten(self, reversals: Ints, low: int, capacity: Ints | None = None) -> None:
        """Find the quickest collection for a lane plan, which is repaired unless its `capacity` is given."""
        for attempt in self._attempts(reversals, low, capacity):
            if attempt.met:
                runs = attempt.graph.runs(attempt.found.flow, self.clock)
                self.best = Collection(attempt.delay, runs, attempt.reversals)
            else:
                self._raise(attempt.least_delay(self.n.contraflow, self.bound, self._past_the_best))

    def _prove(self) -> None:
        """Settle the bound for lanes that switch freely, then close the gap to it if the network is small."""
        n, quickest = self.n, self.best.time
        for attempt in self._attempts(n.reversible, self.bound, n.contraflow) if n.reversible.any() else ():
            if attempt.met:
                quickest = attempt.delay
            else:
                self._raise(attempt.least_delay(n.contraflow, attempt.delay + 1, self._past_the_best))
        self._raise(quickest)
        while self.bound < (time := self.best.time) and self._arcs(time - 1) <= tuning.LANE_ARCS:
            reversals, proven = best_lanes(n, time - 1, False, self.clock)
            if reversals is not None:
                self._shorten(reversals, self.bound, n.capacity(reversals))
            elif proven:
                self.bound = time
            if self.best.time == time:
                return

    def _arrive_early(self, thorough: bool) -> None:
        """Find the least total arrival time by the best horizon; on a small network, over all lane plans."""
        n, horizon, choices = self.n, self.best.time, [self.best.reversals]
        if n.reversible.any() and self._arcs(horizon) <= tuning.EARLIEST_ARCS:
            chosen, _ = best_lanes(n, horizon, True, self.clock)
            choices = [0 * n.own, *choices, *([] if chosen is None else [chosen])]
        least = math.inf
        for reversals in choices:
            graph = Expanded(n, n.capacity(reversals), Deadlines.at(n, horizon))
            flow = graph.earliest(self.clock) if thorough or len(graph.tail) < tuning.TIDY_ARCS else None
            if flow is not None and (total := int(flow[graph.arrivals] @ graph.arrival)) < least:
                self.best = Collection(horizon, graph.runs(flow, self.clock), reversals)
                least, self.least_total = total, True

    def _most(self, flow: Flow, effort: int) -> None:
        """The most who could have arrived by each time under the flow's lane plan, or a bound on it."""
        n, mine = self.n, flow.arrivals()
        filled_up = (collected(n, flow) == n.demand) & (n.demand > 0) & (n.demand < n.people)
        if not filled_up.any():
            self.most, self.most_is_exact = mine, True  # the pickups act as one sink, so this is earliest
            return
        reversals = n.lane_plan(flow.reversed)
        self.most = bound = shortest_path_curve(n, n.capacity(reversals), self.clock)
        most = [bound.by(time) for time in range(flow.collection_time + 1)]
        doubts = [time for time in range(len(most)) if mine.by(time) < most[time]]
        doubts.sort(key=lambda time: time & -time)  # the coarsest steps come last, and are taken first
        try:
            while doubts and effort > 0:
                graph = Expanded(n, n.capacity(reversals), Deadlines.at(n, doubts[-1]))
                most[doubts[-1]] = graph.most(self.clock).value
                effort -= len(graph.tail)
                doubts.pop()
        finally:
            gains = np.diff(np.minimum.accumulate(most[::-1])[::-1]).tolist()
            self.most = Arrivals.of((time, time, gain) for time, gain in enumerate(gains, 1))
            self.most_is_exact = not doubts

    def result(self) -> Flow:
        flow = self.flow or assemble(self.n, self.best.runs, self.best.reversals)
        bound = unless_contradicted(self.bound, flow.collection_time)
        switching_bound = self.switching_bound if bound else 0  # it is the weaker, by the same proofs
        flow = replace(
            flow, switching_bound=switching_bound, most=self.most, most_is_exact=self.most_is_exact
        )
        if bound == flow.collection_time:
            said = ["The quickest collection with one lane plan"]
        else:
            soonest = self.n.scenario.clock(bound)
            said = [f"Not proven the quickest collection, but none ends before {soonest}"]
        if flow.earliest_arrival:
            said.append("an earliest arrival flow for its lane plan")
        elif self.least_total:
            said.append("the least total arrival time by then for its lane plan")
            if self.most_is_exact:
                said.append("not an earliest arrival flow")
        else:
            said.append("the time limit came before the least total arrival time was found")
        return replace(flow, guarantee="; ".join(said) + ".")
