"""The path problem: a few paths for each source, by true times. `evaclib/README.md` has its formulation.

| Step | Modules |
|---|---|
| The problem, and the order in which it is solved | `problem`, `trials` |
| The linear programme over known paths | `master`, with its `incidence` and the buses as `shuttles` |
| Further paths, and the least horizon | `pricing`, `generation` |
| Few paths, whole lanes and whole people | `rounding` |
| Negotiated congestion | `negotiation` on a network `loading`; `congestion` and `rerouting` are compiled |
| The buses in it | `joint_negotiation` on a `bus_loading`, with `bus_ways`; `touring` is compiled |
| Departures | `departures` makes batches for a `timetable`, which counts its `room`; `staging` tidies it |
| The room that side streets take | `gaps` |
| Proofs | `bounds`, with prices from a `turn_flow` |
"""
