"""Paths and buses negotiated together, by multi-start. It finds plans where there is no time to spare.

The master problem sees the fleet as a fluid, on lanes that were chosen beforehand. Where roads close, what
suits that may be nothing that whole buses can serve. None of this proves anything.
"""

from __future__ import annotations

from evaclib.auto.first_plan import most_carried
from evaclib.backend import tuning
from evaclib.backend.clock import Clock
from evaclib.buses.loading import boarded
from evaclib.paths.departures import AS_TIMED, PathAssignment
from evaclib.search.incumbent import Incumbent
from evaclib.search.on_paths import PathSearch


def search(incumbent: Incumbent, paths: PathSearch, clock: Clock) -> None:
    """Offer such plans, until several in a row have not helped. Once there is one, it leaves others time."""
    in_vain = 0
    while in_vain < paths.patience(tuning.NEGOTIATIONS_IN_VAIN) and not (clock.expired or incumbent.settled):
        before, deadline = incumbent.rank, _deadline(incumbent, paths, in_vain)
        for assignment in paths.trials.with_buses(deadline, clock.aside(0.9)):
            _realise(incumbent, paths, assignment, clock)
            if incumbent.settled or (paths.all_who_can and incumbent.rank[1] <= deadline):
                break
        in_vain = in_vain + 1 if incumbent.rank == before else 0
        if incumbent.best and clock.used > tuning.NEGOTIATED_SHARE:
            return


def last_attempt(incumbent: Incumbent, paths: PathSearch, clock: Clock) -> None:
    """If there is still no plan, search in the time that was kept for improving one."""
    if incumbent.best is None:
        search(incumbent, paths, clock)


def suits(paths: PathSearch) -> bool:
    """Whether roads close, buses fetch those who come by road in loads of any size, and all are few."""
    fleet = paths.model.fleet
    if not (fleet.starts and fleet.waiting and _small(paths)):
        return False
    closing = fleet.changing or paths.problem.pool.changing
    return closing and paths.problem.timed and fleet.problem().least == 1 and not paths.many_trips


def _small(paths: PathSearch) -> bool:
    s = paths.model.scenario
    return (
        not paths.many_sources
        and len(s.roads) <= tuning.NEGOTIATED_ROADS
        and len(s.pickups) + len(s.shelters) <= tuning.NEGOTIATED_STOPS
        and len(paths.model.fleet.starts) * len(s.pickups) * len(s.shelters) <= tuning.NEGOTIATED_DRIVES
    )


def _deadline(incumbent: Incumbent, paths: PathSearch, in_vain: int) -> float:
    """Somewhat after the master problem's horizon; but before the best plan ends, if it moves all who can."""
    horizon, chance = paths.trials.horizon, paths.problem.pool.random
    generous = horizon * chance.uniform(*tuning.FIRST_DEADLINE)
    if not paths.all_who_can:
        return max(1, generous * (1 + in_vain / 20))
    time = float(incumbent.rank[1])
    room = max(time - max(horizon, float(incumbent.bound)), (time - float(incumbent.bound)) / 10)
    return max(1, min(generous, time - chance.uniform(*tuning.SOONER_DEADLINE) * room))


def _realise(incumbent: Incumbent, paths: PathSearch, assignment: PathAssignment, clock: Clock) -> None:
    """Schedule an assignment, and let the annealer mend its trips and then hasten them."""
    schedule = paths.scheduled(assignment, AS_TIMED, clock, hurry=False)
    if not paths.sends_enough(schedule):
        return
    problem = paths.model.bus_problem(schedule.flow)
    draft = boarded(problem, assignment.trips)
    tours = most_carried(problem.in_ticks()[0], incumbent.seed, clock.aside(0.3), draft)
    candidate = paths.offer(schedule, tours, clock)
    left, time, _ = candidate.objective
    if not left and time <= tuning.BUSES_LAG * incumbent.rank[1]:
        paths.dispatch(schedule, tours, clock.aside(work=tuning.DISPATCH_WORK))
