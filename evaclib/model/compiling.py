"""From a scenario to its network: contraflow (Algorithm 1, step 1), and then node splitting."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence

import numpy as np

from evaclib.backend.flows import Ints, Mask, ints, join
from evaclib.backend.paths import Times
from evaclib.model.network import HALF, OPEN, Crossings, Network
from evaclib.results import Arrivals
from evaclib.scenario import Pickup, Road, Scenario, Shelter

_DUST = 1e-9
_SAME_POINT = 2e-4  # of a road's length: a hazard's points are rounded in each direction


def transform(scenario: Scenario, reversal: bool = True) -> Network:
    """Algorithm 1, step 1: the network in which each reversible road can also be used backwards.

    Drivers and walkers each have their own nodes, so that neither uses the other's capacity.
    """
    s, people = scenario, scenario.at_sources
    nodes = _Nodes(s)
    links = _Links(s, nodes, reversal)
    ends: list[Pickup | Shelter] = [*s.pickups, *(z for z in s.shelters if z.by_road)]
    modes = sorted({s.mode(source) for source in s.sources}) or [nodes.main_mode]
    starts = nodes.numbered((source.at, s.mode(source)) for source in s.sources)
    doors = [nodes.numbered((end.at, mode) for mode in modes if s.takes(end, mode)).tolist() for end in ends]
    entrances = [(junction, sink) for sink, junctions in enumerate(doors) for junction in junctions]

    splitting = _Splitting(s, nodes, links)
    sources = [splitting.source(at, source.closes) for at, source in zip(starts, s.sources, strict=True)]
    sinks = [splitting.sink(junctions) for junctions in doors]
    tail, head, capacity, latest = splitting.connectors()
    nothing, names = np.zeros(len(tail)), [name for name, _ in nodes.number] or [""]
    limits = [y.demand for y in s.pickups] + [z.capacity for z in s.shelters if z.by_road]
    closes = ints([OPEN if end.closes is None else min(int(end.closes), OPEN) for end in ends])
    return Network(
        scenario,
        s.roads,
        junctions=[names[junction] for junction in splitting.junction],
        crossings=splitting.crossings(ints(entrances).reshape(-1, 2)),
        tail=join(splitting.tail, tail),
        head=join(splitting.head, head),
        time=join(links.time, nothing),
        true_time=np.r_[links.true_time, nothing],
        latest=np.r_[links.latest, latest],
        own=join(links.own, capacity),
        lanes=join(links.lanes, nothing),
        reversible=join(links.reversible, nothing),
        widens=join(links.widens, nothing - 1),
        road=join(links.road, nothing - 1),
        sources=ints(sources),
        supply=ints([source.evacuees for source in s.sources]),
        ready=tuple(Arrivals.ready(s, source) for source in s.sources),
        people=people,
        sinks=ints(sinks),
        demand=_at_most(limits, people) * (closes > 0),
        closes=closes,
        room=_at_most([z.capacity for z in s.shelters], s.evacuees),
        giving_way=splitting.giving_way(starts, ints(entrances).reshape(-1, 2)[:, 0]),
    )


def _at_most(limits: Sequence[int | None], everyone: int) -> Ints:
    return ints([everyone if limit is None else min(limit, everyone) for limit in limits])


class _Nodes:
    """Numbers the junctions, once for each mode that uses them."""

    def __init__(self, scenario: Scenario) -> None:
        self.main_mode = scenario.map.travel if scenario.map else "drive"
        self.number: dict[tuple[str, str], int] = {}

    def numbered(self, junctions: Iterable[tuple[str, str]]) -> Ints:
        """The number of each (junction, mode)."""
        return ints([self.number.setdefault(key, len(self.number)) for key in junctions])


class _Links:
    """The roads, and after them a link for the reversed lanes of each road that widen no other.

    On a map, reversed lanes take the time of the road that gave them, and widen the other direction of its
    street. Elsewhere they take the least time of the opposite roads, and widen that road if it is the only
    one. They never widen a road that closes, or that the hazard reaches, at another time.
    """

    def __init__(self, s: Scenario, nodes: _Nodes, reversal: bool) -> None:
        roads, count = s.roads, len(s.roads)
        number = {str(road.id): k for k, road in enumerate(roads)}
        tail = nodes.numbered((road.tail, road.travel or nodes.main_mode) for road in roads)
        head = nodes.numbered((road.head, road.travel or nodes.main_mode) for road in roads)
        closes = np.floor([math.inf if road.closes is None else road.closes for road in roads])
        time, lanes = ints([road.time for road in roads]), ints([road.lanes or 0 for road in roads])
        both_ways = 2 * s.at_sources + 1  # no more capacity than this is of any use
        own = ints([road.capacity if road.lanes else min(road.capacity, both_ways) for road in roads])
        for_buses = (own == 0) & (lanes > 0)
        own *= (tail != head) & (closes > 0)
        reversible = own * ints([reversal and road.reversible for road in roads])
        self.bans = _bans(s, number)

        if s.rounded:
            others = (
                s.opposite(road) if gives else None for road, gives in zip(roads, reversible, strict=True)
            )
            like = ints([k if other is None else number[str(other.id)] for k, other in enumerate(others)])
            widens = like != np.arange(count)
        else:
            like, widens = _quickest_opposite(tail, head, time, for_buses)
            widens &= ~np.isin(like, self.bans)  # since a turn from or into reversed lanes is never banned
        true_time = np.array([s.true_time(road) for road in roads], dtype=float)
        ahead, ahead_reversed = (
            _ahead_of_hazard(roads, true_time),
            _ahead_of_hazard(roads, true_time[like], True),
        )
        widens &= np.isclose(ahead_reversed, ahead[like], rtol=0, atol=_SAME_POINT * true_time[like] + _DUST)
        new = np.flatnonzero((reversible > 0) & ~(widens & (closes == closes[like])))
        nothing, like_road = np.zeros(len(new)), join(np.arange(count), like[new])

        self.tail, self.head = join(tail, head[new]), join(head, tail[new])
        self.road = join(np.arange(count), new)
        self.own, self.lanes = join(own, nothing), join(lanes, nothing)
        self.reversible = join(reversible, nothing)
        self.widens = join(np.where(reversible > 0, like, -1), nothing - 1)
        self.widens[new] = count + np.arange(len(new))
        self.time = time[like_road]
        self.true_time = true_time[like_road]
        # An entry counts for the nearest step, so on a map it may be just under half a step late.
        self.latest = closes[self.road] - self.time + (HALF - 3 * _DUST) * s.rounded
        self.latest = np.minimum(self.latest, np.r_[ahead, ahead_reversed[new]] + _DUST / 2)


def _ahead_of_hazard(roads: Sequence[Road], times: Times, backwards: bool = False) -> Times:
    """The last moment to enter each road, for those who take these times."""
    pairs = zip(roads, times.tolist(), strict=True)
    return np.array([road.last_entry(time, backwards) if road.hazard else math.inf for road, time in pairs])


def _bans(s: Scenario, number: dict[str, int]) -> Ints:
    """The (link, next link) of each turn that is banned to evacuees."""
    turns = []
    for turn in s.banned_turns:
        first, second = number[str(turn.from_road)], number[str(turn.to_road)]
        road = s.roads[first]
        if turn.travel in (None, s.mode(road)) and road.head == s.roads[second].tail:
            turns.append((first, second))
    return ints(turns).reshape(-1, 2)


def _quickest_opposite(tail: Ints, head: Ints, time: Ints, for_buses: Mask) -> tuple[Ints, Mask]:
    """For each road, the quickest that runs the other way, or else itself; and whether there is just one."""
    size = int(max(tail.max(initial=0), head.max(initial=0))) + 1
    pairs, wanted = np.where(for_buses, -1, tail * size + head), head * size + tail
    order = np.lexsort((time, pairs))
    first, after = np.searchsorted(pairs[order], wanted), np.searchsorted(pairs[order], wanted, side="right")
    quickest = order[np.minimum(first, len(order) - 1)]
    return np.where(after > first, quickest, np.arange(len(tail))), after - first == 1


class _Splitting:
    """Node splitting, so that a flow obeys what holds at a junction.

    A junction with a limit is entered at one node and left from another, and the link between them has
    that capacity; a zone's has none. At any other junction with a banned turn, each approach that has a ban
    and each exit get a node, and a link stands for each turn that is allowed.
    """

    def __init__(self, s: Scenario, nodes: _Nodes, links: _Links) -> None:
        self.links, self.nodes, self.everyone = links, nodes, s.at_sources
        count = len(nodes.number)
        self.junction = list(range(count))  # of each node
        self.parts: dict[int, list[int]] = defaultdict(list)  # the further nodes of each junction
        self.added: list[tuple[int, int, int, float]] = []
        self.through, self.leaving = np.full(count, -1), np.arange(count)
        self.major, self.minor_weight = np.full((count, 2), -1), np.ones(count)
        self.minor_capacity = np.full(count, math.inf)
        limits = self._limits(s)
        for junction, capacity in limits.items():
            self.through[junction] = len(links.tail) + len(self.added)
            self.leaving[junction] = self._part(junction)
            self._connect(junction, self.leaving[junction], capacity)
        self.tail, self.head = self.leaving[links.tail], links.head.copy()

        # Reversed lanes beside a road may make the turn that is banned on it.
        bypassed = np.isin(links.bans, links.widens).any(axis=1)
        exact = ~bypassed & (self.through[links.head[links.bans[:, 0]]] < 0)
        self._ban(links.bans[exact])
        self.relaxed = bool(not exact.all() or (self.minor_weight > 1).any())

    def _limits(self, s: Scenario) -> dict[int, int]:
        number, mode, limits = self.nodes.number, self.nodes.main_mode, {}
        for limit in s.junctions:
            if (junction := number.get((limit.name, mode))) is not None:
                limits[junction] = min(limit.capacity, 2**40)
                if limit.minor_capacity:
                    self.minor_capacity[junction] = min(limit.minor_capacity, limits[junction])
                    self.minor_weight[junction] = limits[junction] / self.minor_capacity[junction]
                    self.major[junction] = [number.get((name, mode), -1) for name in limit.major or ("", "")]
        zones = (number.get((zone, mode)) for zone in sorted(s.zones) for mode in ("drive", "walk"))
        return limits | {junction: 0 for junction in zones if junction is not None}

    def _ban(self, bans: Ints) -> None:
        banned, exits = set(map(tuple, bans.tolist())), defaultdict(list)
        approaches = np.unique(bans[:, 0])
        for link in np.flatnonzero(np.isin(self.links.tail, self.links.head[approaches])).tolist():
            junction = int(self.links.tail[link])
            exits[junction].append(link)
            self.tail[link] = self._part(junction)
            self._connect(junction, self.tail[link])
        for link in approaches.tolist():
            junction = int(self.links.head[link])
            self.head[link] = self._part(junction)
            for onward in exits[junction]:
                if (link, onward) not in banned:
                    self._connect(self.head[link], self.tail[onward])

    def _part(self, junction: int) -> int:
        self.parts[junction].append(len(self.junction))
        self.junction.append(junction)
        return len(self.junction) - 1

    def _connect(self, tail: int, head: int, capacity: int | None = None, latest: float = math.inf) -> None:
        self.added.append((tail, head, self.everyone if capacity is None else capacity, latest))

    def source(self, junction: int, closes: float | None) -> int:
        """The node of a source. One that closes has its own, and a link that closes."""
        if closes is None:
            return int(self.leaving[junction])
        self.junction.append(junction)
        self._connect(len(self.junction) - 1, self.leaving[junction], latest=closes)
        return len(self.junction) - 1

    def sink(self, junctions: list[int]) -> int:
        """The node of a sink, which is entered from every part of these junctions."""
        parts = [node for junction in junctions for node in (junction, *self.parts.get(junction, ()))]
        if len(parts) == 1:
            return parts[0]
        self.junction.append(junctions[0] if junctions else 0)
        for node in parts:
            self._connect(node, len(self.junction) - 1)
        return len(self.junction) - 1

    def connectors(self) -> tuple[Ints, Ints, Ints, Times]:
        """The tail, head, capacity and last entry of the links that were added."""
        tail, head, capacity = ints([link[:3] for link in self.added]).reshape(-1, 3).T
        return tail, head, capacity, np.array([link[3] for link in self.added], dtype=float)

    def giving_way(self, starts: Ints, ends: Ints) -> dict[int, int]:
        """The minor capacity that limits each side street, unless people start or end at its junction."""
        tail, head, least = self.links.tail, self.links.head, np.full(len(self.links.tail), math.inf)
        for here, there, uncounted in ((tail, head, starts), (head, tail, ends)):
            side_street = (self.major[here] != there[:, None]).all(axis=1) & ~np.isin(here, uncounted)
            least = np.minimum(least, np.where(side_street, self.minor_capacity[here], math.inf))
        limited = np.flatnonzero(least < math.inf)
        return dict(zip(limited.tolist(), ints(least[limited]).tolist(), strict=True))

    def crossings(self, entrances: Ints) -> Crossings:
        """The junctions as they were."""
        junction, bans = ints(self.junction), self.links.bans
        return Crossings(junction, self.through, self.major, self.minor_weight, bans, entrances, self.relaxed)
