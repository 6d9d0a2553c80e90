"""The tuned bus solver behind the method `auto`. Nothing here is in the paper.

`search` drives it: `annealing` finds plans, `relaxation` proves bounds, and `fleet_flow` closes the gap.
All of them work on a problem in whole ticks.
"""
