"""What holds a plan back, found by trying remedies: more buses, more room, wider streets."""

from __future__ import annotations

import time
import warnings
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

from evaclib import limits, planning
from evaclib.backend import interrupts
from evaclib.checker import as_planned
from evaclib.driving import bus_times
from evaclib.errors import NoPlanError, TooLargeError
from evaclib.io.wording import sheltered_at, vehicle
from evaclib.itinerary import Itinerary, total
from evaclib.planning.methods import METHODS
from evaclib.quantities import counted, listed, plain
from evaclib.results import Bottleneck, Plan
from evaclib.scenario import Road, Scenario
from evaclib.study.fleet import score

SECONDS = 10  # for all the trials, by default
TRIALS = 5  # as many as there mostly are
WORK = 3  # for each, so that a machine that is quick enough always gives the same answer
WHOLE_NETWORK = 60  # roads; a larger network is tried on the plan's own streets alone
PACE = 20_000  # the size of plan that can be tried in each second of the limit, in road-steps of collection
TRIP = 20  # a trip counts as so many road-steps, and as many again for each five rows of the fleet
CITY = 10_000  # roads on which the unplanned evacuation is found in a second
FULL = 0.75  # a road counts as full if it is busy for this share of the time that the busiest is
FEW = 4  # names in a sentence
SMALL = 0.1  # below this gain, buses and streets are tried together too
WORTH = 0.01  # a smaller gain may be the search's luck

_CAUSE = {"fleet": "The fleet holds", "shelters": "Full shelters hold", "roads": "The roads hold"}
_REMEDY = {"fleet": "twice the fleet", "shelters": "twice the room in the shelters", "roads": "wider streets"}


class Trial(NamedTuple):
    """A remedy in words, and the plan that was `found` with it, if any."""

    remedy: Bottleneck
    found: Plan | None


class Searches:
    """Plans for variants of a scenario, by the method and settings of one plan and within one time limit."""

    def __init__(self, plan: Plan, seconds: float) -> None:
        self.plan, self.each, self.deadline = plan, seconds / TRIALS, time.monotonic() + seconds
        self.longest = 0.0

    def __call__(self, scenario: Scenario) -> Plan | None:
        """A plan, unless none is found or no time is left for a search as long as the longest so far."""
        s, began = self.plan.settings, time.monotonic()
        if began + self.longest >= self.deadline:
            return None
        method = s.method if s.method in METHODS else "h4" if s.dispatch in ("paper", "rolling") else "auto"
        try:
            with warnings.catch_warnings(action="ignore"):  # the plan itself has given them
                return planning.plan(
                    scenario,
                    method,
                    s.dispatch,
                    reversal=s.reversal is not False,
                    time_limit=self.each,
                    work=WORK,
                    seed=s.seed or 0,
                    paths=s.paths or "all",
                    partial=bool(self.plan.left),
                    after=None if s.at is None else self.plan,
                    at=s.at,
                )
        except (NoPlanError, TooLargeError):
            return None
        finally:
            self.longest = max(self.longest, time.monotonic() - began)


