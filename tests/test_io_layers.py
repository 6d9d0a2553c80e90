"""Planners' layers as they come: choosing rows, populations, modes, and columns that are not used."""

import json
import math
import subprocess
import sys
import warnings
import zipfile

import pytest

import evaclib as ev
from evaclib.io import shipped
from evaclib.io.layers import to_degrees

pytestmark = pytest.mark.filterwarnings("ignore::evaclib.EvacWarning")
HALL = {"name": "hall", "longitude": 10.014, "latitude": 50, "by_road": True}
HOME = {"name": "home", "longitude": 10, "latitude": 50, "evacuees": 20}


def box(west, east, south=49.999, north=50.001):
    return "Polygon", [[[west, south], [east, south], [east, north], [west, north], [west, south]]]


def point(x, y=50):
    return "Point", [x, y]


def street(name, *points, **tags):
    return ("LineString", [list(p) for p in points]), {"highway": "residential", "name": name, **tags}


def write_layer(path, features):
    items = [
        {"type": "Feature", "properties": fields, "geometry": {"type": kind, "coordinates": xy}}
        for (kind, xy), fields in features
    ]
    path.write_text(json.dumps({"type": "FeatureCollection", "features": items}))
    return path


@pytest.fixture
def files(tmp_path):
    """Writes a layer from (shape, fields) pairs, or a CSV file from text."""

    def write(name, content):
        if isinstance(content, str):
            (tmp_path / name).write_text(content)
            return tmp_path / name
        return write_layer(tmp_path / name, content)

    return write


@pytest.fixture
def load(files):
    """Loads a village on one straight street of a kilometre, with these keys changed."""
    roads = files("main.geojson", [street("Main Street", *((10 + k / 1000, 50) for k in range(15)))])
    return lambda **keys: ev.load({"roads": roads, "sources": [HOME], "shelters": [HALL]} | keys)


def messages(action):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        action()
    return [str(warning.message) for warning in caught]


def test_where_chooses_the_polygons_of_a_zone(load, files):
    wards = files("w.geojson", [(box(9.9, 10.005), {"wet": "YES"}), (box(10.005, 10.02), {"wet": "no"})])
    assert len(load(danger_zone={"file": wards, "where": {"Wet": True}}).map.danger_polygons) == 1
    with pytest.warns(ev.EvacWarning, match="where: {wet: VALUE}"), pytest.raises(ev.InputError):
        load(danger_zone=wards)
    with pytest.raises(ev.InputError, match="wet is never 'maybe'; its values are YES, no"):
        load(danger_zone={"file": wards, "where": {"wet": "maybe"}})


def test_where_and_set_serve_a_table_and_limits_count_the_rows_kept(load, files):
    rows = "".join(f"hall {k},10.014,50,{k % 3000}\n" for k in range(6000))
    file = files("all.csv", "name,lon,lat,district\n" + rows)
    s = load(
        shelters={"file": file, "where": {"district": [7, 8.0]}, "set": {"by_road": True, "capacity": 9}}
    )
    assert [z.name for z in s.shelters] == ["hall 7", "hall 8", "hall 3007", "hall 3008"]
    assert {(z.by_road, z.capacity) for z in s.shelters} == {(True, 9)}


def test_where_and_set_serve_a_layer_of_streets(load, files):
    lines = [street("Old", (10, 50), (10.014, 50), built=1), street("New", (10, 50), (10, 50.01), built=0)]
    s = load(roads={"file": files("r.geojson", lines), "where": {"built": 1}, "set": {"oneway": "yes"}})
    assert [road.name for road in s.roads] == ["Old"]


def test_skip_distant_lists_what_it_leaves_out(load, files):
    rows = "".join(f"far {k},11,{40 + k / 1000}\n" for k in range(3000))
    file = files("all.csv", "name,lon,lat\nhall,10.014,50\n" + rows)
    s = load(shelters={"file": file, "skip_distant": True, "set": {"by_road": True}})
    assert [z.name for z in s.shelters] == ["hall"]
    assert "3,000 of the shelters: far 0, far 1" in str(s.notes)


