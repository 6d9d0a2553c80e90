"""Paths, and the shortest-path trees that find them at given prices."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from numpy.typing import NDArray

from evaclib.backend import tuning
from evaclib.backend.flows import Ints, Mask, ints, join
from evaclib.backend.paths import Times, Tree, TurnGraph
from evaclib.driving import DANGER, exposure
from evaclib.model.network import HALF, OPEN, Network

_STEP = 0.02  # what a step of travel costs beside the penalties, where there are no prices


@dataclass(frozen=True, eq=False)
class Path:
    """A way from a source to a sink. It takes room on its links and at the junctions that have a limit."""

    source: int
    sink: int
    links: tuple[int, ...]
    time: int  # its true time, to the nearest step
    first: int  # the first step in which someone is ready to leave by it
    last: float  # and the last in which one may, before something closes
    uses: Ints  # the links and the junctions' links
    entries: Ints  # the steps from leaving to entering each of those
    weights: Times  # the least room that a person takes on each
    yields: Mask  # whether it comes there by a side street, and may take more; see `gaps`
    oncoming: Ints  # the links whose traffic it turns across
    danger: float  # its time in the danger zone
    penalty: float  # for awkward turns and loops, and for entering the danger zone needlessly


@dataclass(frozen=True)
class Routing:
    """A shortest-path tree as the sources see it: the `cost` of each one's best path, and its first link."""

    graph: PathGraph
    tree: Tree
    cost: Times
    first: Ints  # -1 if the best sink stands at the source's own junction
    sink_at: Ints  # the best sink at each junction

    def paths(self, sources: Iterable[int] | None = None) -> list[Path]:
        """The paths of these sources, or of all that have people and a way."""
        graph, found = self.graph, []
        for source in np.flatnonzero(self.cost < math.inf).tolist() if sources is None else sources:
            links = tuple(self.tree.path(int(self.first[source])))
            end = graph.head[links[-1]] if links else graph.start[source]
            found.append(graph.path(source, int(self.sink_at[end]), links))
        return found


