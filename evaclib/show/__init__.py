"""Pictures of scenarios and results. Each takes an optional `ax` and returns it.

Given an `ax` from a plain `matplotlib.figure.Figure`, none of them touches pyplot or needs a display.
`panels` makes a figure of several axes, and `gantts` fills one with timetables.
"""

from evaclib.show.curves import arrivals, fleet
from evaclib.show.expansion import time_expanded
from evaclib.show.replays import delays, spread
from evaclib.show.roads import network
from evaclib.show.style import panels
from evaclib.show.sweeps import sweep
from evaclib.show.timetable import gantt, gantts
from evaclib.show.tree import search_tree

__all__ = [
    "arrivals", "delays", "fleet", "gantt", "gantts", "network", "panels", "search_tree", "spread", "sweep",
    "time_expanded",
]  # fmt: skip
