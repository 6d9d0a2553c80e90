"""A plan on chosen paths: its flow, its buses from the core planner."""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import cast

import numpy as np

from evaclib.planning.people import come_to
from evaclib.planning.streets.aim import Aim
from evaclib.planning.streets.choice import Choice
from evaclib.planning.streets.links import Path, Turned
from evaclib.planning.streets.loads import whole_people
from evaclib.planning.streets.timing import Leaving, Timing, rates_for
from evaclib.planning.streets.writing import flow_of, lanes_needed, peak_of, retimed, table_of
from evaclib.results import Flow, Plan
from evaclib.scenario import Departure, Road, Scenario


@dataclass(frozen=True)
class Draft:
    """People, rates and lanes for some paths. With `hurry`, paths also take turns on the roads."""

    aim: Aim
    people: Mapping[Path, int]
    rates: Mapping[Path, int]
    lanes: Turned
    horizon: float
    hurry: bool = False
    spells: int = 0  # the most that follow a departure curve; 0 for the default
    mixed: bool = False  # every path gets a rate, and they take the roads in no order
    given: Leaving | None = None  # when they leave, if that is settled

    @classmethod
    def of(cls, choice: Choice, busload: int) -> list[Draft]:
        """A choice in whole numbers: with its own shares, and with shares that suit the whole rates."""
        aim, people = choice.aim, whole_people(choice, busload)
        rates = rates_for(aim, people, choice.turned, choice.time)
        carries = {
            path: rate * aim.window(path, choice.time) * (people[path] > 0) for path, rate in rates.items()
        }
        total = defaultdict[int, float](float)
        for path, count in carries.items():
            total[path.source] += count
        shares = [people]
        if all(total.values()):
            even = {p: x / total[p.source] * aim.links.ready[p.source].totals[-1] for p, x in carries.items()}
            shares.append(whole_people(replace(choice, people=even), busload))
        drafts = [cls(aim, share, rates, choice.turned, choice.time, hurry=True) for share in shares]
        unrated = any(people[path] and not rate for path, rate in rates.items())
        if unrated:
            drafts.append(replace(drafts[0], mixed=True))
        if all(draft.sent < sum(people.values()) for draft in drafts):  # let those cut off go another way
            sent = {path: int(steps.sum()) for path, steps in drafts[0].leaving.items()}
            caps = {path: count for path, count in sent.items() if count < people[path]}
            drafts.append(replace(drafts[0], people=whole_people(choice, busload, caps)))
        return drafts

    @classmethod
    def like(cls, aim: Aim, plan: Plan) -> Draft:
        """The paths, lanes and leaving times of a plan of the same scenario."""
        n, number = aim.links, {road.id: r for r, road in enumerate(aim.links.scenario.roads)}
        leaving: Leaving = defaultdict(lambda: np.zeros(plan.collection_time + 1, np.int64))
        for route in plan.routes:
            leaving[n.following(route, number)][route.first : route.last + 1] += route.rate
        people = {path: int(sent.sum()) for path, sent in leaving.items()}
        lanes = {number[x.road]: x.lanes or x.capacity for x in plan.reversed}
        return cls(aim, people, dict.fromkeys(people, 0), lanes, plan.clearance_time, given=dict(leaving))

    def fits(self) -> bool:
        """Whether its people keep to the roads' capacities and closing times."""
        n, late = self.aim.links, any(np.flatnonzero(x).max() > p.last for p, x in self.leaving.items())
        return not late and bool((peak_of(n, self.leaving) <= n.capacity(self.lanes)).all())

    @cached_property
    def leaving(self) -> Leaving:
        """When its people leave."""
        if self.given is not None:
            return self.given
        timing = Timing(self.aim, self.people, self.rates, self.lanes, self.mixed)
        return timing.early(self.horizon, self.hurry, self.spells)

    @cached_property
    def turned(self) -> Turned:
        """The lanes that they need."""
        return self.lanes and lanes_needed(self.aim.links, peak_of(self.aim.links, self.leaving), self.lanes)

    @cached_property
    def flow(self) -> Flow:
        """Its routes and reversed lanes."""
        return flow_of(self.aim.links, self.leaving, self.turned)

    @property
    def sent(self) -> int:
        """How many leave."""
        return sum(int(sent.sum()) for sent in self.leaving.values())

    def small_town(self) -> Scenario:
        """The scenario with one road for each path, named by its position, at its rate and true time."""
        n, s = self.aim.links, self.aim.links.scenario
        starts = [f"source {k}" for k in range(len(s.sources))]
        ends = [f"end {k}" for k in range(len(n.ends))]
        roads = []
        for k, (path, rate) in enumerate(self.rates.items()):
            closes = _closes(path, n.ends[path.end].closes)
            roads.append(Road(k, starts[path.source], ends[path.end], rate, path.time, False, closes=closes))
        roads += [Road(f"none {k}", start, start, 0) for k, start in enumerate(starts)]
        direct = {
            z.name: end for z, end in zip(n.ends[len(s.pickups) :], ends[len(s.pickups) :], strict=True)
        }
        return replace(
            s,
            roads=tuple(roads),
            sources=tuple(replace(x, junction=at) for x, at in zip(s.sources, starts, strict=True)),
            pickups=tuple(replace(y, junction=at) for y, at in zip(s.pickups, ends, strict=False)),
            shelters=tuple(replace(z, junction=direct.get(z.name)) for z in s.shelters),
            bus_times=table_of(s, n.bus_times(self.lanes)),
            zones=frozenset(),
            map=None,
        )

    def at_the_pickups(self, rolling: bool) -> Scenario:
        """The scenario that its flow leaves for the buses: no roads, and people who come to each pickup."""
        s, flow, pickups, departures = self.aim.links.scenario, self.flow, [], []
        for y in s.pickups:
            there = come_to(s, flow, y)
            everyone, wait = there.totals[-1], max(flow.collection_time, there.times[-1])
            corners = (
                [(t, there.by(t)) for t in sorted({0, *there.times[1:]})] if rolling else [(wait, everyone)]
            )
            pickups.append(replace(y, evacuees=everyone, demand=None))
            departures += [
                Departure(t, cast(float, Fraction(n, everyone)), y.name) for t, n in corners if everyone
            ]
        housed = Counter[str]()
        for route in flow.routes:
            housed[route.shelter] += route.people
        shelters = (
            replace(z, capacity=z.capacity and z.capacity - housed[z.name], by_road=False) for z in s.shelters
        )
        times = table_of(s, self.aim.links.bus_times(self.turned))
        return replace(
            s,
            sources=(),
            roads=(),
            pickups=tuple(pickups),
            shelters=tuple(shelters),
            bus_times=times,
            departures=tuple(departures),
            map=None,
        )

    def following(self, small: Plan) -> Draft:
        """This draft with the people that a plan of its `small_town` sends by each path."""
        count = Counter[object]()
        for route in small.routes:
            count[route.roads[0]] += route.people
        return replace(self, people={path: count[k] for k, path in enumerate(self.rates)})

    def with_buses(self, plan: Plan) -> Plan | None:
        """This flow with a plan's trips, timed anew; None if they cannot be made."""
        n = self.aim.links
        if self.sent < sum(self.people.values()):
            return None
        return retimed(n.scenario, replace(plan, flow=self.flow), n.bus_times(self.turned))


def _closes(path: Path, end_closes: float | None) -> float | None:
    closes = path.last + path.time
    return None if closes >= (math.inf if end_closes is None else math.floor(end_closes)) else closes
