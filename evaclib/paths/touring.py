"""A bus's best tour at the prices of a negotiation, by labelling backwards in time. It is compiled."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from evaclib.backend.compiled import Array, Kernel


class Legs(NamedTuple):
    """The drives that a bus may make. Those to stop s are from `begins[s]` up to `begins[s + 1]`.

    The stops are the pickups, then the shelters, and last its depot.
    """

    begins: Array
    origin: Array  # [leg]
    time: Array  # [leg]
    last_start: Array  # [leg]


@Kernel
def best_tour(
    legs: Legs, toll: Array, prize: Array, pickups: int, deadline: float, grain: int
) -> list[tuple[int, float]]:
    """The legs of the tour whose prizes most exceed its tolls, each with the last moment to set off on it.

    `prize[stop, step, n]` is for leaving a stop in that step, if the tour calls there n more times.
    It is a heuristic, as it keeps only `grain` labels for each stop and step.
    """
    stops, _, most_calls = prize.shape
    depot, labels = stops, (int(deadline * grain) + 1) * stops
    value, leave = np.full(labels, -math.inf), np.full(labels, deadline)
    by_leg, onward = np.full(labels, -1), np.full(labels, -1)  # the next leg, and the label that it leads to
    calls = np.zeros((labels + 1, stops), np.int16)  # from each label on; the last row is for none
    value[labels - stops + pickups :] = prize[pickups:, 0, 0]  # a tour ends at a shelter
    best_later, best = np.full(stops, -math.inf), 0.0
    first_leg, first_label = -1, -1
    for label in range(labels - 1, -1, -1):
        slot, stop = divmod(label, stops)
        if value[label] <= best_later[stop]:  # it is dominated
            continue
        best_later[stop] = value[label]
        calls[label] = calls[onward[label]]
        calls[label, stop] = min(calls[label, stop] + 1, most_calls - 1)
        for leg in range(legs.begins[stop], legs.begins[stop + 1]):
            origin, total = legs.origin[leg], value[label] - toll[leg]
            time = min(leave[label] - legs.time[leg], legs.last_start[leg])
            if origin == depot and time > -1e-9 and total > best:
                best, first_leg, first_label = total, leg, label
            if origin == depot or time < 0 or slot == 0:
                continue
            total += prize[origin, int(time), calls[label, origin]]
            before = min(int(time * grain), slot - 1) * stops + origin
            if total > value[before]:
                value[before], leave[before] = total, time
                by_leg[before], onward[before] = leg, label
    tour = []
    leg, time, label = first_leg, 0.0, first_label
    while leg >= 0:
        tour.append((leg, time))
        leg, time, label = by_leg[label], leave[label], onward[label]
    return tour
