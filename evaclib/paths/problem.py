"""The path problem of a model: its graph, its master problem and its negotiation. `trials` solves it."""

from __future__ import annotations

import math
from collections import Counter
from dataclasses import replace
from functools import cached_property

import numpy as np

from evaclib import limits
from evaclib.backend import tuning
from evaclib.backend.clock import Clock
from evaclib.backend.flows import Ints, ints
from evaclib.flow.throughput import collection_bound
from evaclib.model import Model
from evaclib.model.fleet import Roads
from evaclib.model.network import OPEN
from evaclib.paths.bus_loading import BusLoading
from evaclib.paths.bus_ways import BusWays
from evaclib.paths.departures import PathAssignment, Profile
from evaclib.paths.generation import PathPool, generate, open_in, quickest
from evaclib.paths.joint_negotiation import JointNegotiation
from evaclib.paths.loading import Loading
from evaclib.paths.master import Assignment, Master
from evaclib.paths.negotiation import Manner, Negotiation
from evaclib.paths.pricing import Path, PathGraph
from evaclib.paths.rounding import lane_plan, whole_people
from evaclib.paths.shuttles import Shuttles


class PathProblem:
    """At most `limit` paths a source. It seeks the least clearance time if `joint`, and else the quickest
    collection. If the fleet knows of no pickups, people are safe once they are at one."""

    def __init__(self, model: Model, limit: int | None, joint: bool, seed: int) -> None:
        self.model, self.limit, self.fleet = model, limit, model.fleet
        n, pickups = model.network, len(model.scenario.pickups)
        self.shuttles = self.shuttles_without(frozenset())
        by_road = np.isin(np.arange(pickups), n.crossings.entrances[:, 1]) & (n.demand[:pickups] > 0)
        self.shared_room = bool((n.room[n.direct] < model.evacuees).any())
        self.by_bus = bool(self.shuttles and (by_road.any() or self.shared_room))  # buses bear on the paths
        self.timed = bool(joint and self.shuttles and by_road[self.shuttles.pickup].any())
        closes = n.closes.copy()
        if self.shuttles:
            last_bus = -self.shuttles.least_by_pickup(-self.shuttles.closes)
            closes[:pickups] = np.minimum(closes[:pickups], ints(np.floor(last_bus.clip(0, OPEN))))
        self.pool = PathPool(PathGraph(n, closes, crowded=self._crowded()), seed)
        self.full: set[int] = set()
        self.periods = 1  # a static flow is enough to choose the paths, unless it matters when they are used
        if any(curve.times[-1] > 1 for curve in n.ready) or self.timed:
            self.periods = tuning.PERIODS
        if self.pool.changing or n.reserved:
            self.periods = tuning.CHANGING_PERIODS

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

    def shuttles_without(self, closed: Roads) -> Shuttles | None:
        """The buses' cycles, if they cannot take these roads."""
        return Shuttles.of(self.fleet.problem(closed), self.model.evacuees) if self.fleet.waiting else None

    def master(self, kept: Roads = frozenset(), shuttles: Shuttles | None = None) -> Master:
        """The master problem, if some roads keep a lane for these shuttles."""
        n, shuttles = self.model.network.keeping(kept), shuttles or self.shuttles
        delay = np.where(n.demand > 0, 0, math.inf)
        if shuttles:
            delay[: len(shuttles.waiting)] += shuttles.least_by_pickup(shuttles.out * self.timed)
        return Master(n, delay, shuttles, self.timed, self.periods, self.full)

    def whole(self, master: Master, few: Assignment) -> PathAssignment:
        """A solution in whole people and lanes."""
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

    def negotiation(self, master: Master, room: Ints, paths: list[Path], horizon: float) -> Negotiation:
        """One that starts from these paths, and may send so many people to each sink."""
        loading = self._loading(master, room, horizon)
        return Negotiation(loading, self.pool, self._manner, self._most_paths(paths), paths)

    def joint_negotiation(self, master: Master, paths: list[Path], deadline: float) -> Negotiation:
        """One in which the buses take part, and must end by the deadline."""
        loading = self._loading(master, master.network.demand, deadline, len(self.fleet.waiting))
        buses = BusLoading(loading, self.bus_ways, deadline)
        return JointNegotiation(buses, self.pool, self._manner, self._most_paths(paths), paths)

    @cached_property
    def bus_ways(self) -> BusWays:
        """Those that any negotiation has found."""
        return BusWays(self.model)

    @property
    def _manner(self) -> Manner:
        if self.model.network.many_sources:
            return Manner(*tuning.HASTY_SEARCH)
        return Manner(*(tuning.TIGHT_SEARCH if self.pool.changing else tuning.THOROUGH_SEARCH))

    def _loading(self, master: Master, room: Ints, horizon: float, seats: int = 0) -> Loading:
        periods = tuning.CHANGING_PERIODS if self.pool.changing else tuning.PERIODS
        room = room * (master.delay < math.inf)
        return Loading(master.network, master.delay, room, horizon, periods, seats)

    def _most_paths(self, start: list[Path]) -> int:
        most = max(Counter(path.source for path in start).values(), default=0)
        return self.limit or most + tuning.ALL_PATHS

    def quickest(self, master: Master, guess: int, clock: Clock) -> Assignment:
        """The master problem's solution at about the least horizon, by path generation."""
        self.pool.start(master)
        low = self.floor(master, self.pool.usable(master)) - 1
        start = max(low + 1, math.floor(guess * 0.97))
        solution = quickest(master, self.pool, start, clock.part(0.85), low)
        return generate(master, self.pool, solution, clock, polish=True)

    def floor(self, master: Master, paths: list[Path]) -> int:
        """A horizon that is surely needed: for the roads to pass everyone, and for the last who are ready to
        be safe by the quickest of these paths."""
        n, soonest = master.network, dict[int, float]()
        for path in paths:
            last_ready = min(max(1, n.ready[path.source].times[-1]), path.last)
            done = last_ready + path.time + master.delay[path.sink]
            soonest[path.source] = min(done, soonest.get(path.source, math.inf))
        return max(math.ceil(max(soonest.values(), default=1)), self.soonest_collection)

    @cached_property
    def soonest_collection(self) -> int:
        """A step before which no collection of everyone ends; 0 if there is none at all."""
        return collection_bound(self.model.network) % limits.STEPS

    def closed(self, reversals: Ints) -> Roads:
        """The roads that a lane plan leaves without a lane for the buses."""
        roads = self.model.network.roads
        links = np.flatnonzero(reversals).tolist() if self.fleet.on_roads else []
        return frozenset(roads[link].id for link in links if reversals[link] == roads[link].capacity)
