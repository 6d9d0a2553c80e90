"""The path problem of a model, from its master problem to a whole `PathAssignment`."""

from __future__ import annotations

import math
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
from evaclib.paths.balancing import Balancing
from evaclib.paths.departures import PathAssignment, Profile
from evaclib.paths.generation import PathPool, generate, quickest
from evaclib.paths.master import Assignment, Master
from evaclib.paths.pricing import PathGraph
from evaclib.paths.rounding import lane_plan, rounded, whole_people
from evaclib.paths.shuttles import Shuttles


class PathProblem:
    """At most `limit` paths a source. It seeks the least clearance time if `joint`, and else the quickest
    collection. If the fleet knows of no pickups, people are safe once they are at one."""

    def __init__(self, model: Model, limit: int | None, joint: bool, seed: int) -> None:
        self.model, self.limit, self.fleet = model, limit, model.fleet
        n, pickups = model.network, len(model.scenario.pickups)
        self.shuttles = self._shuttles(frozenset())
        by_road = np.isin(np.arange(pickups), n.crossings.entrances[:, 1]) & (n.demand[:pickups] > 0)
        self.timed = bool(joint and self.shuttles and by_road[self.shuttles.pickup].any())
        closes = n.closes.copy()
        if self.shuttles:
            last_bus = -self.shuttles.least_by_pickup(-self.shuttles.closes)
            closes[:pickups] = np.minimum(closes[:pickups], ints(np.floor(last_bus.clip(0, OPEN))))
        self.pool = PathPool(PathGraph(n, closes), seed)
        self.many_sources = np.count_nonzero(n.supply) > tuning.MANY_SOURCES
        self.full: set[int] = set()
        self.periods = 1  # a static flow is enough to choose the paths, unless it matters when they are used
        if any(curve.times[-1] > 1 for curve in n.ready) or self.timed:
            self.periods = tuning.PERIODS
        if self.pool.changing or n.reserved:
            self.periods = tuning.CHANGING_PERIODS
        self.horizon = 0  # the least so far
        self.hauled: Mask | None = None  # the cycles that were in use at that horizon

    def _shuttles(self, closed: Roads) -> Shuttles | None:
        return Shuttles.of(self.fleet.problem(closed), self.model.evacuees) if self.fleet.waiting else None

    def master(self, kept: Roads = frozenset(), shuttles: Shuttles | None = None) -> Master:
        """The master problem, if some roads keep a lane for these shuttles."""
        n, shuttles = self.model.network.keeping(kept), shuttles or self.shuttles
        delay = np.where(n.demand > 0, 0, math.inf)
        if shuttles:
            delay[: len(shuttles.waiting)] += shuttles.least_by_pickup(shuttles.out * self.timed)
        return Master(n, delay, shuttles, self.timed, self.periods, self.full)

    def assignment(self, trial: int, clock: Clock) -> PathAssignment:
        """Whole people on few paths. Each trial keeps other bus lanes, and rounds in its own way."""
        master = self._for_trial(trial, clock.part(0.3))
        solution = self._quickest(master, clock.part(0.9 if self.many_sources else 0.6))
        few, reversals = rounded(master, self.pool, solution, self.limit, clock)
        if not self.horizon or solution.horizon < self.horizon:
            self.horizon = solution.horizon
        if trial == 0:
            self.hauled = few.hauled > 0.5
        seats = {start.vehicle.seats for start in self.fleet.starts if start.vehicle.buses}
        busload = (
            (seats.pop() or 1) if len(seats) == 1 and (self.timed or self.model.scenario.full_loads) else 1
        )
        people, spare = whole_people(master, few, busload)
        profiles = {}
        for path, sent in zip(few.paths, few.people, strict=True):
            times = np.r_[0, few.ends].clip(path.first + path.time - 1, path.last + path.time)
            profiles[path] = Profile(people[path], times, np.r_[0, np.cumsum(sent[:-1])])
        return PathAssignment(self.model.network, reversals, profiles, spare, few.horizon)

    def _quickest(self, master: Master, clock: Clock) -> Assignment:
        self.pool.start(master)
        floor, start = self._floor(master), math.floor(self.horizon * 0.97)
        if not start and self.many_sources:
            start = math.ceil(Balancing(master, self.pool).run(clock.part(0.7))) * (not self.pool.changing)
        low = max(floor, self.soonest_collection) - 1
        solution = quickest(master, self.pool, max(low + 1, start), clock.part(0.85), low)
        return generate(master, self.pool, solution, clock, polish=True)

    def _floor(self, master: Master) -> int:
        """When the last to be ready could be safe by the quickest path, while that is open."""
        n, soonest = master.network, dict[int, float]()
        for path in self.pool.usable(master):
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
        if trial == 3 and n.reversible.any():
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
        wanted = self.closed(lane_plan(n, self._quickest(self.master(), clock).peak))
        detour = self.horizon if trial == 1 else self.horizon * random.random() ** 3
        kept = self.fleet.lanes_between(trips, shunned=wanted, detour=detour)
        return self.master(kept, self._only(self._shuttles(wanted - kept) or self.shuttles, trips))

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
