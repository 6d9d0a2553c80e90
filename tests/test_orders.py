"""The orders, the report, the tables and the summary of a plan that uses every key of format 2."""

import base64
import csv
import html
import json
import re
import shutil
import subprocess
from collections import Counter
from dataclasses import replace
from itertools import combinations, pairwise
from unicodedata import normalize
from unittest.mock import patch
from xml.etree import ElementTree

import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

import evaclib as ev
from evaclib import show
from evaclib.cli import summary
from evaclib.io import outputs, wording
from evaclib.io.control import Control
from evaclib.io.csv_text import csv_text
from evaclib.io.directions import Directions
from evaclib.io.features import Layer
from evaclib.itinerary import Itinerary
from evaclib.results import Bottleneck, Settings
from evaclib.scenario import Junction, Map
from evaclib.show.atlas import Atlas
from evaclib.show.orders import orders
from evaclib.show.report import report
from evaclib.study.publishing import FILES, write_outputs

#   d - e - f    High Street
#   |   |   |    West, Mill and East Lane
#   a - b - c    Low Street
AT = {v: (10 + 0.004 * (k % 3), 50 + 0.002 * (k // 3)) for k, v in enumerate("abcdef")}
STREETS = {"abc": "Low Street", "def": "High Street", "ad": "West Lane", "be": "Mill Lane", "cf": "East Lane"}
CLOCKWISE = ((9.999, 49.999), (9.999, 50.001), (10.001, 50.001), (10.001, 49.999))
HOLE = ((9.9992, 49.9992), (9.9995, 49.9992), (9.9995, 49.9995))
SCHOOL = "<img src=x>Adarsha Azad Higher Secondary School </script>"
CAUSE = Bottleneck("fleet", "The fleet holds this plan back.")


@pytest.fixture(scope="module")
def case():
    roads = [
        ev.Road(x + y, x, y, 10, 1, name=name, lanes=2, closes=6 if {x, y} == {"d", "e"} else None)
        for way, name in STREETS.items()
        for a, b in pairwise(way)
        for x, y in ((a, b), (b, a))
    ]
    town = ev.Scenario(
        sources=[ev.Source("Harbour", 44, junction="a")],
        roads=roads,
        pickups=[ev.Pickup("Square", junction="c", closes=20)],
        shelters=[ev.Shelter(SCHOOL, 30, junction="f"), ev.Shelter("Hall", 10, True, junction="d")],
        depots=[ev.Depot("Garage", junction="e")],
        fleet=[ev.Vehicle("coach", "Garage", 2, 20, ready=1, until=30, boarding_time=1)],
        departures=[ev.Departure(0, 0), ev.Departure(1, 0.7), ev.Departure(2, 1)],
        positions=AT,
        map=Map(step_seconds=30, danger_zone=CLOCKWISE, danger_parts=((CLOCKWISE, HOLE),), credit="© <a>"),
    )
    flow = ev.Flow(
        4,
        (
            ev.Route(("a", "b", "c"), ("ab", "bc"), 1, 2, 15, 2, "Harbour", "Square"),
            ev.Route(("a", "d"), ("ad",), 2, 2, 10, 1, "Harbour", shelter="Hall"),
        ),
        (ev.Lanes("ba", "b", "a", 5, 1), ev.Lanes("cb", "c", "b", 5, 1)),
        format=2,
    )
    trips = (
        ev.Trip("Square", SCHOOL, 5, 6, 20, ("e", "b", "c"), ("c", "f")),
        ev.Trip("Square", SCHOOL, 8, 9, 10, ("f", "c"), ("c", "f")),
    )
    buses = ev.Bus("Garage", (), "coach"), ev.Bus("Garage", trips, "coach")
    settings = Settings("auto", "joint", True, 2, partial=True, at=5.5)
    plan = ev.Plan(9, 8, flow, buses, settings, ("Bus 1 stays.",), (ev.Left("Harbour", 4),))
    assert ev.check(town, plan)
    return town, plan


@pytest.fixture(scope="module")
def out(case, tmp_path_factory):
    folder = tmp_path_factory.mktemp("out")
    assert [path.name for path in write_outputs(*case, folder, CAUSE)] == list(FILES)
    return folder


def words(page, section=None):
    if section:
        page = re.search(f'<section class="order" id="{section}">(.*?)</section>', page, re.DOTALL)[1]
    page = re.sub(r"<(script|style|svg)\b.*?</\1>", "", page, flags=re.DOTALL)
    return " ".join(
        html.unescape(re.sub("<[^>]*>", "", re.sub("</t[dh]>", " | ", page.replace("<br>", " ")))).split()
    )


def plain_report(town, plan):
    """Without its pictures, which take most of the time."""
    with patch("evaclib.show.report._picture", return_value=""):
        return report(town, plan)


def way(town, path):
    return Itinerary(town, ev.Flow(0, (ev.Route(tuple(path), (), 1, 1, 1),))).journeys[0].legs


def figure():
    return FigureCanvasAgg(Figure(figsize=(8, 6), layout="constrained")).figure.subplots()


def test_a_resident_learns_when_by_which_streets_and_to_where(out):
    page = words((out / "orders.html").read_text("utf-8"), "N1")
    assert (
        "N1-1 | 0:00:00 | 0:01:30 | 15 | 30 | 1 | P1 Square | N1-2 | 0:00:30 | 0:03:00 | 5 | 10 | 2 |" in page
    )
    assert (
        "Group N1-1 Leave between 0:00:00 and 0:01:30" in page
        and "Go from Harbour (corner of Low Street and West Lane)" in page
    )
    assert "Head north along West Lane, 220 m Arrive at S2 Hall" in page and "You need no bus" in page
    assert "no place for 4 people" in page


def test_a_short_window_is_flagged_unless_it_has_begun(case):
    town, plan = case
    assert "window is short" not in orders(town, plan)
    assert orders(town, replace(plan, settings=Settings())).count("This window is short") == 2


def test_a_reversal_is_told_from_where_it_begins_to_where_it_ends(case):
    town, plan = case
    page = words(orders(town, replace(plan, flow=replace(plan.flow, reversed=plan.reversed[1:]))), "N1")
    assert (
        "Head east along Low Street, 570 m Lanes are reversed for you from Mill Lane to East Lane, 290 m: "
        "beware of oncoming traffic beside you. Arrive" in page
    )


def test_a_pickup_in_danger_is_flagged_wherever_anyone_is_sent_there(case):
    wide = ((9.99, 49.999), (10.02, 49.999), (10.02, 50.001), (9.99, 50.001))
    town, flag = replace(case[0], map=Map(danger_zone=wide)), "The pickup Square is inside the danger zone."
    page = orders(town, case[1])
    assert [words(page, order).count(flag) for order in ("N1", "P1", "bus-2")] == [2, 1, 1]  # with one slip
    assert "shaded orange" in words(page, "N1") and "violet" not in words(page, "N1")
    flooded = replace(town, map=Map(hazard=((5, ((wide,),)),)))
    assert "The hazard reaches what is shaded violet." in words(orders(flooded, case[1]), "N1")
    assert flag in words(plain_report(town, case[1])) and flag not in words(orders(*case))


def test_a_driver_learns_each_stop_street_time_and_load(out):
    whole = (out / "orders.html").read_text("utf-8")
    page = words(whole, "bus-2")
    assert "Bus 2: coach Leave the depot D1 Garage (corner of High Street and Mill Lane) at 0:00:30" in page
    assert "or at the latest 0:01:00" in page
    assert f"0:00:30 | 1 | P1 Square | 0:01:30 | take on 20 | 0:02:30 | 2 | S1 {SCHOOL} | 0:03:00" in page
    assert "Head south along Mill Lane, 220 m Turn left into Low Street, 290 m" in page
    assert "Low Street, 290 m Stop at Square" in page  # its own direction gives no lane
    assert whole.split('id="bus-2"')[1].split("</section>")[0].count("<svg") == 3  # one for each way
    assert all(
        f'<path id="{key}" d="M' in whole for key in re.findall('<use class="streets" href="#(.*?)"', whole)
    )
    assert "not available after 0:15:00" in page and "Be gone from Square by 0:10:00" in page
    assert "Bus 1 has no trips" in words(whole) and "Bus 1 stays." in words(whole)
    assert "<img" not in whole and "<script" not in whole and "<a>" not in whole


def test_a_driver_is_warned_of_oncoming_evacuees(case):
    town, plan = case
    trip = replace(plan.trips[0], to_shelter=("c", "b", "e", "f"))
    page = words(orders(town, replace(plan, buses=(ev.Bus("Garage", (trip,), "coach"),))), "bus-1")
    warning = "Oncoming evacuees use reversed lanes from East Lane to Mill Lane, 290 m: keep right."
    assert f"Head west along Low Street, 290 m {warning} Turn right into Mill Lane, 220 m Turn" in page


def test_the_police_learn_streets_corners_directions_and_lanes(out):
    page = words((out / "orders.html").read_text("utf-8"), "police")
    assert (
        "1 | Low Street, 570 m east | West Lane | East Lane | 1 of 2 lanes | keeps the rest | 0:02:00" in page
    )
    for post, (street, role) in enumerate([("West", "Start"), ("Mill", "Side street"), ("East", "End")], 1):
        corner = " and ".join(sorted(["Low Street", f"{street} Lane"]))
        assert f"{post} | corner of {corner} | 0:00:00 | 0:02:00 | {role} of corridor 1" in page
    assert re.search(r"High Street \| (West Lane – Mill Lane|Mill Lane – West Lane) \| from 0:03:00", page)


def test_a_corner_without_a_cross_street_is_still_found(case):
    town = replace(case[0], roads=[road for road in case[0].roads if road.name != "Mill Lane"])
    assert re.fullmatch("Low Street, 290 m (east of West|west of East) Lane", Directions(town).corner("b"))
    nameless = replace(town, roads=[replace(road, name="") for road in town.roads])
    assert Directions(nameless).corner("b") == "latitude 50.00000, longitude 10.00400"


def test_two_corners_of_one_name_are_told_apart(case):
    roads = [replace(r, name=r.name if r.name == "Low Street" else "Ring") for r in case[0].roads]
    text = summary.of_flow(replace(case[0], roads=roads), case[1].flow)
    assert "from Ring (west side) to Ring (east side)" in text


def test_at_a_fork_of_nameless_streets_the_way_is_told():
    at = {"a": (10, 50), "b": (10, 50.002), "c": (9.9995, 50.004), "d": (10.0005, 50.004)}
    roads = [ev.Road(k, a, b, 1, 1) for k, (a, b) in enumerate(["ab", "bc", "bd"])]
    directions = Directions(ev.Scenario(roads=roads, positions=at, map=Map()))
    for end, turn in ("c", "bear left"), ("d", "bear right"):
        legs = way(directions.scenario, "ab" + end)
        assert [stretch.turn for stretch in directions.stretches(legs)] == ["", turn]


def test_a_right_angle_inside_a_merged_road_is_a_turn():
    at, bend = {"a": (10, 50), "b": (10.002, 50.002)}, (10, 50.002)
    chart = Map(shapes={1: (at["a"], (10, 50.001), bend, at["b"])})
    town = ev.Scenario(
        roads=[ev.Road(1, "a", "b", 1, name="North Road / East Road")], positions=at, map=chart
    )
    for path, told in (
        ("ab", ["North Road", "right", "East Road"]),
        ("ba", ["East Road", "left", "North Road"]),
    ):
        first, second = Directions(town).stretches(way(town, path))
        assert [*first.names, second.turn, *second.names] == told


def in_metres(**points):
    return {name: (10 + x / 71_500, 50 + y / 111_200) for name, (x, y) in points.items()}


def test_a_wide_curve_into_another_street_is_told():
    curve = in_metres(a=(0, 0), p=(0, 40), q=(8, 62), r=(25, 78), b=(60, 88))
    chart = Map(shapes={1: tuple(curve.values())})
    town = ev.Scenario(roads=[ev.Road(1, "a", "b", 1, name="North / East")], positions=curve, map=chart)
    told = [(x.turn, x.names) for x in Directions(town).stretches(way(town, "ab"))]
    assert told == [("", ["North"]), ("right", ["East"])]


def test_the_mouth_of_a_street_is_no_instruction_but_a_jog_is():
    at = in_metres(a=(0, 0), b=(0, 200), c=(10, 200), d=(200, 200), e=(200, 220), f=(400, 220), g=(250, 120))
    names = {"ab": "First", "bc": "Mouth", "cd": "Second", "de": "Jog", "ef": "Third", "fg": "Fourth"}
    town = ev.Scenario(roads=[ev.Road(x, *x, 1, name=n) for x, n in names.items()], positions=at, map=Map())
    told = [f"{x.turn} {x.names[0]}" for x in Directions(town).stretches(way(town, "abcdefg"))]
    assert told == [" First", "right Second", "left Jog", "right Third", "sharp right Fourth"]


@pytest.mark.parametrize("chart", [Map(), None])
def test_a_street_of_many_short_roads_is_one_instruction(chart):
    at = in_metres(a=(0, 0), b=(0, 200), c=(0, 230), d=(0, 260), e=(0, 290))
    roads = [ev.Road(a + b, a, b, 1, name="Old" if a == "a" else "New") for a, b in pairwise(at)]
    town = ev.Scenario(roads=roads, positions=at, map=chart)
    assert [x.names for x in Directions(town).stretches(way(town, "abcde"))] == [["Old"], ["New"]]


def test_a_jog_over_several_short_nameless_roads_is_told():
    at = in_metres(a=(0, 0), b=(0, 200), c=(-20, 200), d=(-35, 200), e=(-35, 400))
    town = ev.Scenario(roads=[ev.Road(a + b, a, b, 1) for a, b in pairwise(at)], positions=at, map=Map())
    assert [x.turn for x in Directions(town).stretches(way(town, "abcde"))] == ["", "left", "right"]


def test_a_nameless_footway_is_named_for_the_street_beside_it():
    at = in_metres(a=(0, 0), b=(0, 200), p=(10, 0), q=(10, 200), x=(200, 0))
    names = {"pq": "", "px": "", "ap": "", "bq": "", "ab": "High Street"}
    town = ev.Scenario(roads=[ev.Road(x, *x, 1, name=n) for x, n in names.items()], positions=at, map=Map())
    told = Directions(town)
    assert [told.beside(*told.stretches(way(town, path))) for path in ("pq", "px")] == ["High Street", ""]


def test_a_corridor_follows_most_people_over_a_gap_and_a_crossing_has_one_post():
    at = in_metres(a=(0, 0), b=(200, 0), s=(210, 25), c=(400, 0), d=(420, 0), e=(600, 0), n=(200, 300))
    pairs = "ba", "sb", "cb", "ed", "cd", "sn"  # the first four are reversed
    town = ev.Scenario(roads=[ev.Road(x, *x, 9, name=x) for x in pairs], positions=at, map=Map())
    routes = ev.Route(tuple("abcde"), (), 1, 1, 8), ev.Route(tuple("absn"), (), 1, 1, 1)
    flow = ev.Flow(0, routes, tuple(ev.Lanes(x, *x, 9) for x in pairs[:4]))
    control = Control(Itinerary(town, flow))
    (corridor,), (posts,) = control.corridors, control.districts
    assert [section.street for section in corridor.sections] == ["ba", "cb", "ed"]
    assert [(post.junction, len(post.slivers)) for post in posts] == [("a", 0), ("b", 1), ("e", 0)]


def test_a_sliver_of_reversed_lanes_is_the_duty_of_a_post(case):
    town, plan = case
    town = replace(town, positions=AT | {"b": (10.0003, 50)})
    plan = replace(plan, flow=replace(plan.flow, reversed=plan.reversed[:1]))
    page = words(orders(town, plan), "police")
    assert "Reverse 1 of 2 lanes of Low Street for 20 m east, from West Lane to Mill Lane." in page
    assert "The old direction keeps the rest." in page and "Corridor |" not in page
    assert "the duty of a police post: see post 1." in words(plain_report(town, plan))
    assert "Low Street" in summary.of_plan(town, plan, None)


def test_many_posts_are_parted_at_the_widest_gap_and_numbered_map_by_map():
    at = in_metres(**{f"j{k}": (100 * k + 900 * (k > 8), 0) for k in range(20)})
    roads = [ev.Road(k, a, b, 9) for k, (a, b) in enumerate(pairwise(at))]
    town = ev.Scenario(roads=roads, junctions=[Junction(v, 9) for v in at], positions=at, map=Map())
    west, east = Control(Itinerary(town, ev.Flow(0, (ev.Route(tuple(at), (), 1, 1, 9),)))).districts
    assert len(west) == 8 and [post.number for post in west + east] == list(range(1, 19))


def test_a_corridor_says_which_part_is_closed_to_the_old_direction(case):
    town, plan = case
    lanes = ev.Lanes("ba", "b", "a", 10, 2), plan.reversed[1]
    page = words(orders(town, replace(plan, flow=replace(plan.flow, reversed=lanes))), "police")
    assert "1 to 2 lanes | closed from West Lane to Mill Lane; elsewhere it keeps the rest |" in page


def test_an_unplanned_evacuation_claims_no_optimum():
    town = ev.load("example3")
    alone = ev.plan(town, "unplanned")
    text = summary.of_plan(town, alone, ev.bottleneck(town, alone)) + words(plain_report(town, alone))
    assert "(with no plan)" in text and not re.search("optimal|hold", text)
    assert "leaves out what the town does alone" in words(plain_report(town, ev.plan(town, "h4")))


def test_a_roundabout_is_one_instruction_with_its_exit():
    ring = {"s": (0, -1), "e": (1, 0), "n": (0, 1), "w": (-1, 0)}
    grid = ring | {v.upper(): (9 * x, 9 * y) for v, (x, y) in ring.items()}
    at = {v: (10 + x * 3e-4, 50 + y * 2e-4) for v, (x, y) in grid.items()}
    roads = [ev.Road(pair, *pair, 1) for pair in ("se", "en", "nw", "ws", "Ss", "eE", "Nn", "wW")]
    town = ev.Scenario(roads=roads, positions=at, map=Map(roundabouts=("se", "en", "nw", "ws")))
    told = [(x.turn, x.exit) for x in Directions(town).stretches(way(town, "SsenwW"))]
    assert told == [("", 0), ("roundabout", 2)]  # nobody can leave to the north


def test_a_junction_near_its_limit_gets_a_post_though_nothing_is_reversed(case):
    town, plan = replace(case[0], junctions=[Junction("b", 16)]), case[1]
    page = words(orders(town, replace(plan, flow=replace(plan.flow, reversed=()), buses=())), "police")
    assert "1 | corner of Low Street and Mill Lane | 0:00:30 | 0:01:30 | Near its limit." in page
    assert "Priority: 30 people from the west on Low Street." in page


def crossroads(*drives, rate=6, depart=3):
    """Cars go from west to east, and a loaded bus goes each of the ways in `drives`."""
    at = {"w": (0, 0), "c": (0.01, 0), "e": (0.02, 0), "s": (0.01, -0.01), "n": (0.01, 0.01)}
    roads = [ev.Road(way, *way, 20, 1, name=end) for end in "wesn" for way in (end + "c", "c" + end)]
    town = ev.Scenario(
        [ev.Source("w", 10 * rate)],
        roads,
        [ev.Pickup(f"stop {way[0]}", evacuees=5, junction=way[0]) for way in drives],
        shelters=[ev.Shelter(f"hall {end}", by_road=end == "e", junction=end) for end in "wesn"],
        depots=[ev.Depot(f"yard {way[0]}", 1, junction=way[0]) for way in drives],
        bus_capacity=5,
        junctions=[Junction("c", 40, ("w", "e"), 10)],
        positions=at,
        map=Map(),
    )
    cars = ev.Route(tuple("wce"), ("wc", "ce"), 1, 10, rate, 2, shelter="hall e")
    trips = (ev.Trip(f"stop {a}", f"hall {b}", depart, depart + 2, 5, (a,), (a, c, b)) for a, c, b in drives)
    buses = tuple(ev.Bus(f"yard {trip.to_pickup[0]}", (trip,)) for trip in trips)
    return town, ev.Plan(max(12, depart + 2), 0, ev.Flow(12, (cars,), format=3), buses)


def test_a_post_lets_each_stream_of_buses_through_the_cars_and_stands_only_while_they_come():
    page = words(orders(*crossroads("scn", "ecs")), "police")
    assert "| 0:03:00 | 0:05:00 | Stop the cars for each bus. Priority: 1 bus from the" in page
    assert page.count("Priority: 1 bus") == 2 and "Giving way: 60 people from the west on w" in page


@pytest.mark.parametrize(
    ("way", "changes"),
    [("scn", {"rate": 4}), ("scn", {"depart": 20}), ("ecw", {}), ("ecn", {}), ("wcn", {})],
    ids=["gaps", "later", "oncoming", "turning to the kerb", "among the cars"],
)
def test_no_post_stands_for_a_bus_that_the_cars_do_not_block(way, changes):
    itinerary = Itinerary(*crossroads(way, **changes))
    assert [len(drive.legs) for drive in itinerary.drives if drive.loaded] == [2]
    assert not itinerary.priorities


def test_an_officer_who_stands_at_a_busy_junction_lets_a_bus_through_few_cars_too():
    town, plan = crossroads("scw")
    many, few = ev.Route(tuple("ecn"), (), 1, 10, 4), ev.Route(tuple("ecw"), (), 1, 10, 1)
    town, flow = replace(town, junctions=[Junction("c", 5)]), replace(plan.flow, routes=(many, few))
    first, _ = Itinerary(town, replace(plan, flow=flow)).priorities["c"]
    assert first.by_bus


def test_a_crossing_of_two_junctions_lists_each_stream_once():
    at = in_metres(w=(-200, 0), a=(0, 0), b=(20, 0), e=(200, 0), s=(0, -200), n=(20, 200), x=(20, -200))
    names = {"wa": "Main", "ab": "Main", "be": "Main", "sa": "South", "nb": "North", "bx": "Cross"}
    roads = [ev.Road(x, *x, 20, name=name) for x, name in names.items()]
    town = ev.Scenario(roads=roads, junctions=[Junction(v, 10) for v in "ab"], positions=at, map=Map())
    ways = ("wabe", 1, 4, 6), ("sabe", 3, 4, 3), ("nbx", 1, 2, 1)
    flow = ev.Flow(0, tuple(ev.Route(tuple(path), (), *run) for path, *run in ways))
    ((post,),) = Control(Itinerary(town, flow)).districts
    assert post.streams == [
        ("the west on Main", False, 24, 0, 4, False),
        ("the south on South", False, 6, 2, 4, True),
        ("the north on North", False, 2, 0, 2, True),
    ]


def test_nobody_is_kept_at_a_post_or_sent_on_a_drive_after_the_hazard_has_come(case):
    hazards = {"ab": ((0, 3), (1, 12)), "cf": ((0, 14), (1, 12))}
    town = replace(case[0], roads=[replace(x, hazard=hazards.get(x.id, ())) for x in case[0].roads])
    page = orders(town, case[1])
    assert "West Lane | 0:00:00 | 0:01:30 | Start of corridor 1, which has priority. Be gone by 0:01:30" in (
        words(page, "police")
    )
    assert f"S1 {SCHOOL} It is not safe to set out after 0:05:30." in words(page, "bus-2")


def test_before_a_hazard_a_slip_says_whether_to_wait():
    def slips(rate, closes):
        road, hall = ev.Road(1, "a", "z", 10, 1, closes=closes), ev.Shelter("z", by_road=True)
        town = ev.Scenario([ev.Source("a", 10 * rate)], [road], shelters=[hall], map=Map())
        route = ev.Route(("a", "z"), (1,), 3, 12, rate, 1, "a", shelter="z")
        page = orders(town, ev.Plan(13, flow=ev.Flow(13, (route,), format=3)))
        return re.findall("Do not wait|Wait for this window", page)

    assert slips(10, closes=14) == ["Do not wait", "Wait for this window"]
    assert slips(2, closes=14) == ["Do not wait", "Do not wait"]
    assert slips(2, closes=None) == []


def test_a_slip_of_a_new_plan_says_that_it_replaces_the_old_one(out):
    slip = (out / "orders.html").read_text("utf-8").split('id="N1-2"')[1].split("</section>")[0]
    assert "These orders replace earlier ones from 0:02:45" in words(slip)


def test_a_turn_just_after_the_start_is_told():
    at = in_metres(a=(0, 0), b=(20, 0), c=(20, 300), z=(16, 0))
    town = ev.Scenario(roads=[ev.Road(x, *x, 1) for x in ("ab", "bc", "zb")], positions=at, map=Map())
    told = [[x.turn or x.heading for x in Directions(town).stretches(way(town, y))] for y in ("abc", "zbc")]
    assert told == [["east", "left"], ["north"]]


def test_a_small_map_with_few_streets_keeps_those_that_meet_its_way(case):
    roads = [replace(road, capacity=1) if road.name == "East Lane" else road for road in case[0].roads]
    atlas, box = Atlas(Layer.of(replace(case[0], roads=roads))), (np.full(2, -1e4), np.full(2, 1e4))
    assert "East Lane" not in {road.name for road in atlas.near(*box, 3)}
    assert {road.name for road in atlas.near(*box, 2, ["c"])} == {"East Lane", "Low Street"}


def test_a_closed_street_is_one_row(case):
    times = {"de": 6, "ed": 6, "ef": 8}
    town = replace(case[0], roads=[replace(road, closes=times.get(road.id)) for road in case[0].roads])
    rows = re.findall(r"\| High Street \| (.*?) \| (.*?) \|", words(orders(town, case[1]), "police"))
    assert rows == [("West Lane – East Lane", "from 0:03:00; all of it by 0:04:00")]


def test_a_boat_is_not_told_to_drive():
    island = ev.load("bowen")
    page = words(orders(island, ev.plan(island, "h4"))).split("Neighbourhoods")[1]
    assert "Crew · bowen" in page and re.findall(r"(?i)\b(?:drive|driver|bus|road \d)\b.{20}", page) == []


def test_a_partial_plan_starts_with_its_count_and_shows_who_is_left_where_they_came_from(case):
    origins = {"Harbour": ((10, 50.0002, 33), (10.0002, 50, 11))}
    town, plan = replace(case[0], map=replace(case[0].map, origins=origins)), replace(case[1], most_moved=42)
    first = "Moved 40 of 44 people (no plan moves more than 42, gap 4.8%)."
    assert summary.of_plan(town, plan).startswith(first)
    assert words(plain_report(town, plan).split("</h1>")[1]).startswith(first)
    left = [x for x in outputs.layer(town, plan)["features"] if x["properties"]["kind"] == "left"]
    points = {x["geometry"]["coordinates"]: x["properties"]["people"] for x in left}
    assert points == pytest.approx({(10, 50.0002): 3, (10.0002, 50): 1})
    assert "left behind" in [
        text.get_text() for text in show.network(town, plan, ax=figure()).get_legend().texts
    ]


def test_the_report_gives_the_latest_safe_departure(case):
    roads = [replace(road, hazard=((1, 7),)) if road.tail == "a" else road for road in case[0].roads]
    town = replace(case[0], roads=[replace(road, reversible=False) for road in roads])
    assert "N1 Harbour | 4 | 0:03:00 |" in words(
        plain_report(town, case[1])
    )  # a road of one step is cut at 7


def test_the_report_sets_the_unplanned_evacuation_beside_the_plan(tmp_path):
    town = ev.load("example3").with_buses(4)
    plan, alone = ev.plan(town, "h4", "rolling"), ev.plan(town, "unplanned")
    write_outputs(town, plan, tmp_path, CAUSE)
    row = f"Last arrival in shelter | {alone.clearance_time} | {plan.clearance_time} |"
    assert row in words((tmp_path / "report.html").read_text("utf-8"))


def test_the_report_does_not_list_a_departure_curve_for_each_of_many_places(case):
    town, plan = case
    homes = [ev.Source(f"Home {k}", 0, junction="a") for k in range(30)]
    own = [ev.Departure(1, 1, home.name) for home in homes]
    town = replace(town, sources=[*town.sources, *homes], departures=[*town.departures, *own])
    page = words(plain_report(town, plan))
    assert page.count("Ready ") == 1 and "30 more places have a departure curve of their own" in page


def test_walkers_are_told_from_drivers(case):
    town, plan = case
    paths = [ev.Road("w" + x, *x, 20, 2, False, "Low Street", travel="walk") for x in ("ab", "bc")]
    walkers = ev.Source("Flats", 9, "walk", junction="a")
    town = replace(town, sources=[*town.sources, walkers], roads=[*town.roads, *paths])
    walk = ev.Route(tuple("abc"), ("wab", "wbc"), 1, 1, 9, 4, "Flats", "Square")
    plan = replace(plan, flow=replace(plan.flow, routes=(*plan.routes, walk)))
    drivers, on_foot = (words(orders(town, plan), order) for order in ("N1", "N2"))
    assert "Go by car" in drivers and "reversed" in drivers
    assert "Go on foot" in on_foot and not re.search(r"reversed|\bcar\b", on_foot)
    assert "on foot" in [text.get_text() for text in show.network(town, plan, ax=figure()).get_legend().texts]


def test_the_tables(out):
    def rows(name):
        return list(csv.DictReader((out / name).read_text("utf-8-sig").splitlines()))

    columns = "source", "pickup", "shelter", "people", "leave_from_clock", "last_arrival_clock", "streets"
    assert [[row[key] for key in columns] for row in rows("routes.csv")] == [
        ["Harbour", "Square", "", "30", "0:00:00", "0:02:00", "Low Street"],
        ["Harbour", "", "Hall", "10", "0:00:30", "0:01:30", "West Lane"],
    ]
    assert {(row["bus"], row["kind"]) for row in rows("timetable.csv")} == {("2", "coach")}
    assert list(rows("reversals.csv")[0].values())[-5:] == ["1", "2", "Mill Lane", "West Lane", "east"]


@pytest.mark.parametrize("name", ["=A1", "a;=A1", 'a; "+A1', "a\t@A1", "a;b;-A1", "a\n=A1"])
@pytest.mark.parametrize("separator", ",;\t")
def test_no_spreadsheet_finds_a_formula(name, separator):
    lines = csv_text(["n", "name"], [[1, name]]).splitlines(keepends=True)
    cells = [cell for row in csv.reader(lines, delimiter=separator) for cell in row]
    assert not any(cell.strip(' "').startswith(tuple("=+-@")) for cell in cells)


def test_geojson_has_ordered_rings_and_buses_on_their_streets(case):
    shapely = pytest.importorskip("shapely")
    features = json.loads(json.dumps(outputs.layer(*case)))["features"]
    shapes = {f["properties"]["kind"]: f["geometry"]["coordinates"] for f in reversed(features)}
    assert [shapely.LinearRing(ring).is_ccw for ring in shapes["danger_zone"]] == [True, False]
    assert all(ring[0] == ring[-1] for ring in shapes["danger_zone"])
    assert shapes["empty_bus_leg"] == [list(AT[v]) for v in "ebc"]


def test_milestones_and_queues(case):
    town, plan = case
    assert wording.milestones(Itinerary(town, plan)) == {"out of the danger zone": 3, "in shelter": 9}
    assert wording.queues(Itinerary(town, plan)) == {"Square": (30, 30, 4, 30, 2)}
    assert wording.milestones(Itinerary(town.with_evacuees(50), plan))["in shelter"] == float("inf")
    wide = ((9.99, 49.999), (10.02, 49.999), (10.02, 50.001), (9.99, 50.001))  # holds the pickup
    exposed = Itinerary(replace(town, map=Map(danger_zone=wide)), plan)
    assert wording.milestones(exposed)["out of the danger zone"] == 9


@pytest.mark.parametrize("seed", range(4))
def test_queues_agree_with_counting_step_by_step(seed):
    town = ev.random_scenario(8, pickups=2, seed=seed)
    plan = ev.plan(town, "h4", "rolling")
    for name, queue in wording.queues(Itinerary(town, plan)).items():
        come, trips = plan.flow.arrivals(name).by, [t for t in plan.trips if t.pickup == name]
        times = [*range(int(plan.clearance_time) + 1), *(t.depart for t in trips)]
        assert queue.longest == max(come(x) - sum(t.people for t in trips if t.depart < x) for x in times)
        assert queue.busiest == max(come(x + 1) - come(x) for x in times)


def test_the_report_and_the_summary_are_on_the_clock_and_name_the_scope(case, out):
    page, text = (out / "report.html").read_text("utf-8"), summary.of_plan(*case, CAUSE)
    assert f"no plan ends before 0:04:00 {case[1].scope}" in words(page)
    assert f"Clearance time 0:04:30 (no plan ends before 0:04:00 {case[1].scope}, gap 11.1%)" in text
    assert "10 people straight to a shelter; 4 people left behind" in text
    assert "Low Street: reverse 1 of 2 lanes, to run from West Lane to East Lane" in text
    assert "70% by 0:00:30" in words(page) and "ready at 0:00:30; until 0:15:00" in words(page)
    pictures = "".join(base64.b64decode(x).decode() for x in re.findall(r"xml;base64,([^\"]+)", page))
    assert "steps" not in words(page) + pictures + text and ">0:04:00<" in pictures


def test_a_plan_with_no_buses(case, tmp_path):
    town = replace(case[0].with_evacuees(10), pickups=(), depots=(), fleet=())
    plan = ev.Plan(3, 3, ev.Flow(3, case[1].routes[1:], format=2))
    write_outputs(town, plan, tmp_path, CAUSE)
    page = words((tmp_path / "report.html").read_text("utf-8"))
    assert "passed the independent check" in page and "No bus is needed" in page and "Hall | 10 | 10" in page
    assert show.arrivals(town, plan, ax=figure()).lines[-1].get_ydata()[-1] == 10


def test_tables_without_a_map_get_a_diagram_and_count_loads():
    town = ev.load("example2")
    plan = ev.plan(town, "h4")
    page, text = words(report(town, plan)), words(orders(town, plan)) + summary.of_plan(town, plan, CAUSE)
    assert "Diagram" in page and "Map" not in page and f"{town.evacuees} loads" in page
    assert "people" not in text.replace("how people behave", "") and "Leave the depot D1 d at time 0" in text
    town = ev.load("example3")
    assert "Go to y1" in words(orders(town, ev.plan(town, "h4")), "N1")


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("count", [3, 40])
@pytest.mark.parametrize("name", ["Shree Higher Secondary School", "श्री माध्यमिक विद्यालय", "𐦀𐦁"])
def test_every_used_place_can_be_told_from_the_others(case, count, name):
    shelters = [ev.Shelter(f"{name} {k}", junction="def"[k % 3]) for k in range(count)]
    buses = [ev.Bus("Garage", (ev.Trip("Square", z.name, 4, 9, 1),)) for z in shelters]
    ax = show.network(replace(case[0], shelters=shelters), ev.Plan(9, buses=tuple(buses)), ax=figure())
    if name.isascii():  # older Matplotlibs warn that they do not shape Devanagari
        ax.figure.canvas.draw()
        assert not any(
            a.get_window_extent().overlaps(b.get_window_extent()) for a, b in combinations(ax.texts, 2)
        )
    labels = [" ".join(text.get_text().split()) for text in ax.texts]
    for k, shelter in enumerate(shelters, 1):
        keyed = f"S{k} " + (shelter.name if show.style.legible(name) else "(no font")
        assert any(x.startswith(shelter.name + " ") or (keyed in x and f"S{k}" in labels) for x in labels)


@pytest.fixture(scope="module")
def browser():
    playwright = pytest.importorskip("playwright.sync_api")
    if not (program := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("there is no chromium on the PATH")
    with playwright.sync_playwright() as driver:
        flags = ["--disable-gpu", "--disable-background-networking", "--disable-component-update"]
        yield driver.chromium.launch(executable_path=program, args=flags)


@pytest.mark.slow
def test_the_map_zooms_and_plays_offline(browser, out):
    page, problems = browser.new_page(offline=True), []
    page.on("pageerror", lambda error: problems.append(error))
    page.on("request", lambda request: request.url.startswith("http") and problems.append(request.url))
    page.goto((out / "report.html").as_uri())
    assert "Low Street" in page.locator(".label .street").all_inner_texts()
    assert page.locator(".label .corridor").all_inner_texts() == ["1"]
    assert page.locator(".label .arrow").count() and not page.locator("#streets img").count()
    page.locator("#time").fill("4.5")
    assert page.inner_text("#clock") == "0:02:15" and page.locator(".label .bus").all_inner_texts() == ["2"]
    assert "Square\n30 waiting" in page.locator(".label .name").all_inner_texts()
    page.locator(".label .tag", has_text="S1").click()
    assert page.inner_text(".leaflet-popup-content") == f"{SCHOOL}\n0 sheltered"
    scale = page.locator(".leaflet-control-scale").inner_html()
    page.click(".leaflet-control-zoom-in")
    page.wait_for_function(
        "old => document.querySelector('.leaflet-control-scale').innerHTML != old", arg=scale
    )
    assert not problems


@pytest.mark.slow
def test_one_slip_prints_alone(browser, out, tmp_path):
    page = browser.new_page(offline=True)
    page.goto((out / "report.html").as_uri())
    page.get_by_role("link", name="orders", exact=True).click()
    page.locator("nav a").first.click()
    page.get_by_role("link", name="N1-2").click()
    text = "".join(printed(page, tmp_path).itertext())
    assert "Group N1-2" in text and not re.search("N1-1|Police|Driver", text)
    assert len(printed(page, tmp_path).findall("page")) == 1


def printed(page, folder):
    """The page on A4 paper, with sizes in thirds of a point."""
    if not shutil.which("pdftohtml"):
        pytest.skip("there is no pdftohtml on the PATH")
    page.pdf(path=folder / "page.pdf", format="A4")
    command = ["pdftohtml", "-xml", "-zoom", "3", "-i", "-stdout", folder / "page.pdf"]
    return ElementTree.fromstring(subprocess.check_output(command))


@pytest.mark.slow
@pytest.mark.parametrize("name", ["report.html", "orders.html"])
def test_a_partial_plan_fits_a_phone_and_prints_every_cell_legibly(browser, case, tmp_path, name):
    town, plan = case
    shelters = [ev.Shelter(f"Shree Higher Secondary School {k}", junction="f") for k in range(80)]
    town = replace(
        town,
        roads=[replace(road, name=road.name + "x" * 70) for road in town.roads],
        shelters=[*town.shelters, *shelters],
    )
    trips = [
        replace(plan.trips[1], shelter=z.name, depart=8 + 3 * k, arrive=9 + 3 * k)
        for k, z in enumerate(shelters)
    ]
    write_outputs(town, replace(plan, buses=(ev.Bus("Garage", tuple(trips), "coach"),)), tmp_path, CAUSE)
    page = browser.new_page(viewport={"width": 390, "height": 700}, offline=True)
    page.goto((tmp_path / name).as_uri())
    page.add_style_tag(content=".order { content-visibility: visible }")
    assert page.evaluate("document.documentElement.scrollWidth") <= 390
    assert (
        page.evaluate(
            "Math.max(...[...document.querySelectorAll('td')].map(x => x.getBoundingClientRect().right))"
        )
        <= 390
    )
    unannounced = """[...document.querySelectorAll('.table, .picture')]
        .filter(x => x.scrollWidth > x.clientWidth || x.scrollHeight > x.clientHeight + 1)
        .filter(x => !x.previousElementSibling.matches('.hint') || !x.previousElementSibling.clientHeight)
        .length"""
    assert page.evaluate(unannounced) == 0
    cells = Counter("".join(text.split()) for text in page.locator("td").all_text_contents())
    paper = printed(page, tmp_path)
    assert min(int(font.get("size")) for font in paper.iter("fontspec")) >= 3 * 7
    text = normalize("NFKC", "".join("".join(paper.itertext()).split()))  # undoes ligatures
    assert len(cells) > 100 and [cell for cell, count in cells.items() if text.count(cell) < count] == []
