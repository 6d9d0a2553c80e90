"""The paper's algorithms in plain Python and NetworkX, with its notation and step numbers.

`collection` is Algorithm 1, `heuristics` H1 to H4, and `integrated` Algorithm 2. They are for reading and
changing, and refuse whatever is `beyond` the paper's setting. `ev.collect` and `ev.plan` serve the rest.

>>> import evaclib as ev
>>> algorithm2(ev.load("example3"), buses=1).clearance_time
39
"""

from evaclib.algorithms.collection import algorithm1
from evaclib.algorithms.heuristics import h1, h2, h3, h4
from evaclib.algorithms.integrated import algorithm2
from evaclib.algorithms.setting import beyond

__all__ = ["algorithm1", "algorithm2", "beyond", "h1", "h2", "h3", "h4"]
