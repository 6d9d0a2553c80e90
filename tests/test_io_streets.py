"""Real streets: what stops a vehicle, where places join, both modes, and the plans of earlier releases."""

import json
import pickle
import warnings
from dataclasses import replace
from itertools import pairwise

import networkx as nx
import osmium
import osmnx
import pytest
from test_io_maps import at, town  # noqa: F401

import evaclib as ev
from evaclib.checker import as_planned
from evaclib.io.maps.links import metres
from evaclib.io.maps.osm import pyrosm_extract
from evaclib.io.maps.sides import side_at

# ruff: noqa: F811
pytestmark = pytest.mark.filterwarnings("ignore::evaclib.EvacWarning")
STREET = {"highway": "residential"}


def xy(east, north):
    """The point so many metres from 10 E, 50 N."""
    return round(10 + east / 71_474.8, 7), round(50 + north / 111_195.1, 7)


def tags(text):
    return dict(pair.split("=") for pair in text.split())


@pytest.fixture
def extract(tmp_path):
    """Writes an .osm file. A node is (east, north, tags), a way (nodes, tags), a relation (members, tags)."""

    def tagged(text, **usual):
        return "".join(
            f"<tag k='{k}' v='{v.replace(chr(39), '&apos;')}'/>" for k, v in (usual | tags(text)).items()
        )

    def extract(nodes, ways, relations=()):
        text = ""
        for key, (east, north, *own) in nodes.items():
            lon, lat = xy(east, north)
            text += f"<node id='{key}' lon='{lon}' lat='{lat}'>{tagged(''.join(own))}</node>"
        for key, (refs, own) in enumerate(ways, 1):
            text += f"<way id='{key}'>" + "".join(f"<nd ref='{n}'/>" for n in refs)
            text += tagged(own, **STREET, name=f"w{key}") + "</way>"
        for key, (members, own) in enumerate(relations, 1):
            parts = members.split()
            roles = ["from", *["via"] * (len(parts) - 2), "to"]
            text += f"<relation id='{key}'>"
            for part, role in zip(parts, roles, strict=True):
                text += (
                    f"<member type='{'node' if part[0] == 'n' else 'way'}' ref='{part[1:]}' role='{role}'/>"
                )
            text += tagged(own, type="restriction") + "</relation>"
        (tmp_path / "m.osm").write_text(f"<osm version='0.6'>{text}</osm>")
        return tmp_path / "m.osm"

    return extract


def metres_between(s, start, end, user):
    """The shortest way for a "car", a "walker" or the first "bus", by a plain search over the roads."""
    graph, turns = nx.DiGraph(), {(t.from_road, t.to_road): t.travel for t in s.banned_turns}
    if user == "bus":
        roads = [r for r in s.roads if r.bus_time != float("inf") and r.admits(s.vehicles[0].size)]
    else:
        roads = [r for r in s.roads if r.capacity and s.mode(r) == {"car": "drive", "walker": "walk"}[user]]
    for road in roads:
        shape = s.map.shapes.get(road.id, (s.positions[road.tail], s.positions[road.head]))
        length = sum(metres(a, b) for a, b in pairwise(shape))
        graph.add_edges_from([("start", road.id)] * (road.tail == start), weight=length)
        graph.add_edges_from([(road.id, "end")] * (road.head == end), weight=0)
        for before in (r for r in roads if r.head == road.tail):
            if turns.get((before.id, road.id), "nobody") not in (None, {"car": "drive"}.get(user, user)):
                graph.add_edge(before.id, road.id, weight=length)
    return round(nx.shortest_path_length(graph, "start", "end", "weight"), -1)


def trip(roads, start, end, **keys):
    """People go from a point to a hall at another, where a bus takes those at the stop."""
    places = {
        "sources": [at("home", start, evacuees=4)],
        "pickups": [at("stop", start)],
        "shelters": [at("hall", end, by_road=True)],
        "depots": [at("yard", start, buses=1)],
    }
    return ev.load({"roads": roads, "bus_capacity": 50, **places, **keys})


def lengths(s, *users):
    return [metres_between(s, s.sources[0].at, s.shelters[0].at, user) for user in users]


def shortcut(extract, node="", way=""):
    nodes = {1: (0, 0), 2: (200, 0, node), 3: (400, 0), 4: (0, 300), 5: (400, 300)}
    return extract(nodes, [([1, 2, 3], way), ([1, 4, 5, 3], "")])


