"""Hazards and closures from rasters and timed polygons."""

import math
import random

import numpy as np
import pytest
import rasterio
import shapely
from test_io_layers import HALL, HOME, box, files, load, messages, point, street  # noqa: F401

import evaclib as ev
from evaclib.io.maps.hazard import binding
from evaclib.scenario import Road

# ruff: noqa: F811
pytestmark = pytest.mark.filterwarnings("ignore::evaclib.EvacWarning")
NEVER = -9999


def raster(path, cells, crs="EPSG:4326"):
    """One row of cells, each 0.002 degrees wide, along the street from its west end."""
    corner = rasterio.Affine(0.002, 0, 9.9999, 0, -0.002, 50.001)
    shape = {"width": len(cells), "height": 1, "count": 1, "dtype": "float32"}
    with rasterio.open(path, "w", crs=crs, transform=corner, nodata=NEVER, **shape) as file:
        file.write(np.array([cells], "float32"), 1)
    return path


def eastward(s):
    return next(road for road in s.roads if s.positions[road.tail][0] == 10)


def test_depths_arrival_times_and_polygons_agree(load, files, tmp_path):
    raster(tmp_path / "run2_600.asc", [0.7, 0.69, NEVER])
    raster(tmp_path / "run2_1200.asc", [0, 3, 0.1])
    raster(tmp_path / "sample.asc", [9, 9, 9])
    fire = [(box(9.9999, 10.0039), {"T": 20}), (box(9.9999, 10.0019), {"T": 10})]
    for hazard in (
        {"file": f"{tmp_path}/*.asc", "above": 0.7, "unit": "s"},
        {"file": raster(tmp_path / "arrival.tif", [10, 20, NEVER]), "unit": "min"},
        {"file": files("fire.geojson", fire), "columns": {"at": "t"}, "unit": "min"},
    ):
        s = load(hazard=hazard, step_seconds=30)
        assert eastward(s).hazard == ((0, 20), (round(19 / 140, 4), 20), (round(39 / 140, 4), 40))
        assert (s.sources[0].closes, s.shelters[0].closes) == (20, None)
        assert [time for time, _ in s.map.hazard] == [20, 40]
        assert shapely.Polygon(s.map.hazard[1][1][0][0]).bounds[2] == pytest.approx(10.0039, abs=1e-4)
        ev.save(s, tmp_path / "saved.yaml")
        assert ev.load(tmp_path / "saved.yaml") == s


def test_a_road_is_judged_as_a_walk_in_small_steps_would_judge_it(load, files):
    rng = random.Random(1)
    bends = [(10, 50), (10.004, 50.003), (10.006, 49.998), (10.014, 50)]
    discs = [
        shapely.Point(rng.uniform(10, 10.014), rng.uniform(49.998, 50.002)).buffer(0.0015) for _ in range(9)
    ]
    rings = [(disc - disc.centroid.buffer(0.001), rng.randint(5, 30)) for disc in discs]
    fire = [(("Polygon", ring.__geo_interface__["coordinates"]), {"at": time}) for ring, time in rings]
    roads = files("r.geojson", [street("Bends", *bends)])
    road = eastward(load(roads=roads, hazard={"file": files("f.geojson", fire), "unit": "min"}))
    narrowing = np.array([math.cos(math.radians(50)), 1])
    shares = np.linspace(0, 1, 4001)
    xy = (
        shapely.get_coordinates(shapely.LineString(bends * narrowing).interpolate(shares, normalized=True))
        / narrowing
    )
    times = np.min([np.where(shapely.intersects_xy(ring, xy), time, np.inf) for ring, time in rings], axis=0)
    for duration in (0, 3, 20, 100):
        assert road.last_entry(duration) == pytest.approx((times - shares * duration).min(), abs=0.05)
        assert road.last_entry(duration, True) == pytest.approx(
            (times - shares[::-1] * duration).min(), abs=0.05
        )


def test_the_points_that_are_dropped_never_bind():
    rng = random.Random(2)
    for _ in range(100):
        points = tuple((rng.randint(0, 8) / 8, rng.randint(0, 9)) for _ in range(7))
        every, few = (Road(1, "a", "b", 1, hazard=x) for x in (points, binding(points)))
        assert all(every.last_entry(t, back) == few.last_entry(t, back) for t in range(40) for back in (0, 1))


