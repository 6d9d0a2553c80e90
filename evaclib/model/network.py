"""The roads as arrays, with every lane that could be reversed. `compiling` builds them from a scenario."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from evaclib.backend import tuning
from evaclib.backend.flows import Ints, ints, join, max_flow, total_by
from evaclib.backend.paths import Times
from evaclib.errors import NoPlanError
from evaclib.results import Arrivals, Lanes
from evaclib.scenario import Pickup, Road, RoadId, Scenario, Shelter

OPEN = 2**50  # in place of the last step of what never closes
HALF = 0.5 + 1e-9  # added to a true time, it rounds to the nearest step, whatever the dust in a sum of floats


class Crossings(NamedTuple):
    """The junctions as they were before node splitting, for those who follow paths turn by turn."""

    junction: Ints  # for each node, the junction of which it is a part
    through: Ints  # for each junction, the link that holds its limit; -1 if it has none
    major: Ints  # for each junction, its two neighbours on the major street
    minor_weight: Times  # for each junction, its capacity ÷ its minor capacity
    bans: Ints  # rows (link, next link)
    entrances: Ints  # rows (junction, sink)
    relaxed: bool  # a flow on the split nodes may break a ban, or the limit of a minor street


@dataclass(frozen=True, eq=False)
class Network:
    """Links between numbered nodes. Link r is road r. Then come the links that are made of reversed lanes
    alone, and last those that join the parts of a split junction, which are no road.

    A lane plan is an array `reversals`: how much of each link's own capacity is reversed. The `sinks` are
    the ends of routes: the pickups, and then the shelters that people may reach by road.
    """

    scenario: Scenario
    roads: Sequence[Road]
    junctions: list[str]  # the name of each node
    crossings: Crossings
    tail: Ints
    head: Ints
    time: Ints  # in whole steps
    true_time: Times
    latest: Times  # the last moment at which each link may be entered, before it closes or the hazard comes
    own: Ints  # capacity before any reversal
    lanes: Ints  # 0 if the capacity can be divided at will
    reversible: Ints  # the most capacity that each link can give
    widens: Ints  # the link that gets this one's reversed lanes; -1 if it cannot give any
    road: Ints  # the road that names each link, or -1
    sources: Ints  # nodes
    supply: Ints
    ready: tuple[Arrivals, ...]  # how many may have left each source by each step
    people: int  # to be collected: the whole supply, unless the plan is partial
    sinks: Ints  # nodes
    demand: Ints  # never more than the whole supply
    closes: Ints  # the last step in which each sink may be reached
    room: Ints  # in each of the scenario's shelters
    giving_way: Mapping[int, int]  # by link: the most of its people who can pass one of its ends in a step
    reserved: Mapping[int, Times] = field(default_factory=dict)  # by link: an earlier plan's load, by step

    @property
    def nodes(self) -> int:
        """How many nodes there are."""
        return len(self.junctions)

    @property
    def many_sources(self) -> bool:
        """Whether so many have people that one search for their paths needs most of the time."""
        return int(np.count_nonzero(self.supply)) > tuning.MANY_SOURCES

    @cached_property
    def direct(self) -> list[int]:
        """The numbers of the shelters that are sinks."""
        return [j for j, shelter in enumerate(self.scenario.shelters) if shelter.by_road]

    @cached_property
    def ends(self) -> tuple[Pickup | Shelter, ...]:
        """The place of each sink."""
        return (*self.scenario.pickups, *(self.scenario.shelters[j] for j in self.direct))

    @cached_property
    def fractional(self) -> bool:
        """Whether some link's true time is not its whole time, so that no time-expanded network is exact."""
        return bool((self.true_time != self.time)[self.contraflow > 0].any())

    @cached_property
    def last_entry(self) -> Ints:
        """The last step in which each link may be entered."""
        return ints(np.floor(self.latest + HALF * self.fractional).clip(0, OPEN))

    @cached_property
    def last_change(self) -> int:
        """The last step in which something opens or closes; 0 if the network never changes."""
        closing = join(self.last_entry[self.contraflow > 0], self.closes[self.demand > 0])
        others = [*(curve.times[-1] for curve in self.ready), *map(len, self.reserved.values())]
        return max([int(closing[closing < OPEN].max(initial=-1)) + 1, *others])

    @cached_property
    def minor_weight(self) -> Times:
        """That of the junction whose limit a link holds, and else 1."""
        weights, limited = np.ones(len(self.own)), self.crossings.through >= 0
        weights[self.crossings.through[limited]] = self.crossings.minor_weight[limited]
        return weights

    def entries(self, links: Ints) -> Ints:
        """The steps from leaving by a path to entering each of its links, and last to its end."""
        return ints(np.r_[0, np.cumsum(self.true_time[links])] + HALF)

    @cached_property
    def contraflow(self) -> Ints:
        """The contraflow capacity (equation 5): each link's own, plus all that its opposites could give."""
        return self.capacity(self.reversible) + self.reversible

    def capacity(self, reversals: Ints) -> Ints:
        """The capacity of each link under a lane plan."""
        givers = np.flatnonzero(reversals)
        return self.own - reversals + total_by(self.widens[givers], reversals[givers], len(reversals))

    def whole_lanes(self, capacity: int, link: int, up: bool) -> int:
        """Part of a link's capacity, rounded up or down to whole lanes."""
        own, lanes = int(self.own[link]), int(self.lanes[link])
        if not (own and lanes):
            return capacity
        count = -(-capacity * lanes // own) if up else min(lanes, ((capacity + 1) * lanes - 1) // own)
        return own * count // lanes

    def lane_plan(self, reversed_lanes: Iterable[Lanes]) -> Ints:
        """A result's reversed lanes as a lane plan."""
        reversals = np.zeros_like(self.own)
        for lanes in reversed_lanes:
            link = self.link_of[str(lanes.road)]
            reversals[link] = min(lanes.capacity, self.reversible[link])
        return reversals

    @cached_property
    def link_of(self) -> dict[str, int]:
        """The link of each road, by its id as text."""
        return {str(road.id): link for link, road in enumerate(self.roads)}

    def keeping(self, bus_lanes: Collection[RoadId]) -> Network:
        """This network if these roads each keep a lane in their own direction."""
        reversible = self.reversible.copy()
        for link in (self.link_of[str(road)] for road in bus_lanes):
            all_but_one = self.whole_lanes(max(0, self.own[link] - 1), link, up=False)
            reversible[link] = min(reversible[link], all_but_one)
        return replace(self, reversible=reversible) if bus_lanes else self

    def open_to(self, links: Ints) -> Network:
        """This network if these links keep all of their lanes."""
        reversible = self.reversible.copy()
        reversible[links] = 0
        return replace(self, reversible=reversible)

    def with_lanes(self, reversals: Ints) -> Network:
        """This network once a lane plan is settled."""
        return replace(self, own=self.capacity(reversals), reversible=0 * self.own)

    def own_lanes_first(self, flow: Ints, capacity: Ints) -> Ints:
        """Move a flow (a row for each link) between like parallel links, so that reversed lanes fill last."""
        flow = flow.copy()
        for links in self._parallel if self.reversible.any() else ():
            left = flow[links].sum(axis=0)
            for link in links:
                flow[link] = np.minimum(left, capacity[link])
                left = left - flow[link]
        return flow

    @cached_property
    def _parallel(self) -> list[Ints]:
        keys = np.stack([self.last_entry, self.time, self.head, self.tail])
        keys = keys[:, order := np.lexsort(keys)]
        starts = np.flatnonzero(join(1, np.diff(keys).any(axis=0), 1))
        return [order[starts[k] : starts[k + 1]] for k in np.flatnonzero(np.diff(starts) > 1)]

    def with_ends(self, capacity: Ints, supply: Ints, demand: Ints) -> tuple[Ints, Ints, Ints]:
        """(tail, head, capacity) of the links, then of arcs from node `nodes` to each source, then of
        arcs from each sink to node `nodes` + 1."""
        tail = join(self.tail, np.full(len(supply), self.nodes), self.sinks)
        head = join(self.head, self.sources, np.full(len(demand), self.nodes + 1))
        return tail, head, join(capacity, supply, demand)

    def balance(self, amount: int) -> Ints:
        """The balances that send `amount` from end to end of `with_ends`."""
        return join(np.zeros(self.nodes), amount, -amount)

    def require_a_way_out(self) -> None:
        """Raise `NoPlanError`, naming the sources, unless everyone can reach a sink with room."""
        open_links = np.where(self.contraflow > 0, self.people, 0)
        found = max_flow(*self.with_ends(open_links, self.supply, self.demand), self.balance(self.people + 1))
        if found.value >= self.people:
            return
        stuck = np.flatnonzero(found.side[self.sources] & (self.supply > 0))
        near = [end.name for end, sink in zip(self.ends, self.sinks, strict=True) if found.side[sink]]
        far = [end.name for end in self.ends if end.name not in near]
        people = int(self.supply[stuck].sum())
        where = f"source {', '.join(self.scenario.sources[k].name for k in stuck)}"
        kind = "pickup" + " or by_road shelter" * bool(self.direct)
        if not near:
            raise NoPlanError(f"{where}: {people:,} evacuees have no open road to any {kind}")
        raise NoPlanError(
            f"{where}: there are {people:,} evacuees, but the demands of the pickups in reach "
            f"({', '.join(near)}) add up to {people - self.people + found.value:,}"
            + (f"; no road leads to {', '.join(far)}" if far else "")
        )
