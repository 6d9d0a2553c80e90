"""What the roads cannot do: latest safe departures, and a Lagrangian bound on the people safe by a time."""

from __future__ import annotations

import math
from bisect import bisect_left
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from evaclib import limits
from evaclib.backend import tuning
from evaclib.backend.clock import Clock, OutOfTime
from evaclib.backend.flows import Ints, ints
from evaclib.backend.paths import Times, TurnGraph, distances
from evaclib.model.network import HALF, OPEN, Network
from evaclib.paths.pricing import PathGraph
from evaclib.paths.turn_flow import TurnFlow
from evaclib.results import Arrivals


def latest_safe(network: Network) -> tuple[Times, Times]:
    """The last moment to enter each link, and to leave each source, and still reach a sink on empty roads."""
    n, slack = network, HALF * network.fractional
    end_by = np.full(n.nodes, -math.inf)
    never = n.last_change + 2 * n.true_time.sum() + 2  # a departure after half of this means no limit
    np.maximum.at(end_by, n.sinks[n.demand > 0], np.minimum(n.closes + slack, 2 * never)[n.demand > 0])
    turns = TurnGraph(n.tail, n.head, n.nodes)
    tree = turns.latest(
        np.where(n.contraflow > 0, n.true_time, math.inf), np.zeros(len(turns.after)), end_by, n.latest
    )
    leave = np.maximum(end_by[n.sources], -np.r_[tree.cost, math.inf][turns.first_links(tree, n.sources)])
    return np.where(-tree.cost > never, math.inf, -tree.cost), np.where(leave > never, math.inf, leave)


def tightened(network: Network) -> Network:
    """The network without the times that lead nowhere, and without those who get ready too late."""
    n = network
    if not ((n.latest < math.inf).any() or (n.closes < OPEN).any()):
        return n
    enter, leave = latest_safe(n)
    ready = []
    for curve, last in zip(n.ready, np.floor(leave + 1e-7).tolist(), strict=True):
        runs = (
            (first, int(min(until, last)), rate) for first, until, rate in curve.runs if max(1, first) <= last
        )
        ready.append(Arrivals.of(runs))
    supply = ints([curve.totals[-1] for curve in ready])
    return replace(
        n, latest=(enter + 1e-7).clip(-1), ready=tuple(ready), supply=supply, people=int(supply.sum())
    )


class Certificate(NamedTuple):
    """The `prices` of the links, the `fees` of the sinks, and the least `cost` of a path from each source."""

    prices: Times
    fees: Times
    cost: Times


class LagrangianBound:
    """Put a price on each link, junction and sink. Whoever is safe by a time has paid for their path, and
    the payments are at most the price of all the room there was. So few can be safe, if paths are dear.

    That holds for any prices; a `TurnFlow` only suggests good ones.
    """

    def __init__(self, network: Network, delay: Times) -> None:
        n = self.n = network
        self.open_sinks = delay < math.inf
        self.certificates: dict[int, Certificate] = {}  # by the horizon that they were found for

        is_open, self.half = n.contraflow > 0, (HALF + 1e-6) * n.fractional
        tail, head, time = n.tail[is_open], n.head[is_open], n.true_time[is_open]
        ready = ints([max(1, curve.when(1)) for curve in n.ready])
        since = distances(tail, head, time, n.nodes, n.sources[n.supply > 0], ready[n.supply > 0])
        to_go = distances(head, tail, time, n.nodes, n.sinks[self.open_sinks], delay[self.open_sinks])
        self.since, self.first_entry = since[n.tail], np.floor(since[n.tail] + 0.5 - 1e-6)
        self.to_go, self.from_source = to_go[n.head] + n.true_time, to_go[n.sources]

    def _ready(self, time: float) -> Times:
        """How many at each source are ready soon enough to be safe by a time."""
        steps = np.floor(time + self.half - self.from_source + 1e-9).clip(0).tolist()
        return np.array([curve.by(k) * (k >= 1) for curve, k in zip(self.n.ready, steps, strict=True)])

    def _room(self, time: float, links: Ints) -> Times:
        """On some links in all, for those who are to be safe by a time."""
        last = np.floor(time + 2 * self.half - self.to_go[links] + 1e-9)
        steps = np.minimum(last, self.n.last_entry[links]) - self.first_entry[links] + 1
        room: Times = self.n.contraflow[links] * steps.clip(0)
        return room

    def most(self, time: float) -> float:
        """No more than this can be safe by a time."""
        time = min(time, OPEN)
        ready = self._ready(time)
        most = float(ready.sum())
        for prices, fees, cost in self.certificates.values():
            priced = np.flatnonzero(prices)
            paid = prices[priced] @ self._room(time, priced) + fees @ self.n.demand

            # The most who can pay so little in all: take the cheapest first.
            order = np.argsort(cost)[: np.isfinite(cost).sum()]
            bill, people = np.r_[0, np.cumsum(cost[order] * ready[order])], np.r_[0, np.cumsum(ready[order])]
            most = min(most, float(np.interp(paid * (1 + 1e-9) + 1e-9, bill, people)))
        return most

    def soonest(self, people: int) -> int:
        """A whole time by which fewer than so many can be safe, plus one."""
        return bisect_left(range(limits.STEPS), True, key=lambda time: self.most(time) > people - 1e-6)

    @cached_property
    def graph(self) -> PathGraph:
        """With every turn that the rules allow."""
        return PathGraph(self.n, self.n.closes, lenient=True)

    @cached_property
    def flow(self) -> TurnFlow:
        """It heeds the roads about the sources and about the sinks, where the bottlenecks mostly are."""
        heeded = np.zeros(self.graph.links, dtype=bool)
        for time in self.since, self.to_go:
            heeded[np.argsort(time[: len(heeded)], kind="stable")[: tuning.NEAR_ROADS]] = True
        return TurnFlow(self.graph, heeded, self.open_sinks)

    def improve(self, horizon: int, clock: Clock) -> bool:
        """Find prices for a horizon, unless it has some or time runs out. Says whether it did."""
        if horizon in self.certificates:
            return False
        n, room = self.n, self._room(horizon, np.arange(len(self.n.own)))
        try:
            prices, fees = self.flow.duals(self._ready(horizon), room, n.demand, clock)
        except OutOfTime:
            return False
        routing = self.graph.cheapest(n.contraflow > 0, np.where(self.open_sinks, fees, math.inf), 0, prices)
        self.certificates[horizon] = Certificate(prices, fees, (routing.cost - 1e-6).clip(0))
        return True
