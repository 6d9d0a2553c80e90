"""Among plans that end as soon: fewer reversed lanes, paths, trips and windows, and people safe sooner."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Hashable, Iterator
from dataclasses import replace
from itertools import chain
from typing import NamedTuple

import numpy as np

from evaclib.backend import tuning
from evaclib.backend.clock import Clock
from evaclib.backend.flows import Ints, ints, join
from evaclib.buses.heuristics import soonest_first
from evaclib.flow.routes import assemble
from evaclib.itinerary.groups import window_of
from evaclib.model import Candidate, Model, Objective
from evaclib.paths.departures import PathAssignment, Profile, runs_of
from evaclib.paths.pricing import Path
from evaclib.paths.rounding import Arc, nearest_flow, sink_arcs
from evaclib.paths.staging import Deadlines, Staging
from evaclib.paths.timetable import Departures
from evaclib.problem import BusProblem
from evaclib.search.incumbent import Incumbent
from evaclib.search.on_paths import PathSearch, Schedule
from evaclib.tours import Load, Ride, Timetable, Tours, leaving_late, ride, tours_of


class Change(NamedTuple):
    """A way to simplify a plan: another lane plan, or a path or a trip to do without."""

    name: Hashable
    reversals: Ints
    path: Path | None = None
    trip: Ride | None = None


def simplify(incumbent: Incumbent, paths: PathSearch, clock: Clock) -> None:
    """Take out small trips, corridors of reversed lanes and paths, one at a time, while it ends no later.
    On a map, then let the neighbourhoods leave in stages."""
    if incumbent.best is None or (schedule := paths.schedule) is None or not schedule.departures:
        return
    model, standard, tried = incumbent.model, incumbent.best, set[Hashable]()
    best, part, affordable = standard, clock.part(0.35), tuning.SIMPLER_PATHS // len(schedule.departures)
    for _ in range(min(tuning.SIMPLER_TRIES, affordable - 3)):
        change = next((x for x in _changes(model, schedule, best) if x.name not in tried), None)
        if change is None or part.expired:
            break
        tried.add(change.name)
        if found := _rescheduled(model, schedule, best, standard, change, Staging.repair, part):
            as_good = found[1].objective.as_good_as(standard.objective, tuning.PRICE_OF_SIMPLICITY)
            if as_good and _size(found[1]) < _size(best):
                schedule, best = found
    if model.scenario.map and affordable and not clock.expired:
        change = Change("in stages", model.network.lane_plan(best.flow.reversed))
        found = _rescheduled(model, schedule, best, standard, change, Staging.tidy, clock)
        if found and found[1].objective.as_good_as(standard.objective, tuning.PRICE_OF_STAGES):
            best = found[1]
    incumbent.best = best


def _rescheduled(
    model: Model,
    schedule: Schedule,
    best: Candidate,
    standard: Candidate,
    change: Change,
    search: Callable[[Staging, Clock], Departures | None],
    clock: Clock,
) -> tuple[Schedule, Candidate] | None:
    """The `best` plan after a change, if the `search` finds departures that are as soon as the `standard`."""
    if (moved := _moved(model, schedule, best, change)) is None:
        return None
    assignment, tours = moved
    if not model.fleet.changing:  # a later bus takes the same streets
        tours = _held(model.bus_problem(best.flow), tours, standard.objective)
    clock.spend(len(assignment.profiles) / tuning.RUINED_PER_WORK)
    departures = search(Staging(assignment, schedule.departures, _deadlines(model, standard, tours)), clock)
    if departures is None:
        return None
    flow = assemble(model.network, runs_of(departures), assignment.reversals, saved=False)
    changed = schedule._replace(assignment=assignment, departures=departures, flow=flow)
    return changed, model.evaluate(flow, tours)


def _held(problem: BusProblem, tours: Tours, standard: Objective) -> Tours:
    """The tours, with each turn as late as the clearance time and the price of stages allow."""
    affordable = (tuning.PRICE_OF_STAGES - tuning.PRICE_OF_SIMPLICITY) * standard.total_time
    delay = int(affordable / max(1, sum(problem.people)))
    held = leaving_late(problem, tours, standard.clearance_time)
    for b, tour in enumerate(tours):
        for k, load in enumerate(tour):
            held[b][k] = load._replace(turn=min(held[b][k].turn or 0, (load.turn or 0) + delay))
    return held


def _deadlines(model: Model, standard: Candidate, tours: Tours) -> Deadlines:
    """Each load is there by its turn, and the last who need no bus are no later than they were."""
    flow, (_, clearance_time, total_time) = standard.flow, standard.objective
    end, waiting = int(clearance_time), model.fleet.waiting
    by_bus = min(end, flow.collection_time + window_of(model.scenario))
    due = {
        sink: by_bus if sink < len(waiting) else flow.last_direct for sink in range(len(model.network.sinks))
    }
    steps = np.arange(max(due.values()) + 1)
    needed = {i: -ints(np.interp(steps, come.times, come.totals) + 0.5) for i, come in enumerate(waiting)}
    for load in chain.from_iterable(tours):
        needed[load.pickup][int(load.turn or 0) :] += load.people
    arrivals = sum(x.people * (x.time + (x.first + x.last) / 2) for x in flow.routes if x.shelter)
    return Deadlines(due, needed, arrivals + tuning.PRICE_OF_SIMPLICITY * total_time)


def _size(candidate: Candidate) -> tuple[int, ...]:
    flow, trips = candidate.flow, sum(map(len, candidate.table))
    lanes, paths = sum(x.capacity for x in flow.reversed), {(r.source, r.roads) for r in flow.routes}
    return len(flow.reversed), lanes, len(paths), trips, len(flow.routes)


def _changes(model: Model, schedule: Schedule, best: Candidate) -> Iterator[Change]:
    """The changes that are worth trying, in order."""
    import networkx as nx  # slow to load, and needed only on maps

    n, reversals = model.network, model.network.lane_plan(best.flow.reversed)
    seats = model.fleet.relaxed().capacity
    trips = sorted((x for rides in best.table for x in rides), key=lambda trip: trip.people)
    for trip in (trip for trip in trips[: 2 * len(n.scenario.pickups)] if 2 * trip.people < seats):
        yield Change(trip[:3], reversals, trip=trip)
    if reversals.any():
        yield Change("no reversal", 0 * reversals)
    people = {path: int(leaving.sum()) for path, leaving in schedule.departures.items()}
    choices = Counter(path.source for path in schedule.assignment.profiles)
    spare = sorted((path for path in people if choices[path.source] > 1), key=people.__getitem__)
    for path in (path for path in spare if people[path] < tuning.FEW * n.supply[path.source]):
        yield Change(path, reversals, path)
    links = np.flatnonzero(reversals).tolist()
    streets = nx.Graph([(n.roads[link].tail, n.roads[link].head) for link in links])
    corridors = [[k for k in links if n.roads[k].tail in part] for part in nx.connected_components(streets)]
    for corridor in sorted(corridors, key=lambda corridor: n.true_time[corridor].sum()):
        without, narrower = reversals.copy(), reversals.copy()
        without[corridor] = 0
        yield Change(tuple(corridor), without)
        narrower[corridor] = [n.whole_lanes(reversals[k] * 3 // 4, k, up=False) for k in corridor]
        if narrower[corridor].any():
            yield Change(narrower.tobytes(), narrower)
    for path in spare:
        yield Change(path, reversals, path)


def _moved(
    model: Model, schedule: Schedule, best: Candidate, change: Change
) -> tuple[PathAssignment, Tours] | None:
    """The same people by the other paths and in the other trips' spare seats, if they fit."""
    n, assignment, buses = model.network, schedule.assignment, model.fleet.relaxed()
    capacity, supplies, arcs = n.capacity(change.reversals), Counter[Hashable](), []
    leaving = {
        path: schedule.departures.get(path, np.zeros(1, dtype=np.int64)) for path in assignment.profiles
    }
    gone = {path for path in leaving if path is change.path or not capacity[path.uses].all()}
    for path, people in ((path, int(sent.sum())) for path, sent in leaving.items()):
        most, cost = 0 if path in gone else model.evacuees, 1 + path.time + (0 if people else 10**4)
        arcs.append(Arc(path.source, ("sink", path.sink), people, most, cost))
        supplies[path.source] += people
        supplies["pickup", path.sink] -= people * (path.sink < len(buses.pickups))
    for b, rides in enumerate(best.table):
        for x in rides:
            most = 0 if x is change.trip else buses.kind(b).seats
            cost = 2 + int(best.objective.clearance_time - x.depart)  # a later trip can more easily wait
            arcs.append(Arc(("pickup", x.pickup), ("shelter", x.shelter), x.people, most, cost))
            supplies["pickup", x.pickup] += x.people
    if (flow := nearest_flow(arcs + sink_arcs(n), supplies)) is None:
        return None
    loads = iter(flow[len(leaving) :])
    tours = [[Load(x.pickup, x.shelter, next(loads), x.depart) for x in rides] for rides in best.table]
    if any(0 < load.people < buses.kind(b).least for b, tour in enumerate(tours) for load in tour):
        return None
    profiles = {
        path: Profile.of(path, sent)._replace(people=people)
        for (path, sent), people in zip(leaving.items(), flow, strict=False)
        if path not in gone
    }
    has_room_for_all = n.room[n.direct] >= model.evacuees
    spare = join([0] * len(buses.pickups), n.people * has_room_for_all)
    changed = replace(assignment, reversals=change.reversals, profiles=profiles, spare=spare, given_rates={})
    return changed, [[load for load in tour if load.people] for tour in tours]