@pytest.mark.parametrize(
    ("node", "way", "passing"),
    [
        *((f"barrier={kind}", "", "walker") for kind in ("bollard", "block", "cycle_barrier", "yes")),
        *((f"barrier={kind}", "", "car bus walker") for kind in ("gate", "lift_gate", "toll_booth", "kerb")),
        ("barrier=bollard psv=yes", "", "bus walker"),
        ("barrier=bollard access=no", "", "walker"),
        ("barrier=bus_trap", "", "bus walker"),
        ("barrier=gate access=private", "", ""),
        ("barrier=gate access=private foot=yes", "", "walker"),
        ("barrier=gate locked=yes", "", ""),
        ("barrier=fence", "", ""),
        ("barrier=height_restrictor maxheight=2.2", "", "car walker"),
        ("ford=yes", "", "walker"),
        ("", "ford=yes", "walker"),
        ("", "ford=no maxheight=default maxweight=none", "car bus walker"),
        ("", "smoothness=impassable", "walker"),
        ("", "highway=service service=emergency_access", "walker"),
        ("", "maxheight=2.0", "car walker"),
        ("", "maxheight=1.5", "walker"),
        ("", "maxheight=10'6\"", "car walker"),
        ("", "maxheight=13'", "car bus walker"),
        ("", "maxwidth=6'6\"", "car walker"),
        ("", "maxwidth:physical=2,3", "car walker"),
        ("", "maxweight=7.5", "car walker"),
        ("", "maxweight=30000lbs", "car walker"),
        ("", "maxweight=7.5 maxweight:bus=none", "car bus walker"),
        ("", "maxweight=7.5 maxweight:conditional=none@(psv)", "car bus walker"),
        ("", "maxweight:backward=7.5", "car bus walker"),
    ],
)
def test_what_stops_whom(extract, node, way, passing):
    s = trip(shortcut(extract, node, way), xy(0, 0), xy(400, 0), travel={"drive": 0.5, "walk": 0.5})
    users = "car", "bus", "walker"
    assert lengths(s, *users) == [400 if user in passing else 1000 for user in users]


def test_a_small_bus_passes_a_limit_that_stops_a_large_one(extract):
    s = trip(shortcut(extract, way="maxweight=7.5"), xy(0, 0), xy(400, 0), bus_capacity=15)
    assert lengths(s, "bus") == [400]


@pytest.mark.parametrize(("east", "length"), [(190, 1190), (210, 190)])
def test_a_street_is_open_on_both_sides_of_its_bollard(extract, east, length):
    s = trip(shortcut(extract, "barrier=bollard"), xy(east, 5), xy(400, 0))
    assert lengths(s, "car") == [pytest.approx(length, abs=10)]


@pytest.mark.parametrize(("north", "junction"), [(40, "2"), (400, "3")])
def test_a_stop_is_put_where_a_bus_can_get_to_if_that_is_near(extract, north, junction):
    nodes = {1: (0, 0), 2: (400, 0), 3: (400, north)}
    s = trip(extract(nodes, [([1, 2], ""), ([2, 3], "maxheight=2.2")]), xy(0, 0), xy(400, north))
    assert s.shelters[0].at == junction and ("keep every bus" in str(s.notes)) == (north == 400)


CROSSING = {1: (0, 0), 2: (200, 0), 3: (200, 200), 4: (600, 0), 5: (600, 200)}
ONE_WAYS = [([1, 2], "oneway=yes"), ([2, 3], "oneway=yes"), ([2, 4, 5, 3], "oneway=yes")]


@pytest.mark.parametrize(
    ("members", "rule", "car", "bus"),
    [
        ("w1 n2 w2", "restriction=no_left_turn", 1200, 1200),
        ("w1 n2 w3", "restriction=only_straight_on", 1200, 1200),
        ("w1 n2 w2", "restriction=only_left_turn", 400, 400),
        ("w1 n2 w2", "restriction=no_left_turn except=bicycle;psv", 1200, 400),
        ("w1 n2 w2", "restriction=no_left_turn except=motorcar", 400, 1200),
        ("w1 n2 w2", "restriction:bus=no_left_turn", 400, 1200),
        ("w1 n2 w2", "restriction:hgv=no_left_turn", 400, 400),
        ("w1 n2 w2", "type=restriction:hgv restriction=no_left_turn", 400, 400),
        ("w1 n2 w99", "restriction=only_right_turn", 400, 400),  # that way is outside the extract
    ],
)
def test_turn_restrictions(extract, members, rule, car, bus):
    roads = extract(CROSSING, ONE_WAYS, [(members, rule)])
    assert lengths(trip(roads, xy(0, 0), xy(200, 200)), "car", "bus") == [car, bus]
    assert lengths(trip(roads, xy(0, 0), xy(200, 200), travel="walk"), "walker", "bus") == [400, bus]


