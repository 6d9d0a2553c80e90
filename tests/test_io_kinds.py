"""Each kind of file that planners have: street tags, GIS layers, transport networks and odd tables."""

import json
import math
import sys
import zipfile

import geopandas
import networkx as nx
import openpyxl
import osmium
import pytest
import shapely
from test_io_maps import A, B, C, D, at, town  # noqa: F401

import evaclib as ev
from evaclib.driving import bus_roads

# ruff: noqa: F811
pytestmark = pytest.mark.filterwarnings("ignore::evaclib.EvacWarning")
OTHER = ([C, D], {"highway": "residential"})


def tags(text):
    return {"highway": "primary"} | dict(pair.split("=") for pair in text.split())


@pytest.mark.parametrize(
    ("text", "forward", "backward", "buses"),  # a primary lane takes 40 people a minute
    [
        *((f"motor_vehicle={x}", 0, 0, "") for x in ("agricultural;forestry", "delivery", "emergency")),
        ("access=military motorcar=destination", 80, 80, ""),
        ("access=destination;delivery", 80, 80, "><"),
        ("access=['yes','no']", 0, 0, ""),
        ("access=psv", 0, 0, "><"),
        ("vehicle=no psv=yes bus:backward=no", 0, 0, ">"),
        ("motor_vehicle:backward=no", 80, 0, ">"),
        ("highway=pedestrian bus=yes", 0, 0, "><"),
        ("highway=pedestrian access=yes", 0, 0, ""),
        ("highway=bus_guideway bus=designated", 0, 0, ""),
        ("highway=ladder", 0, 0, ""),
        ("highway=", 0, 0, ""),
        ("oneway=reversible lanes=3", 120, 0, ">"),
        ("oneway=alternating", 20, 20, "><"),
        ("oneway=yes oneway:bus=no", 80, 0, "><"),
        ("oneway=-1 oneway:psv=no", 0, 80, "><"),
        ("oneway:motor_vehicle=yes", 80, 0, ">"),
        ("oneway=yes lanes=2 lanes:bus=1", 40, 0, ">"),
        ("oneway=yes lanes=3 psv:lanes=||designated", 80, 0, ">"),
        ("oneway=yes lanes=2 vehicle:lanes=yes|yes|no bicycle:lanes=||designated", 80, 0, ">"),
        ("oneway=yes lanes=2 busway=opposite_lane", 40, 0, "><"),
        ("oneway=yes lanes=3 lanes:psv:backward=1", 80, 0, "><"),
        ("lanes=4 lanes:psv=2", 40, 40, "><"),
        ("lanes=4 busway=lane", 40, 40, "><"),
        ("lanes=3 lanes:forward=2 lanes:bus=1", 40, 40, "><"),
        ("lanes=3 lanes:bus:forward=1", 40, 40, "><"),
        ("lanes=2 lanes:bus:backward=1", 40, 0, "><"),
        ("lanes=3 lanes:both_ways=1", 40, 40, "><"),
    ],
)
def test_who_may_drive_and_on_how_many_lanes(town, text, forward, backward, buses):
    s = town([([A, B], tags(text)), OTHER, ([B, C], OTHER[1])], shelters=[at("z", C)], pickups=[at("y", D)])
    ways = {(A, 1): ">", (A, -1): "<"}
    ours = {r: ways.get((s.positions[r.tail], 1)) or ways.get((s.positions[r.head], -1)) for r in s.roads}
    assert [sum(r.capacity for r in s.roads if ours[r] == way) for way in "><"] == [forward, backward]
    assert {ours[r] for r, _ in bus_roads(s)} - {None} == set(buses)


@pytest.mark.parametrize(
    ("text", "kmh"),
    [
        *(("maxspeed=walk", 4.5), ("maxspeed=DE:zone:30", 30), ("maxspeed=RU:urban", 60)),
        *(("maxspeed=none", 50), ("maxspeed:type=GB:zone20", 32.19), ("zone:maxspeed=DE:20", 20)),
        ("maxspeed=['70','DE:living_street']", 7),
    ],
)
def test_worded_speed_limits(town, text, kmh):
    assert town([([A, B], tags(text))]).map.unrounded_times[1] == pytest.approx(60 / kmh, 1e-3)


@pytest.mark.parametrize(
    ("text", "roads"), [("motorroad=yes", 0), ("highway=motorway foot=yes", 2), ("access=no foot=yes", 2)]
)
def test_who_may_walk(town, text, roads):
    assert len(town([([A, B], tags(text)), OTHER], travel="walk").roads) == roads + 2