def test_a_layer_needs_neither_names_nor_counts(load, files):
    people = files("p.geojson", [(point(10 + k / 1e4), {}) for k in range(3)])
    halls = files("h.geojson", [(point(10.014), {})])
    with pytest.raises(ev.InputError, match=r"p.geojson: the header.*set: {evacuees: 1}"):
        load(sources=people)
    s = load(
        sources={"file": people, "set": {"evacuees": 1}}, shelters={"file": halls, "set": {"by_road": True}}
    )
    assert [x.name for x in s.sources] == ["near Main Street", "near Main Street (2)", "near Main Street (3)"]
    assert (s.evacuees, s.shelters[0].name) == (3, "shelter 1")


@pytest.mark.parametrize("form", ["feed", "feed/stops.txt", "feed.zip"])
def test_a_gtfs_feed_serves_as_pickups(load, tmp_path, form):
    (tmp_path / "feed").mkdir()
    (tmp_path / "feed/stops.txt").write_text(
        "stop_id,stop_code,stop_name,stop_lat,stop_lon,location_type,wheelchair_boarding\n"
        "1,11,Market,50,10.004,0,1\n2,12,Market,50,10.005,,1\n3,,Market,50,10.005,1,\n4,,,,,3,\n"
    )
    with zipfile.ZipFile(tmp_path / "feed.zip", "w") as archive:
        archive.write(tmp_path / "feed/stops.txt", "feed/stops.txt")
    assert [y.name for y in load(pickups=tmp_path / form).pickups] == ["Market (1)", "Market (2)"]
    assert "no account" not in str(messages(lambda: load(pickups=tmp_path / form)))


def test_a_zip_of_another_kind_is_not_called_damaged(load, tmp_path):
    with zipfile.ZipFile(tmp_path / "x.zip", "w") as archive:
        archive.writestr("report.pdf", "text")
    with pytest.raises(ev.InputError, match=r"holds no shapefile, but \.pdf"):
        load(pickups=tmp_path / "x.zip")


def test_a_large_polygon_is_spread_along_its_streets(load, files):
    tract = files("t.geojson", [(box(10, 10.014), {"name": "tract", "evacuees": 100})])
    s = load(sources=tract, departures=[{"place": "tract", "time": 5, "share": 1}])
    east = [s.positions[x.name][0] for x in s.sources]
    assert s.evacuees == 100 and min(east) < 10.002 and max(east) > 10.012
    assert sum(x * y.evacuees for x, y in zip(east, s.sources, strict=True)) / 100 == pytest.approx(
        10.007, abs=4e-4
    )
    assert all(x.name.startswith("tract, near Main Street") and s.departures_of(x) for x in s.sources)


def test_tracts_with_curves_of_their_own_are_never_grouped_together(load, files):
    tracts = [(box(10, 10.008), {"name": "A", "pop": 900}), (box(10.008, 10.014), {"name": "B", "pop": 500})]
    curves = [{"place": "A", "time": 9, "share": 1}, {"place": "B", "time": 30, "share": 1}]
    s = load(sources={"file": files("tracts.geojson", tracts), "most": 4}, departures=curves)
    ready = {9: 0, 30: 0}
    for source in s.sources:
        ready[s.departures_of(source)[0].time] += source.evacuees
    assert ready == {9: 900, 30: 500} and 2 < len(s.sources) <= 4


def test_a_feature_of_several_points_shares_its_people_among_them(load, files):
    farms = files("farms.geojson", [(("MultiPoint", [[10, 50], [10.01, 50]]), {"pop": 8})])
    assert [(x.evacuees, x.at) for x in load(sources=farms).sources] == [(4, "j1"), (4, "j11")]


def test_a_depth_of_zero_is_named_and_numbers_match_however_written(load, files):
    cells = [(box(9.999, 10.001), {"depth": 0.4}), (box(10.002, 10.004), {"depth": 0})]
    flood = files("flood.geojson", cells)
    assert "where: {depth: VALUE}" in messages(lambda: load(danger_zone=flood))[0]
    assert len(load(danger_zone={"file": flood, "where": {"depth": "0.40"}}).map.danger_polygons) == 1


