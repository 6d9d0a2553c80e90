"""The paper's algorithms in plain Python and NetworkX, with its notation and step numbers.

`collection` is Algorithm 1, `heuristics` H1 to H4, and `integrated` Algorithm 2. `dynamic` adds the flows
over time. They are for reading and changing, and refuse whatever is `beyond` their setting. `ev.collect`
and `ev.plan` serve the rest. The notebooks' cells are written from these files, by `evaclib cells`.

>>> import evaclib as ev
>>> algorithm2(ev.load("example3"), buses=1).clearance_time
39
"""

from evaclib.algorithms.collection import algorithm1, joined, peak_flow, reverse, transform
from evaclib.algorithms.dynamic import (
    earliest_arrival_flow,
    lexicographic_maximum_flow,
    maximum_dynamic_flow,
    quickest_flow,
    time_expanded_network,
)
from evaclib.algorithms.heuristics import (
    Tours,
    duration,
    h1,
    h2,
    h3,
    h4,
    hand_out,
    notation,
    times_of,
    tour_list,
)
from evaclib.algorithms.integrated import algorithm2
from evaclib.algorithms.setting import beyond, require_one_sink, require_plain_roads, require_the_setting
from evaclib.errors import NoPlanError
from evaclib.problem import BusProblem, Matrix
from evaclib.quantities import Span, plain

__all__ = [
    "BusProblem", "Matrix", "NoPlanError", "Span", "Tours", "algorithm1", "algorithm2", "beyond", "duration",
    "earliest_arrival_flow", "h1", "h2", "h3", "h4", "hand_out", "joined", "lexicographic_maximum_flow",
    "maximum_dynamic_flow", "notation", "peak_flow", "plain", "quickest_flow", "require_one_sink",
    "require_plain_roads", "require_the_setting", "reverse", "time_expanded_network", "times_of",
    "tour_list", "transform",
]  # fmt: skip