def test_a_finer_tag_renumbers_no_other_road(town):
    def roads(text):
        return town([([A, B], tags(text)), ([B, C], tags("lanes=2")), OTHER], pickups=[at("y", C)])

    plain, closed = roads(""), roads("motor_vehicle=forestry")
    assert closed.roads == plain.roads[2:]
    assert closed.map.earlier(closed, 1).roads == plain.roads


@pytest.mark.parametrize("relation", [False, True])
def test_walkers_cross_a_square(tmp_path, relation):
    def way(key, nodes, tags):
        return f'<way id="{key}">' + "".join(f'<nd ref="{n}"/>' for n in nodes) + tags + "</way>"

    path, square = (
        '<tag k="highway" v="footway"/>',
        '<tag k="highway" v="pedestrian"/><tag k="area" v="yes"/>',
    )
    text = "".join(f'<node id="{k}" lon="10.00{k}" lat="50.000{k % 2}"/>' for k in range(1, 7))
    text += way(1, "12", path) + way(2, "23452", "" if relation else square) + way(3, "46", path)
    member = '<member type="way" ref="2" role="outer"/><tag k="type" v="multipolygon"/>'
    text += f'<relation id="1">{member}{square}</relation>' * relation
    (tmp_path / "m.osm").write_text(f'<osm version="0.6">{text}</osm>')
    s = ev.load({"roads": tmp_path / "m.osm", "travel": "walk", "pickups": [{"name": "1"}, {"name": "6"}]})
    assert nx.has_path(ev.to_networkx(s), "1", "6")


@pytest.mark.parametrize("name", ["m.osm", "m.osm.pbf"])
@pytest.mark.parametrize("nodes_last", [False, True])
def test_an_extract_may_be_edited_unsorted_and_cut(tmp_path, name, nodes_last):
    street = {"highway": "primary", "oneway": "yes", "name": "Rua 50%, a=b 市"}
    nodes = [osmium.osm.mutable.Node(id=k, location=xy) for k, xy in ((1, A), (2, B), (-3, C), (4, D))]
    ways = [osmium.osm.mutable.Way(id=1, nodes=[1, 2, 99, -3, 4, -98], tags=street)]  # 99 and -98 are outside
    with osmium.SimpleWriter(tmp_path / name) as writer:
        for item in ways + nodes if nodes_last else nodes + ways:
            writer.add(item)
    s = ev.load({"roads": tmp_path / name})
    assert [(r.tail, r.head, r.name) for r in s.roads] == [
        ("1", "2", street["name"]),
        ("-3", "4", street["name"]),
    ]


def test_a_way_may_hold_its_own_points_and_one_off_the_earth_cuts_it(tmp_path):
    nodes = "".join(
        f'<nd ref="{k}" lon="{x}" lat="{y}"/>' for k, (x, y) in enumerate([A, B, (200, 50), C], 1)
    )
    tag = '<tag k="highway" v="motorway"/>'
    (tmp_path / "m.osm").write_text(f'<osm version="0.6"><way id="1">{nodes}{tag}</way></osm>')
    assert [(r.tail, r.head) for r in ev.load({"roads": tmp_path / "m.osm"}).roads] == [("1", "2")]


def test_a_pbf_file_may_keep_its_points_on_its_ways(tmp_path):
    nodes = "".join(f'<nd ref="{k}" lon="{x}" lat="{y}"/>' for k, (x, y) in enumerate([A, B], 1))
    tag = '<tag k="highway" v="motorway"/>'
    (tmp_path / "m.osm").write_text(f'<osm version="0.6"><way id="1">{nodes}{tag}</way></osm>')
    with osmium.SimpleWriter(osmium.io.File(str(tmp_path / "m.pbf"), "pbf,locations_on_ways=true")) as writer:
        osmium.apply(str(tmp_path / "m.osm"), writer)
    assert ev.load({"roads": tmp_path / "m.pbf"}) == ev.load({"roads": tmp_path / "m.osm"})


def test_a_graph_without_the_access_tags_gets_advice():
    graph = nx.MultiDiGraph([(1, 2, {"osmid": 1, "highway": "primary", "length": 9})])
    with pytest.warns(ev.EvacWarning, match="useful_tags_way"):
        ev.from_networkx(graph)


def layer(path, shapes, **fields):
    frame = geopandas.GeoDataFrame(fields, geometry=shapes, crs=4326).to_crs(32632)
    frame.to_file(path)
    return frame if path.stem == "frame" else path