def test_the_hazard_shuts_a_shelter_but_not_a_refuge(load, files):
    flood = {"file": files("f.geojson", [(box(9.9, 10.01), {})]), "at": "9 min"}
    tower = HALL | {"name": "tower", "longitude": 10.005}
    shelters = [HALL, tower | {"refuge": True}, tower | {"name": "shed"}]
    s = load(hazard=flood, shelters=shelters, pickups=[HOME | {"closes": 4}, HOME | {"name": "stop"}])
    assert [x.closes for x in (*s.shelters, *s.pickups)] == [None, None, 0, 4, 9]
    assert [z.name for z in load(danger_zone=flood["file"], shelters=shelters).shelters] == ["hall", "tower"]


def test_small_groups_together_keep_to_the_departure_curve(load, files):
    people = files("p.geojson", [(point(10 + k / 1e4), {"pop": 1}) for k in range(140)])
    flood = {"file": files("f.geojson", [(box(9.9, 10.01), {})]), "at": "1 h"}
    curve = [{"time": 10, "share": 0}, {"time": 20, "share": 0.8}, {"time": 40, "share": 1}]
    s = load(sources={"file": people, "most": 20}, hazard=flood, departures=curve)

    def ready(source, time):
        times, shares = zip(*((row.time, row.share) for row in s.departures_of(source)), strict=True)
        return math.floor(source.evacuees * np.interp(time, times, shares, left=0))

    behind = [
        140 * np.interp(t, [10, 20, 40], [0, 0.8, 1]) - sum(ready(x, t) for x in s.sources) for t in range(41)
    ]
    assert behind[10] == behind[40] == 0 and abs(np.mean(behind[10:])) < 1


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"file": "a*.tif"}, "no file matches"),
        ({"file": "10.tif"}, "needs unit"),
        ({"file": "*.tif", "unit": "s"}, "needs above"),
        ({"file": "*.tif", "above": 1}, "unit: s, min or h"),
        ({"file": "10.tif", "unit": "days"}, "s or min or h"),
        ({"file": "10.tif", "unit": "s", "crs": "EPSG:32632"}, "off the map"),
        ({"file": "bad.asc", "unit": "s"}, "not a raster"),
        ({"file": "fire.geojson"}, "its fields are SimTime"),
        ({"file": "fire.geojson", "columns": {"at": "SimTime"}}, "feature 1: the time is 5"),
        ({"file": "fire.geojson", "columns": {"at": "SimTim"}}, "did you mean SimTime"),
        ({"unit": "s"}, "file is missing"),
    ],
)
def test_a_hazard_in_doubt_is_refused(load, files, tmp_path, monkeypatch, keys, message):
    monkeypatch.chdir(tmp_path)
    for time in (10, 20):
        raster(tmp_path / f"{time}.tif", [1])
    files("bad.asc", "ncols many")
    files("fire.geojson", [(box(10, 10.01), {"SimTime": 5})])
    with pytest.raises(ev.InputError, match=message):
        load(hazard=keys)


def test_closures_take_their_times_from_the_layer_however_it_is_named(load, files):
    own = files("own.geojson", [(box(10.006, 10.008), {"at": 20})])
    table = files("c.csv", f"file,at\n{own},\n")
    assert load(closures=[own]) == load(closures=table) and eastward(load(closures=table)).closes == 20
    fire = files("fire.geojson", [(box(10.006, 10.008), {"arrival_h": 1.5})])
    assert "no account of arrival_h" in str(messages(lambda: load(closures=[fire])))
    assert eastward(load(closures={"file": fire, "columns": {"at": "arrival_h"}, "unit": "h"})).closes == 90
    streets = {"file": files("s.csv", "street,when\nMain Street,2\n"), "columns": {"at": "when"}, "unit": "h"}
    assert eastward(load(closures=streets)).closes == 120


@pytest.mark.parametrize("key", ["closures", "hazard"])
def test_a_bridge_is_named_or_spared_but_not_the_street_that_leads_to_it(load, files, key):
    way = [(10, 50), (10.005, 50), (10.009, 50), (10.014, 50)]
    lines = [street("Low", *way[:2]), street("Viaduct", *way[1:3], bridge="yes"), street("Low", *way[2:])]

    def closed(west, **keys):
        flood = {"file": files("f.geojson", [(box(west, 10.008), {})]), "at": "5 min", **keys}
        s = load(roads=files("r.geojson", lines), **{key: flood})
        return any(road.closes or road.hazard for road in s.roads), "Viaduct" in str(s.notes)

    assert closed(10.006) == (True, True)
    assert closed(10.006, bridges="closed") == closed(10.004, bridges="open") == (True, False)
    assert closed(10.006, bridges="open") == (False, False)


def test_a_radius_is_read_by_its_tables_decimal_mark(load, files):
    table = files("closures.csv", "longitude;latitude;radius;at\n10,007;50,01;2.500;20,5\n")
    assert {road.closes for road in load(closures=table).roads} == {20.5}
