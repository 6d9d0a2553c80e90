"""The dispatch `joint`: lanes, arrivals and bus trips chosen together, which is the paper's Problem 3.

`search` improves the `best` plan of a `joint`. `cuts` tells the buses' linear programme what the roads cannot
do, `feeding` routes people to meet a timetable, and `questions` go to the `exact` programme, which ties the
two flows together. `partial` finds how many can go, and `bounds` serves plans that were made elsewhere.
"""
