"""Travel times and several sources, which the paper leaves as future work.

An earliest arrival flow need not exist here. So this finds the quickest collection under one lane plan,
and among those the least total arrival time. Each stage keeps a valid flow, in case time runs out.
"""

from __future__ import annotations

from bisect import bisect_left
from contextlib import suppress
from dataclasses import replace

import numpy as np

from evaclib.backend import tuning
from evaclib.backend.clock import Clock, OutOfTime
from evaclib.backend.flows import Ints
from evaclib.flow.expanded import Deadlines, Expanded, Windows
from evaclib.flow.lanes import best_lanes, repaired
from evaclib.flow.repeated import shortest_path_curve, time_needed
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
        drafts = [first_collection(n) if n.last_change else steady(n, n.own, clock)]
        if n.reversible.any() and not n.last_change:
            drafts.append(steady(n, n.contraflow, clock))
        self.best = min((draft for draft in drafts if draft), key=lambda draft: draft.time)
        self.first_lanes = drafts[-1].reversals if drafts[-1] else self.best.reversals
        self.switching_bound = self.bound = 1  # with lanes that switch freely, and with one lane plan
        self.least_total = self.most_is_exact = False
        self.most: Arrivals | None = None
        self.flow: Flow | None = None

    def run(self, effort: int) -> None:
        n, clock, nothing = self.n, self.clock, np.zeros_like(self.n.own)
        self.switching_bound = self.bound = self._static_bound(n.contraflow, 1)
        if not effort and Windows(n, n.contraflow, Deadlines.at(n, self.bound)).arcs > tuning.ROUGH_ARCS:
            return
        if n.reversible.any():
            self._shorten(self.first_lanes, self.bound, repair=True)
        if self.best.time > self.bound:  # so that reversal never lengthens collection
            self._shorten(nothing, self._static_bound(n.own, self.bound), repair=False)
            if n.reversible.any():
                self._prove()
            else:
                self.switching_bound = self.bound = self.best.time
        horizon, reversals = self.best.time, self.best.reversals
        wanted = Deadlines.at(n, horizon)
        choices = [reversals]
        if n.reversible.any() and Windows(n, n.contraflow, wanted).arcs <= tuning.EARLIEST_ARCS:
            chosen, _ = best_lanes(n, horizon, True, clock)
            choices = [nothing, reversals, *([] if chosen is None else [chosen])]
        least = None
        for reversals in choices:
            graph = Expanded(n, n.capacity(reversals), wanted)
            flow = graph.earliest(clock) if effort or len(graph.tail) < tuning.TIDY_ARCS else None
            if flow is not None and (least is None or flow[graph.arrivals] @ graph.arrival < least):
                least = flow[graph.arrivals] @ graph.arrival
                self.best, self.least_total = Collection(horizon, graph.runs(flow, clock), reversals), True
        self.flow = assemble(n, self.best.runs, self.best.reversals)
        if self.least_total:
            self._most(self.flow, effort or tuning.CURVE_ARCS)

    def _static_bound(self, capacity: Ints, low: int) -> int:
        everyone, anywhere = np.flatnonzero(self.n.supply), np.arange(len(self.n.sinks))
        for sources in [everyone, *(everyone[:, None] if 1 < len(everyone) <= 20 else ())]:
            if low < self.best.time and not (low > 1 and self.clock.expired):
                low = time_needed(self.n, capacity, sources, anywhere, low, self.best.time)
        return low

    def _next(self, graph: Expanded, sources: Ints, deadlines: Ints) -> int:
        """The first horizon that a max-flow's minimum cut does not rule out."""
        n, low = self.n, int(graph.wanted.time.max()) + 1
        if n.last_change:  # a static flow knows nothing of changes, so search by halves

            def enough(horizon: int) -> bool:
                return (
                    Expanded(n, graph.link_capacity, Deadlines.at(n, horizon)).most(self.clock).value
                    == n.people
                )

            return bisect_left(range(self.best.time), True, min(low, self.best.time), key=enough)
        return time_needed(
            self.n, graph.link_capacity, sources, np.flatnonzero(deadlines), low, self.best.time
        )

    def _shorten(self, reversals: Ints, horizon: int, repair: bool) -> None:
        """Find the quickest collection for a lane plan, which may be repaired on the way."""
        n = self.n
        while horizon < self.best.time:
            if repair:
                graph, found, reversals = repaired(n, reversals, Deadlines.at(n, horizon), self.clock)
            else:
                graph = Expanded(n, n.capacity(reversals), Deadlines.at(n, horizon))
                found = graph.most(self.clock)
            if found.value == n.people:
                self.best = Collection(horizon, graph.runs(found.flow, self.clock), reversals)
                return
            sources, deadlines = graph.cut(found)
            bound = time_needed(
                n, n.contraflow, sources, np.flatnonzero(deadlines), self.bound, self.best.time
            )
            self.switching_bound = self.bound = bound
            horizon = self._next(graph, sources, deadlines)
            if repair and horizon > bound + 2:  # repair may yet do what this lane plan cannot
                horizon = max(int(graph.wanted.time.max()) + 1, (bound + horizon) // 2)

    def _prove(self) -> None:
        """Settle the bound for lanes that switch freely, then close the gap to it if the network is small."""
        n = self.n
        while self.bound < self.best.time:
            graph = Expanded(n, n.contraflow, Deadlines.at(n, self.bound))
            found = graph.most(self.clock)
            if found.value == n.people:
                break
            self.switching_bound = self.bound = self._next(graph, *graph.cut(found))
        while self.bound < self.best.time:
            if Windows(n, n.contraflow, Deadlines.at(n, self.best.time - 1)).arcs > tuning.LANE_ARCS:
                return
            reversals, proven = best_lanes(n, self.best.time - 1, False, self.clock)
            before, bounds = self.best.time, (self.switching_bound, self.bound)
            if reversals is not None:
                self._shorten(reversals, self.bound, repair=False)
                self.switching_bound, self.bound = bounds
            if self.best.time == before:
                self.bound = before if proven and reversals is None else self.bound
                return

    def _most(self, flow: Flow, effort: int) -> None:
        """The most who could have arrived by each time under the flow's lane plan, or a bound on it."""
        n, mine = self.n, flow.arrivals()
        if ((collected(n, flow) < n.demand) | (n.demand >= n.people) | (n.demand == 0)).all():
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
        flow = replace(
            flow, switching_bound=self.switching_bound, most=self.most, most_is_exact=self.most_is_exact
        )
        if self.bound >= flow.collection_time:
            said = ["The quickest collection with one lane plan"]
        else:
            soonest = self.n.scenario.clock(self.bound)
            said = [f"Not proven the quickest collection, but none ends before {soonest}"]
        if flow.earliest_arrival:
            said.append("an earliest arrival flow for its lane plan")
        elif self.least_total:
            said.append("the least total arrival time by then for its lane plan")
            said += ["not an earliest arrival flow"] * self.most_is_exact
        else:
            said.append("the time limit came before the least total arrival time was found")
        return replace(flow, guarantee="; ".join(said) + ".")
