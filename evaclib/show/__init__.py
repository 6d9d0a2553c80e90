"""Pictures of scenarios and results. Each takes an optional `ax` and returns it.

Given an `ax` from a plain `matplotlib.figure.Figure`, none of them touches pyplot or needs a display.
`panels` makes a figure of several axes, and `gantts` fills one with timetables.
"""

from evaclib.show.curves import arrivals, fleet
from evaclib.show.roads import network
from evaclib.show.style import panels
from evaclib.show.sweeps import sweep
from evaclib.show.timetable import gantt, gantts

__all__ = ["arrivals", "fleet", "gantt", "gantts", "network", "panels", "sweep"]