def test_a_ban_along_a_street_is_not_merged_away(extract):
    nodes = {1: (0, 0), 2: (200, 0), 3: (400, 0), 4: (0, 300), 5: (400, 300)}
    ways = [([1, 2], ""), ([2, 3], ""), ([1, 4, 5, 3], "")]
    roads = extract(nodes, ways, [("w1 n2 w2", "restriction=no_straight_on except=bus")])
    assert lengths(trip(roads, xy(0, 0), xy(400, 0)), "car", "bus") == [1000, 400]


def test_a_ban_holds_on_the_buses_stretch_of_a_road(extract):
    nodes = CROSSING | {6: (100, 0), 7: (100, -50)}
    ways = [([1, 6, 2], "oneway=yes"), *ONE_WAYS[1:], ([1, 7, 6], "highway=busway oneway=yes")]
    s = trip(extract(nodes, ways, [("w1 n2 w2", "restriction=no_left_turn")]), xy(0, 0), xy(200, 200))
    assert any(road.along for road in s.roads) and lengths(s, "car", "bus") == [1200, 1200]


@pytest.mark.parametrize("joined", [False, True])
def test_a_restriction_along_a_way_is_kept_or_counted(extract, joined):
    nodes = CROSSING | {6: (100, 0), 7: (100, -50)}
    ways = [([1, 6], "oneway=yes"), *ONE_WAYS[1:], ([6, 2], "oneway=yes"), *[([7, 6], "oneway=yes")] * joined]
    s = trip(extract(nodes, ways, [("w1 w4 w2", "restriction=no_left_turn")]), xy(0, 0), xy(200, 200))
    assert lengths(s, "car") == [400 if joined else 1200]
    assert ("Not kept: 1 turn restriction" in str(s.notes)) == joined


@pytest.fixture(scope="module")
def helsinki():
    return ev.load("helsinki")


def test_helsinki_keeps_its_blocks_and_its_restrictions(helsinki):
    s, file = helsinki, pyrosm_extract("Helsinki")
    where = {x.id: (x.lon, x.lat) for x in osmium.FileProcessor(file, osmium.osm.NODE)}
    ways = {x.id: {where.get(n.ref) for n in x.nodes} for x in osmium.FileProcessor(file, osmium.osm.WAY)}
    shape = {r.id: s.map.shapes.get(r.id, (s.positions[r.tail], s.positions[r.head])) for r in s.roads}
    for block in (where[3055137873], where[3055137874]):
        assert all(block not in line[1:-1] for line in shape.values())
        assert len({line[1] for line in shape.values() if line[0] == block}) <= 1
    banned, tried = {(turn.from_road, turn.to_road) for turn in s.banned_turns}, 0
    for rule in osmium.FileProcessor(file, osmium.osm.RELATION):
        ref = {member.role: member.ref for member in rule.members}
        if "restriction" in rule.tags and ref.get("via") in where and ref["to"] in ways:
            via, only = where[ref["via"]], rule.tags["restriction"].startswith("only")
            entering = [a for a, x in shape.items() if x[-1] == via and x[-2] in ways.get(ref["from"], ())]
            leaving = {b: x[1] in ways[ref["to"]] for b, x in shape.items() if x[0] == via}
            turns = {(a, b) for a in entering for b, meant in leaving.items() if meant != only}
            if any(leaving.values()) and "except" not in rule.tags:
                assert turns <= banned
                tried += len(turns)
    assert tried > 30


@pytest.mark.parametrize(
    "kind", ["tunnel=yes layer=-3", "highway=motorway oneway=no", "highway=trunk motorroad=yes", "bridge=yes"]
)
def test_places_join_a_street_where_one_can_get_on(town, kind):
    lines = [([xy(0, 0), xy(500, 0), xy(1000, 0)], STREET | tags(kind))]
    lines += [([xy(0, 0), xy(0, 50), xy(1000, 50), xy(1000, 0)], STREET)]
    s = town(lines, sources=[at("home", xy(500, 5), evacuees=1)], pickups=[at("stop", xy(1000, 0))])
    assert metres(s.positions[s.sources[0].at], xy(500, 50)) < 1


def test_an_exit_may_lie_on_a_motorway_and_a_source_where_it_enters_the_map(town):
    motorway = [xy(-2000, 0), xy(0, 0), xy(2000, 0)], {"highway": "motorway", "oneway": "no"}
    s = town(
        [motorway, ([xy(0, 0), xy(0, 300)], STREET)],
        sources=[at("through", xy(-2000, 0), evacuees=1)],
        shelters=[at("exit", xy(1000, 5), by_road=True)],
    )
    assert lengths(s, "car") == [3000]


