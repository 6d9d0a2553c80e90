"""The price of room on the links in each step, and a source's cheapest departures at it. It is compiled.

A link may be overloaded. Its price is that of an augmented Lagrangian: a dual, plus a charge for overload.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from evaclib.backend.compiled import Array, Kernel, part
from evaclib.paths.gaps import room_taken


class Traffic(NamedTuple):
    """What everyone puts on the links. Each sink is a further link, on which all is counted in step 0.

    If buses take part, a pickup's seats are another. There a person counts in each step up to their arrival.
    """

    load: Array  # [link, step]
    from_side: Array  # [link, step] the people who give way at a junction; their room is part of the load
    dual: Array  # [link, step]
    people: Array  # [link], over the whole time; the last is that of no link
    used: Array  # [link] whether it has ever had a load
    own: Array  # [link] capacity, if the `opposite` link is in use
    contraflow: Array  # [link] and if it is not
    opposite: Array  # [link]
    stiffness: Array  # [link] the charge for each person of overload
    most: Array  # [link] the people whom a sink takes at any price
    seats: Array  # [link] for a sink, the link of its seats, or -1
    lateness: Array  # [step] the cost of being safe then
    reversal: float  # for a person in reversed lanes
    displacement: float  # for each person whose reversed lanes are taken back
    opposed: float  # for a person who turns across oncoming traffic, times its people
    curved: float  # from 0, if side streets take the least room, to 1 if they take what `gaps` says
    left: float  # for a person who does not leave


class Ways(NamedTuple):
    """Some paths of one source. Path p has the uses from `begins[p]` up to `begins[p + 1]`."""

    begins: Array
    link: Array  # [use]
    entry: Array  # [use]
    weight: Array  # [use]
    yields: Array  # [use]
    sink: Array  # [path] its link
    arrival: Array  # [path] from leaving to its sink
    time: Array  # [path] and to safety
    first: Array  # [path] step in which one may leave
    last: Array  # [path]
    cost: Array  # [path] for each person, on empty roads


@part
def price(traffic: Traffic, link: int, first: int, last: int, more: float) -> float:
    """The sum over some steps of what a unit of room costs, if so much more is taken in each."""
    own, stiffness = traffic.own[link], traffic.stiffness[link]
    capacity = own if traffic.people[traffic.opposite[link]] else traffic.contraflow[link]
    if not capacity:
        return traffic.left * (last - first + 1)
    if not traffic.used[link]:  # its rows are empty, and slow to fetch
        each = max(0.0, stiffness * (more - capacity)) + traffic.reversal * (more > own)
        return float(each * (last - first + 1))
    total = 0.0
    for step in range(first, last + 1):
        load = traffic.load[link, step] + more
        total += max(0.0, traffic.dual[link, step] + stiffness * (load - capacity))
        total += traffic.reversal * (load > own)
    return total


@part
def charge(
    traffic: Traffic, link: int, first: int, last: int, rate: float, weight: float, yields: bool
) -> float:
    """The sum over some steps of what a person pays, if so many more come in each."""
    if not yields:
        return weight * price(traffic, link, first, last, rate * weight)
    total, before, room = 0.0, -1.0, 0.0
    for step in range(first, last + 1):
        people = traffic.from_side[link, step] if traffic.used[link] else 0.0
        if people != before:
            before, room = people, _more_room(traffic, link, people, rate, weight)
        total += price(traffic, link, step, step, room) * room / rate
    return total


@part
def fare(traffic: Traffic, sink: int, first: int, last: int, rate: float) -> float:
    """The sum over some steps of what a seat costs, if so many more come to a sink in each."""
    seats, total = traffic.seats[sink], 0.0
    for step in range(last + 1 if seats >= 0 else 0):
        steps_to_come = last + 1 - max(first, step)
        short = traffic.load[seats, step] + rate * steps_to_come
        total += steps_to_come * max(0.0, traffic.dual[seats, step] + traffic.stiffness[seats] * short)
    return total


@part
def _more_room(traffic: Traffic, link: int, people: float, more: float, weight: float) -> float:
    """For more people from side streets, beside those that there are."""
    capacity = traffic.own[link]
    exact = room_taken(people + more, capacity, weight) - room_taken(people, capacity, weight)
    return float(traffic.curved * exact + (1 - traffic.curved) * more * weight)


@part
def displaced(traffic: Traffic, link: int) -> float:
    """What it costs to be the first on a link, whose lanes the oncoming traffic may have taken."""
    other, people = traffic.opposite[link], 0.0
    if traffic.people[other] and not traffic.people[link]:
        if not traffic.own[other]:
            return math.inf
        for load in traffic.load[other]:
            people += max(0.0, load - traffic.own[other])
    return traffic.displacement * people


@part
def _give_way(traffic: Traffic, link: int, first: int, last: int, rate: int, weight: float) -> None:
    before, room = -1.0, 0.0
    for step in range(first, last + 1):
        people = traffic.from_side[link, step]
        if people != before:
            before, room = people, _more_room(traffic, link, people, rate, weight)
        traffic.from_side[link, step] += rate
        traffic.load[link, step] += room


@part
def _send(traffic: Traffic, ways: Ways, path: int, first: int, last: int, rate: int) -> None:
    """Add so many people in each of some steps, or take them off."""
    for use in range(ways.begins[path], ways.begins[path + 1]):
        link, entry = ways.link[use], ways.entry[use]
        weight = ways.weight[use]
        if ways.yields[use]:
            _give_way(traffic, link, first + entry, last + entry, rate, weight)
        else:
            for step in range(first + entry, last + entry + 1):
                traffic.load[link, step] += rate * weight
        traffic.people[link] += rate * (last - first + 1)
        traffic.used[link] = True
    traffic.load[ways.sink[path], 0] += rate * (last - first + 1)
    traffic.people[ways.sink[path]] += rate * (last - first + 1)
    traffic.used[ways.sink[path]] = True
    seats, arrival = traffic.seats[ways.sink[path]], ways.arrival[path]
    for step in range(last + arrival + 1 if seats >= 0 else 0):
        traffic.load[seats, step] += rate * (last + 1 - max(first, step - arrival))


@part
def _mean_cost(traffic: Traffic, ways: Ways, path: int, first: int, last: int, rate: int) -> float:
    """For each person, if so many more leave in each of some steps."""
    steps, total = last - first + 1, 0.0
    for step in range(first, last + 1):
        total += traffic.lateness[step + ways.time[path]]
    for use in range(ways.begins[path], ways.begins[path + 1]):
        link, entry = ways.link[use], ways.entry[use]
        total += charge(traffic, link, first + entry, last + entry, rate, ways.weight[use], ways.yields[use])
    total += fare(traffic, ways.sink[path], first + ways.arrival[path], last + ways.arrival[path], rate)
    return total / steps + price(traffic, ways.sink[path], 0, 0, rate * steps) + float(ways.cost[path])


@part
def _window(free: Array, first: int, last: int, rate: int, longest: int) -> tuple[int, int]:
    """The longest run of steps between these, and then the earliest, in which so many more can leave."""
    for steps in range(min(last - first + 1, longest), 1, -1):
        start = first
        for k in range(steps):
            while start + k <= last and free[start + k] < rate * (k + 1):
                start += 1
        if start + steps - 1 <= last:
            return start, start + steps - 1
    while free[first] < rate:
        first += 1
    return first, first


@part
def _shift(traffic: Traffic, ways: Ways, leaving: Array, sign: int) -> None:
    for path in range(len(ways.time)):
        first = 0
        for step in range(leaving.shape[1]):
            if step + 1 == leaving.shape[1] or leaving[path, step + 1] != leaving[path, step]:
                if leaving[path, step]:
                    _send(traffic, ways, path, first, step, sign * leaving[path, step])
                first = step + 1


@Kernel
def shift(traffic: Traffic, ways: Ways, leaving: Array, sign: int) -> None:
    """Put a source's departures on the links, or with a `sign` of -1 take them off."""
    _shift(traffic, ways, leaving, sign)


