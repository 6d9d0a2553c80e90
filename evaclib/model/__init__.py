"""A scenario, compiled once: its `network` of true times, its `fleet`, and the one `Objective` for plans.

Every stage of the search reads a `Model`, and hands what it finds to `Model.evaluate`.
"""

from __future__ import annotations

import math
from collections import Counter
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

from evaclib.model.compiling import transform
from evaclib.model.fleet import Fleet
from evaclib.model.network import Network
from evaclib.problem import BusProblem, Start
from evaclib.quantities import Span
from evaclib.results import Arrivals, Flow
from evaclib.scenario import Scenario
from evaclib.tours import Timetable, Tours, carried, end_of, timetable


class Objective(NamedTuple):
    """Plans rank by the people left, then the clearance time, then the sum of everyone's times to safety."""

    left: int
    clearance_time: Span
    total_time: float

    def as_good_as(self, other: Objective, tolerance: float) -> bool:
        """Whether it ranks no worse, if the total time may be longer by this share."""
        return self <= other._replace(total_time=other.total_time * (1 + tolerance))


@dataclass(frozen=True, eq=False)
class Candidate:
    """A plan by numbers. Its `bound` holds for the plans with the same flow and dispatch."""

    flow: Flow
    table: Timetable
    objective: Objective
    bound: Span = 0
    notes: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class Model:
    """All that a search needs. Unless dispatch is `rolling`, buses wait until everyone is collected."""

    network: Network
    fleet: Fleet
    rolling: bool = True

    @classmethod
    def of(cls, scenario: Scenario, reversal: bool = True, rolling: bool = True) -> Model:
        """The model of a whole evacuation."""
        s, network = scenario, transform(scenario, reversal)
        waiting = tuple(Arrivals.ready(s, pickup) for pickup in s.pickups)
        return cls(
            network,
            Fleet(s, tuple(Start.of(row, s) for row in s.vehicles), waiting, tuple(network.room.tolist())),
            rolling,
        )

    @property
    def scenario(self) -> Scenario:
        """Where its names come from."""
        return self.network.scenario

    @cached_property
    def evacuees(self) -> int:
        """Everyone, at the sources and at the pickups."""
        return int(self.network.supply.sum()) + sum(curve.totals[-1] for curve in self.fleet.waiting)

    def bus_problem(self, flow: Flow) -> BusProblem:
        """What a flow leaves for the buses to do; see `Fleet.problem`."""
        problem = self.fleet.problem(self.fleet.without_a_lane(flow))
        return problem.fed_by(flow, self.fleet.room, self.rolling)

    def evaluate(self, flow: Flow, tours: Tours) -> Candidate:
        """The tours, as early as the flow and the streets allow. They never end if they break a rule."""
        p = self.bus_problem(flow)
        fit = _loads_fit(p, tours)
        if len(tours) > p.buses:  # more buses than there are: the checker will say so
            p = replace(p, fleet=p.fleet + p.fleet[-1:] * (len(tours) - p.buses))
        table = timetable(p, tours)
        direct = [route for route in flow.routes if route.shelter]
        moved = sum(route.people for route in direct) + sum(x.people for rides in table for x in rides)
        total = sum(route.people * (route.time + (route.first + route.last) / 2) for route in direct)
        total += sum(x.people * float(x.arrive) for rides in table for x in rides if x.arrive < math.inf)
        end = max(flow.last_direct, end_of(p, table)) if fit else math.inf
        return Candidate(flow, table, Objective(self.evacuees - moved, end, total))


def _loads_fit(problem: BusProblem, tours: Tours) -> bool:
    """Whether there are the buses, the seats, the people and the room for these tours."""
    p, housed = problem, Counter[int]()
    if any(tours[p.buses :]):
        return False
    for b, tour in enumerate(tours):
        for load in tour:
            housed[load.shelter] += load.people
            if not p.kind(b).least <= load.people <= p.kind(b).seats:
                return False
    too_many = any(taken > there for taken, there in zip(carried(p, tours), p.people, strict=True))
    return not too_many and all(housed[j] <= room for j, room in enumerate(p.room))
