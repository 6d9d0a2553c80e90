"""The ways open to evacuees, as arrays with their true times, and the paths along them."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cache

import numpy as np

from evaclib.backend.flows import Ints, ints, join
from evaclib.backend.paths import Graph, Times
from evaclib.driving import Drives, bus_times, into_danger
from evaclib.quantities import Time
from evaclib.results import Arrivals, Route
from evaclib.scenario import Pickup, Road, RoadId, Scenario, Shelter

Turned = Mapping[int, int]  # a lane plan: how many lanes are reversed, by the road's number
_HALF = 0.5 + 1e-9  # rounds to the nearest step, whatever the dust in a sum of floats
_SLIVER = 1e-3  # stands for none of a link, where that is divided by


@dataclass(frozen=True, eq=False)
class Path:
    """A way from a source to an end: a pickup, or a shelter that is reached by road."""

    source: int
    end: int
    links: Ints
    time: int  # the true time, to the nearest step
    entries: Ints  # the steps from leaving to entering each link: a row by true times, and one by whole times
    last: float  # the last step in which one may leave, before a road or the end closes
    returns: int  # how often it leads into the danger zone


def lanes_of(road: Road) -> int:
    """A road's lanes. Without `lanes`, each unit of capacity is one."""
    return road.lanes or road.capacity


