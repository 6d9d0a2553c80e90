"""What can be said of a set of open sites without a search: two bounds, and two estimates."""

from __future__ import annotations

import math
from collections import defaultdict
from dataclasses import replace
from functools import cache, cached_property

import numpy as np

from evaclib.backend.clock import Clock
from evaclib.backend.flows import Ints, Mask, ints, join, max_flow
from evaclib.backend.paths import Times, distances
from evaclib.model import Model
from evaclib.model.network import HALF
from evaclib.paths.bounds import tightened
from evaclib.paths.pricing import Path
from evaclib.paths.problem import PathProblem
from evaclib.paths.shuttles import Shuttles
from evaclib.results import Flow
from evaclib.scenario import Pickup, Shelter

Sites = frozenset[int]  # the open candidates, by their numbers among the pickups and then the shelters
PATHS = 3, 400  # in a master problem: the fewest for each source, and otherwise so many in all


class Screening:
    """A model with every candidate open, and each source's `reach` and `travel` time to each sink alone."""

    def __init__(self, model: Model, clock: Clock) -> None:
        s, n = model.scenario, model.network
        self.model, self.pickups = model, len(s.pickups)
        self.places: list[Pickup | Shelter] = [*s.pickups, *s.shelters]
        self.candidates = [k for k, place in enumerate(self.places) if place.candidate]
        self.place_of = join(np.arange(self.pickups), self.pickups + ints(n.direct))  # of each sink
        self.waiting = ints([curve.totals[-1] for curve in model.fleet.waiting])
        self.ride = np.array(model.fleet.relaxed().out, dtype=float).reshape(self.pickups, len(s.shelters))
        self.travel = np.full((len(n.sources), len(n.sinks)), math.inf)
        self.reach = np.zeros(self.travel.shape, dtype=np.int64)  # those who are ready while a way is open
        tail, head, time = (column[n.contraflow > 0] for column in (n.tail, n.head, n.true_time))
        for sink in np.flatnonzero(n.demand).tolist():
            alone = replace(n, demand=n.demand * (np.arange(len(n.sinks)) == sink))
            self.travel[:, sink] = distances(head, tail, time, n.nodes, n.sinks[[sink]])[n.sources]
            in_time = n.supply if clock.expired else tightened(alone).supply
            self.reach[:, sink] = in_time * (self.travel[:, sink] < math.inf)
        if n.fractional:
            self.travel = np.ceil(self.travel - HALF - 1e-6).clip(0)  # the least that rule 10 allows
        self.people = join(n.supply, self.waiting)  # at the sources, and then at the pickups
        last_to_leave = [max(1, curve.when(curve.totals[-1])) for curve in n.ready]
        self.all_ready = join(last_to_leave, [curve.when(curve.totals[-1]) for curve in model.fleet.waiting])
        self.least_left, self.soonest = cache(self._least_left), cache(self._soonest)
        self._paths_to = cache(self._find_paths_to)

    def _open(self, sites: Sites) -> tuple[Mask, Ints, Ints]:
        """Which places are open, the sinks' demands and the shelters' room."""
        n, is_open = self.model.network, np.ones(len(self.places), dtype=bool)
        is_open[[k for k in self.candidates if k not in sites]] = False
        return is_open, n.demand * is_open[self.place_of], n.room * is_open[self.pickups :]

    def opening(self, sites: Sites) -> Model:
        """The model in which the other candidates take nobody, and no bus calls at them."""
        model, (is_open, demand, room) = self.model, self._open(sites)
        names, starts = [self.places[k].name for k in np.flatnonzero(is_open)], []
        for start in model.fleet.starts:
            stops = tuple(
                name for name in names if start.vehicle.stops is None or name in start.vehicle.stops
            )
            starts.append(start._replace(vehicle=replace(start.vehicle, stops=stops)))
        fleet = replace(model.fleet, starts=tuple(starts), room=tuple(room.tolist()))
        return replace(model, network=replace(model.network, demand=demand, room=room), fleet=fleet)

    def _least_left(self, sites: Sites) -> int:
        """A proof: so many are left even with empty roads and endless buses. It is a static maximum flow.

        Each source has a chain of nodes, one for each sink in order of reach. Whoever is ready in time for
        one sink may go there, or on along the chain.
        """
        everyone, (is_open, demand, room) = self.model.evacuees, self._open(sites)
        sinks, places = np.flatnonzero(demand), len(self.places)
        order = np.argsort(self.reach[:, sinks], axis=1)
        reach = np.take_along_axis(self.reach[:, sinks], order, axis=1)
        sink_nodes = places + np.arange(len(demand))
        chain = places + len(demand) + np.arange(reach.size).reshape(reach.shape)
        pickup, shelter = np.nonzero(self.ride < math.inf)
        tail = join(sink_nodes, chain.ravel(), chain[:, :-1].ravel(), pickup)
        head = join(
            self.place_of, sink_nodes[sinks[order]].ravel(), chain[:, 1:].ravel(), self.pickups + shelter
        )
        capacity = join(demand, np.full(len(tail) - len(demand), everyone))
        newly_ready = np.diff(reach, axis=1, prepend=0).ravel()
        balance = join(self.waiting * is_open[: self.pickups], -room, 0 * demand, newly_ready)
        return everyone - max_flow(tail, head, capacity, balance).value

    def _to_safety(self, sites: Sites, bus_weight: float = 1) -> Times:
        """The least time to an open shelter, from each source and then from each pickup."""
        _, demand, room = self._open(sites)
        ride = bus_weight * self.ride[:, room > 0].min(axis=1, initial=math.inf)
        onward = np.concatenate([ride, np.zeros(len(demand) - self.pickups)])
        by_road = (self.travel + onward)[:, demand > 0].min(axis=1, initial=math.inf)
        return np.concatenate([by_road, ride])

    def _soonest(self, sites: Sites) -> float:
        """A proof: not everyone is safe before this, even with empty roads and a bus always waiting."""
        return float((self.all_ready + self._to_safety(sites))[self.people > 0].max(initial=0))

    def nearness(self, sites: Sites, bus_weight: float = 1) -> tuple[int, float]:
        """A rough rank: the people who must be left, and the sum of the others' least times to safety."""
        times = self._to_safety(sites, bus_weight)
        return self.least_left(sites), float(self.people[times < math.inf] @ times[times < math.inf])

    def estimate(self, sites: Sites, horizon: int, clock: Clock) -> tuple[int, float]:
        """A finer rank, which knows of queues and of the fleet: the master problem's people left and cost."""
        model, (_, demand, room) = self.model, self._open(sites)
        buses = model.fleet.problem().fed_by(Flow(), room.tolist(), rolling=True)
        shuttles = Shuttles.of(buses, model.evacuees) if self.pickups else None
        master = replace(self._problem.master(shuttles=shuttles), timed=bool(shuttles))
        master = replace(master, network=replace(model.network, demand=demand, room=room))
        ways = defaultdict(list)
        for sink in np.flatnonzero((demand > 0) & (master.delay < math.inf)).tolist():
            for path in self._paths_to(sink):
                too_late = model.network.ready[path.source].times[-1] - path.last
                ways[path.source].append((max(0, too_late), path.time + master.delay[sink], path))
        each = max(PATHS[0], PATHS[1] // max(1, len(ways)))
        paths = [way[2] for own in ways.values() for way in sorted(own, key=lambda way: way[:2])[:each]]
        solution = master.solve(paths, horizon, clock)
        return max(self.least_left(sites), round(solution.left)), solution.cost

    @cached_property
    def _problem(self) -> PathProblem:
        return PathProblem(self.model, None, joint=True, seed=0)

    def _find_paths_to(self, sink: int) -> list[Path]:
        """Each source's quickest path, and the one that stays open longest."""
        n, pool = self.model.network, self._problem.pool
        only = np.arange(len(n.sinks)) == sink
        paths = pool.graph.safest(n.contraflow > 0, np.where(only, 0, math.inf)).paths()
        paths += pool.graph.latest(n.contraflow > 0, only).paths() if pool.changing else []
        return [path for path in dict.fromkeys(paths) if path.first <= path.last]