@pytest.mark.parametrize(("height", "joined"), [(1, True), (12, False)])
def test_a_street_that_goes_on_above_another_does_not_join_it(load, files, height, joined):
    lines = [
        street("Main", (10, 50, 0), (10.014, 50, 0)),
        street("Over", (10.007, 50.002, height), (10.007, 50, height)),
        street("Over", (10.007, 50, height), (10.007, 49.998, height)),
    ]
    roads = ev.load({"roads": files("levels.geojson", lines)}).roads
    assert sum(road.name == "Main" for road in roads) == (4 if joined else 2)


def test_set_gives_every_street_a_speed_or_a_class_and_nothing_unknown(load, files):
    main = files("plain.geojson", [street("Main Street", (10, 50), (10.014, 50))])
    for given, minutes in (({"speed": 60}, 1), ({"class": "service"}, 4)):
        s = load(roads={"file": main, "set": given})
        assert s.true_time(s.roads[0]) == pytest.approx(minutes, abs=0.01)
    with pytest.raises(ev.InputError, match="roads, set: unknown key 'closes'"):
        load(roads={"file": main, "set": {"closes": 5}})


def test_a_field_of_classes_and_a_column_that_sorts_closures_are_named(load, files):
    line = ("LineString", [[10, 50], [10.014, 50]])
    assert "{class: TYPE}" in messages(lambda: load(roads=files("a.geojson", [(line, {"TYPE": "path"})])))[0]
    table = files("wet.csv", "street,flooded\nMain Street,yes\nMain Street,no\n")
    assert "where: {flooded: VALUE}" in messages(lambda: load(closures=table))[0]


def test_many_doubts_of_one_kind_make_one_warning(load):
    closures = [{"longitude": 10 + k / 1000, "latitude": 50, "radius": 0.5} for k in range(15)]
    [warning] = messages(lambda: load(closures=closures))
    assert "row 1 has only 0.5" in warning and "and 3 more" in warning


def test_a_distant_depot_takes_its_vehicles_with_it(load, files):
    depots = {"file": files("depots.csv", "name,lon,lat\nnear,10,50\nfar,12,50\n"), "skip_distant": True}
    s = load(depots=depots, fleet=[{"name": name, "depot": name} for name in ("near", "far")])
    assert [row.name for row in s.fleet] == ["near"]


def test_groups_follow_the_streets_and_not_the_crow(load, files):
    banks = [
        street(name, *((10 + k / 500, y) for k in range(21)))
        for name, y in (("North", 50.001), ("South", 50))
    ]
    roads = files("r.geojson", [*banks, street("Bridge", (10.04, 50), (10.04, 50.001))])
    people = files(
        "p.geojson", [(point(10 + k / 500, y), {"pop": 2}) for k in range(5) for y in (50, 50.001)]
    )
    s = load(roads=roads, sources={"file": people, "most": 2})
    assert [(x.name, x.evacuees) for x in s.sources] == [("near South", 10), ("near North", 10)]
    assert sorted(s.map.origins["near South"]) == [(10 + k / 500, 50, 2) for k in range(5)]
    assert s.positions["near South"] == (10.004, 50)


def test_shares_make_a_source_for_each_mode_and_keep_the_totals(load):
    sources = [HOME | {"name": name, "evacuees": 5} for name in "abcd"]
    sources += [
        HOME | {"name": "e", "travel": "walk"},
        HOME | {"name": "f", "travel": "drive: 25%; walk: 75%"},
    ]
    curve = [{"place": "a", "time": 3, "share": 1}]
    s = load(sources=sources, travel={"drive": 0.7, "walk": 0.3}, departures=curve)
    people = {x.name: x.evacuees for x in s.sources}
    assert s.mixed and s.evacuees == 60 and people["e"] == 20 and people["f (walk)"] == 15
    assert sum(people[f"{name} (drive)"] for name in "abcd") == 14
    assert [row.place for row in s.departures] == ["a (drive)", "a (walk)"]
    with pytest.raises(ev.InputError, match="must add up to 1"):
        load(travel={"drive": 0.7, "walk": 0.2})


def test_one_mode_reads_the_same_however_it_is_written(load):
    walking = load(travel="walk")
    assert walking == load(travel={"walk": 1, "drive": 0}) == load(sources=[HOME | {"travel": "walk"}])
    assert load() == load(travel="walk", sources=[HOME | {"travel": "drive"}]) != walking


