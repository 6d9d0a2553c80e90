"""Maps: small invented ones with known answers, Helsinki, and the public files."""

import bz2
import json
import os
import sys
from pathlib import Path

import networkx as nx
import pytest

import evaclib as ev
from evaclib.driving import bus_times
from evaclib.io import route_time_error
from evaclib.io.maps.links import metres

pytestmark = pytest.mark.filterwarnings("ignore::evaclib.EvacWarning")
KM = 1 / 111.19508  # degrees of latitude
A, B, C, D = (10, 50), (10, 50 + KM), (10.01, 50 + KM), (10.01, 50)


def at(name, point, **more):
    return {"name": name, "longitude": point[0], "latitude": point[1], **more}


@pytest.fixture
def town(tmp_path):
    def town(lines, **keys):
        features = [
            {"type": "Feature", "properties": tags, "geometry": {"type": "LineString", "coordinates": points}}
            for points, tags in lines
        ]
        (tmp_path / "m.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": features}))
        return ev.load({"roads": tmp_path / "m.geojson", **keys})

    return town


@pytest.mark.parametrize(
    ("tags", "forward", "backward"),  # a primary lane takes 1,200 vehicles an hour, or 40 people a minute
    [
        ({}, 80, 80),
        ({"lanes": "2"}, 40, 40),
        ({"lanes": "2", "oneway": "yes"}, 80, None),
        ({"lanes": "1;2", "oneway": "-1"}, None, 40),
        ({"lanes": "3", "lanes:forward": "2"}, 80, 40),
        ({"lanes": "['3', '2']", "junction": "roundabout"}, 80, None),
    ],
)
def test_lanes_count_both_directions(town, tags, forward, backward):
    capacity = {r.tail: r.capacity for r in town([([A, B], {"highway": "primary", **tags})]).roads}
    assert (capacity.get("j1"), capacity.get("j2")) == (forward, backward)


def test_speeds_defaults_and_overrides(town):
    lines = [
        ([A, B], {"highway": "primary", "maxspeed": "20 mph", "lanes": 2}),
        ([B, C], {"highway": "road"}),
    ]
    s = town(lines, step_seconds=10, assumptions={"classes": {"other": {"vehicles_per_lane_hour": 10}}})
    assert s.map.unrounded_times[1] == pytest.approx(3600 / 32.18688 / 10, 1e-4)
    assert [road.capacity for road in s.roads] == [7, 7, 1, 1]
    assert "2 of 4 roads relied on a default (2 for lanes, 2 for speed, 2 for class)." in s.notes


def test_walkers_go_both_ways_and_buses_obey_one_way_streets(town):
    s = town(
        [([A, B, C, D, A], {"highway": "residential", "oneway": "yes", "maxspeed": 60, "name": "Ring"})],
        travel="walk", sources=[at("s", B, evacuees=9)], pickups=[at("y", A)], shelters=[at("z", B)],
        depots=[at("d", A, buses=1)],
    )  # fmt: skip
    assert sorted((r.time, r.capacity, r.reversible) for r in s.roads)[:2] == [(13, 144, False)] * 2
    assert len(s.roads) == 4  # the long way round is one road in each direction
    round_the_block = (metres(B, C) + metres(C, D) + metres(D, A)) / 1000
    assert {pair: float(time) for pair, time in bus_times(s).items()} == pytest.approx(
        {("d", "y"): 0, ("y", "z"): 1, ("z", "y"): round_the_block}, 1e-4
    )
    assert s.sources[0].at == s.shelters[0].at


def test_snapping_avoids_islands_and_traps_and_names_bad_rows(town):
    trap, island = (10.0001, 49.999), [(10.0001, 49.9989), (10.0002, 49.9989)]
    lines = [([A, B, C, D, A], {}), ([A, trap], {"oneway": "yes"}), (island, {})]
    s = town(lines, pickups=[at("y", island[0])], shelters=[at("z", C)])
    assert s.positions[s.pickups[0].at] == A
    with pytest.warns(ev.EvacWarning, match=r"far junction.*shelters, row 1 \(z\), 1,000 m"):
        town(lines, shelters=[at("z", (10, 50 - KM))])
    with pytest.raises(ev.InputError, match=r"shelters, row 1 \(z\).*swapped"):
        town(lines, shelters=[at("z", A[::-1])])
    with pytest.raises(ev.InputError, match="z is not a junction"):
        town(lines, shelters=[{"name": "z"}])


