"""A static maximum flow in which a turn takes its own share of a junction. Its duals price a bound."""

from __future__ import annotations

import numpy as np

from evaclib.backend.clock import Clock
from evaclib.backend.flows import Ints, Mask, join
from evaclib.backend.lp import LinearProgramme
from evaclib.backend.paths import Times
from evaclib.paths.pricing import PathGraph


class TurnFlow:
    """People move from a source or a link into a link or a sink. Only the `heeded` roads limit them: the
    others become one hub, which only helps the flow."""

    def __init__(self, graph: PathGraph, heeded: Mask, open_sinks: Mask) -> None:
        n, self.hub = graph.network, graph.links
        self.links = len(n.own)
        place = np.where(heeded, np.arange(self.hub), self.hub)
        is_open = n.contraflow[: self.hub] > 0
        self.sources = self.hub + 1 + np.arange(len(n.sources))
        self.sinks = self.hub + 1 + len(n.sources) + np.arange(len(n.sinks))

        before, after = graph.turns.before, graph.turns.after
        turns = (graph.turn_time == 0) & is_open[before] & is_open[after] & (heeded[before] | heeded[after])
        moves = set()
        for source, junction in zip(self.sources.tolist(), graph.start.tolist(), strict=True):
            moves |= {(source, place[link]) for link in graph.exits(junction) if is_open[link]}
        for junction, sink in n.crossings.entrances[open_sinks[n.crossings.entrances[:, 1]]].tolist():
            here = join(place[is_open & (graph.head == junction)], self.sources[graph.start == junction])
            moves |= {(start, self.sinks[sink]) for start in here.tolist()}
        starts, ends = np.array(sorted(moves), dtype=np.int64).reshape(-1, 2).T
        self.tail, self.head = join(place[before[turns]], starts), join(place[after[turns]], ends)
        self.junction, self.weight = graph.turn_link[turns], graph.turn_weight[turns]

    def duals(self, ready: Times, room: Times, demand: Ints, clock: Clock) -> tuple[Times, Times]:
        """The prices of the links and of the sinks, if each has so much room in all."""
        lp, to_sink, to_road = LinearProgramme(), self.head > self.hub, self.head < self.hub
        people = lp.variables(-1.0 * to_sink)

        places, place = np.unique(join(self.tail, self.head[~to_sink]), return_inverse=True)
        balance = lp.rows(np.r_[np.zeros(self.hub + 1), ready][places])
        lp.add(balance[place[: len(people)]], people)
        lp.add(balance[place[len(people) :]], people[~to_sink], -1)

        limited = np.flatnonzero(self.junction >= 0)
        links, link = np.unique(join(self.head[to_road], self.junction[limited]), return_inverse=True)
        capacity = lp.rows(room[links])
        weights = np.r_[np.ones(to_road.sum()), self.weight[limited]]
        lp.add(capacity[link], join(people[to_road], people[limited]), weights)

        demands = lp.rows(demand)
        lp.add(demands[self.head[to_sink] - self.sinks[0]], people[to_sink])

        duals, prices = lp.solve(clock).duals, np.zeros(self.links)
        prices[links] = duals[capacity]
        return prices, duals[demands]
