"""The one judge of a plan. It imports no solver, and works from the scenario alone.

The rules, numbered as in `data/README.md`: (1) everyone is routed, within the demands; (2) roads keep
their capacity; (3) depots have the buses; (4) times add up; (5) passengers fit and are there;
(6) everyone is sheltered, within the room; (7) the clearance time is the last arrival.
"""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from fractions import Fraction

from evaclib.driving import bus_times
from evaclib.errors import EvacError
from evaclib.quantities import exact, plain
from evaclib.results import Arrivals, Flow, Plan, Route
from evaclib.scenario import Place, Road, Scenario

Run = tuple[int, int, int]  # first step, last step, people a step
Pair = tuple[str, str]


@dataclass(frozen=True)
class Fault:
    """One broken rule. `bus` and `trip` count from 0, and `place` or `road` says where, if known."""

    rule: int
    message: str
    bus: int | None = None
    trip: int | None = None
    place: str | None = None
    road: str | None = None

    def __str__(self) -> str:
        return f"rule {self.rule}: {self.message}"


@dataclass(frozen=True, repr=False)
class Verdict:
    """The checker's answer: true if the plan is valid, and otherwise its `faults` say why not."""

    faults: tuple[Fault, ...] = ()

    def __bool__(self) -> bool:
        return not self.faults

    def __repr__(self) -> str:
        if not self.faults:
            return "The plan is valid."
        more = [f"and {len(self.faults) - 20:,} more"] if len(self.faults) > 20 else []
        return "\n  ".join(["The plan is not valid:", *map(str, self.faults[:20]), *more])


class InvalidPlanError(EvacError):
    """A method's trips break the rules. It carries the `plan` and the `verdict`, to draw them."""

    def __init__(self, plan: Plan, verdict: Verdict) -> None:
        super().__init__(plan, verdict)
        self.plan, self.verdict = plan, verdict

    def __str__(self) -> str:
        return repr(self.verdict)


def check(scenario: Scenario, plan: Plan | Flow, buses: int | None = None) -> Verdict:
    """Judge a plan by the seven rules, or a flow by the first two.

    The fleet is `buses`, or else the one in the plan's settings, or else the scenario's. Whether a
    lower bound is true is not something that a checker can tell.
    """
    roads = _Roads(scenario, plan if isinstance(plan, Flow) else plan.flow)
    if isinstance(plan, Flow):
        return Verdict(tuple(roads.faults))
    scenario = scenario.with_buses((plan.settings.buses or None) if buses is None else buses)
    return Verdict((*roads.faults, *_timetable(scenario, plan), *_people(scenario, plan, roads.arriving)))


