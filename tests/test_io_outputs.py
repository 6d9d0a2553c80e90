"""The files of `evaclib plan --out`."""

import base64
import csv
import json
import os
import re
from xml.etree import ElementTree

import pytest

import evaclib as ev
from evaclib.io import write_outputs

NAMES = {"source": "<script>s</script>", "pickup": "=1+1", "shelter": "$x_1$ रत्न", "street": "@<b>Main</b>"}


@pytest.fixture(scope="module")
def case():
    def at(name, x, **more):
        return [{"name": name, "longitude": x, "latitude": 50, **more}]

    road = {"capacity": 2, "time": 1, "name": NAMES["street"]}
    s = ev.load(
        {
            "name": "<i>Town</i>",
            "notes": ["<u>Invented</u>"],
            "bus_capacity": 4,
            "sources": at(NAMES["source"], 10, evacuees=4, junction="a"),
            "pickups": at(NAMES["pickup"], 10.01, junction="b"),
            "shelters": at(NAMES["shelter"], 10.02),
            "depots": at("d", 10.03, buses=1),
            "roads": [{"from": "a", "to": "b", **road}, {"from": "b", "to": "a", **road}],
            "bus_times": {"d": {NAMES["pickup"]: 1}, NAMES["pickup"]: {NAMES["shelter"]: 2.5}},
            "danger_zone": {"centre": [10, 50], "radius": 300},
        }
    )
    return s, ev.plan(s, method="h4")


@pytest.fixture(scope="module")
def out(case, tmp_path_factory):
    folder = tmp_path_factory.mktemp("out")
    write_outputs(*case, folder)
    return folder


def rows(path):
    return list(csv.reader(path.read_text("utf-8-sig").splitlines()))[1:]


def test_the_plan_and_the_tables(case, out):
    assert ev.load_plan(out / "plan.json") == case[1]
    assert rows(out / "timetable.csv") == [
        ["1", "d", "1", "'=1+1", "2", NAMES["shelter"], "4.5", "4", "0:02:00", "0:04:30"]
    ]
    assert rows(out / "reversals.csv") == [
        ["2", "'@<b>Main</b>", "b", "a", "2", "2", "10.01", "50.0", "10.0", "50.0"]
    ]


def test_geojson(case, out):
    features = {
        f["properties"]["kind"]: f for f in json.loads((out / "plan.geojson").read_bytes())["features"]
    }
    assert set(features) == {
        "danger_zone",
        "road",
        "route",
        "bus_leg",
        "empty_bus_leg",
        "corridor",
        "post",
    } | {t[:-1] for t in case[0].places}
    assert features["road"]["geometry"]["coordinates"] == [[10.01, 50], [10, 50]]
    assert features["road"]["properties"]["capacity_reversed"] == 2
    assert features["shelter"]["properties"]["people"] == 4
    (ring,) = features["danger_zone"]["geometry"]["coordinates"]
    assert ring[0] == ring[-1]


def test_the_report_is_offline_and_names_stay_text(case, out):
    page = (out / "report.html").read_text("utf-8")
    assert not re.search(
        "<script>s|<b>Main|<i>Town|<u>|<link|(src|href)=.http", page.replace('href="https://leafletjs', "")
    )
    assert "&lt;u&gt;Invented" in page and "0:04:30" in page and "passed the independent check" in page
    pictures = [
        ElementTree.fromstring(base64.b64decode(data)) for data in re.findall('xml;base64,([^"]+)', page)
    ]
    assert len(pictures) == 3
    assert NAMES["shelter"] in "".join(pictures[0].itertext())


@pytest.mark.parametrize("failure", [KeyboardInterrupt, PermissionError])
def test_a_failure_leaves_earlier_output_whole(case, tmp_path, monkeypatch, failure):
    before = {"plan.json": "old", "report.html": "old", "mine.txt": "mine"}
    for name, text in before.items():
        (tmp_path / name).write_text(text)

    def replace(source, target, replace=os.replace):
        if source.name == "report.html":
            raise failure
        replace(source, target)

    monkeypatch.setattr("evaclib.show.report.report", lambda *_: "new")
    monkeypatch.setattr(os, "replace", replace)
    with pytest.raises((KeyboardInterrupt, ev.InputError)):
        write_outputs(*case, tmp_path)
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == before
