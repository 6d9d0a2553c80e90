"""Damaged and oversized files give a result or a clear error, never a traceback or a hang."""

import bz2
import copy
import json
import random
import zipfile
from contextlib import suppress

import openpyxl
import pytest

import evaclib as ev
from evaclib import limits
from evaclib.io import plan_to_dict, shipped
from evaclib.io.saving import scenario_to_dict

pytestmark = pytest.mark.filterwarnings("ignore::evaclib.EvacWarning")
ROUNDS = 150
STOPS = {
    "sources": [{"name": "s", "longitude": 10, "latitude": 50, "evacuees": 5}],
    "pickups": [{"name": "y", "longitude": 10.01, "latitude": 50}],
    "shelters": [{"name": "z", "longitude": 10.01, "latitude": 50}],
    "depots": [{"name": "d", "longitude": 10, "latitude": 50, "buses": 1}],
}
LINE = {"type": "LineString", "coordinates": [[10, 50], [10.01, 50]]}
GEOJSON = {"features": [{"properties": {"highway": "primary", "lanes": "2", "name": "a"}, "geometry": LINE}]}
SAMPLES = {  # the file, the key that names it, and its text
    "s.yaml": (None, (shipped.DATA / "example3.yaml").read_text()),
    "b.txt": (None, "2: 10\n1: 2\n2: 30: 10 20\n1: 40: 40\n\n1: 4 0\n\n1: 6\n2: 7.5\n"),
    "z.csv": ("shelters", 'Name,Longitude,Latitude,Capacity\na,10.5,50,"1,200"\nb,10,50.1,7\nTotal,,,1207\n'),
    "r.csv": (
        "roads",
        "from;to;capacity;time;reversible\ns;y;2;1,5;yes\ny;s;2;1;no\nd;y;1;1;no\ny;z;1;2;no\n",
    ),
    "t.csv": ("bus_times", ",y,z\nd,1.5,\ny,,2\n"),
    "a_net.tntp": (
        "roads",
        "<NUMBER OF LINKS> 2\n<FIRST THRU NODE> 2\n~ time (min)\n1 2 60 1 1.5 ;\n2 1 9 1 2 ;\n",
    ),
    "link.csv": (
        "roads",
        "link_id,from_node_id,to_node_id,directed,length,capacity,free_speed,lanes\n1,1,2,0,2.5,900,30,2\n",
    ),
    "z.geojson": ("shelters", json.dumps({"properties": {"name": "z"}, "geometry": LINE})),
    "m.geojson": ("roads", json.dumps(GEOJSON)),
    "m.osm": (
        "roads",
        '<osm version="0.6"><node id="1" lon="10" lat="50"/><node id="2" lon="10.01" lat="50"/>'
        '<way id="1"><nd ref="1"/><nd ref="2"/><tag k="highway" v="primary"/></way></osm>',
    ),
    "m.graphml": (
        "roads",
        '<graphml xmlns="http://graphml.graphdrawing.org/xmlns">'
        + "".join(
            f'<key id="{k}" attr.name="{k}" attr.type="string"/>' for k in ("x", "y", "length", "highway")
        )
        + '<graph><node id="1"><data key="x">10</data><data key="y">50</data></node>'
        '<node id="2"><data key="x">10.01</data><data key="y">50</data></node><edge source="1" target="2">'
        '<data key="length">700</data><data key="highway">primary</data></edge></graph></graphml>',
    ),
}
SCRAPS = [
    b"",
    b"-",
    b"9" * 25,
    b"1e999",
    b"nan",
    b"\xff",
    b"\0",
    b"\n",
    b" ",
    *(bytes([c]) for c in b'",;:[]{}&*<.0#'),
]
ODD = [
    None,
    True,
    -1,
    0,
    1.5,
    1e300,
    10**400,
    float("nan"),
    "",
    "x",
    "\0",
    [],
    [[]],
    [1, 2],
    {},
    {"a": {}},
    [{}],
]


def damage(data, rng):
    for _ in range(rng.randint(1, 3)):
        k, n = rng.randrange(len(data) + 1), rng.choice([0, 1, 1, 2, 8])
        data = (
            data[:k]
            if rng.random() < 0.1
            else data[:k] + rng.choice([*SCRAPS, data[k : k + 9]]) + data[k + n :]
        )
    return data


def each_value_replaced(data):
    """Copies of a document, with one value replaced by something odd. Of a list, only the first item."""
    for key in data if isinstance(data, dict) else range(len(data))[:1]:
        inner = each_value_replaced(data[key]) if isinstance(data[key], dict | list) else ()
        for value in (*ODD, *inner):
            changed = copy.copy(data)
            changed[key] = value
            yield changed


