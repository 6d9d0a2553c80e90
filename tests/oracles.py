"""Slow, plain answers to compare the solvers with. They share no code with evaclib, only its data."""

import math
from collections import defaultdict
from fractions import Fraction
from functools import cache
from itertools import pairwise, product
from types import SimpleNamespace

import networkx as nx
import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import csr_array


def turned_time(scenario, road):
    shared = [r for r in scenario.roads if r.capacity or not r.lanes]  # not for buses alone
    opposite = [r.time for r in shared if (r.tail, r.head) == (road.head, road.tail)]
    return min(opposite, default=road.time)


def lanes(scenario, gave, switching=False):
    """(from, to, time, capacity) under a lane plan {road id: given}, or with lanes open both ways."""
    for road in scenario.roads:
        given = road.capacity * road.reversible if switching else gave.get(road.id, 0)
        yield road.tail, road.head, road.time, road.capacity - given * (not switching)
        yield road.head, road.tail, turned_time(scenario, road), given


def expanded(scenario, horizon, gave=None, switching=False):
    graph = nx.DiGraph()
    graph.add_nodes_from(["source", "sink"])
    everyone = sum(s.evacuees for s in scenario.sources)
    for step in range(1, horizon + 1):
        for a, b, time, capacity in lanes(scenario, gave or {}, switching):
            if step + time <= horizon and a != b:
                before = graph.get_edge_data((a, step), (b, step + time), {"capacity": 0})["capacity"]
                graph.add_edge((a, step), (b, step + time), capacity=before + capacity)
        for s in scenario.sources:
            graph.add_edge("source", ("from", s.name), capacity=s.evacuees)
            graph.add_edge(("from", s.name), (s.at, step))
        for y in scenario.pickups:
            graph.add_edge((y.at, step), ("to", y.name), weight=step)
            graph.add_edge(("to", y.name), "sink", capacity=everyone if y.demand is None else y.demand)
    return graph


def most_arrived(scenario, time, gave=None, switching=False):
    return nx.maximum_flow_value(expanded(scenario, time, gave, switching), "source", "sink")


def least_total_arrival(scenario, horizon, gave):
    graph = expanded(scenario, horizon, gave)
    return nx.cost_of_flow(graph, nx.max_flow_min_cost(graph, "source", "sink"))


def drive(scenario, a, b):
    time = scenario.bus_times.get((a, b), scenario.bus_times.get((b, a), math.inf))
    return time if time == math.inf else Fraction(str(time))


def best_buses(scenario, ready=None):
    """The least clearance time, over every order of every trip with every load; inf if there is no plan.

    `ready[pickup]` lists when each of its people may leave, in order.
    """
    s = scenario
    ready = ready or {y.name: [0] * y.evacuees for y in s.pickups}
    sizes = [s.bus_capacity] if s.full_loads else range(1, s.bus_capacity + 1)
    boarding, unloading = Fraction(str(s.boarding_time)), Fraction(str(s.unloading_time))

    takes = cache(lambda a, b: drive(s, a, b))

    @cache
    def best(buses, taken, room):
        if all(n == len(ready[y.name]) for n, y in zip(taken, s.pickups, strict=True)):
            return max(time for _, time in buses)
        ends = [math.inf]
        for b, (place, time) in enumerate(buses):
            for i, y in enumerate(s.pickups):
                there = time + takes(place, y.name) + boarding
                for n in (n for n in sizes if taken[i] + n <= len(ready[y.name])):
                    depart = max(there, ready[y.name][taken[i] + n - 1])
                    for j, z in enumerate(s.shelters):
                        if n <= room[j] and (arrive := depart + takes(y.name, z.name) + unloading) < math.inf:
                            moved = tuple(sorted((*buses[:b], (z.name, arrive), *buses[b + 1 :])))
                            ends.append(best(moved, add(taken, i, n), add(room, j, -n)))
        return min(ends)

    fleet = tuple((d.name, 0) for d in s.depots for _ in range(d.buses))
    return best(
        fleet, (0,) * len(s.pickups), tuple(99 if z.capacity is None else z.capacity for z in s.shelters)
    )


def add(numbers, k, n):
    return (*numbers[:k], numbers[k] + n, *numbers[k + 1 :])


