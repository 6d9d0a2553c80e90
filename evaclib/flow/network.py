"""The roads as arrays, with every lane that could be reversed: Algorithm 1, step 1 (equation 5)."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from evaclib.errors import NoPlanError
from evaclib.results import Lanes
from evaclib.scenario import Scenario
from evaclib.static_flow import Ints, ints, join, max_flow, total_by


@dataclass(frozen=True, eq=False)
class Network:
    """Links between numbered nodes. Link r is road r; further links are made of reversed lanes alone.

    A lane plan is an array `gave`: how much of each link's own capacity is turned round.
    """

    scenario: Scenario
    junctions: list[str]  # the name of each node
    tail: Ints
    head: Ints
    time: Ints
    own: Ints  # capacity before any reversal
    road: Ints  # the road that names each link; -1 for the step from a source to a pickup inside a zone
    gives_to: Ints  # the link that gets this one's reversed lanes; -1 if it cannot give any
    sources: Ints  # nodes
    supply: Ints
    pickups: Ints  # nodes
    demand: Ints  # never more than the whole supply

    @property
    def nodes(self) -> int:
        """How many nodes there are."""
        return len(self.junctions)

    @property
    def people(self) -> int:
        """The whole supply."""
        return int(self.supply.sum())

    @cached_property
    def turnable(self) -> Ints:
        """The most that each link can give."""
        return np.where(self.gives_to >= 0, self.own, 0)

    @cached_property
    def widest(self) -> Ints:
        """Equation 5: each link's capacity plus all that its opposites could give."""
        return self.capacity(self.turnable) + self.turnable

    def capacity(self, gave: Ints) -> Ints:
        """The capacity of each link under a lane plan."""
        givers = np.flatnonzero(gave)
        return self.own - gave + total_by(self.gives_to[givers], gave[givers], len(gave))

    def lane_plan(self, turned: Iterable[Lanes]) -> Ints:
        """A result's reversed lanes as a lane plan."""
        gave, amounts = np.zeros_like(self.own), {str(lanes.road): lanes.capacity for lanes in turned}
        gave[: len(self.scenario.roads)] = [amounts.get(str(road.id), 0) for road in self.scenario.roads]
        return np.minimum(gave, self.turnable)

    def own_lanes_first(self, flow: Ints, capacity: Ints) -> Ints:
        """Move a flow (a row for each link) between like parallel links, so that reversed lanes fill last."""
        flow = flow.copy()
        for links in self._parallel:
            left = flow[links].sum(axis=0)
            for link in links:
                flow[link] = np.minimum(left, capacity[link])
                left = left - flow[link]
        return flow

    @cached_property
    def _parallel(self) -> list[Ints]:
        order = np.lexsort((self.time, self.head, self.tail))
        keys = np.stack([self.tail, self.head, self.time])[:, order]
        starts = np.flatnonzero(join(1, np.diff(keys).any(axis=0), 1))
        return [order[starts[k] : starts[k + 1]] for k in np.flatnonzero(np.diff(starts) > 1)]

    def with_ends(self, capacity: Ints, supply: Ints, demand: Ints) -> tuple[Ints, Ints, Ints]:
        """(tail, head, capacity) of the links, then of arcs from node `nodes` to each source, then of
        arcs from each pickup to node `nodes` + 1."""
        tail = join(self.tail, np.full(len(supply), self.nodes), self.pickups)
        head = join(self.head, self.sources, np.full(len(demand), self.nodes + 1))
        return tail, head, join(capacity, supply, demand)

    def balance(self, amount: int) -> Ints:
        """The balances that send `amount` from end to end of `with_ends`."""
        return join(np.zeros(self.nodes), amount, -amount)

    def require_a_way_out(self) -> None:
        """Raise `NoPlanError`, naming the sources, unless everyone can reach a pickup with room."""
        open_links = np.where(self.widest > 0, self.people, 0)
        found = max_flow(*self.with_ends(open_links, self.supply, self.demand), self.balance(self.people + 1))
        if found.value == self.people:
            return
        stuck = [s for s, v in zip(self.scenario.sources, self.sources, strict=True) if found.side[v]]
        near = [p.name for p, v in zip(self.scenario.pickups, self.pickups, strict=True) if found.side[v]]
        people, far = sum(s.evacuees for s in stuck), [p.name for p in self.scenario.pickups]
        where = f"source {', '.join(s.name for s in stuck if s.evacuees)}"
        if not near:
            raise NoPlanError(f"{where}: {people:,} evacuees have no open road to any pickup")
        far = [name for name in far if name not in near]
        raise NoPlanError(
            f"{where}: there are {people:,} evacuees, but the demands of the pickups in reach "
            f"({', '.join(near)}) add up to {people - self.people + found.value:,}"
            + (f"; no road leads to {', '.join(far)}" if far else "")
        )


def transform(scenario: Scenario, reversal: bool = True) -> Network:
    """Algorithm 1, step 1: the network in which each reversible road can also be used backwards.

    Reversed lanes widen the opposite road if there is just one. Otherwise they are a link of their
    own, with the least time of the opposite roads, or their own time if there is none.
    """
    people = sum(source.evacuees for source in scenario.sources)
    number: dict[tuple[str, bool], int] = {}

    def node(junction: str, leaving: bool) -> int:  # a zone is two nodes, so that no route passes it
        return number.setdefault((junction, leaving and junction in scenario.zones), len(number))

    roads = scenario.roads
    between = defaultdict(list)
    links = []  # tail, head, time, own, road
    for r, road in enumerate(roads):
        between[road.tail, road.head].append(r)
        own = min(road.capacity, 2 * people) if road.tail != road.head else 0  # enough for both ways
        links.append((node(road.tail, True), node(road.head, False), road.time, own, r))
    gives_to = {}
    for r, road in enumerate(roads if reversal else ()):
        if road.reversible and links[r][3]:
            opposite = between.get((road.head, road.tail), [])
            gives_to[r] = opposite[0] if len(opposite) == 1 else len(links)
            if len(opposite) != 1:
                time = min(roads[k].time for k in opposite or [r])
                links.append((node(road.head, True), node(road.tail, False), time, 0, r))
    for zone in sorted(scenario.zones & {source.at for source in scenario.sources}):
        links.append((node(zone, True), node(zone, False), 0, people, -1))
    sources = ints([node(source.at, True) for source in scenario.sources])
    pickups = ints([node(pickup.at, False) for pickup in scenario.pickups])
    tail, head, times, capacity, named = ints(links).reshape(-1, 5).T.copy()
    return Network(
        scenario,
        [junction for junction, _ in number],
        tail,
        head,
        times,
        capacity,
        named,
        ints([gives_to.get(link, -1) for link in range(len(links))]),
        sources,
        ints([source.evacuees for source in scenario.sources]),
        pickups,
        ints([people if p.demand is None else min(p.demand, people) for p in scenario.pickups]),
    )
