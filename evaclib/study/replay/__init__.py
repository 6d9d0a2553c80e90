"""Will it hold? A plan's `orders`, played by its `drivers` in a `world` that differs from the model.

`traffic` is that world in Eclipse SUMO, on the streets of `network`, and `calibration` plans against it.
"""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

from evaclib.checker import InvalidPlanError, as_planned, check
from evaclib.errors import InputError
from evaclib.io.files import write_files
from evaclib.io.wording import sheltered_at
from evaclib.quantities import is_number, whole
from evaclib.results import Plan
from evaclib.scenario import Scenario
from evaclib.study.replay.drivers import Evacuation
from evaclib.study.replay.orders import Orders
from evaclib.study.replay.outcome import Replay, Sample
from evaclib.study.replay.world import Draws, World

__all__ = ["Replay", "simulate", "with_room"]

SAMPLES = 1000
MOST_SAMPLES = 100_000


def simulate(
    scenario: Scenario,
    plan: Plan,
    people: float = 0,
    times: float = 0,
    breakdowns: float = 0,
    samples: int | None = None,
    sumo: bool = False,
    seed: int = 0,
    out: str | Path | None = None,
    buses: int | None = None,
    tau: float = 1,
) -> Replay:
    """Play a plan's orders, unchanged, in a world that differs from the model; see `drivers.RULE`.

    On a map, each household sets out at a random moment of the window that its printed order gives.

    Args:
        scenario: The plan's own, or one in which it is still valid, such as one with more room.
        plan: A valid plan.
        people: Each place's head count is off by up to this share, either way, all values being as likely.
        times: So is the time from each place to each other.
        breakdowns: The chance that a bus breaks down. It does so empty, before one of its trips.
        samples: How many replays: 1,000 if anything varies, but one in SUMO.
        sumo: Drive the cars and buses in Eclipse SUMO, which the extra `sumo` installs.
        seed: With the same seed, two plans of a scenario meet the same head counts, times and breakdowns.
        out: A folder in which to keep SUMO's files for the first sample.
        buses: The fleet, if it is not the one that the plan was made for. Those without orders are spare.
        tau: The seconds that SUMO's drivers keep from the vehicle ahead. More means slower drivers.

    >>> import evaclib as ev
    >>> town = ev.load("example3")
    >>> plan = ev.plan(town, "h4", buses=4)
    >>> ev.simulate(town, plan).clearance_times, ev.simulate(town, plan, breakdowns=1, samples=1).left[0] > 0
    ([12], True)
    """
    if not (isinstance(scenario, Scenario) and isinstance(plan, Plan)):
        raise InputError("simulate takes a Scenario and a Plan, as evaclib.load and evaclib.plan return")
    for name, share in (("people", people), ("times", times), ("breakdowns", breakdowns)):
        if not is_number(share, 1):
            raise InputError(f"{name} must be a share from 0 to 1, such as 0.1 for 10%, not {share!r}")
    if not is_number(tau, 10) or tau < 1:  # below SUMO's step of a second, they would collide
        raise InputError(f"tau must be from 1 to 10 seconds, not {tau!r}")
    varies = bool(people or times or breakdowns)
    samples = (SAMPLES if varies and not sumo else 1) if samples is None else samples
    draws = Draws(
        people, times, breakdowns, whole("samples", samples, 1, MOST_SAMPLES), whole("seed", seed), tau
    )
    scenario = as_planned(scenario, plan)
    if not (verdict := check(scenario, plan, buses)):
        raise InvalidPlanError(plan, verdict)
    orders = Orders(scenario.with_buses((plan.settings.buses or None) if buses is None else buses), plan)
    if sumo:
        from evaclib.study.replay.traffic import in_sumo

        replay = in_sumo(orders, draws)
        if out:
            write_files(Path(out), replay.files)
        return replay
    distinct = samples if varies or scenario.map else 1
    played = tuple(Sample.of(Evacuation(World(orders, draws, k))) for k in range(distinct))
    return Replay(scenario, plan.clearance_time, played * (samples // distinct))


def with_room(scenario: Scenario, plan: Plan, spare: float) -> Scenario:
    """The scenario with just the room that a plan needs in each shelter, and a share of that to spare."""
    needs = sheltered_at(plan)
    shelters = (replace(z, capacity=int(needs[z.name] * (1 + spare))) for z in scenario.shelters)
    return replace(scenario, shelters=tuple(shelters))
