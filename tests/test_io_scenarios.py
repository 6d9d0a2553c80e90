"""Scenario files, BEP files, plans as JSON, and NetworkX graphs."""

import json
import math
import subprocess
import sys
from dataclasses import replace

import networkx as nx
import pytest

import evaclib as ev
from evaclib.io import flow_to_dict, plan_to_dict, shipped

SMALL = """\
pickups: [{name: no, evacuees: 2}, {name: 007, evacuees: 010}]
shelters: [{name: 1e3}, {name: null, capacity: 12.0}]
depots: [{name: d, buses: 1}]
bus_times: [{from: d, to: no, time: 0.1}, {from: no, to: 1e3, time: 1.234}]
"""
BEP = "2: 10\n1: 2\n2: 30: 10 20\n1: 40: 40\n\n1: 4 0\n\n1: 6\n2: 7.5\n"


def load(tmp_path, text, name="s.yaml"):
    (tmp_path / name).write_bytes(text.encode())
    return ev.load(tmp_path / name)


def test_yaml_names_stay_text_and_decimals_stay_as_written(tmp_path):
    s = load(tmp_path, SMALL)
    assert s.pickups == (ev.Pickup("no", evacuees=2), ev.Pickup("007", evacuees=10))
    assert s.shelters == (ev.Shelter("1e3"), ev.Shelter("null", 12))
    assert s.bus_times == {("d", "no"): 0.1, ("no", "1e3"): 1.234}
    assert ev.load(s) is s


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("shelters:", "shelter:", "unknown key 'shelter'; did you mean shelters"),
        ("capacity:", "capcity:", "shelters, row 2: unknown key 'capcity'; did you mean capacity"),
        ("12.0", "-3", r"row 2 \(null\): capacity must be a whole number, 0 or more, not -3"),
        ("12.0", "", r"row 2 \(null\): capacity is missing"),
        ("12.0", "1,200", "a comma inside"),
        ("0.1", "-0.1", r"row 1 \(d to no\): time is -0.1"),
        ("0.1", ".nan", "time must be a number"),
        ("to: 1e3", "to: 1e33", "1e33 is not a depot, pickup or shelter; did you mean 1e3"),
        ("from: no, to: 1e3", "from: d, to: no", "already has the time 0.1"),
        ("name: 007", "name: no", "appears twice in the pickups, here and in row 1"),
        ("depots:", "pickups: []\ndepots:", "line 3: the key pickups appears twice"),
        ("depots:", "format: 4\nteleports: 1\ndepots:", "format is 4"),
        ("evacuees: 2", "demand: 2", "use evacuees"),
        ("1.234}]\n", "1.2", "line 4: not valid YAML .* cut off"),
    ],
)
def test_a_bad_scenario_names_the_file_the_place_and_the_cause(tmp_path, old, new, message):
    with pytest.raises(ev.InputError, match=rf"s\.yaml.*{message}"):
        load(tmp_path, SMALL.replace(old, new))


def test_an_unknown_name_lists_the_shipped_scenarios():
    with pytest.raises(ev.InputError, match="no such file.*example2, example3, helsinki"):
        ev.load("example4")


def test_loading_a_plain_scenario_imports_no_heavy_library():
    heavy = {"numpy", "pandas", "networkx", "scipy", "matplotlib", "openpyxl", "osmium"}
    code = f"import sys, evaclib; evaclib.load('example3'); assert not {heavy} & set(sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)


@pytest.mark.parametrize("text", [BEP, BEP.replace(":", "").replace("\n", " \r\n")])
def test_bep(tmp_path, text):
    s = load(tmp_path, text, "b.txt")
    assert (s.bus_capacity, s.full_loads, s.buses, s.evacuees) == (10, True, 2, 30)
    assert s.bus_times == {("d1", "y1"): 4, ("d1", "y2"): 0, ("y1", "z1"): 6, ("y2", "z1"): 7.5}


def test_bep_lists_beat_totals_and_a_cut_off_file_is_refused(tmp_path):
    with pytest.warns(ev.EvacWarning, match="declares 30 people but lists 35"):
        s = load(tmp_path, BEP.replace("10 20", "15 20"), "b.txt")
    assert (s.evacuees, s.full_loads) == (35, False)
    with pytest.raises(ev.InputError, match="ends before the line for the times from pickup 2"):
        load(tmp_path, BEP[:-7], "b.txt")


@pytest.mark.parametrize("suffix", ["yaml", "json"])
def test_a_saved_scenario_loads_equal(tmp_path, suffix):
    s = ev.load("example3")
    roads = (replace(s.roads[0], id="A1", name="no: <b>", time=3, reversible=False), *s.roads[1:][::-1])
    times = {**s.bus_times, ("z1", "y1"): math.inf, ("z2", "y1"): 1e-7}
    s = replace(s, roads=roads, bus_times=times, zones=frozenset({"s"}), positions={"s": (0.5, -1)})
    ev.save(s, tmp_path / f"s.{suffix}")
    assert ev.load(tmp_path / f"s.{suffix}") == s
    assert ev.from_networkx(ev.to_networkx(s)) == s


def test_plain_graphs():
    graph = nx.MultiGraph([(1, (2, 3), {"capacity": 4, "time": 2}), (1, (2, 3), {"capacity": 1, "time": 5})])
    s = ev.from_networkx(graph, sources=[{"name": 1, "evacuees": 5}], pickups=[{"name": (2, 3)}])
    assert [(r.tail, r.head, r.capacity, r.time) for r in s.roads] == [
        ("1", "(2, 3)", 4, 2), ("(2, 3)", "1", 4, 2), ("1", "(2, 3)", 1, 5), ("(2, 3)", "1", 1, 5),
    ]  # fmt: skip
    with pytest.raises(ev.InputError, match="edge a to b: capacity is missing"):
        ev.from_networkx(nx.DiGraph([("a", "b")]))


def test_a_plan_survives_json():
    plan = ev.plan(ev.load("example3"), method="h4", buses=1)
    data = json.loads(json.dumps(plan_to_dict(plan)))
    assert ev.load_plan(data) == plan
    assert (data["format"], data["clearance_time"], data["collection_time"]) == (1, 39, 2)
    assert flow_to_dict(plan.flow).items() <= data.items()


def test_a_minimal_plan_from_elsewhere_goes_to_the_checker():
    s = ev.Scenario(
        pickups=[ev.Pickup("y", evacuees=2)], shelters=[ev.Shelter("z")], depots=[ev.Depot("d", 1)],
        bus_times={("d", "y"): 1, ("y", "z"): 2}, bus_capacity=2,
    )  # fmt: skip
    trip = {"pickup": "y", "shelter": "z", "depart": 1, "arrive": 3, "people": 2}

    def verdict(**change):
        return ev.check(
            s, ev.load_plan({"clearance_time": 3, "buses": [{"depot": "d", "trips": [trip | change]}]})
        )

    assert verdict()
    assert verdict(people=1.5).faults[0].rule == 5
    assert verdict(depart=-1).faults[0].rule == 4
    with pytest.raises(ev.InputError, match="buses 1, trips 1: people must be a number"):
        verdict(people="two")
    with pytest.raises(ev.InputError, match="not a plan"):
        ev.load_plan({"format": 1})


def test_the_plan_in_the_manual_is_valid_for_its_scenario(tmp_path):
    manual = (shipped.DATA / "README.md").read_text("utf-8").partition("## A scenario")[2]
    scenario, plan = (manual.split(f"```{kind}")[1].split("```")[0] for kind in ("yaml", "json"))
    assert ev.check(load(tmp_path, scenario), ev.load_plan(json.loads(plan)))