def around(point, size=0.001):
    return shapely.Point(point).buffer(size, cap_style="square")


@pytest.mark.parametrize("name", ["x.geojson", "x.gpkg", "x.shp", "frame.gpkg"])
def test_layers_in_a_projected_system(tmp_path, name):
    for folder in "rzh":
        (tmp_path / folder).mkdir()
    lines = [shapely.LineString([A, B]), shapely.MultiLineString([[B, C], [C, D]])]
    roads = layer(tmp_path / "r" / name, lines, N=[3, None], SPD=[20, 30], DIR=["TF", "B"], KIND=["a", "b"])
    zone = [around(A, 0.002) - around(A), around(C)]
    halls = [around(A, 0.0001), around(C), around(D)]
    s = ev.load(
        {
            "roads": {"file": roads, "columns": {"lanes": "N", "speed_mph": "spd", "oneway": "DIR"}},
            "danger_zone": layer(tmp_path / "z" / name, zone),
            "shelters": layer(tmp_path / "h" / name, halls, NAME=["dry", "wet", "far"], capacity=[1, 2, 3]),
        }
    )
    assert [(z.name, z.capacity) for z in s.shelters] == [("dry", 1), ("far", 3)]
    road = s.roads[0]
    assert (s.positions[road.tail], road.lanes) == (pytest.approx(B), 3)
    assert s.true_time(road) == pytest.approx(60 / 32.187, 1e-3)
    assert s.map.in_danger([A, (10.0015, 50), C, D]) == [False, True, True, False]
    ev.save(s, tmp_path / "s.json")
    assert ev.load(tmp_path / "s.json") == s


def halls_shapefile(folder, encoding="utf-8"):
    points = [shapely.Point(A), shapely.Point(B)]
    halls = geopandas.GeoDataFrame({"name": ["Töölö", "Åbo"], "capacity": [5, 9]}, geometry=points, crs=4326)
    halls.to_file(folder / "halls.shp", encoding=encoding)
    return folder / "halls.shp"


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252"])
def test_a_shapefile_need_not_name_its_encoding(tmp_path, encoding):
    file = halls_shapefile(tmp_path, encoding)
    file.with_suffix(".cpg").unlink()
    assert [z.name for z in ev.load({"shelters": file}).shelters] == ["Töölö", "Åbo"]


@pytest.mark.parametrize(("name", "folder"), [("x.zip", "my halls/"), ("X.ZIP", "")])
def test_a_shapefile_may_be_zipped_with_its_folder(tmp_path, name, folder):
    file = halls_shapefile(tmp_path)
    with zipfile.ZipFile(tmp_path / name, "w") as archive:
        for part in tmp_path.glob("halls.*"):
            archive.write(part, folder + part.name)
            archive.writestr(f"__MACOSX/{folder}._{part.name}", bytes(200))
    assert ev.load({"shelters": tmp_path / name}) == ev.load({"shelters": file})


@pytest.mark.parametrize("name", ["halls.shp", "halls.gpkg"])
def test_a_layer_may_lie_in_a_folder_of_any_name(tmp_path, name):
    (plain := tmp_path / "plain").mkdir()
    geopandas.read_file(halls_shapefile(plain)).to_file(plain / "halls.gpkg")
    odd = plain.rename(tmp_path / "flood! #2?")
    assert [z.name for z in ev.load({"shelters": odd / name}).shelters] == ["Töölö", "Åbo"]


def test_a_shapefile_that_is_cut_off_is_refused(tmp_path):
    file = halls_shapefile(tmp_path)
    file.write_bytes(file.read_bytes()[:-10])
    with pytest.raises(ev.InputError, match="cut off"):
        ev.load({"shelters": file, "skip_incomplete": True})


def test_one_geopackage_or_a_zip_holds_the_layers(tmp_path):
    halls = geopandas.GeoDataFrame({"name": ["z"]}, geometry=[shapely.Point(A)], crs=4326)
    for name in ("shelters", "other"):
        halls.to_file(tmp_path / "all.gpkg", layer=name)
    halls.to_file(tmp_path / "z.shp.zip")
    assert ev.load({"shelters": tmp_path / "all.gpkg"}) == ev.load({"shelters": tmp_path / "z.shp.zip"})
    with pytest.raises(ev.InputError, match="set layer to one of"):
        ev.load({"pickups": tmp_path / "all.gpkg"})


