"""`choose_sites`: which of the candidate pickups and shelters to open (facility location)."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any, NamedTuple
from warnings import catch_warnings

from evaclib.backend.clock import Clock
from evaclib.checker import InvalidPlanError, check
from evaclib.errors import EvacWarning, InputError, NoPlanError, NotFoundError, unless_contradicted
from evaclib.model import Model
from evaclib.planning import TIME_LIMIT, clock_for, plan
from evaclib.planning.infeasibility import servable
from evaclib.planning.methods import DEFAULT, method_for
from evaclib.planning.sites.interchange import TRIAL_WORK, Interchange
from evaclib.planning.writing import completed, format_for, notes_on, warn_of_danger
from evaclib.quantities import counted, is_number, whole
from evaclib.results import Plan
from evaclib.scenario import Scenario
from evaclib.search.bounds import Bounds
from evaclib.search.incumbent import Incumbent

_OPTIONS = {"method", "dispatch", "buses", "reversal", "seed", "paths", "partial"}


class Gain(NamedTuple):
    """The best plan that was found with `at_most` so many candidates open."""

    at_most: int
    chosen: tuple[str, ...]
    people_moved: int
    clearance_time: float
    proven: bool


@dataclass(frozen=True, repr=False)
class Choice:
    """The `chosen` candidates and their `plan`, whose own bounds hold even with every candidate open.

    It is `proven` if no other choice has a plan that moves more people, or as many sooner. No choice moves
    more than `most_moved`. `gains` has a row for each number of sites that got a plan in the time, and one
    for all the candidates.
    """

    chosen: tuple[str, ...]
    plan: Plan
    proven: bool
    most_moved: int
    gains: tuple[Gain, ...]

    def __repr__(self) -> str:
        sentences = [f"Open {', '.join(self.chosen) or 'none of the candidates'}."]
        sentences += [
            "It is proven that no other choice is better." if self.proven else "That is not proven best."
        ]
        if self.plan.left:
            sentences += [
                f"It moves {self.plan.people_moved:,}, and no choice moves over {self.most_moved:,}."
            ]
        return " ".join(sentences)


def choose_sites(
    scenario: Scenario,
    open: int,
    time_limit: float | Clock | None = TIME_LIMIT,
    work: float | None = None,
    **options: Any,
) -> Choice:
    """Choose among the pickups and shelters that are a `candidate`. The plan has passed the checker.

    A site that stays shut takes nobody, and a pickup's own evacuees are fetched only if it is open.

    Args:
        scenario: What `load` returns.
        open: The most candidates to open.
        time_limit: In seconds, for the whole choice. It and Ctrl-C both return the best so far.
        work: As in `plan`, for the whole choice.
        options: `method`, `dispatch`, `buses`, `reversal`, `seed`, `paths` and `partial`, as in `plan`.

    >>> import evaclib as ev
    >>> town = ev.load("example3")
    >>> town = replace(town, pickups=[replace(y, candidate=True, demand=None) for y in town.pickups])
    >>> len(ev.choose_sites(town, 1, work=5).chosen)
    1
    """
    most = whole("open", open)
    if not isinstance(scenario, Scenario):
        raise InputError(f"choose_sites takes a Scenario, such as evaclib.load returns, not {scenario!r:.60}")
    candidates = sum(y.candidate for y in scenario.pickups) + sum(z.candidate for z in scenario.shelters)
    if not candidates:
        raise InputError("no pickup or shelter is a candidate; give some of them candidate: true")
    for name in sorted(set(options) - _OPTIONS):
        raise InputError(f"{name} is not a setting of choose_sites")
    if work is not None and not is_number(work):
        raise InputError(f"work must be a number, 0 or more, not {work!r}")
    scenario, clock = scenario.with_buses(options.get("buses")), clock_for(time_limit, work)
    all_open = _with_all_open(scenario, clock, work=work, **options)
    settings, most = all_open.settings, min(most, candidates)
    model = Model.of(scenario, bool(settings.reversal), settings.dispatch != "paper")
    model = servable(model, settings.partial)
    with clock.watched(), catch_warnings(action="ignore", category=EvacWarning):
        interchange = Interchange(model, all_open, method_for(options.get("method", DEFAULT)), clock)
        interchange.run(most, clock)
    choice = _choice(interchange, most, clock.stopped)
    if not (verdict := check(scenario, choice.plan)):
        raise InvalidPlanError(replace(choice.plan, lower_bound=0), verdict)
    warn_of_danger(scenario, choice.plan.flow, choice.plan.trips)
    return choice


def _with_all_open(scenario: Scenario, clock: Clock, **options: Any) -> Plan:
    """A short search, whose bounds hold for every choice. It is longer if that finds no plan."""
    with catch_warnings(action="ignore", category=EvacWarning):
        try:
            found = plan(scenario, time_limit=clock.aside(0.1, 2 * TRIAL_WORK), **options)
        except NotFoundError:
            found = plan(scenario, time_limit=clock.aside(0.5), **options)
    clock.stopped |= found.interrupted
    return found


def _choice(interchange: Interchange, most: int, interrupted: bool) -> Choice:
    gains, plans = {}, {}
    for size in sorted(interchange.sizes):
        if (sites := interchange.best(size)) is not None:
            found = plans[size] = interchange.plans[sites]
            names = tuple(interchange.screening.places[k].name for k in sorted(sites))
            gains[size] = Gain(
                size, names, found.people_moved, found.clearance_time, interchange.proven(size)
            )
    if most not in plans:
        cause = f"with at most {most:,} of the {counted(len(interchange.everything), 'candidate')} open"
        advice = "open more" + ", or ask for a partial plan" * (not interchange.settings.partial)
        if interchange.proven(most):
            raise NoPlanError(f"no plan exists {cause}; {advice}")
        raise NotFoundError(f"no plan was found in the time limit {cause}; {advice}")
    found = plans[most]
    if found is not interchange.all_open:
        found = _as_given(found, interchange.model, interchange.all_open)
    found = replace(found, interrupted=interrupted)
    found = replace(found, notes=tuple(dict.fromkeys([*found.notes, *notes_on(found, False)])))
    best = gains[most]
    return Choice(best.chosen, found, best.proven, interchange.most_moved(most), tuple(gains.values()))


def _as_given(found: Plan, model: Model, all_open: Plan) -> Plan:
    """The plan with only such claims as hold for the scenario as it was given, with every candidate open."""
    incumbent = Incumbent(model, found.settings)
    bounds, bound = Bounds(incumbent), 0.0
    if (by_road := found.people_moved - bounds.waiting) > 0:
        bound = bounds.lagrangian.soonest(by_road)
    for_any_flow = found.settings.dispatch == "joint" or not model.network.people
    if for_any_flow and found.people_left == all_open.people_left:
        bound = max(bound, all_open.lower_bound)
    version = format_for(model.scenario, found.settings.partial, bool(found.trips))
    flow = replace(found.flow, saved=(), guarantee="", most=None, most_is_exact=False, format=version)
    return replace(
        found,
        flow=completed(model.network, flow),
        lower_bound=unless_contradicted(bound, found.clearance_time),
        most_moved=all_open.most_moved,
        notes=(*found.notes, "This plan's bounds allow every candidate to be open."),
    )
