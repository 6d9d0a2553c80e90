"""Format 2 in every kind of table, and the buses' roads on a map."""

import gzip
import json
import math
import re
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest
import yaml
from test_io_maps import A, B, C, D, at, town  # noqa: F401

import evaclib as ev
from evaclib import limits
from evaclib.driving import bus_times
from evaclib.io import plan_to_dict, write_starter
from evaclib.io.saving import scenario_to_dict
from evaclib.scenario import Departure, Vehicle

# ruff: noqa: F811
pytestmark = pytest.mark.filterwarnings("ignore::evaclib.EvacWarning")
TABLES = yaml.safe_load("""
sources: [{name: s, evacuees: 100}]
departures: [{time: 0, share: 0}, {time: 10 min, share: 40%}, {time: 0.5 h, share: 1}]
roads:
  - {from: s, to: y, capacity: 20, time: 1, lanes: 2, closes: 90 s}
  - {from: y, to: z, capacity: 5, time: 1 min}
pickups: [{name: y, closes: 60}]
shelters: [{name: z, capacity: 200, by_road: true, closes: 90}]
depots: [{name: d}]
fleet:
  - {name: micro, depot: d, buses: 4, seats: 15}
  - {name: coach, depot: d, buses: 2, seats: 50, ready: 20, until: 1 h, speed: 0.8, stops: y; z}
""")


def write(folder, kind, tables):
    frames = {name: pd.DataFrame(rows) for name, rows in tables.items()}
    if kind == "xlsx":
        with pd.ExcelWriter(folder / "s.xlsx") as book:
            for name, frame in (frames | {"settings": pd.DataFrame({"step_seconds": [30]})}).items():
                frame.to_excel(book, sheet_name=name, index=False)
        return folder / "s.xlsx"
    for name, frame in frames.items():
        frame.to_csv(folder / f"{name}.csv", index=False)
    files = {name: folder / f"{name}.csv" for name in frames}
    return {"inline": tables, "frame": frames, "csv": files}[kind] | {"step_seconds": 30}


@pytest.mark.parametrize("kind", ["inline", "frame", "csv", "xlsx"])
def test_format_2_in_every_kind_of_table(tmp_path, kind):
    s = ev.load(write(tmp_path, kind, TABLES))
    assert s.fleet == (
        Vehicle("micro", "d", 4, 15),
        Vehicle("coach", "d", 2, 50, 20, 120, 0.8, stops=("y", "z")),
    )
    assert s.departures == (Departure(0, 0), Departure(20, 0.4), Departure(60, 1))
    assert s.roads == (ev.Road(1, "s", "y", 20, 1, lanes=2, closes=3), ev.Road(2, "y", "z", 5, 2))
    assert (s.pickups, s.shelters) == ((ev.Pickup("y", closes=60),), (ev.Shelter("z", 200, True, 90),))
    ev.save(s, tmp_path / "saved.yaml")
    assert ev.load(tmp_path / "saved.yaml") == s == ev.from_networkx(ev.to_networkx(s))
    assert scenario_to_dict(s)["format"] == 2


def test_a_scenario_without_the_new_keys_is_saved_as_format_1():
    s = ev.load("example3")
    data = scenario_to_dict(replace(s, depots=[ev.Depot(d.name, 0) for d in s.depots]))
    assert (data["format"], data["depots"][0]["buses"]) == (1, 0)


@pytest.mark.parametrize(
    ("table", "change", "message"),
    [
        ("departures", {"share": 0.3}, "row 4: the share falls from 0.4 to 0.3"),
        ("departures", {"share": 0.9}, "row 4: the last share must be 1"),
        ("fleet", {"stops": "y; zz"}, r"row 3 \(coach\): the stop zz is not a pickup or shelter"),
        ("fleet", {"until": 5}, r"row 3 \(coach\): until is 5, which is before"),
        ("fleet", {"depot": "e"}, r"row 3 \(coach\): e is not a depot"),
        ("fleet", {"name": "micro"}, "row 3 .*appears twice"),
        ("fleet", {"seats": 0}, "row 3 .*seats must be a whole number, 1 or more"),
        ("fleet", {"ready": "1:30"}, "row 3 .*ready is 1:30; write the time from the start"),
        ("depots", {"buses": 2}, r"row 2 \(d\): with a fleet table"),
        ("roads", {"lanes": 0}, "row 3 .*lanes must be 1 or more"),
    ],
)
def test_a_bad_value_names_its_file_and_row(tmp_path, table, change, message):
    tables = TABLES | {table: [*TABLES[table][:-1], TABLES[table][-1] | change]}
    with pytest.raises(ev.InputError, match=rf"{table}\.csv, {message}"):
        ev.load(write(tmp_path, "csv", tables))


def test_minutes_need_the_length_of_a_step():
    with pytest.raises(ev.InputError, match="set step_seconds"):
        ev.load(TABLES)


