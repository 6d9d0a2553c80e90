"""The path problem: a few paths for each source, by true times. `evaclib/README.md` has its formulation.

`master` is its linear programme over the known paths, in which the buses are `shuttles`. `pricing` finds
further paths, and `generation` takes turns at the two until the horizon is least. `rounding` makes the paths
few and the lanes and people whole. `negotiation` improves few paths and times them, on a network `loading`;
`congestion` and `rerouting` are its compiled steps. `departures` makes batches for a `timetable`.
A schedule counts its `room`, and `gaps` says how much of that side streets take.
`problem` joins those steps, and `bounds` proves what cannot be done.
"""