def ready_times(scenario, flow, rolling):
    ready = {y.name: [0] * y.evacuees for y in scenario.pickups}
    for route in flow.routes:
        ready[route.pickup] += [step + route.time for step in range(route.first, route.last + 1)] * route.rate
    return {y: sorted(t if rolling else flow.collection_time for t in times) for y, times in ready.items()}


def number(value):
    return Fraction(str(value))


def limit(value):
    return math.inf if value is None else number(value)


def given(value, default):
    return default if value is None else value


def ready_by(scenario, place, step):
    """How many of a source's or a pickup's own evacuees are ready by a step."""
    rows = [r for r in scenario.departures if r.place == place.name]
    if not rows and place in scenario.sources:
        rows = [r for r in scenario.departures if r.place is None]
    points = [(number(r.time), number(r.share)) for r in rows] or [(0, 1)]
    share = 1 if step >= points[-1][0] else 0
    for (t0, s0), (t1, s1) in pairwise(points):
        if t0 <= step < t1:
            share = s0 + (s1 - s0) * (step - t0) / (t1 - t0)
    return math.floor(place.evacuees * share)


def walks(edges, a, b, detours):
    """Each list of (from, to, ...) edges that leads from a to b, and comes back to a junction at most
    `detours` times."""
    growing = [([], [a])]
    while growing:
        walk, seen = growing.pop()
        if seen[-1] == b:
            yield walk
            continue
        for edge in (edge for edge in edges if edge[0] == seen[-1]):
            if len(seen) + 1 - len({*seen, edge[1]}) <= detours:
                growing.append(([*walk, edge], [*seen, edge[1]]))


def banned(scenario, first, second, who):
    return any(
        (x.from_road, x.to_road) == (first.id, second.id) and x.travel in (None, who)
        for x in scenario.banned_turns
    )


def ways(scenario, a, b, vehicle, speed):
    """Each way for a bus between two places, as (time, the roads that must keep a lane, last start)."""
    s = scenario
    if s.bus_times is not None:
        yield from [(time, (), math.inf) for time in [drive(s, a.name, b.name)] if time < math.inf]
        return
    edges = [
        (r.tail, r.head, r)
        for r in s.roads
        if r.bus_time != math.inf and (r.lanes or r.capacity)
        if limit(r.max_height) >= (vehicle.height or 0)
    ]
    for walk in walks(edges, a.at, b.at, detours=bool(s.banned_turns)):
        roads, time, last = [r for *_, r in walk], 0, math.inf
        for r in roads:
            span = number(given(r.bus_time, s.true_time(r)))
            for share, closes in [(1, r.closes), *r.hazard]:
                last = min(last, limit(closes) - (time + number(share) * span) / number(speed))
            time += span
        in_a_zone = s.zones & {r.tail for r in roads[1:]}
        if last >= 0 and not in_a_zone and not any(banned(s, *turn, "bus") for turn in pairwise(roads)):
            yield time, tuple(r.id for r in roads), last


def legs(scenario):
    """For each kind of vehicle: (its count, seats, ready, until, [(stage, from, to, time, roads, last)])."""
    s = scenario
    plain = {"seats": None, "ready": 0, "until": None, "speed": 1, "loaded_speed": None, "stops": None}
    plain |= {"boarding_time": None, "unloading_time": None, "height": None}
    for v in s.fleet or [SimpleNamespace(depot=d.name, buses=d.buses, **plain) for d in s.depots]:
        depot = [d for d in s.depots if d.name == v.depot]
        pickups, shelters = (
            [x for x in xs if v.stops is None or x.name in v.stops] for xs in (s.pickups, s.shelters)
        )
        empty = v.speed, given(v.boarding_time, s.boarding_time)
        loaded = given(v.loaded_speed, v.speed), given(v.unloading_time, s.unloading_time)
        found = [
            (stage, a, b, round(Fraction(time) / number(speed), 6) + number(stop), roads, last)
            for stage, starts, ends, (speed, stop) in (
                ("start", depot, pickups, empty),
                ("trip", pickups, shelters, loaded),
                ("back", shelters, pickups, empty),
            )
            for a, b in product(starts, ends)
            for time, roads, last in ways(s, a, b, v, speed)
        ]
        yield v.buses, given(v.seats, s.bus_capacity), number(v.ready), limit(v.until), found


