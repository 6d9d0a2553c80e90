"""The dispatch `joint`: lanes, arrivals and bus trips chosen together, which is the paper's Problem 3.

`search` drives it: `cuts` tells the buses' linear programme what the roads cannot do, `feeding` routes
people to meet a timetable, and `exact` ties the two flows together in one integer programme.
"""
