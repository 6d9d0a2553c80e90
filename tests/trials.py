"""Holds the planner to the oracle on one scenario. Each function fails with what was wrong."""

import math
import random
import warnings
from collections import Counter
from dataclasses import replace
from itertools import count

import oracles

import evaclib as ev
from evaclib.errors import EvacWarning, NoPlanError, NotFoundError

HORIZON = 40  # no small town needs longer, unless its plan says so


def planned(scenario, **options):
    """The plan, or None if the planner says that none exists."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", EvacWarning)
            return ev.plan(scenario, time_limit=20, **options)
    except NotFoundError:
        raise
    except NoPlanError:
        return None


def moved(scenario, plan):
    return scenario.evacuees - sum(x.people for x in plan.left)


def against_the_oracle(scenario, dispatch="joint", reversal=True, partial=False, proven=True):
    """The plan's bound is true in its scope, and `proven` to be met. A refusal under joint is right."""
    plan = planned(scenario, dispatch=dispatch, reversal=reversal, partial=partial)
    if plan is None:
        assert not partial, "a partial plan always exists"
        assert dispatch != "joint" or not oracles.possible(scenario, HORIZON, reversal), "a wrong refusal"
        return
    assert not ev.check(scenario, plan).excused, "it cannot be driven"
    scope = {"reversal": reversal}
    if dispatch != "joint":
        come = (
            t
            for t in count()
            if all(oracles.ready_by(scenario, y, t) == y.evacuees for y in scenario.pickups)
        )
        scope |= {"flow": plan.flow, "start": max(plan.collection_time, next(come)) * (dispatch == "paper")}
    people, unit = moved(scenario, plan), oracles.tick(scenario)
    if plan.left:
        more = oracles.most_moved(scenario, max(HORIZON, plan.clearance_time), least=people + 1, **scope)
        assert more is None, f"it moves {people}, and {more} can be moved"
    same = oracles.most_moved(scenario, plan.clearance_time, least=people, **scope)
    assert same is not None or scenario.rounded, "the oracle finds no such plan"
    if plan.lower_bound:
        before = math.ceil(oracles.number(plan.lower_bound) / unit - 1) * unit
        assert oracles.most_moved(scenario, before, least=people, **scope) is None, "a false bound"
    assert plan.optimal or not proven, "not proven"


def proofs_hold(scenario, plan, horizon=18):
    """The oracle moves no more people than `most_moved`, and as many as the plan no sooner than its bound."""
    if plan.left:
        more = oracles.most_moved(scenario, max(horizon, plan.clearance_time), least=plan.most_moved + 1)
        assert more is None, f"{more} can be moved, and it claims {plan.most_moved}"
    unit = oracles.tick(scenario)
    before = math.ceil(oracles.number(plan.lower_bound) / unit - 1) * unit
    sooner = plan.lower_bound and oracles.most_moved(scenario, before, least=plan.people_moved)
    assert not sooner, "a false bound"
    return True


def bounded(scenario):
    """A partial plan has true proofs that say something."""
    plan = ev.plan(scenario, partial=True, work=0.5)
    assert proofs_hold(scenario, plan)
    assert plan.lower_bound > 0 or not plan.people_moved


def past(plan, at):
    """Who had set out in each step, and each bus's trips that had departed."""
    people = Counter()
    for r in plan.routes:
        people.update({(step, r.path): r.rate for step in range(r.first, r.last + 1) if step < at})
    trips = {
        b: [(t.pickup, t.shelter, t.depart, t.arrive, t.people) for t in bus.trips if t.depart < at]
        for b, bus in enumerate(plan.buses)
    }
    return (
        people,
        {b: done for b, done in trips.items() if done},
        [(x.road, x.capacity) for x in plan.reversed],
    )


def mishap(scenario, at, chance):
    """The scenario after something has gone wrong at this time."""
    tables = {"fleet": "until", "shelters": "closes", "pickups": "closes", "roads": "closes"}
    table = chance.choice([name for name in tables if getattr(scenario, name)])
    rows = list(getattr(scenario, table))
    k = chance.randrange(len(rows))
    rows[k] = replace(
        rows[k], **{tables[table]: max(at + chance.randint(0, 3), getattr(rows[k], "ready", 0))}
    )
    return replace(scenario, **{table: rows})


def planned_again(scenario, seed, method="auto"):
    """A new plan keeps the past and is no worse, and planning yet again finds that its proof was true."""
    chance = random.Random(seed)
    plan = planned(scenario, method=method, dispatch="paper", partial=method == "auto")
    if plan is None:
        return
    at = 0
    for changed in (False, True, False):
        at += chance.randint(0, max(1, int(plan.clearance_time - at))) / 2
        now = mishap(scenario, at, chance) if changed else scenario
        new = planned(now, method=method, after=plan, at=at, partial=method == "auto")
        if new is None:
            assert changed, "the earlier plan still holds"
            continue
        assert past(new, at) == past(plan, at), "the past has changed"
        assert new.lower_bound <= new.clearance_time
        assert method != "auto" or new.optimal or now.rounded, "not proven"
        if not changed:
            before, after = ((-moved(now, x), x.clearance_time) for x in (plan, new))
            assert after <= before, "worse than the earlier plan"
            assert after < before or new.notes[0] == "No order has changed.", "needless changes"
            assert after == before or plan.settings.at is None or not plan.optimal, "the last proof was false"
        scenario, plan = now, new