def tick(scenario):
    """Some best plan ends at a multiple of this."""
    times = [t for _, _, ready, _, found in legs(scenario) for t in (ready, *(leg[3] for leg in found))]
    return Fraction(1, math.lcm(*(t.denominator for t in times)))


class Programme:
    """Rows of named whole variables from 0 up. A row equals 0 unless its first term gives it limits."""

    def __init__(self):
        self.rows, self.limits, self.columns = defaultdict(lambda: defaultdict(int)), {}, {}

    def term(self, row, variable, coefficient=1, low=0, high=0):
        self.rows[row][self.columns.setdefault(variable, len(self.columns))] += coefficient
        self.limits.setdefault(row, (float(low), float(high)))

    def at_most(self, row, variable, coefficient=1, high=0):
        self.term(row, variable, coefficient, -math.inf, high)

    def most(self, variable):
        """The largest value of a variable; None if the rows cannot all hold."""
        terms = [(k, *term) for k, row in enumerate(self.rows.values()) for term in row.items()]
        where, column, coefficient = zip(*terms, strict=True)
        shape = len(self.rows), len(self.columns)
        matrix = csr_array((np.array(coefficient, dtype=float), (where, column)), shape=shape)
        cost = -np.eye(1, len(self.columns), self.columns[variable])[0]
        rows = LinearConstraint(matrix, *zip(*(self.limits[row] for row in self.rows), strict=True))
        answer = milp(cost, constraints=rows, integrality=np.ones(len(cost)), bounds=Bounds(0, 9999))
        assert answer.status in (0, 2)
        return None if answer.status else round(-answer.fun)


def add_lanes(p, s, reversal, flow):
    """What each road gives, and whether it keeps a lane for the buses."""
    for r in s.roads:
        lanes = r.lanes or r.capacity
        for k in range(lanes + 1 if reversal and r.reversible else 1):
            width = r.capacity * k // lanes if k else 0
            p.term(("one choice", r.id), ("turns", r.id, k), 1, 1, 1)
            p.term(("gives", r.id), ("turns", r.id, k), width)
            p.term(("keeps", r.id), ("turns", r.id, k), k < lanes)
        p.term(("keeps", r.id), ("open", r.id), -1)
        p.term(("gives", r.id), ("gave", r.id), -1)
        if flow:
            gave = sum(x.capacity for x in flow.reversed if x.road == r.id)
            p.term(("as given", r.id), ("gave", r.id), 1, gave, gave)


def add_roads(p, s, horizon):
    """People on the roads, step by step. They wait only at their source."""
    if on_paths := s.rounded or s.needs_format_3 or s.zones:
        add_paths(p, s, horizon)
    for step in range(1, math.floor(horizon) + 1):
        for r in s.roads:
            for back, a, b, time in ((0, r.tail, r.head, r.time), (1, r.head, r.tail, turned_time(s, r))):
                lane, flow = ("lane", r.id, back, step), ("flow", r.id, back, step)
                if step + time <= min(horizon, limit(r.closes)) and not on_paths:
                    p.term(("junction", a, step), flow, -1)
                    p.term(("junction", b, step + time), flow)
                    p.at_most(lane, flow, 1, 0 if back else r.capacity)
                    p.at_most(lane, ("gave", r.id), -1 if back else 1)
        for x in s.sources:
            p.term(("start", x.name, step) if on_paths else ("junction", x.at, step), ("send", x.name, step))
            p.term(("sent", x.name, step), ("send", x.name, step))
            p.term(("sent", x.name, step), ("gone", x.name, step - 1), step > 1)
            p.term(("sent", x.name, step), ("gone", x.name, step), -1)
            p.at_most(("ready", x.name, step), ("gone", x.name, step), 1, ready_by(s, x, step))
        for y in s.pickups:
            p.term(("end", y, step) if on_paths else ("junction", y.at, step), ("get", y.name, step), -1)
            p.at_most(("demand", y.name), ("get", y.name, step), 1, limit(y.demand))
        for z in s.shelters:
            if z.by_road and step <= limit(z.closes):
                door = ("end", z, step) if on_paths else ("junction", z.at, step)
                p.term(door, ("walk in", z.name, step), -1)
                p.at_most(("room", z.name), ("walk in", z.name, step), 1, limit(z.capacity))
                p.term("moved", ("walk in", z.name, step))