def test_an_exit_need_only_be_reached_and_a_source_only_be_left(town):
    ring = [xy(0, 0), xy(200, 0), xy(200, 200), xy(0, 200), xy(0, 0)]
    one_way = STREET | {"oneway": "yes"}
    s = town(
        [(ring, STREET), ([xy(-300, 0), xy(0, 0)], one_way), ([xy(200, 0), xy(600, 0)], one_way)],
        sources=[at("home", xy(-300, 0), evacuees=1)],
        shelters=[at("exit", xy(600, 0), by_road="drive"), at("hall", xy(600, 0))],
    )
    assert lengths(s, "car") == [900] and s.positions[s.shelters[1].at] == xy(200, 0)


def test_places_join_along_a_street_with_no_vertex_near(town):
    quays = [xy(0, 200), xy(1000, 200), xy(1000, 0), xy(500, 0), xy(0, 0)]
    homes = [at(f"home {east}", xy(east, 210), evacuees=1) for east in (500, 505, 300, 700)]
    s = town([(quays, STREET)], travel="walk", sources=homes, pickups=[at("stop", xy(500, 0))])
    assert [metres_between(s, x.at, s.pickups[0].at, "walker") for x in s.sources] == [1200, 1200, 1400, 1000]
    assert sum(map(s.true_time, s.roads)) == pytest.approx(2 * 2200 / 75, 1e-3)


@pytest.mark.parametrize(
    ("north", "link", "stays", "said"),
    [
        (450, "", True, "not connected"),
        (100, "route=ferry", True, "not connected"),
        (100, "", False, "not connected"),
        (450, "access=private highway=service", False, "closed to their users"),
    ],
)
def test_a_place_stays_on_its_island(town, north, link, stays, said):
    lines = [([xy(0, 0), xy(500, 0), xy(1000, 0)], STREET), ([xy(0, north), xy(0, 900)], STREET)]
    lines += [([xy(0, 0), xy(0, north)], tags(link))] * bool(link)
    s = town(lines, sources=[at("home", xy(0, north), evacuees=1)], pickups=[at("stop", xy(1000, 0))])
    assert s.positions[s.sources[0].at] == xy(0, north * stays) and said in str(s.notes)
    assert ("1 ferry line" in str(s.notes)) == ("ferry" in link)


def test_walkers_and_cars_have_their_own_roads_and_share_the_places(extract):
    nodes = {1: (0, 0), 2: (400, 0), 3: (400, 300), 4: (200, 150)}
    roads = extract(nodes, [([1, 2, 3], "oneway=yes"), ([3, 1], "highway=footway"), ([4, 1], "highway=path")])
    s = ev.load(
        {
            "roads": roads,
            "sources": [at("home", xy(200, 40), evacuees=10, travel={"drive": 0.8, "walk": 0.2})],
            "shelters": [at("hall", xy(390, 200), by_road=True), at("tower", xy(200, 150), by_road="walk")],
        }
    )
    driven, walked = ([road for road in s.roads if road.travel == mode] for mode in (None, "walk"))
    assert s.roads == (*driven, *walked) and driven[-1].id < walked[0].id
    assert all(not road.reversible and road.bus_time == float("inf") for road in walked)
    assert metres(s.positions[s.shelters[1].at], xy(200, 150)) < 1
    for source, user in zip(s.sources, ("car", "walker"), strict=True):
        assert metres_between(s, source.at, s.shelters[0].at, user) == 400


def test_junction_limits_roundabouts_and_single_lanes(extract):
    nodes = {1: (0, 0), 2: (30, 20), 3: (0, 40), 4: (0, -300), 5: (300, 20), 6: (0, 300)}
    ways = [([1, 2, 3, 1], "junction=roundabout"), ([4, 1], ""), ([2, 5], "lanes=1"), ([3, 6], "")]
    keys = {"roads": extract(nodes, ways)}
    s = ev.load(keys)
    names = [{r.name for r in s.roads if r.id in ids} for ids in (s.map.roundabouts, s.map.single_lane)]
    assert names == [{"w1"}, {"w3"}] and {x.name for x in s.junctions} == {"1", "2", "3"}
    for figure, capacities in ((600, {20}), ("unlimited", set())):
        limited = ev.load(keys | {"assumptions": {"junction_vehicles_per_hour": figure}})
        assert {x.capacity for x in limited.junctions} == capacities
    assert not ev.load(keys | {"travel": "walk"}).junctions