@interrupts.strict()
def bottleneck(scenario: Scenario, plan: Plan, time_limit: float = SECONDS) -> Bottleneck:
    """Try twice the buses, twice the room and twice the width of the full streets, in `time_limit` seconds.

    Each trial is a short search by the plan's own method. A gain is that of a valid plan, over both `plan`
    and a trial without the remedy; a full search may find a larger one. "No gain" is said only from a bound,
    or if the trial without the remedy is as good as `plan`. A calibrated plan gets no trials, since they
    would promise what queues undo.

    >>> import evaclib as ev
    >>> town = ev.load("example3").with_buses(1)
    >>> ev.bottleneck(town, ev.plan(town, "h4")).kind
    'fleet'
    """
    if not (plan.trips or plan.routes or plan.left):
        return Bottleneck("distance", "Nobody has to be moved.")
    if plan.settings.method == "unplanned":
        return Bottleneck("roads", "This is what the town does alone. A plan is the first remedy to try.")
    if plan.settings.calibrated:
        return Bottleneck("roads", "A replay in SUMO shows where this calibrated plan loses time.")
    scenario = as_planned(scenario, plan)
    search, itinerary = Searches(plan, time_limit), Itinerary.of(scenario, plan)
    if _size(itinerary) > PACE * max(1, time_limit):  # even a first plan would overrun the limit
        return Bottleneck("distance", "This plan is too large for a quick trial of what would help it.")
    town = _own_streets(scenario.with_buses(plan.settings.buses or None), plan)
    streets, junctions = _full_streets(itinerary), itinerary.crossings.busy
    has_spare_buses = town.buses > len(plan.trips) and not plan.left
    can_double = 0 < 2 * town.buses <= limits.BUSES
    larger = town.with_buses(2 * town.buses) if can_double and not has_spare_buses else None
    cramped = any(z.capacity is not None and z.capacity < town.evacuees for z in town.shelters)
    if not (streets or junctions or larger or cramped):
        counts = "distance and the time that people take to get ready" if town.departures else "distance"
        return Bottleneck("distance", f"No street, fleet or shelter runs short: what counts is {counts}.")

    unchanged = search(town)
    before = min(filter(None, (plan, unchanged)), key=score)
    more_buses = Bottleneck("fleet", f"{2 * town.buses:,} {vehicle(town)[1]} in place of {town.buses:,}")
    last_bus = max((trip.arrive for trip in plan.trips), default=0)
    buses_bind = plan.left or last_bus >= plan.clearance_time * (1 - SMALL)  # else a gain would be luck
    trials = [Trial(more_buses, search(larger))] if larger and buses_bind else []
    trials += [_with_room(town, search)] if cramped else []
    trials += [_with_width(town, search, streets, junctions)] if streets or junctions else []
    helps = sorted((x for x in trials if _beats(x.found, before)), key=lambda x: score(x.found or before))
    best = helps[0].found or before if helps else before

    roads_help_most = helps and helps[0].remedy.kind == "roads"
    if roads_help_most and 1 < len(set(map(_name, streets))) <= FEW:
        alone = _with_width(town, search, [road for road in streets if _name(road) == _name(streets[0])], [])
        if alone.found and score(alone.found) <= score(best):  # one street does as much as all
            helps[0] = alone
    if (streets or junctions) and larger and not _beats(best, before, SMALL):
        wider, found = _with_width(larger, search, streets, junctions)
        both = Bottleneck("fleet", f"both {more_buses.sentence} and {wider.sentence}", wider.roads)
        if _beats(found, best, SMALL if helps else WORTH):
            gains = [_gain(scenario, before, x) for x in (*helps, Trial(both, found))]
            hold = "hold" if found and _beyond_bound(found, plan) else "may hold"
            return replace(both, sentence=" ".join([f"Two things {hold} this plan back.", *gains]))

    like = unchanged is not None and not _beats(plan, unchanged)
    whole = len(town.roads) == len(scenario.roads)
    others = _no_gain([x for x in trials if not _beats(x.found, before)], before, like, whole)
    if not helps:
        return Bottleneck("distance", " ".join(others) or "The buses are done well before the last arrival.")
    cause, gains = helps[0].remedy, [_gain(scenario, before, x) for x in helps]
    said = [f"{_CAUSE[cause.kind]} this plan back.", *gains]
    if not _beyond_bound(best, plan):
        said = [*gains, "A better search might gain as much by itself."]
    return replace(cause, sentence=" ".join([*said, *others]))


def unplanned(scenario: Scenario, plan: Plan, time_limit: float = SECONDS) -> Plan | None:
    """What the town does alone, to set beside a plan; None if nothing compares, or time is too short."""
    s, too_large = plan.settings, len(scenario.roads) > CITY * max(5, time_limit)
    if s.method == "unplanned" or s.at is not None or plan.interrupted or too_large:
        return None
    with suppress(NoPlanError, TooLargeError), warnings.catch_warnings(action="ignore"):
        buses = s.buses or None
        found = planning.plan(scenario, "unplanned", buses=buses, partial=True, time_limit=time_limit)
        return None if found.interrupted else found
    return None


def _size(itinerary: Itinerary) -> float:
    """Of a plan, in the units of `PACE`."""
    plan, kinds = itinerary.plan, len(itinerary.scenario.fleet)
    return len(itinerary.entering) * plan.collection_time + TRIP * len(plan.trips) * (5 + kinds) // 5


def _beats(one: Plan | None, other: Plan, share: float = WORTH) -> bool:
    """Whether a plan moves more people than another, or as many sooner, by more than this share."""
    if one is None or one.people_left == other.people_left:
        return one is not None and one.clearance_time < other.clearance_time * (1 - share)
    return one.people_left < other.people_left


def _beyond_bound(found: Plan, plan: Plan) -> bool:
    """Whether a trial does what the plan's bounds rule out, so that the gain is surely the remedy's."""
    if found.people_left < plan.people_left:
        return plan.most_moved is not None and found.people_moved > plan.most_moved
    return found.clearance_time < plan.lower_bound


