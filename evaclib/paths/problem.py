"""The path problem of a model, from its master problem to a whole `PathAssignment`."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np

from evaclib import limits
from evaclib.backend import tuning
from evaclib.backend.clock import Clock
from evaclib.backend.flows import Ints, Mask, ints
from evaclib.flow.throughput import collection_bound
from evaclib.model import Model
from evaclib.model.fleet import Roads
from evaclib.model.network import OPEN
from evaclib.paths.departures import PathAssignment, Profile
from evaclib.paths.generation import PathPool, generate, open_in, quickest
from evaclib.paths.loading import Loading
from evaclib.paths.master import Assignment, Master
from evaclib.paths.negotiation import Negotiation
from evaclib.paths.pricing import Path, PathGraph
from evaclib.paths.rounding import dive, lane_plan, links_of, on_few_paths, whole_people
from evaclib.paths.shuttles import Shuttles


class PathProblem:
    """At most `limit` paths a source. It seeks the least clearance time if `joint`, and else the quickest
    collection. If the fleet knows of no pickups, people are safe once they are at one."""

    def __init__(self, model: Model, limit: int | None, joint: bool, seed: int) -> None:
        self.model, self.limit, self.fleet = model, limit, model.fleet
        n, pickups = model.network, len(model.scenario.pickups)
        self.shuttles = self._shuttles(frozenset())
        by_road = np.isin(np.arange(pickups), n.crossings.entrances[:, 1]) & (n.demand[:pickups] > 0)
        shared_room = (n.room[n.direct] < model.evacuees).any()
        self.by_bus = bool(self.shuttles and (by_road.any() or shared_room))  # buses bear on the paths
        self.timed = bool(joint and self.shuttles and by_road[self.shuttles.pickup].any())
        closes = n.closes.copy()
        if self.shuttles:
            last_bus = -self.shuttles.least_by_pickup(-self.shuttles.closes)
            closes[:pickups] = np.minimum(closes[:pickups], ints(np.floor(last_bus.clip(0, OPEN))))
        self.pool = PathPool(PathGraph(n, closes, crowded=self._crowded()), seed)
        self.many_sources = n.many_sources
        self.full: set[int] = set()
        self.side_streets = bool((n.minor_weight > 1).any())
        self.negotiates = self.many_sources or self.side_streets or self.pool.changing
        self.periods = 1  # a static flow is enough to choose the paths, unless it matters when they are used
        if any(curve.times[-1] > 1 for curve in n.ready) or self.timed:
            self.periods = tuning.PERIODS
        if self.pool.changing or n.reserved:
            self.periods = tuning.CHANGING_PERIODS
        self.horizon = 0  # the least so far
        self.negotiated: list[Path] = []  # by the last negotiation
        self.hauled: Mask | None = None  # the cycles that were in use at that horizon

    def _crowded(self) -> list[int]:
        """The junctions at which large sources' cars pull out, if the others can well keep away from them.
        Where roads close, every way may be needed."""
        n, s = self.model.network, self.model.scenario
        cars = n.supply * np.array([s.mode(source) == "drive" for source in s.sources], dtype=bool)
        large = n.crossings.junction[n.sources[cars > tuning.LARGE_SOURCE * cars.sum()]]
        crowded = np.setdiff1d(large, n.crossings.entrances[:, 0])
        if not (s.rounded and len(crowded) and np.count_nonzero(cars) > 1) or (n.latest < math.inf).any():
            return []
        inbound = (n.road >= 0) & np.isin(n.crossings.junction[n.head], crowded)
        keeping_away = collection_bound(replace(n, latest=np.where(inbound, -1, n.latest)))
        return list(crowded) if keeping_away <= tuning.KEEPING_AWAY * self.soonest_collection else []

    def _shuttles(self, closed: Roads) -> Shuttles | None:
        return Shuttles.of(self.fleet.problem(closed), self.model.evacuees) if self.fleet.waiting else None

    def master(self, kept: Roads = frozenset(), shuttles: Shuttles | None = None) -> Master:
        """The master problem, if some roads keep a lane for these shuttles."""
        n, shuttles = self.model.network.keeping(kept), shuttles or self.shuttles
        delay = np.where(n.demand > 0, 0, math.inf)
        if shuttles:
            delay[: len(shuttles.waiting)] += shuttles.least_by_pickup(shuttles.out * self.timed)
        return Master(n, delay, shuttles, self.timed, self.periods, self.full)

    def assignments(self, trial: int, clock: Clock) -> Iterator[PathAssignment]:
        """Whole people on few paths. Each trial keeps other bus lanes, and rounds in its own way.

        A negotiation leads where a linear programme is slow or blind: for many sources, for side streets,
        and where roads close. It knows nothing of the buses, so with them the master problem follows.
        """
        master, even = self._for_trial(trial, clock.part(0.3)), trial % 2 == 0
        alone = not self.by_bus and (self.many_sources or (self.negotiates and even))
        if alone or self.many_sources or self.side_streets:
            negotiation = self._alone(master)
            yield from self._timed(negotiation, clock.part(0.9 if alone else 0.45))
            master = self._after(negotiation, master)
            if alone:
                yield from self._timed_anew(negotiation, master, clock)
                return
        yield from self.solved(master, clock, trial)

    def solved(self, master: Master, clock: Clock, trial: int = 2) -> Iterator[PathAssignment]:
        """A master problem's solution, and then a negotiation's from it. Even trials keep its totals."""
        fractional, few = self._master_problem(master, trial, clock)
        yield (whole := self._whole(master, few))
        few_paths_cost = _rank(few, fractional) > _rank(fractional, fractional)
        if (self.negotiates or few_paths_cost) and not clock.expired:
            more_left, _ = _rank(few, fractional)
            room = whole.room if trial % 2 == 0 and not more_left else master.network.demand
            negotiation = self._negotiation(master, room, list(few.totals), few.horizon)
            yield from self._timed(negotiation, clock.part(0.8))
            if self.by_bus:
                yield from self._timed_anew(negotiation, self._after(negotiation, master), clock)

    def _timed_anew(self, negotiation: Negotiation, master: Master, clock: Clock) -> Iterator[PathAssignment]:
        """A negotiation's paths, if they are few, as the master problem would use them."""
        if not self.many_sources:
            found = master.solve(open_in(master, negotiation.paths), negotiation.horizon, None)
            yield self._whole(master, on_few_paths(master, self.pool, found, self.limit, clock))

    def _master_problem(self, master: Master, trial: int, clock: Clock) -> tuple[Assignment, Assignment]:
        """Its solution, and one on few paths."""
        fractional = self._quickest(master, clock.part(0.2 if self.many_sources else 0.4))
        self.horizon = min(self.horizon or fractional.horizon, fractional.horizon)
        few = dive(master, fractional, self.limit, self.pool.random, clock.part(0.15))
        few = on_few_paths(master, self.pool, few, self.limit, clock.part(0.2))
        if trial == 0:
            self.hauled = few.hauled > 0.5
        return fractional, few

    def _after(self, negotiation: Negotiation, master: Master) -> Master:
        """The master problem at a negotiation's traffic. For many sources it is coarse, and keeps the
        streets' directions too."""
        master = replace(master, slopes=negotiation.loading.slopes())
        if not self.many_sources:
            return master
        network = master.network.open_to(links_of(negotiation.paths))
        return replace(master, network=network, periods=min(master.periods, tuning.COARSE_PERIODS))

    def _timed(self, negotiation: Negotiation, clock: Clock) -> Iterator[PathAssignment]:
        """A negotiation's own departures: at its end, and on the way if they are quick to schedule."""
        on_the_way = not self.many_sources and (self.pool.changing or not self.timed)
        for _ in negotiation.late_sweeps(clock, 0 if self.negotiated else tuning.FIRST_MOVES):
            if on_the_way and negotiation.loading.spare.min() >= 0:
                yield negotiation.assignment()
        self.negotiated, self.horizon = negotiation.paths, negotiation.horizon
        self.pool.add(self.negotiated, for_good=self.many_sources)
        yield negotiation.assignment()

    def _whole(self, master: Master, few: Assignment) -> PathAssignment:
        """The same in whole people and lanes."""
        n, reversals = master.network, lane_plan(master.network, few.peak)
        few = few.only(open_in(replace(master, network=n.with_lanes(reversals)), few.paths))
        seats = {start.vehicle.seats or 1 for start in self.fleet.starts if start.vehicle.buses}
        in_busloads = len(seats) == 1 and (self.timed or self.model.scenario.full_loads)
        people, spare = whole_people(master, few, seats.pop() if in_busloads else 1)
        profiles = {}
        for path, sent in zip(few.paths, few.people, strict=True):
            times = np.r_[0, few.ends].clip(path.first + path.time - 1, path.last + path.time)
            profiles[path] = Profile(people[path], times, np.r_[0, np.cumsum(sent[:-1])])
        return PathAssignment(self.model.network, reversals, profiles, spare, few.horizon)

    def _negotiation(self, master: Master, room: Ints, paths: list[Path], horizon: float) -> Negotiation:
        most = max(Counter(path.source for path in paths).values(), default=0)
        limit = self.limit or most + tuning.ALL_PATHS
        periods = tuning.CHANGING_PERIODS if self.pool.changing else tuning.PERIODS
        loading = Loading(master.network, master.delay, room * (master.delay < math.inf), horizon, periods)
        return Negotiation(loading, self.pool.graph, limit, paths, self.pool.random)

    def _alone(self, master: Master) -> Negotiation:
        """A negotiation that knows nothing of the buses. It starts from the safest paths, or the last's."""
        n, graph = master.network, self.pool.graph
        if self.many_sources and self.negotiated:
            start = self.negotiated
        else:
            start = graph.safest(n.own > 0, master.delay).paths()
            start += graph.latest(n.own > 0, master.delay < math.inf).paths() if self.pool.changing else []
        horizon = self.horizon or tuning.FIRST_AIM * max(self._floor(master, start), self.soonest_collection)
        return self._negotiation(master, n.demand, open_in(master, dict.fromkeys(start)), horizon)

    def _quickest(self, master: Master, clock: Clock) -> Assignment:
        self.pool.start(master)
        low = max(self._floor(master, self.pool.usable(master)), self.soonest_collection) - 1
        start = max(low + 1, math.floor(self.horizon * 0.97))
        solution = quickest(master, self.pool, start, clock.part(0.85), low)
        return generate(master, self.pool, solution, clock, polish=True)

    def _floor(self, master: Master, paths: list[Path]) -> int:
        """When the last to be ready could be safe by the quickest path, while that is open."""
        n, soonest = master.network, dict[int, float]()
        for path in paths:
            done = (
                min(max(1, n.ready[path.source].times[-1]), path.last) + path.time + master.delay[path.sink]
            )
            soonest[path.source] = min(done, soonest.get(path.source, math.inf))
        return math.ceil(max(soonest.values(), default=1))

    @cached_property
    def soonest_collection(self) -> int:
        """A step before which no collection of everyone ends; 0 if there is none at all."""
        return collection_bound(self.model.network) % limits.STEPS

    def _for_trial(self, trial: int, clock: Clock) -> Master:
        """At first every shuttle keeps its quickest way. Later only those in use do, or they go round the
        roads that the evacuees would like to have entirely, or nothing is reversed."""
        n, random = self.model.network, self.pool.random
        if trial == 3 and n.reversible.any() and not self.pool.changing:
            master = self.master()
            return replace(master, network=replace(n, reversible=0 * n.reversible))
        if not (self.shuttles and self.fleet.on_roads and n.reversible.any()):
            return self.master()
        cycles = np.ones(len(self.shuttles.pickup), dtype=bool)
        if trial and self.hauled is not None and len(self.hauled) == len(cycles):
            cycles = self.hauled | (random.random(len(cycles)) < 0.3 * (trial > 3))
        trips = set(
            zip(self.shuttles.pickup[cycles].tolist(), self.shuttles.shelter[cycles].tolist(), strict=True)
        )
        if trial in (0, 2):
            kept = self.fleet.lanes_between(trips)
            return self.master(kept, self._only(self.shuttles, trips))
        wanted = self.closed(self._wanted_lanes(clock))
        detour = self.horizon if trial == 1 else self.horizon * random.random() ** 3
        kept = self.fleet.lanes_between(trips, shunned=wanted, detour=detour)
        return self.master(kept, self._only(self._shuttles(wanted - kept) or self.shuttles, trips))

    def _wanted_lanes(self, clock: Clock) -> Ints:
        """The lane plan that the evacuees would like, were there no buses on the roads."""
        master = self.master()
        if self.many_sources or self.side_streets:
            *_, last = self._timed(self._alone(master), clock)
            return last.reversals
        return lane_plan(master.network, self._quickest(master, clock).peak)

    @staticmethod
    def _only(shuttles: Shuttles, trips: set[tuple[int, int]]) -> Shuttles:
        chosen = [
            pair in trips for pair in zip(shuttles.pickup.tolist(), shuttles.shelter.tolist(), strict=True)
        ]
        return Shuttles(*shuttles[:2], *(column[np.array(chosen, dtype=bool)] for column in shuttles[2:]))

    def closed(self, reversals: Ints) -> Roads:
        """The roads that a lane plan leaves without a lane for the buses."""
        roads = self.model.network.roads
        links = np.flatnonzero(reversals).tolist() if self.fleet.on_roads else []
        return frozenset(roads[link].id for link in links if reversals[link] == roads[link].capacity)


def _rank(found: Assignment, fractional: Assignment) -> tuple[int, int]:
    """How many more a solution leaves than the fractional one, and then its horizon."""
    return max(0, round(found.left - fractional.left)), found.horizon