@pytest.mark.parametrize(
    ("table", "text", "named"),
    [
        ("closures", "street,when\nMain Street,30\n", "when"),
        ("closures", "street,Ankunft\nMain Street,1 h\n", "Ankunft"),
        ("departures", "quarter,time,share\nHome,5,1\n", "quarter"),
        ("shelters", "name,lon,lat,by_road,Betten\nhall,10.014,50,yes,40\n", "Betten"),
        ("shelters", "name,lon,lat,by_road,address,OBJECTID\nhall,10.014,50,yes,2 High St,7\n", None),
        ("sources", "name,lon,lat,people,how\nhome,10,50,4,walk\n", "how"),
    ],
)
def test_a_column_that_would_fit_a_default_is_named(load, files, table, text, named):
    told = [x for x in messages(lambda: load(**{table: files("t.csv", text)})) if "no account" in x]
    assert [f"no account of {named};" in x for x in told] == [True] * bool(named)


@pytest.mark.parametrize(
    ("table", "text", "advice"),
    [
        ("shelters", "name,lon,lat,beds\na,10,50,20\nb,10,50,unknown\nc,10,50,n/a\n", "capacity: beds"),
        ("sources", "name,evacuees,lon,lat,mode\na,5,10,50,foot\nb,5,10,50,car\n", "travel: mode"),
        ("closures", "street,phase\nMain Street,T+30\n", "at: phase"),
        ("closures", "street,at\nMain Street,30\nMain Street,\n", "row 3: the time is empty"),
    ],
)
def test_a_column_is_named_though_it_has_gaps_or_words_of_its_own(load, files, table, text, advice):
    assert advice in str(messages(lambda: load(**{table: files("t.csv", text)})))


def test_a_layer_says_what_it_assumes_of_codes_and_times(load, files):
    near, far = box(9.9, 10.001), box(10.001, 10.005)
    zones = files("z.geojson", [(near, {"zone": "AE"}), (far, {"zone": "X"})])
    assert "where: {zone: VALUE}" in str(messages(lambda: load(danger_zone=zones)))
    fire = files("f.geojson", [(near, {"hours": 2}), (far, {"hours": None})])
    said = str(messages(lambda: load(closures={"file": fire, "columns": {"at": "hours"}})))
    assert "hours was read in steps" in said and "feature 2: the time is empty" in said


def test_skip_distant_leaves_out_a_place_that_is_not_on_the_earth(load, files):
    halls = files("h.csv", "name,lon,lat\nnear,10.01,50\nlost,-999,-999\n")
    assert [z.name for z in load(shelters={"file": halls, "skip_distant": True}).shelters] == ["near"]
    with pytest.raises(ev.InputError, match="not on Earth.*crs"):
        load(shelters={"file": files("h.csv", "name,x,y\nnear,5e5,5e6\n"), "skip_distant": True})


def test_people_off_the_map_are_not_hidden_in_a_group(load, files):
    homes = [(point(10 + k / 1000), {}) for k in range(5)] + [(point(10, 50.01), {}), (point(9.5), {})]
    people = {"file": files("p.geojson", homes), "set": {"evacuees": 3}, "most": 2}
    with pytest.raises(ev.InputError, match="feature 7: it is 35.8 km .* skip_distant"):
        load(sources=people)
    with pytest.warns(ev.EvacWarning, match="3 live over 500 m from every street, some of them 1,112 m"):
        assert load(sources=people | {"skip_distant": True}).evacuees == 18


def test_skip_distant_serves_a_regional_list_of_closures(load, files):
    table = files("c.csv", "longitude,latitude,radius,at\n10.005,50,30,5\n15,50,30,7\n")
    with pytest.warns(ev.EvacWarning, match="close nothing: .*row 3"):
        assert {road.closes for road in load(closures={"file": table, "skip_distant": True}).roads} == {5}


def test_a_feed_may_have_its_headings_in_capitals(load, files):
    feed = files("stops.txt", "STOP_NAME,STOP_LAT,STOP_LON,LOCATION_TYPE\nA,50,10.004,0\nB,50,10.005,1\n")
    assert [y.name for y in load(pickups=feed.parent).pickups] == ["A"]


