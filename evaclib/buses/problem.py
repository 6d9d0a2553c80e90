"""The names under which the first release's coursework knows `problem` and `tours`."""

from evaclib.problem import BusProblem
from evaclib.tours import Load, Ride, Solution, Tours, duration, timetable, tours_of

__all__ = ["BusProblem", "Load", "Ride", "Solution", "Tours", "duration", "timetable", "tours_of"]