def _no_gain(trials: Sequence[Trial], before: Plan, like: bool, whole: bool) -> list[str]:
    """What may be said of remedies that did not help. A `like` search could match the plan without them, and
    a bound counts only if it is for the `whole` network."""
    said: dict[str, list[str]] = {}
    for remedy, found in trials:
        sentence = "A short trial could not tell what {} would gain."
        if found and not _beats(before, found):
            no_sooner = found.lower_bound >= before.clearance_time * (1 - WORTH)
            no_more = not found.left or found.most_moved == before.people_moved
            any_routes = found.settings.dispatch == "joint" or not found.routes
            if whole and no_sooner and no_more and any_routes:
                sentence = f"It is proven that no gain above {WORTH:.0%} comes from {{}}."
            elif like:
                where = "" if whole else " on the streets in use"
                sentence = f"In a like search{where}, no gain came from {{}}."
        said.setdefault(sentence, []).append(_REMEDY[remedy.kind])
    return [sentence.format(" or ".join(remedies)) for sentence, remedies in said.items()]


def _own_streets(scenario: Scenario, plan: Plan) -> Scenario:
    """The scenario without the streets that the plan does not use. Its plans are the scenario's too."""
    if len(scenario.roads) <= WHOLE_NETWORK:
        return scenario
    ways = [r.path for r in plan.routes] + [way for t in plan.trips for way in (t.to_pickup, t.to_shelter)]
    pairs = {pair for way in ways for steps in (way, way[::-1]) for pair in pairwise(steps)}
    ends = {source.at for source in scenario.sources} - {a for a, _ in pairs}  # a source needs a road
    used = [r for r in scenario.roads if (r.tail, r.head) in pairs or r.tail in ends or r.head in ends]
    shared = {road.along for road in used} | {road.id for road in used}
    roads = tuple(road for road in scenario.roads if road.id in shared)
    if scenario.bus_times is None and plan.trips and not any(trip.to_shelter for trip in plan.trips):
        scenario = replace(scenario, bus_times={pair: plain(t) for pair, t in bus_times(scenario).items()})
    turns = [turn for turn in scenario.banned_turns if {turn.from_road, turn.to_road} <= shared]
    passed = {end for road in roads for end in (road.tail, road.head)}
    junctions = [junction for junction in scenario.junctions if junction.name in passed]
    return replace(scenario, roads=roads, banned_turns=tuple(turns), junctions=tuple(junctions))


def _with_room(scenario: Scenario, search: Searches) -> Trial:
    """Double every shelter, and name those that then take more than they hold."""
    doubled = tuple(replace(z, capacity=z.capacity and 2 * z.capacity) for z in scenario.shelters)
    found = search(replace(scenario, shelters=doubled))
    people = sheltered_at(found or search.plan)
    over = {z.name: people[z.name] - z.capacity for z in scenario.shelters if z.capacity is not None}
    over = {name: more for name, more in over.items() if more > 0}
    text = f"room for {sum(over.values()):,} more at {listed(over, FEW)}"
    luck = not over and _beats(found, search.plan)  # it did better without the room
    return Trial(Bottleneck("shelters", text, shelters=tuple(over)), None if luck else found)


def _full_streets(itinerary: Itinerary) -> list[Road]:
    """The roads that are busy for longest, the busiest first."""
    busy = {}
    for (key, tail), runs in itinerary.entering.items():
        road = itinerary.scenario.roads_by_id[str(key)]
        if total(runs) > (capacity := itinerary.capacity(road, tail)) > 0:
            busy[road] = total(runs) / capacity
    least = FULL * max(busy.values(), default=0)
    return sorted((road for road in busy if busy[road] >= least), key=lambda road: -busy[road])


def _with_width(
    scenario: Scenario, search: Searches, streets: Sequence[Road], junctions: Sequence[str]
) -> Trial:
    """Double what some streets and junctions can pass."""
    wide = {r.id: replace(r, capacity=2 * r.capacity, lanes=r.lanes and 2 * r.lanes) for r in streets}
    roads = tuple(wide.get(road.id, road) for road in scenario.roads)
    limited = tuple(
        replace(x, capacity=2 * x.capacity, minor_capacity=x.minor_capacity and 2 * x.minor_capacity)
        if x.name in junctions
        else x
        for x in scenario.junctions
    )
    named = sorted(streets, key=lambda road: not road.name)
    names = dict.fromkeys(name for road in named for name in _name(road).split(" / "))
    parts = [f"twice the width on {listed(names, FEW)}"] * bool(streets)
    parts += [f"twice the flow through {counted(len(junctions), 'busy junction')}"] * bool(junctions)
    found = search(replace(scenario, roads=roads, junctions=limited))
    return Trial(Bottleneck("roads", ", and ".join(parts), tuple(wide)), found)


def _gain(scenario: Scenario, before: Plan, trial: Trial) -> str:
    left, end = score(trial.found or before)
    if left < before.people_left:
        gain = f"{counted(before.people_left - left, 'more person is', 'more people are')} moved"
    else:
        gain = f"a plan ends at {scenario.clock(end)}, which is {1 - end / before.clearance_time:.0%} sooner"
    return f"With {trial.remedy.sentence}, {gain}."


def _name(road: Road) -> str:
    return road.name or f"{road.tail} to {road.head}"