def test_the_side_of_the_road(town):
    left = [(-0.13, 51.5), (1.31, 51.13), (85.31, 27.7), (139.8, 35.7), (36.8, -1.3), (174.8, -41.3)]
    right = [(1.86, 50.95), (129.1, 35.2), (96.2, 16.8), (121, 14.6), (-123.9, 46), (38.7, 9)]
    assert [side_at(x) for x in left + right] == [("left", False)] * 6 + [("right", False)] * 6
    vientiane = [([(102.6, 17.97), (102.61, 17.97)], STREET)]
    with pytest.warns(ev.EvacWarning, match="traffic keeps (left|right).*drive_on"):
        town(vientiane)
    with warnings.catch_warnings(action="error"):
        assert town(vientiane, drive_on="left").map.drive_on == "left"


def drive(town, lines, start, end, **keys):
    places = {"sources": [at("home", start, evacuees=1)], "shelters": [at("hall", end, by_road=True)]}
    return lengths(town(lines, **places, **keys), "walker" if keys else "car")[0]


@pytest.mark.parametrize(("gap", "main", "length"), [(0, "", 650), (0.5, "", 650), (0, "bridge=yes", 2450)])
def test_a_street_joins_the_one_that_it_ends_on(town, gap, main, length):
    lines = [([xy(-400, 0), xy(400, 0)], STREET | tags(main)), ([xy(0, gap), xy(0, 250)], STREET)]
    lines += [([xy(0, 250), xy(0, 1150), xy(400, 1150), xy(400, 0)], STREET)]
    assert drive(town, lines, xy(0, 250), xy(400, 0)) == length


@pytest.mark.parametrize("split", [False, True])
@pytest.mark.parametrize(("upper", "length"), [("", 400), ("layer=1", 1200), ("tunnel=T", 1200)])
def test_lines_on_different_levels_do_not_join(town, split, upper, length):
    above, below = [xy(0, -200), xy(0, 0), xy(0, 200)], [xy(-200, 0), xy(0, 0), xy(200, 0)]
    parts = [slice(2), slice(1, 3)] if split else [slice(3)]
    lines = [(x[part], STREET | own) for x, own in ((above, tags(upper)), (below, {})) for part in parts]
    lines += [([xy(0, 200), xy(-200, 200), xy(-200, 0)], STREET), ([xy(0, -200), xy(9, -200)], STREET)]
    assert drive(town, lines, xy(0, -200), xy(200, 0)) == length


def test_lines_at_different_heights_do_not_join(town):
    above, below = [(*xy(0, y), 12) for y in (-200, 0, 200)], [(*xy(x, 0), 0) for x in (-200, 0, 200)]
    ramp = [above[-1], (*xy(-200, 200), 6), below[0]]
    assert drive(town, [(line, STREET) for line in (above, below, ramp)], xy(0, -200), xy(200, 0)) == 1200


def test_each_mode_takes_the_twin_line_that_admits_it(town):
    short = [xy(0, 0), xy(1000, 0)]
    lines = [(short, {"highway": kind}) for kind in ("footway", "motorway_link", "busway")]
    lines += [([xy(0, 0), xy(0, 500), xy(1000, 500), xy(1000, 0)], STREET)]
    assert drive(town, lines, *short) == drive(town, lines, *short, travel="walk") == 1000


def test_a_field_that_could_be_the_speed_is_named(town):
    with pytest.warns(ev.EvacWarning, match="no account of KMH.*columns: {speed: KMH}"):
        town([([xy(0, 0), xy(100, 0)], {"KMH": 30, "SURFACE": "gravel"})])


def test_walkers_take_a_line_of_a_layers_own_class(town):
    lines = [([xy(0, 0), xy(100, 0)], {"highway": "added"}), ([xy(0, 0), xy(50, 120), xy(100, 0)], STREET)]
    with pytest.warns(ev.EvacWarning, match="as footways.*added 1"):
        assert drive(town, lines, xy(0, 0), xy(100, 0), travel="walk") == 100
    assert drive(town, lines, xy(0, 0), xy(100, 0)) == 260


@pytest.mark.parametrize("mark", ["action='delete'", 'visible="false"'])
def test_a_deleted_way_is_gone(extract, mark):
    file = shortcut(extract)
    file.write_text(file.read_text().replace("<way id='1'>", f"<way id='1' {mark}>"))
    assert lengths(trip(file, xy(0, 0), xy(400, 0)), "car") == [1000]
    with pytest.raises(ev.InputError, match="no street is called w1.*marks them as deleted: 1 way"):
        ev.load({"roads": file, "closures": [{"street": "w1"}]})


