"""The roads and the buses of one scenario, as the joint search sees them."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import cached_property

import numpy as np

from evaclib.auto.counts import Crowd
from evaclib.backend import tuning
from evaclib.backend.flows import Ints, ints
from evaclib.buses.reach import served
from evaclib.flow.repeated import in_reach
from evaclib.flow.routes import collected
from evaclib.flow.throughput import Throughput
from evaclib.model.network import Network
from evaclib.problem import BusProblem, Kind, Matrix
from evaclib.quantities import Span
from evaclib.results import Arrivals, Flow
from evaclib.tours import Load, Tours


class JointInstance:
    """All times are in ticks.

    `buses` is the bus problem of those who need no road. `p` is the same at its best: each pickup has all
    who could ever come, as soon as they could. In `p`, a shelter that people reach by road has a
    pickup of its own, and dummy buses that each take one load inside in no time.
    """

    def __init__(self, network: Network, buses: BusProblem, moved: int) -> None:
        n = self.n = network
        self.moved = moved  # how many people must be sheltered
        self.buses, self.tick = buses.in_ticks(waits=True)
        self.direct = n.direct
        self.own = (*buses.arrivals, *(Arrivals() for _ in self.direct))
        self.waiting = ints([curve.totals[-1] for curve in self.own])
        self.spare = int(n.supply.sum() + self.waiting.sum()) - moved  # how many may be left
        self.roads = Throughput(n, tuning.NEAR_JUNCTIONS)

    @cached_property
    def p(self) -> BusProblem:
        most = np.where(self.roads.opens < np.inf, self.n.demand, 0)
        usable = served(self.buses, set(np.flatnonzero((most + self.waiting)[: len(self.buses.pickups)])))
        people = np.minimum(most + self.waiting, self.moved)
        people[[i for i in range(len(self.buses.pickups)) if i not in usable]] = 0
        arrivals = tuple(map(self._soonest, range(len(people)), people.tolist()))
        p = self._with_dummy_pickups() if self.direct else self.buses
        return replace(p, people=tuple(people.tolist()), arrivals=arrivals)

    def _soonest(self, i: int, people: int) -> Arrivals:
        """A bound on the arrivals at a pickup. It follows the first busload only where trips are few."""
        n, own, opens, size = self.n, self.own[i], self.roads.opens[i], self.buses.capacity
        if not people or not n.demand[i] or opens == np.inf:
            return own if people else Arrivals()
        first_load_matters = size > 1 and self.moved < tuning.FEW_TRIPS * size
        if not first_load_matters or len(n.sinks) > tuning.SINGLES:
            by_road = Arrivals.of([(int(opens), int(opens), int(n.demand[i]))])
        else:
            steps = min(int(opens) + size + max(curve.times[-1] for curve in n.ready), tuning.FIRST_STEPS)
            by_road = self.roads.curve(np.arange(len(n.sinks)) == i, steps)
        return Arrivals.of(own.runs + by_road.runs)

    def _with_dummy_pickups(self) -> BusProblem:
        p, s, dummies = self.buses, self.n.scenario, len(self.direct)
        Y, Z, seats = len(p.pickups), len(p.shelters), p.capacity if p.fleet else max(1, self.moved)

        def wider(matrix: Matrix) -> Matrix:
            return tuple((*row, *[math.inf] * dummies) for row in matrix)

        def longer(matrix: Matrix) -> Matrix:
            return (*matrix, *[(math.inf,) * Z] * dummies)

        def at_any_shelter(time: Span) -> tuple[Span, ...]:
            return (time,) * Z

        inside = [tuple(0 if k == j else math.inf for k in range(Z)) for j in self.direct]
        closes = [
            math.inf if s.shelters[j].closes is None else int(step) * p.step
            for j, step in zip(self.direct, self.n.closes[Y:], strict=True)
        ]
        nowhere = [at_any_shelter(math.inf)] * Y
        latest = (*nowhere, *map(at_any_shelter, closes)) if min(closes) < math.inf else None
        no_way_back = ((math.inf,) * (Y + dummies),) * Z
        dummy = Kind(seats, 1, (*nowhere, *inside), no_way_back, latest)
        kinds = [kind.changed(longer, wider) for kind in p.kinds]
        room = np.minimum(self.n.room, self.moved).tolist() if self.n.people else p.room
        count = min(self.n.people, int(self.n.demand[Y:].sum())) // seats + dummies
        return replace(
            p,
            pickups=(*p.pickups, *(p.shelters[j] for j in self.direct)),
            depots=(*p.depots, ""),
            fleet=(*p.fleet, *[len(p.depots)] * count),
            start=(*wider(p.start), (*[math.inf] * Y, *[0] * dummies)),
            room=tuple(room),
        ).with_kinds([*kinds, dummy], [*p.kind_at, len(kinds)])

    @cached_property
    def crowds(self) -> list[Crowd]:
        """Who can use which pickups."""
        n = self.n
        crowds = [Crowd(frozenset({i}), people) for i, people in enumerate(self.waiting.tolist()) if people]
        for reached, people in zip(in_reach(n, n.sources) & (n.demand > 0), n.supply.tolist(), strict=True):
            crowds.append(Crowd(frozenset(np.flatnonzero(reached).tolist()), people))
        return crowds

    def generous_time(self, collection_time: int) -> int:
        """By when a plan should have ended, if there is one and people are collected by that step."""
        p = self.p
        leg = max((time for row in p.rows_of_times for time in row if time < math.inf), default=0)
        steps = max(collection_time, *(own.times[-1] for own in self.own)) + 1
        trips = 2 + self.moved // p.capacity // max(1, self.buses.buses)  # for each bus
        return int(2 * steps * p.step + 2 * leg * trips)

    def after(self, flow: Flow, people: Ints | None = None) -> BusProblem:
        """The real buses' problem for a flow's arrivals. If some may be left, `people` says who is not."""
        p = self.buses.fed_by(flow, self.n.room, rolling=True) if self.n.people else self.buses
        if not self.spare:
            return p
        taken = np.minimum(p.people, (self.p.people if people is None else people)[: len(p.people)])
        surplus = taken.sum() + collected(self.n, flow)[len(taken) :].sum() - self.moved
        for i in sorted(range(len(taken)), key=lambda i: -min(p.out[i])):  # the farthest are left
            fewer = min(max(0, surplus), taken[i], self.waiting[i])
            taken[i], surplus = taken[i] - fewer, surplus - fewer
        return replace(p, people=tuple(taken.tolist()))

    def last_direct(self, flow: Flow) -> Span:
        """When the last person reaches a shelter by road."""
        return self.buses.step * flow.last_direct

    def with_direct(self, flow: Flow, tours: Tours) -> Tours:
        """The real buses' tours, and those of the dummy ones, which leave when the flow's last comes."""
        p, Y, tours = self.p, len(self.buses.pickups), list(tours)
        for i, people in enumerate(collected(self.n, flow)[Y:].tolist(), Y):
            seats, j = p.kinds[-1].seats, self.direct[i - Y]
            turn = min(self.last_direct(flow), p.kinds[-1].last_departure(i, j))
            tours += [[Load(i, j, min(seats, people - k), turn)] for k in range(0, people, seats)]
        return tours + [[] for _ in range(p.buses - len(tours))]