class _Roads:
    """Rules 1 and 2: follows every route, and counts who enters each road in each step."""

    def __init__(self, scenario: Scenario, flow: Flow) -> None:
        self.scenario = scenario
        self.faults: list[Fault] = []
        self.by_id = {str(road.id): road for road in scenario.roads}
        self.between: dict[Pair, list[Road]] = defaultdict(list)
        for road in scenario.roads:
            self.between[road.tail, road.head].append(road)
        self.gave: Counter[str] = Counter()
        self.entering: dict[Pair, dict[str, list[Run]]] = defaultdict(lambda: defaultdict(list))
        self.arriving: dict[str, list[Run]] = defaultdict(list)
        self.sent: Counter[str] = Counter()
        self._reverse(flow)
        for number, route in enumerate(flow.routes, 1):
            problem = self._follow(route)
            if problem:
                self.faults.append(Fault(1, f"route {number} {problem}"))
        self._count()
        for pair, users in self.entering.items():
            self._fit(pair, users)

    def _reverse(self, flow: Flow) -> None:
        for lanes in flow.reversed:
            key = str(lanes.road)
            road = self.by_id.get(key)
            if road is None or (road.tail, road.head) != (lanes.tail, lanes.head):
                problem = f"from {lanes.tail} to {lanes.head} is not in the scenario"
            elif lanes.capacity and not road.reversible:
                problem = "is not reversible"
            elif not _whole(lanes.capacity, 0) or self.gave[key] + lanes.capacity > road.capacity:
                problem = f"cannot give {self.gave[key] + lanes.capacity}: its capacity is {road.capacity}"
            else:
                self.gave[key] += lanes.capacity
                continue
            self.faults.append(Fault(2, f"road {key} {problem}", road=key))

    def _follow(self, route: Route) -> str | None:
        if not (_whole(route.first, 1) and _whole(route.last, route.first) and _whole(route.rate, 0)):
            return (
                f"sends {route.rate} people in steps {route.first} to {route.last}; "
                "it needs whole people, in whole steps from 1 on"
            )
        if not route.path:
            return "has an empty path"
        source = _place_at(self.scenario.sources, route.source, route.path[0])
        pickup = _place_at(self.scenario.pickups, route.pickup, route.path[-1])
        if source is None or pickup is None:
            end, kind = (route.path[0], "source") if source is None else (route.path[-1], "pickup")
            return f"has an end at {end}, which is not where one {kind} of that name stands"
        pairs = list(zip(route.path, route.path[1:], strict=False))
        if route.roads and len(route.roads) != len(pairs):
            return f"has {len(pairs)} legs, but names {len(route.roads)} roads"
        for zone in self.scenario.zones.intersection(route.path[1:-1]):
            return f"passes through the zone {zone}"
        time = 0
        for k, (a, b) in enumerate(pairs):
            forward = self.between[a, b]
            choice = forward or self.between[b, a]
            if not route.roads and len(choice) > 1:
                return f"must name one of the parallel roads from {a} to {b}"
            road = self.by_id.get(str(route.roads[k])) if route.roads else next(iter(choice), None)
            if road is None or (a, b) not in ((road.tail, road.head), (road.head, road.tail)):
                return f"goes from {a} to {b}, but " + (
                    f"road {route.roads[k]} does not" if route.roads else "no road does"
                )
            self.entering[a, b][str(road.id)].append((route.first + time, route.last + time, route.rate))
            time += road.time if road.tail == a else min(r.time for r in forward or [road])
        self.sent[source] += route.people
        self.arriving[pickup].append((int(route.first + time), int(route.last + time), int(route.rate)))
        return None

    def _count(self) -> None:
        for source in self.scenario.sources:
            if self.sent[source.name] != source.evacuees:
                text = f"has {source.evacuees} evacuees, but the routes take {self.sent[source.name]}"
                self.faults.append(Fault(1, f"source {source.name} {text}", place=source.name))
        for pickup in self.scenario.pickups:
            got = Arrivals.of(self.arriving[pickup.name]).totals[-1]
            if pickup.demand is not None and got > pickup.demand:
                text = f"pickup {pickup.name} gets {got} people, more than its demand of {pickup.demand}"
                self.faults.append(Fault(1, text, place=pickup.name))

    def _fit(self, pair: Pair, users: Mapping[str, list[Run]]) -> None:
        """Lanes turned towards `pair` serve routes that name them, and what overflows its quickest roads."""
        turned = sum(self.gave[str(road.id)] for road in self.between[pair[::-1]])
        quickest = min((road.time for road in self.between[pair]), default=0)
        changes: dict[int, list[tuple[str, int]]] = defaultdict(list)
        for key, runs in users.items():
            for first, last, rate in runs:
                changes[first].append((key, rate))
                changes[last + 1].append((key, -rate))
        load: Counter[str] = Counter()
        for step in sorted(changes):
            for key, change in changes[step]:
                load[key] += change
            spare = turned
            for key, people in load.items():
                road = self.by_id[key]
                if road.tail == pair[0]:
                    own = road.capacity - self.gave[key]
                    room = own + (spare if road.time == quickest else 0)
                else:
                    own, room = 0, min(spare, self.gave[key])
                if people > room:
                    text = f"{people} people enter road {key} from {pair[0]} to {pair[1]} in step {step}"
                    self.faults.append(Fault(2, f"{text}, where its capacity is {room}", road=key))
                    return
                spare -= max(0, people - own)