def journeys(s, source, end):
    """Each path, as (its time, its last departure, [(road, reversed, steps to entry, junction's load)]).

    People go by the unrounded times, and arrive as early as rule 10 allows.
    """
    main = s.map.travel if s.map else "drive"
    mode, limits = source.travel or main, {x.name: x for x in s.junctions}
    both = len({x.travel or main for x in s.sources}) > 1
    if getattr(end, "by_road", "walk" if both else True) not in (True, mode):
        return
    own = SimpleNamespace(roads=[r for r in s.roads if (r.travel or main) == mode])
    edges = [(r.tail, r.head, r, 0, r.time) for r in own.roads if r.capacity]
    edges += [
        (r.head, r.tail, r, 1, r.time if s.rounded else turned_time(own, r))
        for r in own.roads
        if r.capacity and r.reversible
    ]
    for walk in walks(edges, source.at, end.at, detours=bool(s.banned_turns)):
        true, last, uses = 0, limit(source.closes), []
        for k, (a, b, r, back, whole) in enumerate(walk):
            span, entry = number(s.true_time(r)) if s.rounded else whole, math.floor(true + Fraction(1, 2))
            last, load = min(last, limit(r.closes) - whole - entry), 0
            for share, time in r.hazard:
                last = min(last, number(time) - true - span * (1 - number(share) if back else number(share)))
            if k and (a in s.zones or not (back or walk[k - 1][3]) and banned(s, walk[k - 1][2], r, mode)):
                last = 0
            if k and mode == main and (x := limits.get(a)):
                turns = x.minor_capacity and (walk[k - 1][0] == b or b not in x.major)
                load = x.capacity / x.minor_capacity if turns else 1
                if x.minor_capacity and x.minor_capacity < x.capacity and walk[k - 1][0] not in x.major:
                    load = "gives way"
            uses.append((r, back, entry, load))
            true += span
        yield math.ceil(true - Fraction(1, 2)), last, uses


def add_paths(p, s, horizon):
    """People on whole paths, for what a flow cannot say: unrounded times, turns, modes and hazards."""
    limits = {x.name: x for x in s.junctions}
    for x, end in product(s.sources, (*s.pickups, *(z for z in s.shelters if z.by_road))):
        for k, (time, last, uses) in enumerate(journeys(s, x, end)):
            for step in range(1, math.floor(min(last, horizon - time)) + 1):
                people = "path", x.name, end, k, step
                p.term(("start", x.name, step), people, -1)
                p.term(("end", end, step + time), people)
                for r, back, entry, load in uses:
                    lane = "lane", r.id, back, step + entry
                    if lane not in p.rows:
                        p.at_most(lane, ("gave", r.id), -1 if back else 1, 0 if back else r.capacity)
                    p.at_most(lane, people)
                    if load:
                        add_passage(p, limits[r.head if back else r.tail], step + entry, people, load)


def add_passage(p, junction, step, people, load):
    """Those who give way pick one number k, and take the room of k together."""
    room, side = ("limit", junction.name, step), ("side", junction.name, step)
    if load != "gives way":
        return p.at_most(room, people, load, junction.capacity)
    if side not in p.rows:
        for k in range(1, junction.minor_capacity + 1):
            taken = (k / junction.minor_capacity) ** (0.8 * junction.minor_capacity / junction.capacity)
            p.at_most(("one number", side), (side, k), 1, 1)
            p.at_most(side, (side, k), -k)
            p.at_most(room, (side, k), taken * junction.capacity, junction.capacity)
    return p.at_most(side, people)


def add_routes(p, s, horizon, flow):
    """The people of a given flow, in place of `add_roads`."""
    room = {z.name: limit(z.capacity) for z in s.shelters}
    for k, r in enumerate(flow.routes):
        for step in range(r.first + r.time, min(r.last + r.time, math.floor(horizon)) + 1):
            p.term(("route", k, step), ("on route", k, step), 1, r.rate, r.rate)
            if r.shelter:
                p.at_most(("room", r.shelter), ("on route", k, step), 1, room[r.shelter])
            p.term("moved" if r.shelter else ("come", r.pickup, step), ("on route", k, step))
    for y, step in product(s.pickups, range(1, math.floor(horizon) + 1)):
        p.term(("come", y.name, step), ("get", y.name, step), -1)


