"""Gap acceptance: the room that people from side streets take at a junction; see `Junction.room_from_side`.

It is concave, as the first need the most. A linear programme weighs them by a slope instead. Each function
takes the junctions' `capacity`, and their `weight`: capacity ÷ minor capacity.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from evaclib.backend.compiled import part
from evaclib.scenario.parts import GAPS


@part
def room_taken(people: Any, capacity: Any, weight: Any) -> Any:
    """By so many from side streets in one step. It takes numbers or arrays, in compiled code too."""
    return capacity * (people * weight / capacity) ** (GAPS / weight)


def most_from_side(room: Any, capacity: Any, weight: Any) -> Any:
    """How many from side streets fit in so much room."""
    return capacity / weight * (np.maximum(0, room) / capacity) ** (weight / GAPS)


def slope(major: Any, capacity: Any, weight: Any) -> Any:
    """The room for each, if they take all that the `major` street's traffic leaves; at most that of one."""
    room = np.maximum(capacity - major, room_taken(1, capacity, weight))
    return room / most_from_side(room, capacity, weight)
