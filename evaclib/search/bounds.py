"""Proofs for plans that flows over time cannot give: the most people, and the least time for them."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import cache, cached_property

import numpy as np

from evaclib import limits
from evaclib.auto.joint.bounds import lower_bound
from evaclib.backend.clock import Clock
from evaclib.backend.flows import ints, join, max_flow
from evaclib.backend.paths import Times
from evaclib.buses.reach import served
from evaclib.errors import NoPlanError
from evaclib.flow.throughput import Throughput, collection_bound
from evaclib.model.network import OPEN, Network
from evaclib.paths.bounds import LagrangianBound, tightened
from evaclib.quantities import Span, listed
from evaclib.results import Arrivals
from evaclib.search.incumbent import Incumbent


class Bounds:
    """Every bound gives the evacuees all lanes in both directions, and the buses their quickest ways."""

    def __init__(self, incumbent: Incumbent) -> None:
        self.incumbent, self.model = incumbent, incumbent.model
        self.by_cuts = cache(lambda people: collection_bound(replace(self.network, people=people)))

    @cached_property
    def network(self) -> Network:
        """The roads, without what is too late to be of use."""
        return tightened(self.model.network)

    @cached_property
    def waiting(self) -> int:
        """How many need no road."""
        return self.model.evacuees - int(self.model.network.supply.sum())

    def on_the_people(self, clock: Clock) -> None:
        """How many can be moved at all: those who are ready in time, can reach room, and fit the roads."""
        n, everyone = self.network, self.model.evacuees
        if n.people < self.model.network.people:
            self._at_most(n.people + self.waiting, self._too_late())
        self._at_most(*self._room_in_reach())
        if n is not self.model.network and n.people:
            cut = (roads := Throughput(n)).cut(np.full(len(n.sinks), limits.STEPS))
            narrow = (n.roads[road] for road in n.road[roads.links[cut.links]].tolist() if road >= 0)
            names = dict.fromkeys(road.name or f"road {road.id}" for road in narrow)
            text = f"only {cut.people + self.waiting:,} of {everyone:,} people can get off the roads in time"
            self._at_most(
                cut.people + self.waiting, text + f"; they are held up on {listed(names)}" * bool(names)
            )

    def _at_most(self, people: int, cause: str) -> None:
        incumbent = self.incumbent
        incumbent.prove_most(people)
        if people < self.model.evacuees and not (incumbent.settings.partial or incumbent.settled):
            incumbent.refusal = NoPlanError(
                f"no plan exists: {cause}; a partial plan moves as many as it can"
            )

    def _too_late(self) -> str:
        s, before = self.model.scenario, self.model.network.supply
        late = np.flatnonzero(self.network.supply < before)
        people = int((before - self.network.supply).sum())
        names = listed(s.sources[k].name for k in late)
        return f"{people:,} people have no way out by the time they are ready, at {names}"

    def _room_in_reach(self) -> tuple[int, str]:
        """A static maximum flow, from the sources through the pickups to the shelters' room."""
        n, p, everyone = self.network, self.model.fleet.relaxed(), self.model.evacuees
        pickups, shelters = (
            n.nodes + np.arange(len(p.pickups)),
            n.nodes + len(p.pickups) + np.arange(len(n.room)),
        )
        usable = served(p, set(range(len(p.pickups))))
        trips = ints([(i, j) for i in usable for j, time in enumerate(p.out[i]) if time < math.inf]).reshape(
            -1, 2
        )
        last_bus = [
            max(kind.last_departure(i, j) for kind in p.kinds for j in range(len(n.room))) for i in usable
        ]
        waiting = np.zeros(len(pickups), dtype=np.int64)
        waiting[list(usable)] = [
            p.arrivals[i].by(float(min(last, OPEN))) for i, last in zip(usable, last_bus, strict=True)
        ]
        tail = join(n.tail, n.sinks, pickups[trips[:, 0]])
        head = join(n.head, pickups, shelters[n.direct], shelters[trips[:, 1]])
        capacity = join(
            everyone * ((n.contraflow > 0) & (n.latest >= 0)), n.demand, np.full(len(trips), everyone)
        )
        balance = join(np.bincount(n.sources, n.supply, n.nodes), waiting, -n.room)
        found = max_flow(tail, head, capacity, balance)
        full = [j for j in np.flatnonzero(found.side[shelters]).tolist() if n.room[j]]
        stuck = [n.scenario.sources[k].name for k in np.flatnonzero(found.side[n.sources] & (n.supply > 0))]
        stuck += [
            p.pickups[i] for i in np.flatnonzero(found.side[pickups] & (waiting > 0) | (waiting < p.people))
        ]
        text = f"only {found.value:,} of {everyone:,} people can reach a shelter with room"
        if full:
            names, room = listed(p.shelters[j] for j in full), int(n.room[full].sum())
            return found.value, f"{text}: from {listed(stuck)}, the shelters in reach ({names}) hold {room:,}"
        return found.value, f"{text}: see {listed(stuck)}"

    @cached_property
    def lagrangian(self) -> LagrangianBound:
        """For the roads and junctions alone. A bus is waiting at every pickup."""
        n, p = self.network, self.model.fleet.relaxed()
        ride = [min((math.floor(t) for t in row if t < math.inf), default=math.inf) for row in p.out]
        delay: Times = np.r_[ride, np.zeros(len(n.direct))] + np.where(n.demand > 0, 0, math.inf)
        return LagrangianBound(n, delay)

    def on_the_plan(self, clock: Clock) -> None:
        """Bounds for as many people as the best plan moves, and if it leaves some, on their number."""
        incumbent, best = self.incumbent, self.incumbent.best
        if best is None or (clock.expired and incumbent.bound):
            return
        left = incumbent.left
        moved, time = self.model.evacuees - left, best.objective.clearance_time
        by_road, by_bus = moved - self.waiting, any(best.table)
        if by_road > 0:
            incumbent.prove_time(left, self.by_cuts(by_road))
        if by_bus and not incumbent.settled:
            self._by_the_buses(moved, time, clock.part(0.6 if by_road > 0 else 1))
        if by_road > 0 and not (incumbent.settled or clock.expired):
            self._by_prices(by_road, time, clock)

    def _by_the_buses(self, moved: int, time: Span, clock: Clock) -> None:
        riders, buses = self._without_the_drivers(), self.model.fleet.relaxed()
        if (needed := moved - (self.network.people - riders.people)) > 0:
            self.incumbent.prove_time(self.incumbent.left, lower_bound(riders, buses, needed, time, clock))

    def _without_the_drivers(self) -> Network:
        """Beside walkers they take no bus, and to leave them out makes the buses' bound much quicker."""
        n, s = self.network, self.model.scenario
        walks = np.array([not s.mixed or s.mode(source) == "walk" for source in s.sources], dtype=bool)
        for_walkers = np.array([not s.mixed or s.takes(end, "walk") for end in n.ends], dtype=bool)
        ready = tuple(curve if walker else Arrivals() for curve, walker in zip(n.ready, walks, strict=True))
        supply = n.supply * walks
        return replace(n, supply=supply, ready=ready, people=int(supply.sum()), demand=n.demand * for_walkers)

    def _by_prices(self, people: int, time: Span, clock: Clock) -> None:
        incumbent, bound = self.incumbent, self.lagrangian
        if incumbent.left > incumbent.least_left:
            bound.improve(min(limits.STEPS, self.network.last_change + math.ceil(time)), clock.part(0.5))
            incumbent.prove_most(math.floor(bound.most(math.inf) + 1e-6) + self.waiting)
        while not clock.expired:  # Newton's method, until a horizon's prices prove no later one
            horizon = max(1, bound.soonest(people), math.floor(incumbent.bound))
            if horizon >= time or not bound.improve(horizon, clock):
                break
        incumbent.prove_time(incumbent.left, bound.soonest(people))