def add_buses(p, s, horizon, start):
    """Buses of each kind and the crowds at the pickups, tick by tick. No bus departs before `start`."""
    unit = tick(s)
    times = [k * unit for k in range(math.floor(horizon / unit) + 1)]
    for y, t in product(s.pickups, times):
        fresh = ready_by(s, y, t) - ready_by(s, y, t - 1) if t % 1 == 0 else 0
        p.term(("crowd", y.name, t), ("stay", y.name, t), 1, fresh, fresh)
        p.term(("crowd", y.name, t), ("stay", y.name, t - unit), -(t > 0))
        if t % 1 == 0 and t > 0:
            p.term(("crowd", y.name, t), ("get", y.name, int(t)), -1)
    for v, (count, seats, ready, until, found) in enumerate(legs(s)):
        end = min(horizon, until)
        for y, t in product(s.pickups, times):
            p.at_most(("stop", v, y.name, t), ("idle", v, y.name, t))
            p.at_most(("stop", v, y.name, t + unit), ("idle", v, y.name, t), -1)
        for k, (stage, a, b, time, roads, last) in enumerate(found):
            assert time > 0 or stage != "trip", "a round trip of no time would need no bus"
            for t in [ready] if stage == "start" else times:
                bus, people = ("bus", v, k, t), ("people", v, k, t)
                too_late = stage == "trip" and (t > limit(a.closes) or t + time > limit(b.closes))
                if t > last or t + time > end or too_late or (stage == "trip" and t < start):
                    continue
                here = {"start": ("depot", v), "trip": ("stop", v, a.name, t), "back": ("yard", v, a.name, t)}
                p.at_most(here[stage], bus, 1, count * (stage == "start"))
                p.at_most(("yard" if stage == "trip" else "stop", v, b.name, t + time), bus, -1)
                for road in roads:
                    p.at_most(("needs", bus, road), bus)
                    p.at_most(("needs", bus, road), ("open", road), -count)
                if stage == "trip":
                    p.term(("crowd", a.name, t), people)
                    p.term("moved", people)
                    p.at_most(("room", b.name), people, 1, limit(b.capacity))
                    for sign, size in ((-1, seats if s.full_loads else 1), (1, seats)):
                        p.at_most(("seats", bus, sign), people, sign)
                        p.at_most(("seats", bus, sign), bus, -sign * size)


def most_moved(scenario, horizon, reversal=True, flow=None, start=0, least=0):
    """The most who can be in a shelter by the horizon, under all the rules; None if not even `least`.

    It is a time-expanded integer programme, so keep `tick` coarse. With a `flow`, its routes and lanes
    are kept, as under the dispatch rolling; its collection time as `start` gives the paper's dispatch.
    """
    p, horizon = Programme(), number(horizon)
    p.term("moved", "everyone", -1)
    p.term("enough", "everyone", 1, least, math.inf)
    add_lanes(p, scenario, reversal, flow)
    if flow:
        add_routes(p, scenario, horizon, flow)
    else:
        add_roads(p, scenario, horizon)
    add_buses(p, scenario, horizon, start)
    return p.most("everyone")


def best_plan(scenario, horizon, **options):
    """(the most who can be moved by the horizon, the least time for that many). See `most_moved`."""
    people, unit = most_moved(scenario, horizon, **options), tick(scenario)
    low, high = 0, math.floor(horizon / unit)
    while low < high:
        middle = (low + high) // 2
        if most_moved(scenario, middle * unit, least=people, **options) is None:
            low = middle + 1
        else:
            high = middle
    return people, low * unit


def possible(scenario, horizon, reversal, buses=True):
    """Whether a valid plan for everyone, or just their collection, ends by the horizon."""
    if buses:
        return most_moved(scenario, horizon, reversal, least=scenario.evacuees) is not None
    p = Programme()
    p.term("moved", "everyone", -1)
    add_lanes(p, scenario, reversal, None)
    add_roads(p, scenario, horizon)
    for y, step in product(scenario.pickups, range(1, math.floor(horizon) + 1)):
        p.term("moved", ("get", y.name, step))
    return p.most("everyone") == sum(x.evacuees for x in scenario.sources)