@pytest.mark.parametrize("name", SAMPLES)
def test_damaged_files(tmp_path, name):
    (key, text), path, rng = SAMPLES[name], tmp_path / name, random.Random(name)
    source = (
        path
        if key is None
        else {key: path} | ({} if name in ("z.csv", "a_net.tntp", "link.csv", "z.geojson") else STOPS)
    )
    if key == "bus_times":
        source["sources"] = []
    (tmp_path / "config.csv").write_text("long_length,speed\nkm,kph")
    path.write_text(text)
    ev.load(source)
    for _ in range(ROUNDS):
        path.write_bytes(damage(text.encode(), rng))
        with suppress(ev.InputError):
            ev.load(source)


def test_damaged_workbooks(tmp_path):
    book, rng = openpyxl.Workbook(), random.Random(0)
    book.active.title = "shelters"
    for row in (["name", "capacity"], ["a", 5]):
        book.active.append(row)
    book.save(tmp_path / "good.xlsx")
    with zipfile.ZipFile(tmp_path / "good.xlsx") as good:
        parts = {name: good.read(name) for name in good.namelist()}
    for _ in range(ROUNDS // 3):
        victim = rng.choice(["xl/worksheets/sheet1.xml", *parts])
        with zipfile.ZipFile(tmp_path / "s.xlsx", "w") as bad:
            for name, data in parts.items():
                bad.writestr(name, damage(data, rng) if name == victim else data)
        with suppress(ev.InputError):
            ev.load(tmp_path / "s.xlsx")


def test_values_of_the_wrong_kind(tmp_path):
    path = tmp_path / "m.geojson"
    for changed in each_value_replaced(GEOJSON):
        path.write_text(json.dumps(changed))
        with suppress(ev.InputError):
            ev.load({"roads": path, **STOPS})
    path.write_text(json.dumps(GEOJSON))
    on_a_map = STOPS | {
        "roads": {"file": str(path), "columns": {"lanes": "lanes"}, "crs": "EPSG:4326"},
        "travel": "walk", "step_seconds": 30, "skip_incomplete": True,
        "assumptions": {"speed_factor": 1, "classes": {"primary": {"walking_width_metres": 2}}},
        "danger_zone": {"centre": [10, 50], "radius": 100}, "depots": [STOPS["depots"][0] | {"buses": 0}],
        "fleet": [{"name": "f", "depot": "d", "seats": 5, "ready": "1 min", "until": 9, "stops": ["y", "z"]}],
        "departures": [{"time": 1, "share": "100%", "place": "s"}],
        "closures": [{"polygon": [[9, 49], [10.005, 50.1], [9, 51]], "at": 5}],
    }  # fmt: skip
    matrix = STOPS | {
        "sources": [],
        "bus_times": [["", "y"], ["d", 1]],
        "danger_zone": [[9, 49], [10, 51], [9, 51]],
    }
    for document in (on_a_map, scenario_to_dict(ev.load(on_a_map)), matrix):
        for changed in each_value_replaced(document):
            with suppress(ev.InputError):
                ev.load(changed)


def test_plans_with_values_of_the_wrong_kind():
    s = ev.load("example3")
    for changed in each_value_replaced(plan_to_dict(ev.plan(s, method="h4"))):
        with suppress(ev.InputError):
            ev.check(s, ev.load_plan(changed))


ALIASES = "a0: &a0 [x, x]\n" + "".join(f"a{k + 1}: &a{k + 1} [*a{k}, *a{k}]\n" for k in range(60))


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("s.yaml", ALIASES, "aliases stand for over"),
        ("s.yaml", "roads: &r [*r]", r"alias \*r is not defined"),
        ("s.yaml", "roads: " + "[" * 100_000, "nest"),
        ("s.json", "[" * 100_000, "nested too deeply"),
        ("s.yaml", "pickups: [{name: y, evacuees: 99999999999}]", "evacuees, and the limit is"),
        ("s.yaml", "depots: [{name: d, buses: 1000000}]", "buses, and the limit is"),
        ("b.txt", "1 1\n999999999999 1\n", "expected 1000000000000 numbers"),
    ],
    ids=lambda value: value[:12],
)
def test_limits_of_a_scenario(tmp_path, name, text, message):
    (tmp_path / name).write_text(text)
    with pytest.raises(ev.InputError, match=message):
        ev.load(tmp_path / name)


def test_limits_of_size(tmp_path, monkeypatch):
    for name in ("FILE_BYTES", "MAP_BYTES", "WORKBOOK_BYTES"):
        monkeypatch.setattr(limits, name, 10_000)
    (tmp_path / "r.csv").write_text(" " * 10_001)
    (tmp_path / "r.osm.bz2").write_bytes(bz2.compress(b" " * 10_001))
    with zipfile.ZipFile(tmp_path / "r.xlsx", "w", zipfile.ZIP_DEFLATED) as book:
        book.writestr("xl/workbook.xml", " " * 10_001)
    for path in tmp_path.iterdir():
        with pytest.raises(ev.InputError, match="limit .* 10,000"):
            ev.load({"roads": path})
