"""Trips with several stops on any scenario, against a search over every way to load and drive every trip."""

import math
import random
from dataclasses import replace
from functools import cache
from itertools import permutations, product

import pytest

import evaclib as ev
from evaclib.paper import SplitProblem, best_tours, calling, multi_stop_plan, splitting


def oracle(s, split):
    drive, seats = ev.bus_times(s), s.bus_capacity
    depots = [d.name for d in s.depots for _ in range(d.buses)]

    def trip(start, load, z):
        stops = [y.name for y, n in zip(s.pickups, load, strict=True) if n]
        ways = ((start, *order, z.name) for order in permutations(stops))
        time = min(sum(drive.get(leg, math.inf) for leg in zip(way, way[1:], strict=False)) for way in ways)
        return time + s.boarding_time * len(stops) + s.unloading_time

    @cache
    def rest(bus, place, now, left, room):
        """The least clearance time, where this bus stands there then, and the later ones have not begun."""
        if not any(left):
            return now
        best = max(now, rest(bus + 1, depots[bus + 1], 0, left, room)) if bus + 1 < len(depots) else math.inf
        for load, (j, z) in product(product(*(range(n + 1) for n in left)), enumerate(s.shelters)):
            whole = all(n in (0, seats, m % seats) for n, m in zip(load, left, strict=True))
            if 0 < sum(load) <= min(seats, room[j]) and (split or whole) and trip(place, load, z) < math.inf:
                fewer = tuple(m - n for n, m in zip(load, left, strict=True))
                less = (*room[:j], room[j] - sum(load), *room[j + 1 :])
                best = min(best, rest(bus, z.name, now + trip(place, load, z), fewer, less))
        return best

    return rest(0, depots[0], 0, tuple(y.evacuees for y in s.pickups), tuple(z.capacity for z in s.shelters))


def village(seed):
    """Times differ by direction, may be zero, fractional or closed, or break the triangle inequality."""
    pick = random.Random(seed).randint
    pickups = [ev.Pickup(f"y{i}", evacuees=pick(i < 2, 3)) for i in range(3)]
    people = sum(y.evacuees for y in pickups)
    shelters = [ev.Shelter("z0", first := pick(1, people)), ev.Shelter("z1", people - first + pick(0, 2))]
    depots = [ev.Depot(f"d{k}", 1) for k in range(pick(1, 2))] if seed % 2 else [ev.Depot("d0", 2)]
    unit, names = [1, 0.25][seed % 3 == 0], [place.name for place in (*pickups, *shelters, *depots)]
    times = {pair: unit * pick(0, 9) if pick(0, 15) else math.inf for pair in permutations(names, 2)}
    if seed % 5 < 2:  # then no stop is a short cut, which the search makes use of
        for via, a, b in permutations(names, 3):
            times[a, b] = min(times[a, b], times[a, via] + times[via, b])
    stops = {"boarding_time": pick(0, 1), "unloading_time": pick(0, 1)}
    return ev.Scenario((), (), pickups, shelters, depots, times, pick(2, 3), **stops)


def agrees(seed):
    for split in False, True:
        best = oracle(case := village(seed), split)
        if best == math.inf:
            with pytest.raises(ev.NoPlanError):
                multi_stop_plan(case, split=split)
        else:
            plan = multi_stop_plan(case, split=split)
            assert plan.clearance_time == plan.lower_bound == best, (seed, split)


def test_the_search_is_exact():
    for seed in range(6):
        agrees(seed)


@pytest.mark.slow
def test_the_search_is_exact_on_many():
    for seed in range(6, 50):
        agrees(seed)


@pytest.mark.parametrize("problem", [splitting.EXAMPLE_1, SplitProblem((25, 70, 35, 45), 40, 2, 0.5)])
def test_it_gives_table_1_on_figure_2(problem):
    for buses, split in product((1, 2, 4), (False, True)):
        plan = multi_stop_plan(splitting.figure2(problem, buses), split=split)
        assert plan.clearance_time == float(problem.duration(best_tours(problem, buses, split)).value)


def test_one_stop_a_trip_is_the_usual_optimum_also_after_collection():
    case = replace(ev.load("example3"), bus_capacity=3)
    assert (
        multi_stop_plan(case, 2, stops=1).clearance_time == ev.plan(case, "auto", "paper", 2).clearance_time
    )


def test_the_check_finds_each_fault():
    case = splitting.figure2(splitting.EXAMPLE_1, 1)
    plan, problem = multi_stop_plan(case), ev.bus_problem(case)
    [(depot, (first, second))] = plan.buses

    def faults(*buses, split=True, **changes):
        wrong = replace(plan, buses=tuple((depot, trips) for trips in buses))
        return " ".join(calling.faults(case, replace(problem, **changes), wrong, split))

    assert faults((first, second)) == ""
    assert "not all taken" in faults((first,))
    assert "are split" in faults((first, second), split=False)
    assert "a trip reaches z at" in faults((first._replace(arrive=1), second))
    assert "too few buses" in faults((first,), (second,))
    assert "takes" in faults((first, second), capacity=49)
    assert "overfull" in faults((first, second), room=(99,))


def test_what_it_does_not_serve_is_named():
    with pytest.raises(ev.InputError, match="need times between the pickups"):
        multi_stop_plan(ev.load("example2"))
    with pytest.raises(ev.InputError, match="at most 10 pickups"):
        multi_stop_plan(ev.random_bus_scenario(11, loads=40), stops=1)
    with pytest.raises(ev.NoPlanError, match="time limit"):
        multi_stop_plan(splitting.figure2(splitting.EXAMPLE_1, 1), time_limit=0)