class Links:
    """Link r is road r. Reversed lanes widen the quickest opposite road, or are a link of their own."""

    def __init__(self, scenario: Scenario, reversal: bool) -> None:
        s, roads, number = scenario, scenario.roads, dict[str, int]()

        def nodes(junctions: Iterable[str]) -> Ints:
            return ints([number.setdefault(junction, len(number)) for junction in junctions])

        self.scenario, self.ready = s, [Arrivals.ready(s, source) for source in s.sources]
        self.ends: list[Pickup | Shelter] = [*s.pickups, *(z for z in s.shelters if z.by_road)]
        tail, head = nodes(road.tail for road in roads), nodes(road.head for road in roads)
        sources, self._ends = nodes(x.at for x in s.sources), nodes(end.at for end in self.ends)
        time, true = ints([road.time for road in roads]), np.array([s.true_time(road) for road in roads])
        closes = np.floor([math.inf if road.closes is None else road.closes for road in roads])
        own = ints([min(road.capacity, 2**40) for road in roads]) * (tail != head) * (closes > time)
        turns = (own > 0) & np.array([reversal and road.reversible for road in roads], dtype=bool)

        pairs = np.where([bool(r.capacity or not r.lanes) for r in roads], tail * len(number) + head, -1)
        beside = _first_with(head * len(number) + tail, pairs, time, true)
        widens = (beside != np.arange(len(roads))) & (own[beside] > 0) & (closes[beside] == closes)
        new = np.flatnonzero(turns & ~widens)
        self.gives_to = np.where(turns, beside, -1)
        self.gives_to[new] = len(roads) + np.arange(len(new))
        self.road, self.own = join(np.arange(len(roads)), new), join(own, np.zeros(len(new)))
        self.time, self.closes = join(time, time[beside[new]]), closes[self.road]
        self.true = np.r_[true, true[_first_with(head * len(number) + tail, pairs, true, time)[new]]]

        zones = nodes(sorted(s.zones))
        leaving = np.arange(len(number))  # a zone is left from a second node, so that no path passes it
        leaving[zones] = len(number) + np.arange(len(zones))
        self.junctions, self._nodes, self._starts = list(number), len(number) + len(zones), leaving[sources]
        self.tail, self.head = join(tail, head[new]), join(head, tail[new])
        self._leaves = leaving[self.tail]
        forth, back = into_danger(s, roads)
        self.returns = join(forth, ints(back)[new])  # 1 for each link that leads into the danger zone
        self.busy = {r: Arrivals.of(road.busy) for r, road in enumerate(roads) if road.busy}
        self._givers: dict[int, list[int]] | None = None
        self.path, self._drives = cache(self._path), cache(lambda closed: Drives.of(s).safe.avoiding(closed))

    def givers(self, link: int) -> list[int]:
        """The roads whose reversed lanes widen a link."""
        if self._givers is None:
            self._givers = defaultdict(list)
            for road, taker in enumerate(self.gives_to.tolist()):
                self._givers[taker].append(road)
        return self._givers[link]

    def capacity(self, turned: Turned) -> Ints:
        """The capacity of each link under a lane plan."""
        capacity = self.own.copy()
        for r, lanes in turned.items():
            width = min(self.scenario.roads[r].width(lanes), self.own[r])
            capacity[r] -= width
            capacity[self.gives_to[r]] += width
        return capacity

    def free(self, path: Path, steps: float) -> list[float]:
        """The share of each of a path's links that an earlier plan's people leave it, in its first steps."""
        shares, start = [1.0] * len(path.links), max(1, self.ready[path.source].when(1))
        for k, link in enumerate(path.links.tolist() if self.busy else ()):
            if busy := self.busy.get(link):
                before, span = start + int(path.entries[0, k]) - 1, math.ceil(steps)
                taken = (busy.by(before + span) - busy.by(before)) / max(1, span * int(self.own[link]))
                shares[k] = max(_SLIVER, 1 - taken)
        return shares

    def closed(self, turned: Turned) -> frozenset[RoadId]:
        """The roads that a lane plan leaves without a lane."""
        roads = self.scenario.roads
        return frozenset(roads[r].id for r, lanes in turned.items() if lanes == lanes_of(roads[r]))

    def bus_times(self, turned: Turned) -> Mapping[tuple[str, str], Time]:
        """The buses' times under a lane plan."""
        on_roads = self.scenario.bus_times is None
        return self._drives(self.closed(turned)).times if on_roads else bus_times(self.scenario)

    def cheapest(self, cost: Times, fees: Times, groups: int, each: int) -> list[Path]:
        """Each source's cheapest paths to `each` of so many groups of ends, at these costs and fees."""
        s, usable, ends = self.scenario, np.flatnonzero(cost < math.inf), np.flatnonzero(fees < math.inf)
        groups, ends = min(groups, len(ends)), ends[np.argsort(fees[ends], kind="stable")]
        if not groups:
            return []
        roots = self._nodes + np.arange(len(ends)) % groups
        times = np.r_[cost[usable], fees[ends] - fees[ends].min()]
        graph = Graph(  # backwards, from a root for each group
            join(self.head[usable], roots),
            join(self._leaves[usable], self._ends[ends]),
            times,
            roots.max() + 1,
        )
        trees = [graph.tree(root) for root in roots[:groups].tolist()]
        here, found = defaultdict(list), []
        for end in ends.tolist():
            here[self.ends[end].at].append(end)
        for k, start in enumerate(self._starts.tolist()):
            reach = sorted((far[start], g) for g, (far, _) in enumerate(trees) if s.sources[k].evacuees)
            found += [self.path(k, end, ()) for end in here[s.sources[k].at] if reach]
            for arcs in (graph.path(trees[g][1], start) for far, g in reach[:each] if far < math.inf):
                links = tuple(usable[arcs[:0:-1]].tolist())
                found.append(self.path(k, int(ends[arcs[0] - len(usable)]), links))
        return found

    def following(self, route: Route, number: Mapping[RoadId, int]) -> Path:
        """The path of a route, given the number of each road."""
        s, roads = self.scenario, [number[road] for road in route.roads]
        links = (
            r if s.roads[r].tail == at else int(self.gives_to[r])
            for r, at in zip(roads, route.path, strict=False)
        )
        ends = [end.name for end in self.ends]
        end = ends.index(route.shelter, len(s.pickups)) if route.shelter else ends.index(route.pickup)
        return self.path([x.name for x in s.sources].index(route.source), end, tuple(links))

    def _path(self, source: int, end: int, way: tuple[int, ...]) -> Path:
        links, closes = ints(way), self.ends[end].closes
        true = np.r_[0, np.cumsum(self.true[links])]
        entries = np.stack([ints(true + _HALF), join(0, np.cumsum(self.time[links]))])
        time, entries = int(entries[0, -1]), entries[:, :-1]
        last = (self.closes[links] - self.time[links] - entries).min(initial=math.inf)
        last = last if closes is None else min(last, math.floor(closes) - time)
        return Path(source, end, links, time, entries, float(last), int(self.returns[links].sum()))


def _first_with(wanted: Ints, keys: Ints, rank: Ints | Times, then: Ints | Times) -> Ints:
    """For each wanted key, the position of least rank that has it, or else its own position."""
    order = np.lexsort((then, rank, keys))
    found = order[np.minimum(np.searchsorted(keys[order], wanted), len(order) - 1)]
    return np.where(keys[found] == wanted, found, np.arange(len(keys)))