def test_a_dead_end_gets_a_warning_only_if_it_matters(town):
    tip = (10, 49.999)
    lines = [([A, B, C, D, A], {"highway": "primary"}), ([A, tip], {"highway": "service"})]
    with pytest.warns(ev.EvacWarning, match=r"row 1 \(s\) was snapped to a dead end.*20 people a step"):
        town(lines, sources=[at("s", tip, evacuees=5000)], pickups=[at("y", C)])
    for source in (at("s", tip, evacuees=10), at("s", A, evacuees=5000)):
        assert "dead end" not in str(town(lines, sources=[source], pickups=[at("y", C)]).notes)


@pytest.mark.parametrize(
    "zone",
    [
        {"longitude": 10, "latitude": 50, "radius": 990},
        {"centre": [10, 50], "radius": 990},
        {"polygon": [[9.99, 49.99], [10.01, 49.99], [10, 50.001]]},
    ],
)
def test_shelters_in_the_danger_zone_are_left_out_and_listed(town, zone):
    s = town([([A, B], {})], shelters=[at("in", A), at("out", B)], danger_zone=zone)
    assert [z.name for z in s.shelters] == ["out"] and s.map.danger_zone
    assert "Shelters left out, as they are inside the danger zone: in." in s.notes


def test_a_swapped_danger_zone_is_refused(town):
    with pytest.raises(ev.InputError, match="danger_zone.*swapped"):
        town([([A, B], {})], shelters=[at("z", A)], danger_zone={"centre": [50, 10], "radius": 500})


OSM = f"""<osm version="0.6">
<way id="1"><nd ref="1"/><nd ref="-2"/><nd ref="99"/>
<tag k="highway" v="primary"/><tag k="lanes" v="2"/><tag k="name" v="Main"/></way>
<node id="1" lon="10" lat="50"/><node id="-2" lon="10" lat="{B[1]}"/></osm>"""


def test_osm_graphml_and_graphs_agree(tmp_path, monkeypatch):
    (tmp_path / "m.osm").write_text(OSM)
    (tmp_path / "m.osm.bz2").write_bytes(bz2.compress(OSM.encode()))
    graph = nx.MultiDiGraph(crs="epsg:32632")
    graph.add_nodes_from([(1, {"x": 571666.4475, "y": 5539109.8153}), (-2, {"x": 571653, "y": 5540110})])
    graph.add_edges_from(
        [(1, -2), (-2, 1)], highway="primary", lanes="2", name="Main", length="1000", oneway="False"
    )
    nx.write_graphml(graph, tmp_path / "m.graphml")
    for roads in (graph, *tmp_path.iterdir()):
        s = ev.load({"roads": roads})
        assert s.roads == (
            ev.Road(1, "1", "-2", 40, 1, name="Main", lanes=1),
            ev.Road(2, "-2", "1", 40, 1, name="Main", lanes=1),
        )
        assert s.positions["1"] == pytest.approx(A)
        assert len(ev.load({"roads": roads, "travel": "walk"}).roads) == 2
    monkeypatch.setitem(sys.modules, "osmium", None)
    with pytest.raises(ev.InputError, match=r"maps extra.*pip install"):
        ev.load({"roads": tmp_path / "m.osm"})


TNTP = """<FIRST THRU NODE> 2
<NUMBER OF LINKS> 3
~ Tail Head Capacity Length (km) Free Flow Time (hours) ;
2 1 600 1 0.01 ;
1 3 600 1 0.01 ;
2 3 1 1 0.125;
"""


def test_tntp_units_and_zones(tmp_path):
    (tmp_path / "a_net.tntp").write_text(TNTP)
    keys = {"roads": tmp_path / "a_net.tntp", "pickups": [{"name": 2}], "shelters": [{"name": 3}]}
    s = ev.load(keys)
    assert [(r.capacity, r.time) for r in s.roads] == [(20, 1), (20, 1), (1, 8)]
    assert (s.zones, bus_times(s)) == ({"1"}, {("2", "3"): 7.5})
    on_foot = ev.load(keys | {"travel": "walk"})
    assert ([r.time for r in on_foot.roads], bus_times(on_foot)) == ([13] * 6, bus_times(s))
    (tmp_path / "a_net.tntp").write_text(TNTP[:-15])
    with pytest.raises(ev.InputError, match="declares 3 links but lists 2"):
        ev.load(keys)