def test_a_line_that_ends_on_itself_joins_there(files):
    loop = street("Loop", (10, 50), (10.01, 50), (10.01, 50.004), (10.004, 50.004), (10.004, 50))
    roads = ev.load({"roads": files("loop.geojson", [loop])}).roads
    assert len(roads) == 10 and len({road.tail for road in roads}) == 5


@pytest.mark.parametrize("travel", ["drive", "walk"])
def test_a_ferry_among_a_layers_own_classes_is_named_and_then_not_used(files, travel):
    ends = {"street": [[10, 50], [10.01, 50]], "Car ferry": [[10.01, 50], [10.03, 50]]}
    file = files("r.geojson", [(("LineString", xy), {"kind": kind}) for kind, xy in ends.items()])
    scenario = ev.load({"roads": {"file": file, "columns": {"class": "kind"}}, "travel": travel})
    assert len(scenario.roads) == 2 and "1 ferry line" in str(scenario.notes)
    file.write_text(file.read_text().replace("Car ferry", "Ferry"))
    assert "class: kind" in str(messages(lambda: ev.load({"roads": file})))


def test_the_only_layer_of_lines_is_the_roads(files, tmp_path):
    import geopandas

    for name, feature in (("centrelines", street("a", (10, 50), (10.01, 50))), ("wards", (box(9, 11), {}))):
        geopandas.read_file(files("x.geojson", [feature])).to_file(tmp_path / "t.gpkg", layer=name)
    assert len(ev.load({"roads": tmp_path / "t.gpkg"}).roads) == 2


def test_a_speed_in_kilometres_an_hour_gets_a_warning(load):
    depot = {"name": "d", "longitude": 10, "latitude": 50}
    with pytest.warns(ev.EvacWarning, match="40 times as fast"):
        load(depots=[depot], fleet=[{"name": "van", "depot": "d", "speed": 40}])


def test_axes_are_read_so_that_places_fall_on_the_map(files):
    roads = files("r.geojson", [street("Tokyo", (139.7671, 35.6812), (139.77, 35.6812))])
    for cells in ("-35367.2,-5995.2", "-5995.2,-35367.2"):
        stops = {"file": files("s.csv", f"name,X,Y\nStation,{cells}\n"), "crs": "EPSG:6677"}
        assert (
            math.dist(ev.load({"roads": roads, "pickups": stops}).positions["Station"], (139.7671, 35.6812))
            < 1e-4
        )
    with pytest.warns(ev.EvacWarning, match="order of the axes"):
        ev.load({"pickups": stops})


def test_a_proj_string_keeps_its_datum_shift():
    tokyo = "+proj=longlat +ellps=bessel +towgs84=-146.414,507.337,680.507"
    assert to_degrees(tokyo)(139.77, 35.678) == pytest.approx((139.7668, 35.6812), abs=2e-4)


@pytest.mark.parametrize("replaced", [0, 1, 2])
def test_files_are_all_or_nothing_even_if_the_writer_is_killed(tmp_path, replaced):
    (tmp_path / "b").write_text("old")
    script = f"""
import os, pathlib
from evaclib.io.files import write_files
moves, move = [], os.replace
os.replace = lambda *names: os._exit(9) if len(moves) == {replaced} else moves.append(move(*names))
write_files(pathlib.Path({str(tmp_path)!r}), dict.fromkeys("abc", "new"))
"""
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, check=False).returncode == 9
    assert {file.name: file.read_text() for file in tmp_path.iterdir()} == {"b": "old"}


def test_the_worked_example_is_as_the_manual_shows_it():
    manual, folder = (shipped.DATA / "README.md").read_text("utf-8"), shipped.DATA / "lowtown"
    assert (folder / "scenario.yaml").read_text("utf-8") in manual
    told = messages(lambda: ev.load(folder))
    assert told and all(f"warning: {message}" in manual for message in told)
    s = ev.load(folder)
    assert (s.evacuees, len(s.pickups), [z.name for z in s.shelters]) == (
        1300,
        3,
        ["Hill School", "Showground"],
    )