def test_a_step_has_a_length_however_a_frame_of_roads_is_given():
    streets = geopandas.GeoDataFrame(
        {"highway": ["primary"]}, geometry=[shapely.LineString([A, B])], crs=4326
    )
    for roads in (streets, {"file": streets, "columns": {"class": "highway"}}):
        assert ev.load({"roads": roads, "boarding_time": "2 min"}).boarding_time == 2


def test_a_time_with_a_unit_may_have_the_digits_of_any_script():
    assert (
        ev.load({"pickups": [{"name": "y"}], "step_seconds": 30, "boarding_time": "१२ min"}).boarding_time
        == 24
    )


def test_a_road_layers_own_fields_are_never_silently_misread(town, tmp_path):
    with pytest.warns(ev.EvacWarning, match="no account of .*NUM_LANES"):
        town([([A, B], {"NUM_LANES": 4})])
    lines = [([A, B], {"ONEWAY": "FT", "V": "7,5", "X": 2}), ([B, C], {"ONEWAY": "N"})]
    assert [road.id for road in town(lines).roads] == [1]
    assert ev.load({"roads": {"file": tmp_path / "m.geojson", "columns": {"speed": "V"}}}).roads[0].time == 8
    with pytest.raises(ev.InputError, match="feature 1: X is 2; a one-way field may hold"):
        ev.load({"roads": {"file": tmp_path / "m.geojson", "columns": {"oneway": "X"}}})


def test_plain_geojson_needs_no_map_library(town, monkeypatch):
    for module in ("geopandas", "shapely", "pyproj"):
        monkeypatch.setitem(sys.modules, module, None)
    zone = shapely.geometry.mapping(around(A))
    assert len(town([([A, B], {})], danger_zone=zone, shelters=[at("a", A), at("b", B)]).shelters) == 1


def test_population_in_the_zone_is_grouped_and_all_counted(tmp_path):
    blocks = [
        shapely.box(x / 1e3, y / 1e3, (x + 1) / 1e3, (y + 1) / 1e3) for x in range(10) for y in range(10)
    ]
    file = layer(tmp_path / "blocks.gpkg", [shapely.affinity.translate(x, *A) for x in blocks], P=[2.4] * 100)
    keys = {
        "roads": layer(tmp_path / "r.gpkg", [shapely.LineString([A, B, C, D])]),
        "danger_zone": [[9.9, 49.9], [10.0055, 49.9], [10.0055, 50.1], [9.9, 50.1]],
    }
    s = ev.load(keys | {"sources": {"file": file, "columns": {"evacuees": "P"}, "most": 7}})
    assert s.evacuees == 132 and 1 < len(s.sources) <= 7


TNTP = """<NUMBER OF LINKS> 2
<ORIGINAL HEADER>~ from to capacity (per lane) length (km) fftt (min) alpha ff speed (km/h) lanes
1 2 900 1 1 0.2 60 3 ;
2 1 900 1 inf 0.2 60 1 ;
"""


def test_tntp_lanes_closed_links_and_node_files(tmp_path):
    (tmp_path / "Town_network_2020.tntp").write_text(TNTP)
    (tmp_path / "town_Nodes_2020.tntp").write_text("node x y\n1 10 50 ;\n2 10.01 50 ;\n")
    (tmp_path / "city_node.tntp").write_text("node x y\n1 20 50 ;\n2 20.01 50 ;\n")
    keys = {"roads": tmp_path / "Town_network_2020.tntp"}
    s = ev.load(keys)
    assert [(r.capacity, r.lanes) for r in s.roads] == [(90, 3), (0, None)]
    assert s.positions["1"] == A and "closed" in str(s.notes)
    assert ev.load(keys | {"assumptions": {"tntp_capacity_hours": 10}}).roads[0].capacity == 9


def test_a_tntp_header_in_doubt_is_not_guessed(tmp_path):
    (tmp_path / "a.tntp").write_text(TNTP.replace("lanes", "lanes as surveyed").replace(" ", "\xa0"))
    with pytest.warns(ev.EvacWarning, match="for each lane but no lanes"):
        assert ev.load({"roads": tmp_path / "a.tntp"}).roads[0].capacity == 30


