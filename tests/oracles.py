"""Slow, plain answers to compare the solvers with. They share no code with evaclib, only its data."""

import math
from collections import defaultdict
from fractions import Fraction
from functools import cache

import networkx as nx
import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import dok_array


def turned_time(scenario, road):
    opposite = [r.time for r in scenario.roads if (r.tail, r.head) == (road.head, road.tail)]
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

    @cache
    def best(buses, taken, room):
        if all(n == len(ready[y.name]) for n, y in zip(taken, s.pickups, strict=True)):
            return max(time for _, time in buses)
        ends = [math.inf]
        for b, (place, time) in enumerate(buses):
            for i, y in enumerate(s.pickups):
                for j, z in enumerate(s.shelters):
                    for n in sizes:
                        if taken[i] + n <= len(ready[y.name]) and n <= room[j]:
                            depart = max(
                                time + drive(s, place, y.name) + boarding, ready[y.name][taken[i] + n - 1]
                            )
                            arrive = depart + drive(s, y.name, z.name) + unloading
                            if arrive < math.inf:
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


def possible(scenario, horizon, reversal, buses=True, parts=1):
    """Whether a valid plan (or just a collection) ends by the horizon, by a time-expanded integer programme.

    Bus times must be positive multiples of 1/parts.
    """
    s, rows, limits, names = scenario, defaultdict(dict), {}, {}

    def term(row, variable, coefficient=1, low=0, high=0):
        column = names.setdefault(variable, len(names))
        rows[row][column] = rows[row].get(column, 0) + coefficient
        limits.setdefault(row, (low, high))

    for step in range(1, math.floor(horizon) + 1):
        for r in s.roads:
            for back, a, b, time in ((0, r.tail, r.head, r.time), (1, r.head, r.tail, turned_time(s, r))):
                if step + time <= horizon and (not back or (reversal and r.reversible)):
                    flow, lane = ("flow", r.id, back, step), ("lane", r.id, back, step)
                    term(("junction", a, step), flow, -1)
                    term(("junction", b, step + time), flow)
                    term(lane, flow, 1, -np.inf, 0 if back else r.capacity)
                    term(lane, ("gave", r.id), -1 if back else 1)
                    term(("most", r.id), ("gave", r.id), 0, 0, r.capacity)
        for x in s.sources:
            term(("junction", x.at, step), ("send", x.name, step))
            term(("supply", x.name), ("send", x.name, step), 1, x.evacuees, x.evacuees)
        for y in s.pickups:
            term(("junction", y.at, step), ("get", y.name, step), -1)
            term(("demand", y.name), ("get", y.name, step), 1, 0, np.inf if y.demand is None else y.demand)
            if buses:
                term(("crowd", y.name, step * parts), ("get", y.name, step))
    for r in s.roads:
        rows["most", r.id] = {names.setdefault(("gave", r.id), len(names)): 1}
        limits["most", r.id] = (0, r.capacity)
    end = math.floor(horizon * parts)
    for y in s.pickups if buses else ():
        for t in range(end + 1):
            term(
                ("crowd", y.name, t), ("stay", y.name, t), -1 if t < end else 0, *[-y.evacuees * (t == 0)] * 2
            )
            term(("stop", y.name, t), ("idle", y.name, t), -1)
            if t < end:
                term(("crowd", y.name, t + 1), ("stay", y.name, t))
                term(("stop", y.name, t + 1), ("idle", y.name, t))
            for z in s.shelters:
                if (arrive := t + drive(s, y.name, z.name) * parts) <= end:
                    trip, people = ("trip", y.name, z.name, t), ("people", y.name, z.name, t)
                    term(("stop", y.name, t), trip, -1)
                    term(("yard", z.name, int(arrive)), trip, 1, 0, np.inf)
                    term(("crowd", y.name, t), people, -1)
                    term(("room", z.name), people, 1, 0, np.inf if z.capacity is None else z.capacity)
                    for sign, size in ((1, s.bus_capacity if s.full_loads else 1), (-1, s.bus_capacity)):
                        term(("seats", trip, sign), people, sign, 0, np.inf)
                        term(("seats", trip, sign), trip, -sign * size)
                if (arrive := t + drive(s, z.name, y.name) * parts) <= end:
                    term(("yard", z.name, t), ("back", z.name, y.name, t), -1, 0, np.inf)
                    term(("stop", y.name, int(arrive)), ("back", z.name, y.name, t))
        for d in s.depots:
            if (arrive := drive(s, d.name, y.name) * parts) <= end:
                term(("fleet", d.name), ("start", d.name, y.name), 1, 0, d.buses)
                term(("stop", y.name, int(arrive)), ("start", d.name, y.name))
    if horizon < 1:
        return False
    matrix = dok_array((len(rows), len(names)))
    for k, row in enumerate(rows.values()):
        for column, coefficient in row.items():
            matrix[k, column] = coefficient
    low, high = zip(*(limits[row] for row in rows), strict=True)
    whole = [name[0] in ("gave", "trip", "people", "back", "start") for name in names]
    constraint = LinearConstraint(matrix.tocsr(), low, high)
    answer = milp(np.zeros(len(names)), constraints=constraint, integrality=whole, bounds=Bounds(0, 999))
    assert answer.status in (0, 2)
    return answer.status == 0