@pytest.mark.parametrize("all_oneway", [False, True])
@pytest.mark.parametrize(
    ("node", "way"),
    [
        *(("", x) for x in ("highway=motorway", "junction=circular", "oneway=-1", "lanes=3 lanes:forward=2")),
        *(("barrier=bollard", ""), ("", "maxheight=2.5")),
    ],
)
def test_a_graph_from_osmnx_gives_the_roads_of_its_extract(extract, monkeypatch, all_oneway, node, way):
    monkeypatch.setattr(osmnx.settings, "useful_tags_way", ["name", *ev.io.OSM_TAGS])
    monkeypatch.setattr(osmnx.settings, "useful_tags_node", list(ev.io.OSM_TAGS))
    monkeypatch.setattr(osmnx.settings, "all_oneway", all_oneway)
    file = shortcut(extract, node, way)
    graph = osmnx.graph_from_xml(file, simplify=False)
    both = [ev.load({"roads": x}) for x in (file, graph)]
    roads = [sorted((r.tail, r.head, r.capacity, r.max_height or 0) for r in s.roads) for s in both]
    assert roads[0] == roads[1] and "no turn restrictions" in str(both[1].notes)


def test_a_reversible_street_is_one_way_or_osmnx_is_said_to_have_lost_that(extract, monkeypatch):
    file = shortcut(extract, "", "oneway=reversible")
    with pytest.warns(ev.EvacWarning, match="oneway=reversible.*all_oneway = True"):
        ev.load({"roads": osmnx.graph_from_xml(file, simplify=False)})
    monkeypatch.setattr(osmnx.settings, "all_oneway", True)
    both = [ev.load({"roads": x}) for x in (file, osmnx.graph_from_xml(file, simplify=False))]
    assert len({frozenset((r.tail, r.head, r.capacity) for r in s.roads) for s in both}) == 1


def test_osmnx_keeps_no_trace_of_a_reversible_street_unless_told(extract):
    graphs = [
        osmnx.graph_from_xml(shortcut(extract, "", way), simplify=False) for way in ("oneway=reversible", "")
    ]
    assert list(graphs[0].edges(data=True)) == list(graphs[1].edges(data=True))


@pytest.mark.parametrize("saved", [False, True])
@pytest.mark.parametrize(
    ("all_oneway", "first", "second"),
    [
        *((x, "highway=motorway", f"highway={y}") for x in (False, True) for y in ("trunk", "motorway_link")),
        (False, "junction=circular", ""),
        *((True, f"oneway={x}", "oneway=no") for x in ("yes", "reversible")),
    ],
)
def test_a_merged_edge_is_one_way_if_a_piece_is(extract, monkeypatch, all_oneway, first, second, saved):
    monkeypatch.setattr(osmnx.settings, "all_oneway", all_oneway)
    file = extract({1: (0, 0), 2: (40, 0), 3: (80, 0)}, [([1, 2], first), ([2, 3], second)])
    graph = osmnx.graph_from_xml(file)
    osmnx.save_graphml(graph, graphml := f"{file}.graphml")
    (road,) = ev.load({"roads": graphml if saved else graph}).roads
    narrowest = min(x.capacity for x in ev.load({"roads": file}).roads)
    assert (road.tail, road.head, road.capacity) == ("1", "3", narrowest)


def test_a_saved_graph_gives_merged_names_whatever_their_quotes(tmp_path):
    edge = {"name": str(["St George's Drive", "Bridge"]), "highway": "primary", "length": 90}
    nx.write_graphml(nx.DiGraph([("a", "b", edge)]), tmp_path / "g.graphml")
    assert ev.load({"roads": tmp_path / "g.graphml"}).roads[0].name == "Bridge / St George's Drive"


def test_a_graph_warns_only_of_the_directions_that_it_has_lost(extract):
    def said(*ways):
        graph = osmnx.graph_from_xml(extract({1: (0, 0), 2: (40, 0), 3: (80, 0)}, ways))
        with pytest.warns(ev.EvacWarning) as caught:
            ev.load({"roads": graph})
        return " ".join(str(x.message) for x in caught)

    assert "reversible" not in said(([1, 2, 3], "highway=motorway"))
    assert "does not say which way 2 edges" in said(([1, 2], "junction=circular"), ([3, 2], ""))


def test_one_warning_serves_all_the_files_that_it_is_about(extract, tmp_path):
    ring = [xy(-9, -9), xy(9, -9), xy(9, 9), xy(-9, 9), xy(-9, -9)]
    shape = {"type": "Polygon", "coordinates": [ring]}
    files = [tmp_path / f"fire{k}.geojson" for k in range(30)]
    for file in files:
        file.write_text(json.dumps({"type": "Feature", "properties": {"arrival": 20}, "geometry": shape}))
    roads = extract({1: (0, 0), 2: (40, 0)}, [([1, 2], "")])
    with pytest.warns(ev.EvacWarning, match="fire2.geojson; and 27 more: .* no account of arrival") as caught:
        ev.load({"roads": roads, "closures": files + files[:1]})
    assert len(caught) == 1


