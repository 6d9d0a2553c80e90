"""Choosing sites, against a plan for every choice."""

import json
import random
from dataclasses import replace
from itertools import combinations

import pytest

import evaclib as ev
from evaclib.cli import main
from evaclib.model import Model
from evaclib.planning.sites.screening import Screening

pytestmark = pytest.mark.filterwarnings("ignore::evaclib.EvacWarning")


def town(seed):
    """Four candidates. By the seed they are pickups, shelters or both, and people are late or roads close."""
    draw = random.Random(seed)
    s = ev.random_scenario(9, 2, 3, 3, 2, 12, bus_capacity=4, road_capacity=2, travel_times=True, seed=seed)
    pickups = [replace(y, candidate=k < 1 + seed % 3) for k, y in enumerate(s.pickups)]
    shelters = [
        replace(z, candidate=k < 3 - seed % 3, capacity=draw.choice([8, 12]))
        for k, z in enumerate(s.shelters)
    ]
    if seed % 2:
        shelters[0] = replace(shelters[0], by_road=True, junction=draw.choice(s.roads).head)
        roads = [replace(road, closes=draw.randint(3, 12)) for road in s.roads]
        s = replace(s, roads=roads, departures=[ev.Departure(0, 0), ev.Departure(6, 1)])
    return replace(s, pickups=pickups, shelters=shelters)


def candidates(s):
    return [place.name for place in (*s.pickups, *s.shelters) if place.candidate]


def with_only(s, names):
    shut = set(candidates(s)) - set(names)
    pickups = [replace(y, demand=0) if y.name in shut else y for y in s.pickups]
    return replace(
        s, pickups=pickups, shelters=[replace(z, capacity=0) if z.name in shut else z for z in s.shelters]
    )


def outcome(plan):
    return plan.people_left, plan.clearance_time


def against_every_choice(seed):
    s = town(seed)
    plans = {names: ev.plan(with_only(s, names), partial=True) for names in combinations(candidates(s), 2)}
    choice = ev.choose_sites(s, 2, partial=True, work=300)
    assert len(choice.chosen) <= 2 and ev.check(s, choice.plan)
    assert ev.check(with_only(s, choice.chosen), choice.plan)
    assert outcome(choice.plan) == min(map(outcome, plans.values()))
    assert choice.proven and choice.most_moved == choice.plan.people_moved

    as_given = ev.plan(s, partial=True)
    assert choice.plan.most_moved >= as_given.people_moved
    if as_given.people_left == choice.plan.people_left:
        assert choice.plan.lower_bound <= as_given.clearance_time

    screening = Screening(Model.of(s), ev.Clock())
    for names, plan in plans.items():
        sites = frozenset(k for k in screening.candidates if screening.places[k].name in names)
        assert screening.least_left(sites) <= plan.people_left
        assert plan.left or screening.soonest(sites) <= plan.clearance_time


@pytest.mark.parametrize("seed", range(2))
def test_the_choice_is_the_best_of_all(seed):
    against_every_choice(seed)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(2, 12))
def test_the_choice_is_the_best_of_all_in_more_towns(seed):
    against_every_choice(seed)


def villages(**changes):
    """The middle hall is the best one alone, and no part of the best pair."""
    times = {("west", "w"): 1, ("west", "m"): 5, ("west", "e"): 20}
    times |= {("east", "e"): 1, ("east", "m"): 5, ("east", "w"): 20}
    return ev.load(
        {
            "sources": [{"name": name, "evacuees": 10} for name in ("west", "east")],
            "roads": [{"from": a, "to": b, "capacity": 10, "time": t} for (a, b), t in times.items()],
            "shelters": [{"name": name, "by_road": True, "candidate": True, **changes} for name in "wme"],
        }
    )


def test_a_swap_undoes_the_greedy_choice_and_each_site_shows_its_gain():
    choice = ev.choose_sites(villages(), 2)
    assert (choice.chosen, choice.proven) == (("w", "e"), True)
    assert [tuple(gain) for gain in choice.gains] == [
        (1, ("m",), 20, 6, True),
        (2, ("w", "e"), 20, 2, True),
        (3, ("w", "e"), 20, 2, True),
    ]


def test_the_plan_claims_no_more_than_holds_with_every_site_open():
    choice = ev.choose_sites(villages(), 1)
    assert choice.proven and (choice.plan.clearance_time, choice.plan.lower_bound) == (6, 2)
    assert choice.plan.flow.switching_bound <= 2


def test_too_little_room_is_refused_unless_the_plan_may_be_partial():
    with pytest.raises(ev.NoPlanError, match="no plan exists with at most 1 of the 3 candidates"):
        ev.choose_sites(villages(capacity=12), 1)
    choice = ev.choose_sites(villages(capacity=12), 1, partial=True)
    assert (choice.plan.people_moved, choice.most_moved, choice.plan.most_moved) == (12, 12, 20)
    assert ev.choose_sites(villages(), 0, partial=True).plan.people_left == 20


def test_with_no_time_there_is_a_plan_and_no_proof():
    choice = ev.choose_sites(villages(), 1, time_limit=0)
    assert len(choice.chosen) == 1 and not choice.proven and ev.check(villages(), choice.plan)


@pytest.mark.parametrize("options", [{}, {"method": "h4"}])
def test_shelters_for_buses_alone(options):
    s = ev.random_bus_scenario(3, 4, 2, 6, seed=1)
    s = replace(s, shelters=[replace(z, candidate=True, capacity=None) for z in s.shelters])
    best = min(ev.plan(with_only(s, [name]), **options).clearance_time for name in candidates(s))
    assert ev.choose_sites(s, 1, work=100, **options).plan.clearance_time == best


def test_no_bus_calls_at_a_shut_pickup():
    s = ev.random_bus_scenario(3, 2, 2, 7, seed=1)
    s = replace(s, pickups=[replace(y, candidate=True) for y in s.pickups])
    choice = ev.choose_sites(s, 1, partial=True, work=100)
    assert {trip.pickup for trip in choice.plan.trips} == set(choice.chosen)
    assert choice.plan.people_moved == max(y.evacuees for y in s.pickups)


@pytest.mark.parametrize(
    ("scenario", "arguments", "message"),
    [
        (villages(candidate=False), {"open": 1}, "no pickup or shelter is a candidate"),
        (villages(), {"open": -1}, "open"),
        (villages(), {"open": 1.5}, "open"),
        (villages(), {"open": 1, "calibrate": True}, "calibrate is not a setting"),
        (villages(), {"open": 1, "work": "much"}, "work must be"),
        ("example3", {"open": 1}, "takes a Scenario"),
    ],
)
def test_bad_input_is_named(scenario, arguments, message):
    with pytest.raises(ev.InputError, match=message):
        ev.choose_sites(scenario, **arguments)


def test_the_command(tmp_path, capsys):
    ev.save(villages(), file := tmp_path / "villages.yaml")
    assert main(["sites", str(file), "--open", "2", "--json", "--work", "20"]) == 0
    answer = json.loads(capsys.readouterr().out)
    assert answer["chosen"] == ["w", "e"] and ev.check(villages(), ev.load_plan(answer["plan"]))
    assert main(["sites", str(file), "--open", "1", "--out", str(tmp_path / "out")]) == 0
    assert capsys.readouterr().out.startswith("Open m. It is proven")
    assert "Open m." in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
