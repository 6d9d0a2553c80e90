"""The dispatch `joint`: lanes, arrivals and bus trips chosen together, which is the paper's Problem 3.

`search` improves a `solution` of an `instance`, in stages. `cuts` tells the buses' linear programme what the
roads cannot do, `transshipment` routes people to meet a timetable, and the `oracle` puts questions to the
`exact` programmes. `partial` finds how many can go, and `bounds` serves plans that were made elsewhere.
"""
