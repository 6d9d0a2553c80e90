"""Plans on a few paths for each source. A trial solves the path problem, schedules it, and adds the buses."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from evaclib.auto import dispatching
from evaclib.backend import tuning
from evaclib.backend.clock import Clock
from evaclib.buses.heuristics import soonest_first
from evaclib.errors import NoPlanError, NotFoundError, TooLargeError
from evaclib.flow import routes
from evaclib.model import Candidate
from evaclib.model.aggregation import Corridor, aggregated
from evaclib.paths.departures import AS_TIMED, STYLES, PathAssignment, Profile, Style, runs_of
from evaclib.paths.pricing import Path
from evaclib.paths.problem import PathProblem
from evaclib.paths.timetable import Departures
from evaclib.paths.trials import Trials
from evaclib.quantities import counted
from evaclib.results import Flow
from evaclib.search.dispatch import dispatch
from evaclib.search.incumbent import Incumbent
from evaclib.tours import Tours, carried, tours_of


class Schedule(NamedTuple):
    """An assignment, its departures, and those as a flow."""

    assignment: PathAssignment
    departures: Departures
    flow: Flow


class PathSearch:
    """The stages that work on paths. `schedule` is that of the best plan, if it came from them."""

    def __init__(self, incumbent: Incumbent) -> None:
        self.incumbent, self.model = incumbent, incumbent.model
        self._of_the_best: Schedule | None = None  # or of an earlier best plan
        self.many_sources = self.model.network.many_sources
        self.trial_seconds = 0.0  # that the last trial took
        self.in_vain = 0  # trials in a row

    @cached_property
    def problem(self) -> PathProblem:
        """It is built only if a stage needs it."""
        incumbent = self.incumbent
        return PathProblem(self.model, incumbent.settings.paths, incumbent.joint, incumbent.seed)

    @cached_property
    def trials(self) -> Trials:
        """They propose the assignments."""
        return Trials(self.problem)

    @cached_property
    def many_trips(self) -> bool:
        """Whether the buses make so many trips that they gain more from time than from other paths."""
        buses = self.model.fleet.relaxed()
        return not self.model.network.direct and self.model.evacuees > tuning.FEW_TRIPS * buses.capacity

    @property
    def schedule(self) -> Schedule | None:
        """That of the best plan."""
        best, schedule = self.incumbent.best, self._of_the_best
        return schedule if best and schedule and best.flow is schedule.flow else None

    def prepare(self, clock: Clock) -> None:
        """Build the problem, which on a large map would take all of a first trial's share of the time."""
        _ = self.problem

    def borrow(self, flow: Flow) -> None:
        """Start from the paths of a flow that was found elsewhere."""
        runs = sorted(routes.runs_of(self.model.network, flow.routes), key=lambda run: -run.rate)
        self.problem.pool.add(self.problem.pool.graph.path(*run[:3]) for run in runs[: tuning.POOL])

    def scheduled(
        self, assignment: PathAssignment, style: Style, clock: Clock, hurry: bool = True
    ) -> Schedule:
        """An assignment's departures. Where the buses set the pace, only those who need none are hurried."""
        n, problem = self.model.network, self.problem
        paced = problem.timed and not self.many_trips  # a large fleet stalls if its people come just in time
        hurried = range(len(n.scenario.pickups) * paced, len(n.sinks))
        departures = assignment.schedule(style, hurried if hurry else (), clock)
        flow = routes.assemble(n, runs_of(departures), assignment.reversals, saved=False)
        return Schedule(assignment, departures, flow)

    def _in_each_style(self, assignment: PathAssignment, clock: Clock) -> Iterator[Schedule]:
        for style in [AS_TIMED] if assignment.timed else STYLES:
            yield self.scheduled(assignment, style, clock.part(0.5))
            if clock.expired:
                return

    def collections(self, clock: Clock) -> list[Schedule]:
        """Quick collections that leave the buses their ways, the best first."""
        found: list[Schedule] = []
        for _ in range(tuning.COLLECTION_TRIALS):
            part = clock.part(0.6)
            for assignment in self.trials.next(part.part(0.7)):
                found += self._in_each_style(assignment, part)
            if clock.expired:
                break
        return sorted(found, key=lambda x: (-_sent(x.flow), x.flow.collection_time, len(x.flow.reversed)))

    def collect_then_dispatch(self, clock: Clock) -> None:
        """Algorithm 2: the quickest collection for which the buses have a plan."""
        self.incumbent.refusal = self._no_paths
        for schedule in self.collections(clock.aside(0.5))[: tuning.COLLECTION_TRIALS * 3]:
            if self.incumbent.best is None and self.sends_enough(schedule):
                dispatch(self.incumbent, schedule.flow, clock.part(0.9))

    @property
    def _no_paths(self) -> NotFoundError:
        limit = self.incumbent.settings.paths
        more = f"; with more than {counted(limit, 'path')} a source, one may be found" if limit else ""
        return NotFoundError(f"no plan was found that takes everyone out in time, but one may exist{more}")

    def first_trial(self, clock: Clock) -> None:
        """A first plan, with a lane kept on every quickest way of the buses."""
        self.incumbent.refusal = self._no_paths
        self._trial(clock)
        self.trial_seconds = clock.elapsed * self.many_sources

    def further_trials(self, clock: Clock) -> None:
        """Other lanes for the buses and other roundings, until many in a row have not helped."""
        while clock.left > self.trial_seconds / 3 and self._trials_may_help:
            before = self.incumbent.rank
            self._trial(part := clock.aside(0.9))
            self.in_vain = self.in_vain + 1 if self.incumbent.rank == before else 0
            self.trial_seconds = part.elapsed
            clock.spend(0.1)

    @property
    def all_who_can(self) -> bool:
        """Whether the best plan is proven to move the most people."""
        return self.incumbent.best is not None and self.incumbent.left == self.incumbent.least_left

    @property
    def _trials_may_help(self) -> bool:
        """They do not if the buses make many trips, and end well after the last people have come."""
        if self.incumbent.settled or self.in_vain >= self.patience(tuning.TRIALS_IN_VAIN):
            return False
        if (best := self.incumbent.best) is None or not self.many_trips:
            return True
        return best.objective.clearance_time <= tuning.BUSES_LAG * best.flow.collection_time

    def patience(self, trials: int) -> int:
        """How many trials in a row may be in vain: many more while it may be possible to move more people."""
        return trials * (1 if self.all_who_can else 5)

    def _trial(self, clock: Clock) -> None:
        for assignment in self.trials.next(clock.part(0.85 if self.many_sources else 0.7)):
            if self._worth_trying(assignment) and self.realise(assignment, None, clock.part(0.8)):
                self._on_the_aggregated_network(assignment, clock.aside(0.4, tuning.TRIAL_WORK))
            if self.incumbent.settled or (clock.expired and self.incumbent.best and not self._blind):
                return

    @property
    def _blind(self) -> bool:
        """Whether no assignment has yet been made with the buses in view, though that is quick."""
        return self.problem.by_bus and self.trials.in_use is None and not self.many_sources

    def _worth_trying(self, assignment: PathAssignment) -> bool:
        if (best := self.incumbent.best) is None or best.objective.left:
            return True
        return assignment.horizon <= tuning.HOPELESS * best.objective.clearance_time + 1

    def _buses_could_gain(self, last_direct: int) -> bool:
        """Whether better tours could beat the best plan, if those who need no bus are safe by then."""
        best = self.incumbent.best
        return best is None or best.objective.left > 0 or best.objective.clearance_time > last_direct

    def intensify(self, clock: Clock) -> None:
        """Give the best plan's buses the rest of the time: with a free choice of pickups, and without."""
        schedule, best = self.schedule, self.incumbent.best
        if schedule is None or best is None or not any(best.table):
            return
        self._on_the_aggregated_network(schedule.assignment, clock.aside(0.6))
        best = self.incumbent.best
        buses_end_last = best and self._buses_could_gain(best.flow.last_direct)
        if best and buses_end_last and not (self.incumbent.settled or clock.expired):
            dispatch(self.incumbent, best.flow, clock.aside(), tours_of(best.table))

    def realise(self, assignment: PathAssignment, tours: Tours | None, clock: Clock) -> bool:
        """Schedule an assignment in each style, with these tours or H4's, and improve the best's buses.

        Returns whether other pickups and tours might make it the best plan.
        """
        incumbent, found = self.incumbent, self._candidates(assignment, tours, clock.part(0.7))
        enough = [(candidate, schedule) for candidate, schedule in found if self.sends_enough(schedule)]
        if not enough:
            return not assignment.timed
        candidate, schedule = min(enough, key=lambda pair: pair[0].objective)
        left, time, _ = candidate.objective
        if assignment.timed and not left and time > tuning.BLIND * assignment.horizon:
            return False
        over = incumbent.settled or (clock.expired and incumbent.best)
        if not over and (left or time > schedule.flow.last_direct):
            work = tuning.TRIAL_WORK if left else tuning.DISPATCH_WORK
            self.dispatch(schedule, tours_of(candidate.table), clock.aside(work=work))
        return self._buses_could_gain(min(x.flow.last_direct for _, x in found))

    def _candidates(
        self, assignment: PathAssignment, tours: Tours | None, clock: Clock
    ) -> list[tuple[Candidate, Schedule]]:
        """Offer each schedule with the given tours and the best plan's, if they fit it, and with H4's."""
        incumbent, found = self.incumbent, list[tuple[Candidate, Schedule]]()
        known = [tours_of(incumbent.best.table)] if incumbent.best else []
        for schedule in self._in_each_style(assignment, clock):
            problem = self.model.bus_problem(schedule.flow)
            options = [x for x in (tours, *known) if x and carried(problem, x) == problem.people]
            if tours is None and (self.problem.timed or not options):
                options.append(soonest_first(problem) if any(problem.people) and any(problem.room) else [])
            found += [(self.offer(schedule, option, clock), schedule) for option in options]
            if incumbent.settled:
                break
        return found

    def offer(self, schedule: Schedule, tours: Tours, clock: Clock) -> Candidate:
        """A schedule with these tours, which the incumbent keeps if they are the best."""
        candidate = self.model.evaluate(schedule.flow, tours)
        self.incumbent.offer(candidate, clock)
        self._remember(schedule)
        return candidate

    def dispatch(self, schedule: Schedule, tours: Tours, clock: Clock) -> None:
        """Offer a schedule with better tours than these."""
        dispatch(self.incumbent, schedule.flow, clock, tours)
        self._remember(schedule)

    def _remember(self, schedule: Schedule) -> None:
        if self.incumbent.best and self.incumbent.best.flow is schedule.flow:
            self._of_the_best = schedule

    def sends_enough(self, schedule: Schedule) -> bool:
        """Whether it leaves no more people at the sources than may be left in all."""
        incumbent, staying = self.incumbent, self.model.network.people - _sent(schedule.flow)
        return staying <= incumbent.left or (incumbent.settings.partial and incumbent.best is None)

    def _on_the_aggregated_network(self, assignment: PathAssignment, clock: Clock) -> None:
        """Let the joint search choose the pickups and the trips, on a network with a link for each path."""
        n, fleet, incumbent = self.model.network, self.model.fleet, self.incumbent
        by_bus = {path.source for path in assignment.profiles if path.sink < len(n.scenario.pickups)}
        paths = [path for path in assignment.profiles if path.source in by_bus]
        too_large = self.many_trips or len(paths) > tuning.CORRIDORS
        if not self.problem.timed or too_large or incumbent.settled or clock.expired:
            return
        others = {path: profile for path, profile in assignment.profiles.items() if path.source not in by_bus}
        demand, room = n.demand.copy(), n.room.copy()
        for path, profile in others.items():
            demand[path.sink] -= profile.people
            room[n.direct[path.sink - len(n.scenario.pickups)]] -= profile.people
        rates = {path: max(1, assignment.shares[path]) for path in paths}
        corridors = [Corridor(p.source, p.sink, p.time, rates[p], p.last) for p in paths]
        network = aggregated(replace(n, demand=demand, room=room), corridors)
        buses = fleet.problem(self.problem.closed(assignment.reversals))
        buses = buses.fed_by(Flow(), room.tolist(), rolling=True)
        with suppress(NoPlanError, TooLargeError):  # that proves nothing of other paths
            answer = dispatching.jointly(
                network, buses, incumbent.seed, incumbent.settings.partial, clock.aside(0.9)
            )
            if answer.buses.tours is not None:
                profiles = others | _profiles(paths, answer.flow)
                changed = replace(
                    assignment, profiles=profiles, spare=0 * assignment.spare, given_rates=rates
                )
                self.realise(changed, answer.buses.tours, clock.parent or clock)


def _profiles(paths: list[Path], flow: Flow) -> dict[Path, Profile]:
    """What a flow on the aggregated network sends by each path."""
    leaving: dict[Path, np.ndarray] = defaultdict(lambda: np.zeros(flow.collection_time + 1, dtype=np.int64))
    for route in flow.routes:
        leaving[paths[int(route.roads[0])]][route.first : route.last + 1] += route.rate
    return {path: Profile.of(path, leaving[path]) for path in paths}


def _sent(flow: Flow) -> int:
    return sum(route.people for route in flow.routes)
