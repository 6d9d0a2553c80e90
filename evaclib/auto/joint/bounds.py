"""A bound on every valid plan of a scenario, for plans that were made on a simpler network."""

from __future__ import annotations

import math
from contextlib import suppress
from fractions import Fraction

from evaclib.auto.joint.cuts import Cuts
from evaclib.auto.joint.instance import JointInstance
from evaclib.backend import tuning
from evaclib.backend.clock import Clock, OutOfTime
from evaclib.errors import TooLargeError
from evaclib.model.network import Network
from evaclib.problem import BusProblem, in_steps
from evaclib.quantities import Span


def lower_bound(network: Network, buses: BusProblem, moved: int, below: Span, clock: Clock) -> Span:
    """No valid plan that moves so many people ends sooner. It is raised as far as `below`, if it can be.

    Evacuees are given every lane in both directions.
    """
    joint = JointInstance(network, buses, moved)
    end = math.ceil(Fraction(below) / joint.tick)
    cuts = Cuts(joint, end, clock)
    bound = cuts.soonest()
    if bound < end and not clock.expired:
        lp = cuts.relaxation(bound)
        with suppress(OutOfTime, TooLargeError):  # a network too large to expand gives no more cuts
            for _ in range(tuning.BOUND_LENGTH):
                if lp.bound >= end or clock.expired or (lp.settled and not lp.grid.finer):
                    break
                lp = lp.refined(end, cuts.trips) if lp.settled else lp
                lp.advance(end, tuning.BOUND_ROUND, clock)
                clock.spend(tuning.BOUND_ROUND / tuning.MOVE / 1e6 / 2)
        bound = lp.bound
    return in_steps(bound, joint.tick)
