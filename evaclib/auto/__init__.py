"""The tuned solver behind the method `auto`. Nothing here is in the paper. It all works in whole ticks.

`dispatching` is the way in. For fixed arrivals, `search` takes turns at three things:

- plans: `first_plan`, then `annealing` (compiled in `annealing_kernel`, `moves` and `routes`), `diving`, and
  for large fleets `rounding`;
- bounds: the linear programme `relaxation`, whose `duals` on the `constraints` prove a horizon too short
  by way of `best_routes`;
- exact answers: `fleet_flow`, and `counts` for a few buses that all differ.

`joint` chooses the arrivals too. `backend/tuning` names every threshold.
"""