def _timetable(scenario: Scenario, plan: Plan) -> Iterator[Fault]:
    """Rules 3, 4 and 7."""
    fleet = {depot.name: depot.buses for depot in scenario.depots}
    for depot, sent in Counter(bus.depot for bus in plan.buses if bus.trips).items():
        if depot not in fleet:
            yield Fault(3, f"{depot} is not a depot", place=depot)
        elif sent > fleet[depot]:
            yield Fault(3, f"depot {depot} sends {sent} buses, but has {fleet[depot]}", place=depot)
    drive = bus_times(scenario)
    pickups, shelters = {p.name for p in scenario.pickups}, {z.name for z in scenario.shelters}
    boarding, unloading = exact(scenario.boarding_time), exact(scenario.unloading_time)
    for b, bus in enumerate(plan.buses):
        place, free = bus.depot, 0.0
        for k, trip in enumerate(bus.trips):
            rule, problem = 4, ""
            missing = [leg for leg in ((place, trip.pickup), (trip.pickup, trip.shelter)) if leg not in drive]
            if trip.pickup not in pickups or trip.shelter not in shelters:
                rule, problem = 3, f"goes from {trip.pickup} to {trip.shelter}, not from pickup to shelter"
            elif missing:
                problem = "needs the drive from {} to {}, which cannot be driven".format(*missing[0])
            elif not (math.isfinite(trip.depart) and math.isfinite(trip.arrive)):
                problem = f"has the times {trip.depart} and {trip.arrive}"
            else:
                earliest = exact(free) + drive[place, trip.pickup] + boarding
                due = exact(trip.depart) + drive[trip.pickup, trip.shelter] + unloading
                if trip.depart < earliest and not _same(trip.depart, earliest):
                    problem = f"departs at {trip.depart}, but cannot leave before {plain(earliest)}"
                elif not _same(trip.arrive, due):
                    problem = f"arrives at {trip.arrive}, but the drive ends at {plain(due)}"
            if problem:
                yield Fault(rule, f"bus {b + 1}, trip {k + 1} {problem}", b, k)
            place, free = trip.shelter, trip.arrive if math.isfinite(trip.arrive) else free
    last = max((trip.arrive for trip in plan.trips), default=0)
    if not _same(plan.clearance_time, last):
        yield Fault(
            7, f"the clearance time is given as {plan.clearance_time}, but the last arrival is {last}"
        )


def _people(scenario: Scenario, plan: Plan, arriving: Mapping[str, list[Run]]) -> Iterator[Fault]:
    """Rules 5 and 6."""
    size = scenario.bus_capacity
    curves = {p.name: Arrivals.of([(0, 0, p.evacuees), *arriving[p.name]]) for p in scenario.pickups}
    taken: Counter[str] = Counter()
    housed: Counter[str] = Counter()
    trips = [(trip, b, k) for b, bus in enumerate(plan.buses) for k, trip in enumerate(bus.trips)]
    for trip, b, k in sorted(trips, key=lambda item: item[0].depart):
        who = f"bus {b + 1}, trip {k + 1}"
        if not _whole(trip.people, size if scenario.full_loads else 1) or trip.people > size:
            allowed = f"exactly {size}" if scenario.full_loads or size == 1 else f"from 1 to {size}"
            yield Fault(5, f"{who} carries {trip.people} people; a trip carries {allowed}", b, k)
        if trip.pickup in curves and math.isfinite(trip.depart):
            nearest = round(trip.depart)
            there = curves[trip.pickup].by(nearest if _same(trip.depart, nearest) else trip.depart)
            if trip.people > (waiting := max(0, there - taken[trip.pickup])):
                text = f"takes {trip.people} from {trip.pickup} at {trip.depart}, when {waiting} are waiting"
                yield Fault(5, f"{who} {text}", b, k, trip.pickup)
        taken[trip.pickup] += trip.people
        housed[trip.shelter] += trip.people
    for name, curve in curves.items():
        if taken[name] < curve.totals[-1]:
            left = curve.totals[-1] - taken[name]
            yield Fault(
                6, f"pickup {name}: {left} of its {curve.totals[-1]} people are left behind", place=name
            )
    for z in scenario.shelters:
        if z.capacity is not None and housed[z.name] > z.capacity:
            text = f"shelter {z.name} gets {housed[z.name]} people, but its capacity is {z.capacity}"
            yield Fault(6, text, place=z.name)


def _place_at(places: Iterable[Place], name: str, junction: str) -> str | None:
    found = [place.name for place in places if place.at == junction and name in ("", place.name)]
    return found[0] if len(found) == 1 else None


def _whole(number: float, least: float) -> bool:
    return math.isfinite(number) and number == int(number) and number >= least


def _same(a: float | Fraction, b: float | Fraction) -> bool:
    """Equal, but for the last digits of a float. Whole numbers get no such allowance."""
    if a == b or not (math.isfinite(a) and math.isfinite(b)) or (a == int(a) and b == int(b)):
        return a == b and math.isfinite(a)
    return math.isclose(a, b, rel_tol=1e-14, abs_tol=1e-12)
