"""Gap acceptance: the room that people from side streets take at a junction; see `Junction.room_from_side`.

It is concave, as the first need the most. A linear programme weighs them by a slope instead, which it sets
anew after each solution (dynamic slope scaling). Each function takes the junctions' `capacity`, and their
`weight`: capacity ÷ minor capacity.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from evaclib.backend.compiled import part
from evaclib.backend.paths import Times
from evaclib.model.network import Network
from evaclib.paths.incidence import Uses


@part
def room_taken(people: Any, capacity: Any, weight: Any) -> Any:
    """By so many from side streets in one step. It takes numbers or arrays, in compiled code too."""
    return capacity * (people * weight / capacity) ** (1 / weight)


def most_from_side(room: Any, capacity: Any, weight: Any) -> Any:
    """How many from side streets fit in so much room."""
    return capacity / weight * (np.maximum(0, room) / capacity) ** weight


def least_slopes(network: Network) -> Times:
    """By link, the room for each who gives way where the major street is empty."""
    crossings, slopes = network.crossings, np.ones(len(network.own) + 1)
    slopes[crossings.through] = crossings.minor_weight
    return slopes[:-1]


def rescale(network: Network, slopes: Times, uses: Uses, rates: Times) -> None:
    """Move the `slopes` towards those at which side streets get just what the major street leaves, if the
    paths have these `rates` in each period."""
    least = least_slopes(network)
    links, major_uses = np.flatnonzero(least > 1), np.flatnonzero(least[uses.link] > 1)
    loads = np.zeros((2, len(links), rates.shape[1]))
    where = 1 * uses.yields[major_uses], np.searchsorted(links, uses.link[major_uses])
    np.add.at(loads, where, uses.weight[major_uses, None] * rates[uses.path[major_uses]])
    major = np.average(loads[0], axis=1, weights=loads[1] + 1e-6)  # as those who give way find it
    capacity, weight = network.own[links].clip(1), least[links]
    room = np.maximum(capacity - major, room_taken(1, capacity, weight))
    slopes[links] = np.sqrt(slopes[links] * room / most_from_side(room, capacity, weight))
