"""Rules 11 to 14, each just kept and just broken, and what earlier formats are excused from."""

import math
from dataclasses import replace

import pytest

import evaclib as ev
from evaclib import Bus, Depot, Flow, Lanes, Pickup, Plan, Road, Route, Scenario, Shelter, Source, Trip
from evaclib.errors import EvacWarning
from evaclib.scenario import Junction, Map, Turn, Vehicle

# a - m - z is the major street, and b joins it at m.
TEE = Scenario(
    sources=[Source("a", 4), Source("b", 2)],
    roads=[
        Road(1, "a", "m", 9, 1),
        Road(2, "b", "m", 9, 1),
        Road(3, "m", "z", 9, 2),
        Road(4, "z", "m", 9, 2),
    ],
    shelters=[Shelter("z", by_road=True)],
)
MAJOR = Route(("a", "m", "z"), (1, 3), 1, 1, 4, 3, shelter="z")
MINOR = Route(("b", "m", "z"), (2, 3), 1, 1, 2, 3, shelter="z")
TURNED = Lanes(4, "z", "m", 9)

# A bus drives d - y - z, and leaves y at 1.
LINE = Scenario(
    roads=[Road(1, "d", "y", 1, 1), Road(2, "y", "x", 1, 2), Road(3, "x", "z", 1, 2)],
    pickups=[Pickup("y", evacuees=1)],
    shelters=[Shelter("z")],
    depots=[Depot("d")],
    fleet=[Vehicle("bus", "d", seats=50)],
)


def flow(*routes, turned=(), version=3):
    return Flow(routes=routes or (MAJOR, MINOR), reversed=turned, format=version)


def ride(version=3, arrive=5):
    trip = Trip("y", "z", 1, arrive, 1, ("d", "y"), ("y", "x", "z"))
    return Plan(arrive, flow=Flow(format=version), buses=(Bus("d", (trip,), "bus"),))


def edited(town, table, k, **changes):
    rows = list(getattr(town, table))
    rows[k] = replace(rows[k], **changes)
    return replace(town, **{table: rows})


def broken(town, plan):
    return {fault.rule for fault in ev.check(town, plan).faults}


@pytest.mark.parametrize(
    ("limit", "rules"),
    [
        (Junction("m", 6), set()),
        (Junction("m", 5), {11}),
        (Junction("m", 10, ("a", "z"), 7), set()),
        (
            Junction("m", 8, ("a", "z"), 4),
            {11},
        ),  # the two take 8 × (2 ÷ 4) ** (0.8 × 4 ÷ 8) = 6.06, beside four
        (Junction("m", 12, ("a", "z"), 6), set()),
        (Junction("m", 100, ("a", "z"), 6), set()),  # 94.9 beside four
        (Junction("m", 1000, ("a", "z"), 4), {11}),  # 997.8
        (Junction("m", 8, ("a", "b"), 6), set()),  # all turn off the major street
        (Junction("m", 8, ("a", "b"), 5), {11}),
        (Junction("m", 8, ("a", "z"), 3), {11}),
        (Junction("m", 8, ("z", "b"), 4), {11}),
        (Junction("a", 0), set()),
        (Junction("z", 0), set()),
    ],
)
def test_a_junction_counts_those_who_go_on_and_the_minor_street_for_more(limit, rules):
    assert broken(replace(TEE, junctions=[limit]), flow()) == rules


def test_a_junction_counts_each_step_alone_and_no_walkers_beside_drivers():
    town = replace(TEE, junctions=[Junction("m", 4)])
    assert not broken(town, flow(MAJOR, replace(MINOR, first=2, last=2)))
    paths = [Road(5, "b", "m", 9, 1, travel="walk"), Road(6, "m", "z", 9, 2, travel="walk")]
    town = edited(replace(town, roads=[*town.roads, *paths]), "sources", 1, travel="walk")
    assert not broken(town, flow(MAJOR, replace(MINOR, roads=(5, 6))))
    assert 1 in broken(town, flow())
    assert 1 in broken(
        edited(town, "shelters", 0, by_road="drive"), flow(MAJOR, replace(MINOR, roads=(5, 6)))
    )


@pytest.mark.parametrize(
    ("who", "cars", "buses"), [(None, {11}, {11}), ("drive", {11}, set()), ("bus", set(), {11})]
)
def test_a_banned_turn_binds_those_whom_it_names(who, cars, buses):
    assert broken(replace(TEE, banned_turns=[Turn(2, 3, who)]), flow()) == cars
    assert broken(replace(LINE, banned_turns=[Turn(2, 3, who)]), ride()) == buses


