"""The roads as arrays, with every lane that could be reversed: Algorithm 1, step 1 (equation 5)."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from evaclib.backend.flows import Ints, ints, join, max_flow, total_by
from evaclib.errors import NoPlanError
from evaclib.results import Arrivals, Lanes
from evaclib.scenario import Pickup, Scenario, Shelter

OPEN = 2**50  # in place of the last step of what never closes


@dataclass(frozen=True, eq=False)
class Network:
    """Links between numbered nodes. Link r is road r; further links are made of reversed lanes alone.

    A lane plan is an array `gave`: how much of each link's own capacity is turned round. The `pickups`
    are all the ends of routes: the scenario's, and then the shelters that people may reach by road.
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
    people: int  # to be collected: the whole supply, unless the plan is partial
    lanes: Ints  # of each link; 0 if it can be divided at will
    turnable: Ints  # the most that each link can give
    last_entry: Ints  # the last step in which each link may be entered
    closes: Ints  # the last step in which each pickup may be reached
    ready: tuple[Arrivals, ...]  # how many may have left each source by each step
    busy: tuple[tuple[int, int, int, int], ...]  # (link, first, last, rate) of an earlier plan's people

    @property
    def nodes(self) -> int:
        """How many nodes there are."""
        return len(self.junctions)

    @cached_property
    def ends(self) -> tuple[Pickup | Shelter, ...]:
        """The place of each of `pickups`."""
        return (*self.scenario.pickups, *(z for z in self.scenario.shelters if z.by_road))

    @cached_property
    def last_change(self) -> int:
        """The last step in which something opens or closes; 0 if the network never changes."""
        closing = join(self.last_entry[self.widest > 0], self.closes[self.demand > 0])
        others = [*(curve.times[-1] for curve in self.ready), *(last for _, _, last, _ in self.busy)]
        return max([int(closing[closing < OPEN].max(initial=-1)) + 1, *others])

    def whole_lanes(self, gave: int, link: int, up: bool) -> int:
        """What a link gives, rounded up or down to whole lanes."""
        own, lanes = int(self.own[link]), int(self.lanes[link])
        if not (own and lanes):
            return gave
        return own * (-(-gave * lanes // own) if up else min(lanes, ((gave + 1) * lanes - 1) // own)) // lanes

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
        for links in self._parallel if self.turnable.any() else ():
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
        if found.value >= self.people:
            return
        stuck = [s for s, v in zip(self.scenario.sources, self.sources, strict=True) if found.side[v]]
        near = [p.name for p, v in zip(self.ends, self.pickups, strict=True) if found.side[v]]
        people, far = sum(s.evacuees for s in stuck), [p.name for p in self.ends]
        where = f"source {', '.join(s.name for s in stuck if s.evacuees)}"
        kind = "pickup" + " or by_road shelter" * (len(self.ends) > len(self.scenario.pickups))
        if not near:
            raise NoPlanError(f"{where}: {people:,} evacuees have no open road to any {kind}")
        far = [name for name in far if name not in near]
        raise NoPlanError(
            f"{where}: there are {people:,} evacuees, but the demands of the pickups in reach "
            f"({', '.join(near)}) add up to {people - self.people + found.value:,}"
            + (f"; no road leads to {', '.join(far)}" if far else "")
        )


def transform(scenario: Scenario, reversal: bool = True) -> Network:
    """Algorithm 1, step 1: the network in which each reversible road can also be used backwards.

    Reversed lanes widen the opposite road if there is just one, and it closes when they do.
    Otherwise they are a link of their
    own, with the least time of the opposite roads, or their own time if there is none.
    """
    s, roads, people = scenario, scenario.roads, scenario.at_sources
    number: dict[str, int] = {}

    def nodes(junctions: Iterable[str]) -> Ints:
        return ints([number.setdefault(junction, len(number)) for junction in junctions])

    tail, head = nodes(road.tail for road in roads), nodes(road.head for road in roads)
    direct = [z for z in s.shelters if z.by_road]
    sources, pickups = nodes(x.at for x in s.sources), nodes(y.at for y in (*s.pickups, *direct))
    time = ints([road.time for road in roads])
    closes, lanes = _steps(road.closes for road in roads), ints([road.lanes or 0 for road in roads])
    own = ints(
        [r.capacity if r.lanes else min(r.capacity, 2 * people + 1) for r in roads]
    )  # enough for both ways
    for_buses = (own == 0) & (lanes > 0)
    own *= (tail != head) & (closes > 0)
    kept = ints([road.kept for road in roads])
    turnable = np.where(lanes > 0, own * (lanes - kept) // np.maximum(lanes, 1), np.maximum(0, own - kept))
    turnable *= np.array([reversal and road.reversible for road in roads], dtype=bool)
    turns = turnable > 0

    pairs, opposite = np.where(for_buses, -1, tail * len(number) + head), head * len(number) + tail
    pairs = pairs[order := np.lexsort((time, pairs))]
    first, after = np.searchsorted(pairs, opposite), np.searchsorted(pairs, opposite, side="right")
    quickest = np.where(after > first, order[np.minimum(first, len(order) - 1)], np.arange(len(roads)))
    new = np.flatnonzero(turns & ((after - first != 1) | (closes != closes[quickest])))
    gives_to = np.where(turns, quickest, -1)
    gives_to[new] = len(roads) + np.arange(len(new))

    zones = [number[zone] for zone in sorted(s.zones) if zone in number]
    leaving = np.arange(len(number))  # a zone is left from a second node, so that no route passes it
    leaving[zones] = len(number) + np.arange(len(zones))
    inside, names = np.intersect1d(zones, sources), list(number)
    time, added = join(time, time[quickest[new]], np.zeros(len(inside))), np.zeros(len(new) + len(inside))
    closes = join(closes, closes[new], np.full(len(inside), OPEN))
    limits = [y.demand for y in s.pickups] + [z.capacity for z in direct]
    last = _steps([y.closes for y in s.pickups] + [z.closes for z in direct])
    return Network(
        scenario,
        junctions=names + [names[zone] for zone in zones],
        tail=leaving[join(tail, head[new], inside)],
        head=join(head, tail[new], inside),
        time=time,
        own=join(own, np.zeros(len(new)), np.full(len(inside), people)),
        road=join(np.arange(len(roads)), new, np.full(len(inside), -1)),
        gives_to=join(gives_to, np.full(len(new) + len(inside), -1)),
        sources=leaving[sources],
        supply=ints([source.evacuees for source in s.sources]),
        pickups=pickups,
        demand=ints([people if most is None else min(most, people) for most in limits]) * (last > 0),
        people=people,
        lanes=join(lanes, added),
        turnable=join(turnable, added),
        last_entry=np.where(closes < OPEN, np.maximum(closes - time, 0), OPEN),
        closes=last,
        ready=tuple(Arrivals.ready(s, source) for source in s.sources),
        busy=tuple((r, *run) for r, road in enumerate(roads) for run in road.busy),
    )


def _steps(closes: Iterable[float | None]) -> Ints:
    return ints([OPEN if time is None else min(int(time), OPEN) for time in closes])