class PathGraph:
    """The roads of a network with their turns. A `lenient` graph allows all that the rules do, for a bound;
    otherwise paths shun hairpins, the danger zone and `crowded` junctions. None ends after its sink `closes`.
    """

    def __init__(
        self, network: Network, closes: Ints, lenient: bool = False, crowded: Collection[int] = ()
    ) -> None:
        n, crossings, s = network, network.crossings, network.scenario
        self.network, self.closes, self.links = n, closes, int((n.road >= 0).sum())
        self.tail, self.head = (crossings.junction[end[: self.links]] for end in (n.tail, n.head))
        self.start = crossings.junction[n.sources]
        self.time = n.true_time[: self.links]
        self.turns = turns = TurnGraph(self.tail, self.head, len(crossings.through))
        self.turn_link, self.turn_weight, self.turn_yields = self._crossing(turns.before, turns.after)
        bans = crossings.bans
        bans = bans[~np.isin(bans, n.widens).any(axis=1)] if lenient else bans
        no_way = turns.among(bans) | (np.r_[n.own, 1][self.turn_link] == 0)
        self.turn_time = np.where(no_way, math.inf, 0)
        self.in_danger, self.enters_danger = np.zeros(self.links), np.zeros(self.links, dtype=bool)
        if s.map and not lenient:
            share, forwards, backwards = exposure(s, s.roads)[n.road[: self.links]].T
            self.in_danger = share * self.time
            self.enters_danger = np.where(np.arange(self.links) < len(s.roads), forwards, backwards) > 0
        self.heading = _headings(n, self.links) if s.rounded and not lenient else None
        self.into_crowd = np.isin(self.head, list(crowded))
        self.turn_penalty = self._awkwardness(turns.before, turns.after, self.turn_weight)
        self.path = cache(self._path)

    def exits(self, junction: int) -> Ints:
        """The links that leave a junction."""
        order, begins = self._by_tail
        return order[begins[junction] : begins[junction + 1]]

    @cached_property
    def _by_tail(self) -> tuple[Ints, Ints]:
        order = np.argsort(self.tail, kind="stable")
        return order, np.searchsorted(self.tail[order], np.arange(self.turns.nodes + 1))

    def _crossing(self, before: Ints, after: Ints) -> tuple[Ints, Times, Mask]:
        """For each turn: the link that holds its junction's limit or -1, the least room that a person takes,
        and whether they give way."""
        crossings, at = self.network.crossings, self.head[before]
        (one, other), come_from, go_to = crossings.major[at].T, self.tail[before], self.head[after]
        joins, leaves = (come_from != one) & (come_from != other), (go_to != one) & (go_to != other)
        weight = np.where(joins | leaves | (come_from == go_to), crossings.minor_weight[at], 1)
        return crossings.through[at], weight, joins & (weight > 1)

    def oncoming(self, before: Ints, after: Ints) -> Ints:
        """For each turn off a major street to its far side, the link whose traffic it crosses; else -1."""
        if self.heading is None:
            return np.full(len(before), -1)
        real, (one, other) = self.network.scenario.map, self._major_approaches[self.head[before]].T
        to_the_left = (self.heading[after, 0] * self.heading[before, 1].conjugate()).imag
        far_side = (-to_the_left if real and real.drive_on == "left" else to_the_left) > 0
        link = np.where(before == one, other, np.where(before == other, one, -1))
        return np.where(far_side & (self.tail[link] != self.head[after]), link, -1)

    @cached_property
    def _major_approaches(self) -> Ints:
        """For each junction, the links that come along its major street, or -1."""
        major = self.network.crossings.major
        approaches = np.full(major.shape, -1)
        links, side = np.nonzero(major[self.head] == self.tail[:, None])
        approaches[self.head[links[::-1]], side[::-1]] = links[::-1]
        return approaches

    def _awkwardness(self, before: Ints, after: Ints, weights: Times) -> Times:
        """What each turn costs a driver: a little if it gives way, and much for a hairpin or in a crowd."""
        if self.heading is None:
            return np.zeros(len(before))
        cosine = (self.heading[before, 1] * self.heading[after, 0].conjugate()).real
        hairpin = (cosine < math.cos(math.radians(tuning.HAIRPIN))) | (self.tail[before] == self.head[after])
        return np.where(hairpin | self.into_crowd[before], tuning.SHUNNED, tuning.GIVING_WAY * (weights > 1))

    def _path(self, source: int, sink: int, way: tuple[int, ...]) -> Path:
        n, links = self.network, ints(way)
        so_far = np.r_[0, np.cumsum(self.time[links])]
        entries, source_closes = ints(so_far + HALF), n.scenario.sources[source].closes
        limits = [
            (n.latest[links] - so_far[:-1]).min(initial=math.inf),
            math.inf if source_closes is None else source_closes,
            math.inf if self.closes[sink] >= OPEN else self.closes[sink] - entries[-1],
        ]
        junctions, weights, yields = self._crossing(links[:-1], links[1:])
        oncoming = self.oncoming(links[:-1], links[1:])
        limited, needless = junctions >= 0, self.enters_danger[links].any()
        needless = needless and self.in_danger[links].sum() > tuning.MORE_DANGER * self._least_danger[source]
        loops = len(set(junctions[limited].tolist())) < limited.sum()
        return Path(
            source,
            sink,
            way,
            time=int(entries[-1]),
            first=max(1, n.ready[source].when(1)),
            last=float(np.floor(min(limits))),
            uses=join(links, junctions[limited]),
            entries=join(entries[:-1], entries[1:-1][limited]),
            weights=np.r_[np.ones(len(links)), weights[limited]],
            yields=np.r_[np.zeros(len(links), dtype=bool), yields[limited]],
            oncoming=oncoming[oncoming >= 0],
            danger=self.in_danger[links].sum(),
            penalty=tuning.SHUNNED * (needless or loops)
            + self._awkwardness(links[:-1], links[1:], weights).sum(),
        )

    @cached_property
    def _least_danger(self) -> Times:
        """Each source's time in the danger zone, on its `safest` path."""
        routing = self.safest(self.network.contraflow > 0, np.where(self.network.demand > 0, 0, math.inf))
        return np.append(routing.tree.total(self.in_danger), 0)[routing.first]

    def safest(self, is_open: Mask, fees: Times) -> Routing:
        """The quickest paths, if a step in the danger zone counts for many."""
        return self.cheapest(
            is_open, _STEP * fees, step_cost=_STEP, link_cost=_STEP * DANGER * self.in_danger
        )

    def cheapest(
        self,
        is_open: Mask,
        fees: Times,
        step_cost: float,
        prices: Times | None = None,
        link_cost: Times | float = 0,
        slopes: Times | None = None,
    ) -> Routing:
        """The cheapest paths on the open links. One pays for each step of travel, for the room taken on each
        link and junction at these `prices`, for each link besides, and a fee at the sink. Those who give
        way take the room that `slopes` has for their junction's link, or else the least."""
        cost = step_cost * (self.time + 1e-6) + link_cost
        for_turns = self.turn_time + self.turn_penalty
        if prices is not None:
            cost = cost + prices[: self.links]
            weights = self.turn_weight
            if slopes is not None:
                weights = np.where(self.turn_yields, slopes[self.turn_link], weights)
            for_turns += np.r_[prices, 0][self.turn_link] * weights
        least = fees.min(initial=0)  # Dijkstra's method needs fees of 0 or more
        fee_at, sink_at = self._at_junctions(fees - least)
        tree = self.turns.cheapest(np.where(is_open[: self.links], cost, math.inf), for_turns, fee_at)
        return self._routing(Tree(tree.cost + least, tree.next), fee_at + least, sink_at)

    def latest(self, is_open: Mask, open_sinks: Mask) -> Routing:
        """The paths that stay open longest. A cost is minus the last moment to set out."""
        n, time = self.network, np.where(is_open[: self.links], self.time, math.inf)
        end_by = np.minimum(self.closes, n.last_change + self.time.sum())
        fee_at, sink_at = self._at_junctions(np.where(open_sinks, -end_by, math.inf))
        tree = self.turns.latest(time, self.turn_time, -fee_at, n.latest[: self.links])
        return self._routing(tree, fee_at, sink_at)

    def _at_junctions(self, fees: Times) -> tuple[Times, Ints]:
        """For each junction, the least fee of a sink there, and that sink."""
        junctions, sinks = self.network.crossings.entrances.T
        dearest_first = np.argsort(fees[sinks], kind="stable")[::-1]
        sink_at = np.full(self.turns.nodes, -1)
        sink_at[junctions[dearest_first]] = sinks[dearest_first]
        return np.r_[fees, math.inf][sink_at], sink_at

    def _routing(self, tree: Tree, fee_at: Times, sink_at: Ints) -> Routing:
        first = self.turns.first_links(tree, self.start)
        by_road, here = np.r_[tree.cost, math.inf][first], fee_at[self.start]
        cost = np.where(self.network.supply > 0, np.minimum(by_road, here), math.inf)
        return Routing(self, tree, cost, np.where(here <= by_road, -1, first), sink_at)


def _headings(network: Network, links: int) -> NDArray[np.complex128]:
    """The direction in which each link begins and ends, as a unit complex number; 0 for walkers, who can
    turn anywhere, and where it is not known."""
    s, nowhere, points = network.scenario, ((0.0, 0.0),) * 2, []
    shapes = s.map.shapes if s.map else {}
    for road in s.roads:
        known = s.mode(road) == "drive" and road.tail in s.positions and road.head in s.positions
        line = (shapes.get(road.id) or (s.positions[road.tail], s.positions[road.head])) if known else nowhere
        points.append((*line[0], *line[1], *line[-2], *line[-1]))
    x, y = np.array(points).reshape(-1, 4, 2).transpose(2, 0, 1)
    east = np.cos(np.radians(y[:, :1])) if s.map and s.map.geographic else 1
    heading = (x[:, 1::2] - x[:, ::2]) * east + 1j * (y[:, 1::2] - y[:, ::2])
    heading /= np.maximum(abs(heading), 1e-30)
    backwards = -heading[network.road[len(s.roads) : links], ::-1]
    return np.concatenate([heading, backwards])