MIDDLE = (10, (A[1] + B[1]) / 2)
STREETS = [
    ([A, MIDDLE], {"highway": "residential", "name": "Low Road", "maxspeed": 60}),
    ([MIDDLE, B], {"highway": "residential", "name": "High Road", "maxspeed": 60}),
    ([B, C], {"highway": "residential", "name": "Top Road"}),
    ([MIDDLE, D], {"highway": "busway"}),
]
PLACES = {"sources": [at("s", B, evacuees=5)], "pickups": [at("y", A)], "shelters": [at("z", D)]}


def test_a_busway_joins_a_merged_road_midway(town):
    s = town(STREETS, **PLACES)
    assert [road.capacity for road in s.roads] == [20] * 4 + [0] * 6
    assert sorted(road.along or 0 for road in s.roads[4:]) == [0, 0, 1, 1, 2, 2]
    busway = math.hypot(0.5, 0.7147) * 2
    assert s.bus_times is None and bus_times(s)["y", "z"] == pytest.approx(0.5 + busway, 1e-3)


@pytest.mark.parametrize(
    "closure",
    [
        {"street": "low road"},
        {"longitude": 10, "latitude": 50.002, "radius": 30},  # between two vertices
        {"polygon": [[9.9, 49.9], [10.001, 49.9], [10.001, 50.001], [9.9, 50.001]]},
    ],
)
def test_closures_set_closes_and_renumber_nothing(town, tmp_path, closure):
    closures = [closure | {"at": "1 h"}, closure | {"at": 20}, {"street": "Top Road"}]
    before, s = town(STREETS, **PLACES), town(STREETS, **PLACES, closures=closures)
    assert [road.closes for road in s.roads[:4]] == [20, 20, 0, 0]
    assert tuple(replace(road, closes=None) for road in s.roads) == before.roads
    assert ev.load(scenario_to_dict(before) | {"closures": closures}) == s


def test_closures_in_a_table_and_an_unknown_street(town, tmp_path):
    (tmp_path / "shut.csv").write_text("street,at\nTop Road,5 min\nHigh Raod,\n")
    with pytest.raises(ev.InputError, match=r"shut\.csv, row 3: no street.*did you mean High Road\?"):
        town(STREETS, **PLACES, closures=tmp_path / "shut.csv")


def test_a_shelter_by_road_stands_where_evacuees_can_go(town):
    s = town(STREETS, **PLACES | {"shelters": [at("z", D, by_road=True)]})
    assert s.positions[s.shelters[0].at] != D


def test_a_format_1_plan_for_helsinki_stays_valid():
    packed = Path(__file__).with_name("format1") / "helsinki-h4.plan.json.gz"
    s, plan = ev.load("helsinki"), ev.load_plan(json.loads(gzip.decompress(packed.read_bytes())))
    with pytest.warns(UserWarning, match="excused"):
        assert ev.check(s, plan)


def test_the_starters_suggestions_load(tmp_path):
    scenario, *_ = write_starter(tmp_path)
    text = scenario.read_text()
    suggested = text[text.index("# departures:") : text.index("#\n# Roads, pickups")]
    scenario.write_text(text + re.sub("(?m)^# ", "", suggested))
    (tmp_path / "depots.csv").write_text("name\nGarage\n")
    assert ev.load(scenario).features == {"fleet", "departures", "closing roads"}


def test_a_plan_opens_however_large_it_is(tmp_path, monkeypatch):
    plan = ev.plan(ev.load("example3"), method="h4")
    (tmp_path / "plan.json").write_text(json.dumps(plan_to_dict(plan)))
    monkeypatch.setattr(limits, "FILE_BYTES", 100)
    assert ev.load_plan(tmp_path / "plan.json") == plan


def test_a_time_too_small_to_reckon_with_is_refused():
    with pytest.raises(ev.InputError, match="boarding_time is 1e-320.*write 0"):
        ev.load({"pickups": [{"name": "y"}], "boarding_time": "1e-320"})


def test_each_feature_of_a_layer_closes_at_its_own_time(town):
    def flood(y, time):
        ring = [[9.999, y], [10.001, y], [10, y + 0.001], [9.999, y]]
        return {"properties": {"at": time}, "geometry": {"type": "Polygon", "coordinates": [ring]}}

    layer = {"type": "FeatureCollection", "features": [flood(50.001, "30 min"), flood(B[1] - 0.0005, 45)]}
    assert [road.closes for road in town(STREETS, **PLACES, closures=[layer]).roads[:4]] == [30, 30, 45, 45]


def test_a_format_1_table_may_have_opening_hours(tmp_path):
    (tmp_path / "z.csv").write_text("name,capacity,closes\nz,5,17:00")
    with pytest.warns(ev.EvacWarning, match="the column closes of the shelters is ignored"):
        assert ev.load({"format": 1, "shelters": tmp_path / "z.csv"}).shelters == (ev.Shelter("z", 5),)