def test_gmns(tmp_path):
    (tmp_path / "link.csv").write_text(
        "link_id,from_node_id,to_node_id,directed,length,capacity,free_speed,lanes,allowed_uses\n"
        '7,1,2,true,1,900,30,1,bus\n8,1,2,false,2,1800,30,2,"auto, walk"\n9,2,3,true,1,,,,walk\n'
    )
    with pytest.raises(ev.InputError, match="GMNS.*units.*config.csv"):
        ev.load({"roads": tmp_path / "link.csv"})
    (tmp_path / "config.csv").write_text("long_length,speed,crs\nmile,mph,32632\n")
    (tmp_path / "node.csv").write_text("node_id,x_coord,y_coord\n1,571666.4,5539109.8\n2,571653,5540110\n")
    s = ev.load({"roads": tmp_path})
    assert [(r.id, r.capacity, r.time, r.lanes) for r in s.roads] == [
        *((8, 120, 4, 2), ("8 back", 120, 4, 2), (7, 0, 2, 1))
    ]
    assert s.positions["1"] == pytest.approx(A)
    assert sum(r.capacity > 0 for r in ev.load({"roads": tmp_path, "travel": "walk"}).roads) == 4


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("shift_jis", ["市民体育館", "中央小学校", "さくら公民館"]),
        ("gbk", ["人民公园", "第一中学体育馆", "市民活动中心"]),
        ("cp949", ["시민체육관", "중앙초등학교", "마을회관"]),
        ("cp1251", ["Школа номер один", "Дом культуры"]),
        ("cp1250", ["Szkoła Podstawowa w Łodzi", "Hala Śląska"]),
        ("cp1252", ["Mehrzweckhalle Süd", "École de l’Île"]),
    ],
)
def test_encodings_are_guessed_aloud_or_given(tmp_path, encoding, names):
    (tmp_path / "t.csv").write_bytes(
        "\n".join(["name,capacity", *(f"{x},5" for x in names)]).encode(encoding)
    )
    with pytest.warns(ev.EvacWarning, match="it was read as"):
        guessed = ev.load({"shelters": tmp_path / "t.csv"})
    assert guessed == ev.load({"shelters": {"file": tmp_path / "t.csv", "encoding": encoding}})
    assert [z.name for z in guessed.shelters] == names


def test_shelters_may_share_a_name_but_not_a_place():
    s = ev.load({"shelters": [at("School", A), at("School", B)]})
    assert [z.name for z in s.shelters] == ["School (1)", "School (2)"]
    with pytest.raises(ev.InputError, match="appears twice"):
        ev.load({"shelters": [at("School", A), at("School", A)]})


@pytest.mark.parametrize(
    ("saved", "message"),
    [("><f>1</f><v>0</v>", "cell B3.*never calculated"), (' t="str"><f>1</f><v></v>', "")],
)
def test_formulas_without_a_value(tmp_path, saved, message):
    book = openpyxl.Workbook()
    for row in (["name", "evacuees"], ["a", 5], ["b" if message else None, 777]):
        book.active.append(row)
    book.create_sheet("Read me").append(["The only sheet that has the table's header is read."])
    book.save(tmp_path / "a.xlsx")
    with zipfile.ZipFile(tmp_path / "a.xlsx") as old, zipfile.ZipFile(tmp_path / "b.xlsx", "w") as new:
        for name in old.namelist():
            new.writestr(name, old.read(name).replace(b' t="n"><v>777</v>', saved.encode()))
    if message:
        with pytest.raises(ev.InputError, match=message):
            ev.load({"pickups": tmp_path / "b.xlsx"})
    else:
        assert ev.load({"pickups": tmp_path / "b.xlsx"}).evacuees == 5


def test_what_is_ignored_is_named(tmp_path):
    (tmp_path / "d.csv").write_text("name,buses,available_from,bus_capacity,phone\nd,1,5,40,1")
    with pytest.warns(ev.EvacWarning, match="no account of available_from, bus_capacity;"):
        ev.load({"depots": tmp_path / "d.csv"})
    with pytest.warns(ev.EvacWarning, match="a to b: no trip can use"):
        s = ev.load({"pickups": [{"name": "a"}, {"name": "b"}], "bus_times": {"a": {"a": 0, "b": math.pi}}})
    assert len(s.bus_times) == 2


@pytest.mark.parametrize("key", [None, "roads", "shelters", "danger_zone"])
@pytest.mark.parametrize(
    ("name", "data"),
    [
        ("a.kml", b"<kml>\n</kml>"),
        ("a.pdf", b"%PDF\xff\0"),
        ("a.json", json.dumps({"elements": []}).encode()),
    ],
)
def test_another_kind_of_file_is_not_called_damaged(tmp_path, key, name, data):
    (tmp_path / name).write_bytes(data)
    with pytest.raises(ev.InputError, match=r"\.(geojson|yaml)|unknown key") as error:
        ev.load({key: tmp_path / name} if key else tmp_path / name)
    assert "damaged" not in str(error.value).replace(str(tmp_path), "")