def hasten(incumbent: Incumbent, clock: Clock) -> None:
    """Let the buses that do not set the clearance time be done sooner too."""
    model, best = incumbent.model, incumbent.best
    trips = sum(map(len, best.table)) if best else 0
    if best is None or not 1 < trips * len(best.table) <= tuning.HASTEN:
        return
    problem = model.bus_problem(best.flow)
    for tours in (_dealt_again(problem, best.table), soonest_first(problem)):
        incumbent.offer(replace(model.evaluate(best.flow, tours), bound=best.bound, notes=best.notes), clock)


def _dealt_again(problem: BusProblem, table: Timetable) -> Tours:
    """The same loads in the same order, each on the bus that would have it in shelter soonest."""
    dealt: Timetable = [[] for _ in table]
    taken = [0] * len(problem.pickups)
    for _, bus, trip in sorted((trip.depart, b, trip) for b, rides in enumerate(table) for trip in rides):
        load, taken[trip.pickup] = Load(*trip[:3]), taken[trip.pickup] + trip.people
        able = (b for b in range(len(table)) if problem.kind(b).least <= load.people <= problem.kind(b).seats)
        rides = {
            b: ride(problem, b, dealt[b][-1] if dealt[b] else None, load, taken[load.pickup]) for b in able
        }
        bus = min(rides, key=lambda b: (rides[b].arrive, b != bus))
        dealt[bus].append(rides[bus])
    return tours_of(dealt)