def test_what_osmnx_may_have_merged_away_gets_a_warning(extract):
    file = extract({1: (0, 0), 2: (40, 0), 3: (80, 0)}, [([1, 2], "lanes=4"), ([2, 3], "")])
    with pytest.warns(ev.EvacWarning, match="closed or narrow piece.*simplify=False"):
        ev.load({"roads": osmnx.graph_from_xml(file)})


def test_an_extract_cannot_be_filtered(extract):
    with pytest.raises(ev.InputError, match="where applies to tables and layers"):
        ev.load({"roads": {"file": shortcut(extract), "where": {"name": "w1"}}})


def test_many_dead_ends_get_one_warning(town):
    lines = [([xy(100 * k, 0) for k in range(9)], {"highway": "primary"})]
    lines += [([xy(100 * k, 0), xy(100 * k, 200)], STREET) for k in range(1, 9)]
    homes = [at(f"home {k}", xy(100 * k, 200), evacuees=900 + k) for k in range(1, 9)]
    s = town(lines, sources=homes, pickups=[at("stop", xy(0, 0))])
    assert ["and 4 more" in note for note in s.notes if "dead end" in note] == [True]


@pytest.fixture
def old(extract):
    """A plan of format 2 whose cars drive through a bollard, from where their home used to snap."""
    keys = {
        "roads": shortcut(extract, "barrier=bollard"),
        "sources": [at("home", xy(90, 0), evacuees=20)],
        "shelters": [at("hall", xy(400, 0), by_road=True)],
    }
    route = {
        "path": ["1", "3"],
        "roads": [1],
        "first": 1,
        "last": 1,
        "rate": 20,
        "time": 1,
        "shelter": "hall",
    }
    plan = {"format": 2, "clearance_time": 2, "routes": [route], "buses": []}
    keys["roads"].with_name("plan.json").write_text(json.dumps(plan))
    return ev.load(keys), ev.load_plan(keys["roads"].with_name("plan.json"))


def test_an_old_plan_is_checked_on_the_map_as_its_format_read_it(old):
    s, plan = old
    with pytest.warns(ev.EvacWarning, match="format 2, so it is excused from rule 11"):
        assert ev.check(pickle.loads(pickle.dumps(s)), plan)
    assert (s.sources[0].at, as_planned(s, plan).sources[0].at) == ("1-2+90m", "1")
    new = replace(plan, flow=replace(plan.flow, format=3))
    assert not ev.check(s, new) and as_planned(s, new) is s


def test_an_old_plan_is_held_to_what_was_changed_since(old):
    s, plan = old
    assert "21" in str(ev.check(s.with_evacuees(21), plan))
    assert ev.check(replace(s, shelters=[replace(s.shelters[0], capacity=20)]), plan)
    assert not ev.check(replace(s, shelters=[replace(s.shelters[0], capacity=19)]), plan)
    assert not ev.check(replace(s, roads=[replace(road, closes=0) for road in s.roads]), plan)


def test_a_road_that_is_changed_is_changed_in_the_earlier_reading_too(extract):
    sources, shelters = [at("home", xy(0, 0), evacuees=20)], [at("hall", xy(400, 0), by_road=True)]
    s = ev.load({"roads": shortcut(extract), "sources": sources, "shelters": shelters})
    earlier, road = s.map.earlier(s, 2).roads, s.roads[0]
    others = [x for x in s.roads if x is not road]
    closed = s.map.earlier(replace(s, roads=[*others, replace(road, closes=7)]), 2).roads
    assert {(x.tail, x.head) for x in closed if x.closes == 7} == {(road.tail, road.head)}
    assert [replace(x, closes=None) for x in closed] == list(earlier)
    removed = s.map.earlier(replace(s, roads=others), 2).roads
    assert list(removed) == [x for x in earlier if (x.tail, x.head) != (road.tail, road.head)]
    assert s.map.earlier(replace(s, roads=[*s.roads, replace(road, id="new")]), 2) is None


def test_an_old_plan_needs_the_maps_file(old, tmp_path):
    (tmp_path / "m.osm").unlink()
    with pytest.warns(ev.EvacWarning, match="could not be read as it was"):
        assert not ev.check(*old)