def test_a_turn_into_reversed_lanes_is_never_banned():
    town = replace(TEE, banned_turns=[Turn(2, 3)])
    assert not broken(town, flow(MAJOR, replace(MINOR, roads=(2, 4)), turned=(TURNED,)))
    assert broken(town, flow(turned=(TURNED,))) == {11}


@pytest.mark.parametrize(("key", "size"), [("max_height", 3.3), ("max_width", 2.55), ("max_weight", 18)])
def test_a_bus_passes_no_limit_that_stops_it(key, size):
    assert not broken(edited(LINE, "roads", 2, **{key: size}), ride())
    low = edited(LINE, "roads", 2, **{key: size - 0.01})
    assert broken(low, ride()) == {11}
    beside = replace(low, roads=[*low.roads, Road(4, "x", "z", 1, 3)])
    assert (broken(beside, ride()), broken(beside, ride(arrive=6))) == ({11}, set())


def test_on_a_map_reversed_lanes_keep_their_own_time_and_widen_only_their_street():
    narrow = edited(TEE, "roads", 2, capacity=4)
    same = replace(narrow, map=Map(unrounded_times={3: 2.2, 4: 2.2}))
    loop = replace(edited(narrow, "roads", 3, time=7), map=Map(unrounded_times={3: 2.2, 4: 7.2}))
    named = replace(MINOR, roads=(2, 4))
    assert not broken(same, flow(turned=(TURNED,)))
    assert broken(loop, flow(turned=(TURNED,))) == {2}
    assert broken(loop, flow(MAJOR, named, turned=(TURNED,))) == {10}
    assert not broken(loop, flow(MAJOR, replace(named, time=8), turned=(TURNED,)))
    for routes in ((MAJOR, MINOR), (MAJOR, named)):
        with pytest.warns(EvacWarning, match="format 2, so it is excused from rule 12"):
            assert ev.check(loop, flow(*routes, turned=(TURNED,), version=2))


@pytest.mark.parametrize("version", [1, 2])
def test_earlier_formats_are_excused_from_rule_11_but_not_from_the_hazard(version):
    for town, plan in (
        (replace(TEE, junctions=[Junction("m", 5)]), flow(version=version)),
        (replace(TEE, banned_turns=[Turn(2, 3)]), flow(version=version)),
        (edited(LINE, "roads", 2, max_height=2), ride(version)),
    ):
        with pytest.warns(EvacWarning, match=f"format {version}, so it is excused from rule 11"):
            assert ev.check(town, plan)
    assert broken(edited(TEE, "roads", 2, hazard=((1, 3),)), flow(version=version)) == {13}
    assert broken(edited(LINE, "roads", 2, hazard=((1, 4),)), ride(version)) & {4, 13}


@pytest.mark.parametrize(("share", "there"), [(0, 2), (0.25, 2.5), (1, 4)])
def test_a_road_is_judged_piece_by_piece(share, there):
    for time, rules in ((there, set()), (there - 0.01, {13})):
        assert broken(edited(TEE, "roads", 2, hazard=((share, time),)), flow()) == rules
        against = flow(MAJOR, replace(MINOR, roads=(2, 4)), turned=(TURNED,))
        assert broken(edited(TEE, "roads", 3, hazard=((1 - share, time),)), against) - {2} == rules
        assert broken(edited(LINE, "roads", 2, hazard=((share, time + 1),)), ride()) == rules


def test_flooded_lanes_widen_no_road():
    town = edited(TEE, "roads", 2, capacity=4)
    assert not broken(edited(town, "roads", 3, hazard=((0.5, 3),)), flow(turned=(TURNED,)))
    assert broken(edited(town, "roads", 3, hazard=((0.5, 2.9),)), flow(turned=(TURNED,))) == {2}


def test_nobody_waits_where_the_hazard_has_come():
    assert not broken(edited(TEE, "sources", 0, closes=1), flow())
    assert broken(edited(TEE, "sources", 0, closes=0.9), flow()) == {13}
    assert broken(edited(TEE, "shelters", 0, closes=0), flow()) == {8}
    assert broken(edited(LINE, "pickups", 0, closes=0.9), ride()) == {8}


@pytest.mark.parametrize(("k", "off"), [(0, 1), (1, 3), (2, 5)])
def test_a_bus_is_off_a_road_when_it_closes(k, off):
    assert not broken(edited(LINE, "roads", k, closes=off), ride())
    assert broken(edited(LINE, "roads", k, closes=off - 0.01), ride()) == {9}
    assert broken(edited(LINE, "roads", k, bus_time=math.inf), ride()) == {9}
