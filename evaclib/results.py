"""What the solvers return: a `Flow` of people along the roads, and a `Plan` that adds the buses."""

from __future__ import annotations

import math
from bisect import bisect_left, bisect_right
from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise

from evaclib.quantities import brief as brief
from evaclib.quantities import counted as counted
from evaclib.quantities import exact
from evaclib.scenario import Pickup, RoadId, Scenario, Source


@dataclass(frozen=True, slots=True)
class Route:
    """`rate` people leave `source` in each step from `first` to `last`, and arrive `time` steps later.

    A road named against its direction means its reversed lanes. A plan from elsewhere may leave
    `roads`, `source` and `pickup` empty where `path` tells them. A route that needs no bus has a
    `shelter` in place of a `pickup`.
    """

    path: tuple[str, ...]
    roads: tuple[RoadId, ...]
    first: int
    last: int
    rate: int
    time: int = 0
    source: str = ""
    pickup: str = ""
    shelter: str = ""

    @property
    def people(self) -> int:
        """Everyone who takes this route."""
        return self.rate * (self.last - self.first + 1)


@dataclass(frozen=True, slots=True)
class Lanes:
    """Part of the capacity of the road from `tail` to `head`: turned round, or saved."""

    road: RoadId
    tail: str
    head: str
    capacity: int
    lanes: int | None = None  # how many, where the road has whole lanes