def test_route_time_error(town):
    s = town([([A, B], {"maxspeed": 25})], sources=[at("s", A, evacuees=3)], pickups=[at("y", B)])
    error = route_time_error(s, ev.Flow(routes=(ev.Route(("j1", "j2"), (1,), 1, 1, 3),)))
    assert (error.worst_steps, error.mean_journey, error.share_within) == pytest.approx((0.4, 2.4, 1), 1e-4)


def assert_rounding_keeps_journeys(s):
    starts = {source.at for source in s.sources}
    graph = nx.MultiDiGraph()
    for r in (r for r in s.roads if r.capacity and (r.tail in starts or r.tail not in s.zones)):
        graph.add_edge(r.tail, r.head, whole=r.time, true=s.map.unrounded_times[r.id])
    whole, true = (
        nx.multi_source_dijkstra_path_length(graph, starts, weight=key) for key in ("whole", "true")
    )
    assert max(abs(whole[junction] - true[junction]) for junction in true) <= 0.5 + 1e-9
    assert all(road.capacity or (road.lanes and not road.reversible) for road in s.roads)


def test_helsinki(tmp_path):
    s = ev.load("helsinki")
    assert "OpenStreetMap" in s.map.credit and any("Invented" in note for note in s.notes)
    assert "Mannerheimintie" in {road.name for road in s.roads}
    assert_rounding_keeps_journeys(s)
    ev.save(s, tmp_path / "s.yaml")
    saved = ev.load(tmp_path / "s.yaml")
    assert (saved, saved.notes) == (s, s.notes)
    assert ev.from_networkx(ev.to_networkx(s)) == s


@pytest.fixture
def public():
    if not os.environ.get("EVACLIB_PUBLIC_DATA"):
        pytest.skip("set EVACLIB_PUBLIC_DATA to the folder of public road files")
    return Path(os.environ["EVACLIB_PUBLIC_DATA"])


@pytest.mark.parametrize(
    ("file", "source", "pickup", "shelter"),
    [
        ("Anaheim_net.tntp", 1, 200, 300),
        ("Braess_net.tntp", 1, 3, 2),
        ("ChicagoSketch_net.tntp", 1, 550, 600),
        ("SiouxFalls_net.tntp", (-96.77, 43.61), 10, 20),
        ("berlin-center_net.tntp", 4165, 4164, 4167),
        ("West-Oakland.osm.bz2", (-122.301, 37.807), (-122.298, 37.808), (-122.300, 37.809)),
        ("monaco.osm.pbf", (7.421, 43.733), (7.427, 43.740), (7.433, 43.747)),
        ("piedmont.graphml", (-122.237, 37.820), (-122.232, 37.825), (-122.220, 37.818)),
        ("westminster.graphml", (-0.128, 51.508), (-0.142, 51.515), (-0.162, 51.522)),
    ],
)
def test_every_public_road_file_gives_a_valid_plan(public, file, source, pickup, shelter):
    def place(name, where, **more):
        return [
            at(name, where, **more) if isinstance(where, tuple) else {"name": name, "junction": where, **more}
        ]

    s = ev.load(
        {
            "roads": public / "roads" / file,
            "bus_capacity": 60,
            "sources": place("s", source, evacuees=60),
            "pickups": place("y", pickup),
            "shelters": place("z", shelter),
            "depots": place("d", pickup, buses=2),
        }
    )
    assert_rounding_keeps_journeys(s)
    plan = ev.plan(s, method="h4", time_limit=10)
    assert ev.check(s, plan) and sum(trip.people for trip in plan.trips) == 60


def test_kathmandu(public):
    keys = {
        "roads": public / "kathmandu/major_roads.geojson",
        "shelters": public / "kathmandu/open_spaces.csv",
        "sources": [at("Asan", (85.3122, 27.7075), evacuees=10), at("Patan", (85.325, 27.673), evacuees=10)],
        "danger_zone": {"longitude": 85.3095, "latitude": 27.7055, "radius": 1500},
    }
    with pytest.raises(ev.InputError, match="row 31 .*row 60.*row 73 .*skip_incomplete"):
        ev.load(keys)
    s = ev.load(keys | {"skip_incomplete": True})
    assert (len(s.shelters), max(z.capacity for z in s.shelters)) == (64, 204_609)
    assert_rounding_keeps_journeys(s)
