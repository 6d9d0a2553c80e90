"""The limits that a street map's junctions get."""

import math
from dataclasses import replace

from evaclib.io.maps.junctions import GIVE_WAY, junction_limits
from evaclib.scenario import Junction, Map, Road

HOURLY = Map(step_seconds=3600, people_per_vehicle=1, geographic=False)  # capacities are vehicles an hour
WHERE = {"c": (0, 0), "w": (-1, 0), "e": (1, 0), "s": (0, -1), "n": (0, 1)}


def one_way(*pairs, capacity=600, **more):
    return [Road(pair, *pair, capacity, lanes=1, **more) for pair in pairs]


def two_way(ends, capacity=600, **more):
    return one_way(*(pair for end in ends for pair in (f"{end}c", f"c{end}")), capacity=capacity, **more)


def limits(roads, real=HOURLY, figure=None):
    return junction_limits(roads, real, WHERE, figure)


def test_a_main_street_keeps_its_capacity_past_a_side_street_even_round_a_bend():
    assert limits(two_way("ws", 1200) + two_way("e")) == (Junction("c", 2400, ("w", "s"), GIVE_WAY),)
    assert limits(two_way("wse"))[0].minor_capacity == GIVE_WAY


def test_of_equal_streets_the_straight_one_is_major():
    assert limits(two_way("swe"))[0].major == ("w", "e")


def test_narrow_streets_share_one_figure():
    assert limits(one_way("wc", "ce", "sc", "cn")) == (Junction("c", GIVE_WAY),)


def test_streams_that_cannot_conflict_have_no_limit():
    assert not limits(two_way("ws"))
    assert not limits(one_way("wc", "ce", "cs", reversible=False))
    assert limits(one_way("wc", "ce", "cs"))  # a reversal makes a second approach


def test_a_motorways_merge_is_no_crossroads():
    assert not limits(one_way("wc", "sc", "ce", capacity=2000))
    assert not limits(one_way("wc", "ce", capacity=2000) + one_way("sc", capacity=1200))
    assert limits(one_way("wc", "sc", "ce", "cn", capacity=2000))
    assert limits(two_way("wes", 1800))


def test_a_trunk_road_at_a_towns_speed_has_junctions():
    roads, where = (
        one_way("wc", "sc", "ce", capacity=1800),
        {k: (x / 111.2, y / 111.2) for k, (x, y) in WHERE.items()},
    )
    for kmh, expected in (90, ()), (30, (Junction("c", 1200, ("w", "e"), GIVE_WAY),)):
        real = replace(HOURLY, geographic=True, unrounded_times={road.id: 1 / kmh for road in roads})
        assert junction_limits(roads, real, where) == expected


def test_a_roundabout_has_no_major_street():
    roads = one_way("wc", "ce", capacity=1200) + two_way("s", 1200)
    assert limits(roads, replace(HOURLY, roundabouts=("wc", "ce"))) == (Junction("c", GIVE_WAY),)


def test_only_the_cars_roads_count():
    assert not limits(two_way("we") + two_way("s", travel="walk") + two_way("n", 0))


def test_a_given_figure_counts_for_all_streams():
    roads = two_way("we", 1200) + two_way("s")
    assert limits(roads, Map(step_seconds=30), 600) == (Junction("c", 10),)
    assert not limits(roads, figure=math.inf)