@Kernel
def depart(traffic: Traffic, ways: Ways, ready: Array, ends: Array, quantum: int, leaving: Array) -> float:
    """Write a source's cheapest departures to `leaving`, and return their cost. `ready` is a running total.

    Time is cut into periods, which `ends` gives as times of safety. The cheapest path and period get a
    `quantum` more in each step, until all have left or it is cheaper to stay.
    """
    paths, periods = len(ways.time), len(ends) - 1
    free = ready.copy()  # how many more may leave by each step
    opening = np.zeros(paths)  # what the first to take a path pays
    for path in range(paths):
        for use in range(ways.begins[path], ways.begins[path + 1]):
            opening[path] += displaced(traffic, ways.link[use])

    known = np.zeros(paths * periods)  # each cost when it was last worked out: it can only have risen
    for option in range(len(known)):
        path, period = divmod(option, periods)
        known[option] = traffic.lateness[ends[period] + 1] + ways.cost[path] + opening[path] / ready[-1]
    total = 0.0
    while free[-1] > 0 and len(known):
        option = int(known.argmin())
        if known[option] >= traffic.left:
            break
        path, period = divmod(option, periods)
        first = max(ways.first[path], ends[period] + 1 - ways.time[path])
        last = min(ways.last[path], ends[period + 1] - ways.time[path])
        room = traffic.most[ways.sink[path]] - traffic.people[ways.sink[path]]
        people = min(free[last], room) if first <= last else 0
        if people <= 0:
            known[option] = math.inf
            continue
        rate = min(quantum, people)
        first, last = _window(free, first, last, rate, people // rate)
        cost = known[option] = _mean_cost(traffic, ways, path, first, last, rate)
        if cost >= traffic.left or cost > known.min():
            continue
        _send(traffic, ways, path, first, last, rate)
        total += cost * rate * (last - first + 1) + opening[path]
        opening[path] = 0
        for step in range(first, len(free)):
            leaving[path, step] += rate * (step <= last)
            free[step] -= rate * (min(step, last) - first + 1)
        for step in range(len(free) - 2, -1, -1):
            free[step] = min(free[step], free[step + 1])
    _shift(traffic, ways, leaving, -1)
    return total + traffic.left * int(free[-1])