@dataclass(frozen=True)
class Arrivals:
    """How many people have arrived by each whole time: straight lines between corner points."""

    times: tuple[int, ...] = (-1,)
    totals: tuple[int, ...] = (0,)

    @classmethod
    def of(cls, runs: Iterable[tuple[int, int, int]]) -> Arrivals:
        """Add up runs (first, last, rate), each of `rate` people at every time from first to last."""
        change: Counter[int] = Counter()
        for first, last, rate in runs:
            change[first - 1] += rate
            change[last] -= rate
        times, totals, rate = [-1], [0], 0
        for time in sorted(time for time in change if change[time]):
            if time > times[-1]:
                totals.append(totals[-1] + rate * (time - times[-1]))
                times.append(time)
            rate += change[time]
        return cls(tuple(times), tuple(totals))

    @classmethod
    def ready(cls, scenario: Scenario, place: Source | Pickup) -> Arrivals:
        """How many of a source's or a pickup's own evacuees are ready by each step; see `Departure`."""
        if not scenario.departures:
            return cls((-1, 0), (0, place.evacuees)) if place.evacuees else cls()
        rows = [(exact(row.time), exact(row.share)) for row in scenario.departures_of(place)]
        totals = {math.ceil(time): place.evacuees * share // 1 for time, share in rows or [(0, 1)]}
        for (t0, s0), (t1, s1) in pairwise(rows):
            rate = Fraction(place.evacuees * (s1 - s0), t1 - t0 or 1)
            (a, b), (c, d) = (place.evacuees * s0 - rate * t0).as_integer_ratio(), rate.as_integer_ratio()
            for step in range(math.ceil(t0), math.ceil(t1)):
                totals[step] = (a * d + c * b * step) // (b * d)  # a/b + step c/d, in whole numbers for speed
        steps = sorted(totals)
        return cls.of((b, b, totals[b] - totals.get(a, 0)) for a, b in pairwise([-1, *steps]))

    @property
    def runs(self) -> list[tuple[int, int, int]]:
        """The runs (first, last, rate) that add up to this curve."""
        spans = enumerate(pairwise(self.times), 1)
        return [(before + 1, last, rate) for k, (before, last) in spans if (rate := self._rate(k))]

    def by(self, time: float) -> int:
        """How many have arrived by `time`."""
        k = bisect_right(self.times, time)
        if k in (0, len(self.times)):
            return self.totals[-1] if k else 0
        return self.totals[k - 1] + self._rate(k) * (int(time // 1) - self.times[k - 1])

    def when(self, people: int) -> int:
        """The first time by which `people` have arrived; the last time, if that many never do."""
        k = bisect_left(self.totals, people)
        if k in (0, len(self.totals)):
            return max(0, self.times[-1]) if k else 0
        return self.times[k] - (self.totals[k] - people) // self._rate(k)

    def _rate(self, k: int) -> int:
        return (self.totals[k] - self.totals[k - 1]) // (self.times[k] - self.times[k - 1])


@dataclass(frozen=True, repr=False)
class Flow:
    """How the evacuees reach the pickups, under one lane plan (Section 3.1).

    `guarantee` says in a sentence what is proven. `switching_bound` is a time before which collection
    cannot end, even if lanes could switch freely. `most` is, at each time, an upper bound on the arrivals
    under this lane plan; it is attained at each time taken alone if `most_is_exact`.
    """

    collection_time: int = 0
    routes: tuple[Route, ...] = ()
    reversed: tuple[Lanes, ...] = ()
    saved: tuple[Lanes, ...] = ()
    guarantee: str = ""
    switching_bound: int = 0
    most: Arrivals | None = None
    most_is_exact: bool = False
    format: int = 1  # of the rules that it keeps: format 1 is excused from rules 9 and 10 and whole lanes

    def arrivals(self, pickup: str | None = None) -> Arrivals:
        """The arrivals by road at one pickup, or at the ends of all routes."""
        routes = (
            r for r in self.routes if pickup is None or (not r.shelter and pickup == (r.pickup or r.path[-1]))
        )
        return Arrivals.of((r.first + r.time, r.last + r.time, r.rate) for r in routes)

    @property
    def last_direct(self) -> int:
        """When the last person reaches a shelter by road; 0 if nobody does."""
        return max((r.last + r.time for r in self.routes if r.shelter and r.rate), default=0)

    @property
    def earliest_arrival(self) -> bool:
        """Whether it is proven that, under this lane plan, no flow has collected more at any time."""
        mine, most = self.arrivals(), self.most
        return most is not None and all(mine.by(t) == most.by(t) for t in mine.times + most.times)

    def __repr__(self) -> str:
        people = counted(sum(route.people for route in self.routes), "person", "people")
        return (
            f"{people} collected by time {self.collection_time:,}, on {counted(len(self.routes), 'route')}, "
            f"with lanes reversed on {counted(len(self.reversed), 'road')}. {self.guarantee}"
        ).strip()


@dataclass(frozen=True, slots=True)
class Trip:
    """One busload, which leaves `pickup` at `depart` and is unloaded in `shelter` at `arrive`.

    Where buses take the roads, `to_pickup` and `to_shelter` are the junctions of its two drives.
    """

    pickup: str
    shelter: str
    depart: float
    arrive: float
    people: int
    to_pickup: tuple[str, ...] = ()
    to_shelter: tuple[str, ...] = ()


@dataclass(frozen=True, slots=True)
class Bus:
    """One bus and its trips, in order. Its `kind` is the name of its row in the scenario's fleet."""

    depot: str
    trips: tuple[Trip, ...]
    kind: str = ""


@dataclass(frozen=True, slots=True)
class Left:
    """People at a source or a pickup whom a partial plan does not move."""

    place: str
    people: int


@dataclass(frozen=True)
class Settings:
    """How a plan was made. Each is None where a plan from elsewhere does not say."""

    method: str | None = None
    dispatch: str | None = None
    reversal: bool | None = None
    buses: int | None = None
    seed: int | None = None
    paths: int | None = None  # the most for each source, if there was a limit
    partial: bool = False
    at: float | None = None  # when it took over from an earlier plan
    work: float | None = None  # the limit on the search's work, if there was one
    calibrated: bool = False  # its junction limits were corrected from replays


@dataclass(frozen=True, repr=False)
class Plan:
    """A whole evacuation (Section 4). `buses` lists those that make a trip.

    `lower_bound` is proven: under `joint` dispatch for every valid plan with the same reversal
    setting, and otherwise for those that keep these routes and that dispatch rule.
    """

    clearance_time: float
    lower_bound: float = 0
    flow: Flow = Flow()
    buses: tuple[Bus, ...] = ()
    settings: Settings = Settings()
    notes: tuple[str, ...] = ()  # such as a guarantee that the time limit cut short
    left: tuple[Left, ...] = ()
    most_moved: int | None = None  # for a partial plan, proven: no valid plan moves more people
    interrupted: bool = False  # Ctrl-C ended the search

    @property
    def optimal(self) -> bool:
        """Whether the bound proves that no plan ends sooner."""
        return self.lower_bound == self.clearance_time

    @property
    def scope(self) -> str:
        """In words, the plans that `lower_bound` holds for; empty if it holds for all."""
        s, limits = self.settings, []
        if self.routes and s.dispatch in ("paper", "rolling"):
            limits.append(f"for these arrivals and the dispatch {s.dispatch}")
        elif self.routes and s.reversal is False:
            limits.append("without reversal")
        if s.at is not None:
            limits.append("after what had begun")
        if self.left:
            limits.append("for this many people")
        return ", ".join(limits)

    @property
    def gap(self) -> float:
        """(plan − bound) ÷ plan."""
        return 0.0 if self.clearance_time == 0 else 1 - self.lower_bound / self.clearance_time

    @property
    def people_left(self) -> int:
        """How many are `left` in all."""
        return sum(x.people for x in self.left)

    @property
    def people_moved(self) -> int:
        """How many reach a shelter, by bus or by road."""
        return sum(trip.people for trip in self.trips) + sum(r.people for r in self.routes if r.shelter)

    @property
    def collection_time(self) -> int:
        """When the last person reaches a pickup."""
        return self.flow.collection_time

    @property
    def routes(self) -> tuple[Route, ...]:
        """The routes of `flow`."""
        return self.flow.routes

    @property
    def reversed(self) -> tuple[Lanes, ...]:
        """The lanes that `flow` turns round."""
        return self.flow.reversed

    @property
    def saved(self) -> tuple[Lanes, ...]:
        """The capacity that `flow` never uses."""
        return self.flow.saved

    @property
    def trips(self) -> tuple[Trip, ...]:
        """The trips of all buses."""
        return tuple(trip for bus in self.buses for trip in bus.trips)

    def proof(self, shown: Callable[[float], str] = brief) -> str:
        """What is proven about the clearance time, with its scope. A time is `shown` by that function."""
        if self.settings.method == "unplanned":
            return "with no plan"
        if self.optimal:
            return f"optimal {self.scope}".strip()
        return f"no plan ends before {shown(self.lower_bound)} {self.scope}".strip() + f", gap {self.gap:.1%}"

    def __repr__(self) -> str:
        riders, buses = sum(trip.people for trip in self.trips), sum(bool(bus.trips) for bus in self.buses)
        direct, left = sum(r.people for r in self.routes if r.shelter), self.people_left
        by_bus = f"in {counted(len(self.trips), 'trip')} by {counted(buses, 'bus', 'buses')}"
        parts = [(riders, by_bus), (direct, "straight to a shelter"), (left, "left behind")]
        who = [f"{counted(n, 'person', 'people')} {how}" for n, how in parts if n] or [f"0 people {by_bus}"]
        return f"Clearance time {brief(self.clearance_time)} ({self.proof()}): {'; '.join(who)}."


@dataclass(frozen=True, repr=False)
class Bottleneck:
    """What holds a plan back. `kind` is "roads", "fleet", "shelters" or "distance"."""

    kind: str
    sentence: str
    roads: tuple[RoadId, ...] = ()  # a minimum cut, if the roads are to blame
    shelters: tuple[str, ...] = ()  # those that are full and force longer trips

    def __repr__(self) -> str:
        return self.sentence
