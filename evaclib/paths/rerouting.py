"""A source's cheapest further path at the prices of `congestion`, by A* search in time. It is compiled."""

from __future__ import annotations

import heapq
import math
from typing import NamedTuple

import numpy as np

from evaclib.backend.compiled import Array, Kernel, part
from evaclib.paths.congestion import Traffic, charge, displaced, fare, price


class Streets(NamedTuple):
    """The links with their turns. Those out of link e are from `begins[e]` up to `begins[e + 1]`."""

    begins: Array
    onward: Array  # [turn] the link that it leads into
    junction: Array  # [turn] the link that holds its junction's limit, or -1
    weight: Array  # [turn] the room that a person takes there
    yields: Array  # [turn] whether they give way
    oncoming: Array  # [turn] the link whose traffic it crosses, or -1
    penalty: Array  # [turn]
    time: Array  # [link]
    latest: Array  # [link] the last moment to enter it
    head: Array  # [link]


class Guide(NamedTuple):
    """What a search knows beforehand. Its guesses may be too high, so the path need not be the cheapest."""

    link_cost: Array  # [link] on empty roads
    cost_to_go: Array  # [link] a guess, from leaving it
    time_to_go: Array  # [link] a guess, from entering it
    sink: Array  # [junction] the link of its cheapest sink, or -1
    delay: Array  # [junction] from there to safety
    closes: Array  # [junction] the last step in which that sink may be reached


class Stream(NamedTuple):
    """People who leave at this `rate` by one of the links `exits`. They are priced in a sample of `steps`."""

    exits: Array
    steps: Array
    rate: float
    by_then: Array  # [step] how many have left


@part
def _share_by(stream: Stream, latest: float) -> float:
    """The share of a stream that has left by a time."""
    if latest < 1 - 1e-9:
        return 0.0
    step = int(min(latest + 1e-9, len(stream.by_then) - 1))
    return float(stream.by_then[step] / stream.by_then[-1])


@part
def _mean_price(
    traffic: Traffic, link: int, stream: Stream, time: float, weight: float, yields: bool
) -> float:
    """For a person on a link that a stream enters so long after leaving."""
    if not traffic.used[link]:
        return charge(traffic, link, 0, 0, stream.rate, weight, yields)
    total = 0.0
    for step in stream.steps:
        entry = min(step + int(time + 0.5), len(traffic.lateness) - 1)
        total += charge(traffic, link, entry, entry, stream.rate, weight, yields)
    return total / len(stream.steps)


@part
def _mean_lateness(traffic: Traffic, stream: Stream, time: float) -> float:
    total = 0.0
    for step in stream.steps:
        total += traffic.lateness[min(step + int(time + 0.5), len(traffic.lateness) - 1)]
    return total / len(stream.steps)


@part
def _mean_fare(traffic: Traffic, sink: int, stream: Stream, time: float) -> float:
    total = 0.0
    for step in stream.steps:
        arrival = min(step + int(time + 0.5), len(traffic.lateness) - 1)
        total += fare(traffic, sink, arrival, arrival, stream.rate)
    return total / len(stream.steps)


@Kernel
def cheapest_path(
    traffic: Traffic, streets: Streets, guide: Guide, stream: Stream, most: int
) -> tuple[list[int], int]:
    """The links of a path, backwards, and how many links were looked at. After the `most`, it may have none.

    Whoever would come to a link or a sink after it closes costs as much as one who stays.
    """
    links = len(streets.time)
    cost, done = np.full(links, math.inf), np.zeros(links, np.bool_)
    entered, in_time, before = np.empty(links), np.empty(links), np.empty(links, np.int64)
    queue = [(0.0, -1)]
    best, end, seen = math.inf, -1, 0
    while queue and seen < most:
        estimate, link = heapq.heappop(queue)
        if estimate >= best:
            break
        so_far, time, moving = 0.0, 0.0, 1.0
        turns = range(len(stream.exits))
        if link >= 0:
            if done[link]:
                continue
            done[link] = True
            seen += 1
            so_far, time, moving = cost[link], entered[link] + streets.time[link], in_time[link]
            turns = range(streets.begins[link], streets.begins[link + 1])
            head = streets.head[link]
            if guide.sink[head] >= 0:
                safe = min(moving, _share_by(stream, guide.closes[head] - time))
                total = so_far + traffic.left * (moving - safe)
                total += _mean_lateness(traffic, stream, time + guide.delay[head])
                total += price(traffic, guide.sink[head], 0, 0, 1)
                total += _mean_fare(traffic, guide.sink[head], stream, time)
                if safe and total < best:
                    best, end = total, link
        for turn in turns:
            onward = stream.exits[turn] if link < 0 else streets.onward[turn]
            still = min(moving, _share_by(stream, streets.latest[onward] - time))
            if done[onward] or not still or guide.cost_to_go[onward] == math.inf:
                continue
            total = so_far + traffic.left * (moving - still)
            if link >= 0:
                total += streets.penalty[turn] + traffic.opposed * traffic.people[streets.oncoming[turn]]
                junction, weight, yields = streets.junction[turn], streets.weight[turn], streets.yields[turn]
                if junction >= 0:
                    total += _mean_price(traffic, junction, stream, time, weight, yields)
            total += guide.link_cost[onward] + _mean_price(traffic, onward, stream, time, 1.0, False)
            total += displaced(traffic, onward) / stream.by_then[-1]
            if total < cost[onward]:
                cost[onward], before[onward] = total, link
                entered[onward], in_time[onward] = time, still
                lateness = _mean_lateness(traffic, stream, time + guide.time_to_go[onward])
                heapq.heappush(queue, (total + guide.cost_to_go[onward] + lateness, onward))
    path = []
    while end >= 0:
        path.append(end)
        end = before[end]
    return path, seen