@pytest.mark.parametrize("obstacle", ["ford=yes", "maxheight=1.5", "smoothness=impassable"])
def test_a_map_whose_only_street_is_barred_opens_and_moves_nobody(extract, obstacle):
    roads = extract({1: (0, 0), 2: (400, 0)}, [([1, 2], obstacle)])
    sources, shelters = [at("a", xy(0, 0), evacuees=5)], [at("z", xy(400, 0), by_road=True)]
    with pytest.warns(ev.EvacWarning, match="No open street leads from these sources.*: a"):
        s = ev.load({"roads": roads, "sources": sources, "shelters": shelters})
    assert s.evacuees == 5 and not any(road.capacity for road in s.roads)
    assert any(road.capacity for road in s.map.earlier(s, 2).roads)
    with pytest.raises(ev.NoPlanError):
        ev.plan(s, time_limit=1)


def test_a_source_beyond_a_ford_stays_there_if_no_open_street_is_near(extract):
    roads = extract({1: (0, 0), 2: (6000, 0), 3: (6400, 0)}, [([1, 2], "ford=yes"), ([2, 3], "")])
    sources = [at("farm", xy(0, 0), evacuees=5), at("town", xy(6000, 0), evacuees=7)]
    with pytest.warns(ev.EvacWarning, match=r"may be cut off: sources, row 1 \(farm\)"):
        s = ev.load({"roads": roads, "sources": sources, "shelters": [at("z", xy(6400, 0), by_road=True)]})
    assert [(x.place, x.people) for x in ev.plan(s, partial=True, time_limit=2).left] == [("farm", 5)]


def test_a_source_that_is_shut_in_leaves_the_walkers_roads_their_times(extract, tmp_path):
    nodes = {1: (0, 0), 2: (6000, 0), 3: (6400, 0), 4: (6400, 900)}
    roads = extract(nodes, [([1, 2], "ford=yes foot=no"), ([2, 3], ""), ([3, 4], "")])
    sources = [at("farm", xy(0, 0), evacuees=5), at("town", xy(6000, 0), evacuees=7, travel="walk")]
    s = ev.load({"roads": roads, "sources": sources, "shelters": [at("z", xy(6400, 0), by_road=True)]})
    assert all(abs(s.map.unrounded_times[road.id] - road.time) <= 1 for road in s.roads)
    ev.save(s, tmp_path / "s.json")
    assert ev.load(tmp_path / "s.json") == s


def test_a_pickup_and_a_depot_of_one_name_keep_their_own_points_on_a_long_street(extract):
    roads = extract({1: (0, 0), 2: (2000, 0)}, [([1, 2], "")])
    places = {
        "pickups": [at("school", xy(300, 0), evacuees=5)],
        "depots": [at("school", xy(420, 0), buses=1)],
        "shelters": [at("z", xy(2000, 0))],
    }
    s = ev.load({"roads": roads, **places})
    assert (s.pickups[0].at, s.depots[0].at) == ("1-2+300m", "1-2+420m")


def test_departures_may_name_a_group_of_the_last_release(extract, tmp_path):
    homes = [
        {"properties": {"evacuees": 5}, "geometry": {"type": "Point", "coordinates": xy(east, 0)}}
        for east in (0, 5, 900)
    ]
    (tmp_path / "homes.geojson").write_text(json.dumps({"features": homes}))
    scenario = {
        "roads": extract({1: (0, 0), 2: (2000, 0)}, [([1, 2], "")]),
        "sources": {"file": tmp_path / "homes.geojson", "most": 2},
        "shelters": [at("z", xy(2000, 0), by_road=True)],
        "departures": [{"place": "source 1 and 1 more", "time": 9, "share": 1}],
    }
    with pytest.warns(ev.EvacWarning, match="as format 2 grouped them"):
        sources = ev.load(scenario).sources
    assert [(x.name, x.evacuees) for x in sources] == [("source 1 and 1 more", 10), ("source 2", 5)]


def test_an_exit_may_stand_where_a_tunnel_leaves_the_map(extract):
    roads = extract({1: (0, 0), 2: (900, 0), 3: (2000, 0)}, [([1, 2], ""), ([2, 3], "tunnel=yes")])
    s = ev.load({"roads": roads, "shelters": [at("exit", xy(2000, 0), by_road=True)]})
    assert s.shelters[0].at == "3"


def test_a_depot_and_a_shelter_of_one_name_may_stand_apart(extract):
    """At 30 km/h, the depot is half a minute from the stop, and the shelter is three and a half."""
    s = ev.load(
        {
            "roads": extract({1: (0, 0), 2: (250, 0), 3: (2000, 0)}, [([1, 2, 3], "")]),
            "depots": [at("school", xy(0, 0), buses=1)],
            "pickups": [at("stop", xy(250, 0), evacuees=1)],
            "shelters": [at("school", xy(2000, 0))],
        }
    )
    assert ev.plan(s, work=1).clearance_time == pytest.approx(4, abs=0.01)
    assert "school" not in s.positions
