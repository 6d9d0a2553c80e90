"""The buses in a negotiation: their tours, the seats that they offer, and the lanes that they keep."""

import math
import random
from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from test_planted_floods import town_with_buses

import evaclib as ev
from evaclib.backend.clock import Clock
from evaclib.buses.loading import boarded
from evaclib.model import Model
from evaclib.paths.departures import AS_TIMED
from evaclib.paths.problem import PathProblem
from evaclib.paths.touring import Legs, best_tour
from evaclib.paths.trials import Trials
from evaclib.results import Arrivals
from evaclib.scenario import Map
from evaclib.tours import Load

PICKUPS, SHELTERS, DEPOT = (0, 1), (2, 3), 4


def random_legs(chance):
    """Two ways for each drive, as (end, origin, time, last start, toll)."""
    drives = [*product(PICKUPS, (*SHELTERS, DEPOT)), *product(SHELTERS, PICKUPS)]
    return [
        (end, origin, chance.randint(2, 4), chance.choice([3, 6, 99]), chance.random())
        for end, origin in sorted(drives * 2)
    ]


def most_earned(legs, prize, stop, now, deadline):
    """Every tour, forwards, with every wait."""
    best = 0 if stop in (*SHELTERS, DEPOT) else -math.inf
    for end, origin, time, last_start, toll in legs:
        waits = range(now, deadline) if stop in PICKUPS else [now]
        for leave in (t for t in waits if origin == stop and t <= min(last_start, deadline - time)):
            earned = prize[stop, leave] if stop in PICKUPS else 0
            best = max(best, earned - toll + most_earned(legs, prize, end, leave + time, deadline))
    return best


@pytest.mark.parametrize("seed", range(10))
def test_a_tour_is_the_best_of_all_if_its_calls_do_not_change_the_prizes(seed):
    chance, deadline = random.Random(seed), 11
    legs = random_legs(chance)
    prize = np.zeros((4, deadline + 1))
    prize[:2] = np.cumsum([[chance.random() for _ in range(deadline + 1)] for _ in PICKUPS], axis=1)
    end, origin, time, last_start, toll = np.array(legs).T.copy()
    arrays = Legs(np.searchsorted(end, range(5)), origin.astype(int), time, last_start)
    tour = best_tour(arrays, toll, prize[:, :, None].copy(), 2, float(deadline), 1)

    here, now, earned = DEPOT, 0, 0
    for leg, leave in tour:
        assert origin[leg] == here and now <= leave <= last_start[leg]
        earned += (prize[here, int(leave)] if here in PICKUPS else 0) - toll[leg]
        here, now = int(end[leg]), leave + time[leg]
    assert now <= deadline
    assert earned == pytest.approx(most_earned(legs, prize, DEPOT, 0, deadline))


def negotiated(town, deadline):
    problem = PathProblem(Model.of(town), 3, True, 0)
    master = problem.master()
    negotiation = problem.joint_negotiation(master, Trials(problem)._first_paths(master), deadline)
    for _ in negotiation.late_sweeps(Clock(work=0.5), 0):
        pass
    return negotiation


@pytest.mark.parametrize("seed", range(3))
def test_a_pickups_load_is_the_people_still_to_come_less_the_seats(seed):
    town = town_with_buses(seed)
    town = replace(town, pickups=[replace(town.pickups[0], evacuees=7), *town.pickups[1:]])
    negotiation = negotiated(town, 60)
    loading, trips = negotiation.loading, [trip for tour in negotiation.buses.trips() for trip in tour]
    assert trips
    for (i, row), step in product(enumerate(loading.seats), range(60)):
        to_come = 7 * (i == 0 and step == 0)
        for choice in negotiation.choices.values():
            for path, leaving in zip(choice.paths, choice.leaving, strict=True):
                to_come += leaving[max(0, step - path.time) :].sum() * (path.sink == i)
        seats = sum(trip.people for trip in trips if trip.pickup == i and trip.turn >= step)
        assert loading.traffic.load[row, step] == to_come - seats


@pytest.mark.parametrize(("way_round", "reversed_lanes"), [(True, 1), (False, 0)])
def test_a_bus_gives_up_a_lane_that_the_evacuees_want_only_if_it_can_go_round(way_round, reversed_lanes):
    ways = [("s", "y", 1.2), ("y", "s", 1.2), ("s", "z", 1), ("z", "y", 1)]
    ways += [("y", "far", 1), ("far", "z", 2)] * way_round
    town = ev.Scenario(
        [ev.Source("s", 100)],
        [ev.Road(k, a, b, 2 * (k < 2), round(t), k < 2, lanes=1) for k, (a, b, t) in enumerate(ways)],
        [ev.Pickup("y")],
        [ev.Shelter("z")],
        [ev.Depot("z", 2)],
        bus_capacity=50,
        map=Map(unrounded_times={k: way[2] for k, way in enumerate(ways)}),
    )
    assignment = negotiated(town, 35 if way_round else 60).assignment()
    assert np.count_nonzero(assignment.reversals) == reversed_lanes
    assert sum(leaving.sum() for leaving in assignment.schedule(AS_TIMED, (), Clock()).values()) == 100


def test_people_board_the_first_trip_that_they_can_and_the_last_get_another():
    times = {("d", "y"): 1, ("y", "z"): 1}
    stops = [ev.Pickup("y", evacuees=30)], [ev.Shelter("z")], [ev.Depot("d", 2)]
    problem = Model.of(ev.Scenario([], [], *stops, bus_capacity=12, bus_times=times)).fleet.problem()
    problem = replace(problem, arrivals=(Arrivals.of([(1, 10, 3)]),))
    tours = boarded(problem, [[Load(0, 0, 12, 0.5), Load(0, 0, 12, 8)], [Load(0, 0, 12, 2.9)]])
    assert tours == [[Load(0, 0, 12, 8), Load(0, 0, 12, math.inf)], [Load(0, 0, 6, 2.9)]]
