"""Format 3's keys: reading, refusing and saving them."""

from dataclasses import replace

import pytest

import evaclib as ev
from evaclib.errors import InputError
from evaclib.io import from_networkx, to_networkx
from evaclib.io.saving import scenario_to_dict
from evaclib.scenario import Junction, Turn

ROADS = [{"from": a, "to": b, "capacity": 5, "time": 1} for a, b in ("am", "mz", "my")]
TOWN = {
    "sources": [{"name": "a", "evacuees": 9}],
    "roads": ROADS,
    "pickups": [{"name": "y"}],
    "shelters": [{"name": "z", "by_road": True}],
    "depots": [{"name": "m"}],
    "fleet": [{"name": "van", "depot": "m"}],
    "step_seconds": 30,
}


def changed(table, **cells):
    return {table: [TOWN[table][0] | cells, *TOWN[table][1:]]}


@pytest.mark.parametrize("ending", ["yaml", "json"])
@pytest.mark.parametrize(
    "keys",
    [
        {"junctions": [{"name": "m", "capacity": 4, "major": ["a", "z"], "minor_capacity": 2}]},
        {"banned_turns": [{"from": 1, "to": 2}, {"from": 1, "to": 3, "travel": "bus"}]},
        {"drive_on": "Left"},
        {"map": {"roundabouts": [1, 2]}},
        {"map": {"origins": {"a": [[24.9, 60.1, 4], [24.8, 60.2, 5]]}}},
        changed("sources", closes="2 min"),
        changed("pickups", candidate="yes"),
        changed("shelters", by_road="drive"),
        changed("shelters", refuge=True, candidate=True),
        changed("fleet", height=2.5, width=2, weight=3.5),
        changed("roads", max_height=3, max_width=2.2, max_weight=7.5),
        changed("roads", travel="walk"),
        changed("roads", hazard=[[0, 4], [0.5, 3.25]]),
    ],
)
def test_each_key_is_read_and_saved_as_format_3(keys, ending, tmp_path):
    scenario = ev.load(TOWN | keys)
    assert scenario != ev.load(TOWN)
    assert scenario_to_dict(scenario)["format"] == 3
    ev.save(scenario, tmp_path / f"s.{ending}")
    assert ev.load(tmp_path / f"s.{ending}") == scenario
    assert from_networkx(to_networkx(scenario)) == scenario


def test_a_scenario_without_them_stays_format_2():
    assert scenario_to_dict(ev.load(TOWN))["format"] == 2


def test_junctions_and_turns_may_be_csv_files(tmp_path):
    (tmp_path / "j.csv").write_text("name,capacity,major,minor_capacity\nm,4,a;z,2\ny,3,,\nz,unlimited,,\n")
    (tmp_path / "t.csv").write_text("from,to,travel\n1,2,\n1,3,Bus\n")
    scenario = ev.load(TOWN | {"junctions": tmp_path / "j.csv", "banned_turns": tmp_path / "t.csv"})
    assert scenario.junctions == (Junction("m", 4, ("a", "z"), 2), Junction("y", 3))
    assert scenario.banned_turns == (Turn(1, 2), Turn(1, 3, "bus"))


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"junctions": [{"name": "q", "capacity": 4}]}, r"junctions, row 1 \(q\): no road starts"),
        ({"junctions": [{"name": "m"}]}, "capacity is missing"),
        ({"junctions": [{"name": "a", "capacity": 4, "major": ["z"]}]}, "no road joins the two"),
        ({"junctions": [{"name": "m", "capacity": 4, "minor_capacity": 5}]}, "cannot be above"),
        ({"banned_turns": [{"from": 1, "to": 9}]}, "banned_turns, row 1.*no road has the id 9"),
        ({"banned_turns": [{"from": 2, "to": 3}]}, "ends at z, and the second starts at m"),
        ({"banned_turns": [{"from": 1, "to": 2, "travel": "walk"}]}, "drive or bus"),
        ({"drive_on": "middle"}, "left or right"),
        (changed("shelters", by_road="fly"), "drive or walk"),
        (changed("fleet", height=0), "height must be more than 0"),
        (changed("roads", hazard=[[2, 4]]), "a share from 0 to 1"),
        (changed("roads", hazard="high"), "a list of"),
    ],
)
def test_a_wrong_value_is_named(keys, message):
    with pytest.raises(InputError, match=message):
        ev.load(TOWN | keys)


def test_a_scenario_built_in_python_is_validated_too():
    scenario = ev.load(TOWN)
    with pytest.raises(InputError, match="source a: travel must be drive or walk"):
        replace(scenario, sources=[replace(scenario.sources[0], travel="fly")])


def test_removing_a_road_leaves_a_scenario_that_can_be_saved(tmp_path):
    limits = [{"name": "m", "capacity": 4, "major": ["a", "y"]}, {"name": "y", "capacity": 4}]
    scenario = ev.load(TOWN | {"junctions": limits, "banned_turns": [{"from": 1, "to": 3}]})
    ev.save(replace(scenario, roads=scenario.roads[:2]), tmp_path / "s.yaml")
    again = ev.load(tmp_path / "s.yaml")
    assert ([x.name for x in again.junctions], again.banned_turns) == (["m"], ())


def test_an_older_table_may_use_a_new_columns_name_for_something_else(tmp_path):
    (tmp_path / "s.csv").write_text("name,evacuees,travel\na,9,by the coast road\n")
    keys = TOWN | {"sources": tmp_path / "s.csv"}
    with pytest.warns(ev.EvacWarning, match="the column travel of the sources is ignored"):
        assert ev.load(keys) == ev.load(keys | {"format": 2}) == ev.load(TOWN)
    with pytest.raises(InputError, match="travel must be drive or walk"):
        ev.load(keys | {"format": 3})


@pytest.mark.filterwarnings("ignore:travel and assumptions")
@pytest.mark.parametrize("road", [{}, {"travel": "walk"}])
@pytest.mark.parametrize(("top", "source"), [({"travel": "walk"}, {}), ({}, {"travel": "walk"})])
def test_a_table_of_roads_serves_a_town_in_which_all_walk(top, source, road):
    tables = {
        "roads": [
            {"from": "s", "to": end, "capacity": 2, "time": t} | road for end, t in (("x", 1), ("z", 3))
        ],
        "sources": [{"name": "s", "evacuees": 4} | source],
        "shelters": [{"name": "x", "by_road": "drive"}, {"name": "z", "by_road": "walk"}],
    }
    assert ev.plan(ev.load(tables | top), time_limit=2).clearance_time == 5


def test_unused_columns_are_named_unless_they_are_codes_or_measures(tmp_path):
    def load(**files):
        for table, text in files.items():
            (tmp_path / f"{table}.csv").write_text(text)
        roads = [{"from": "s", "to": "z", "capacity": 2, "name": "Main"}]
        tables = {"roads": roads, "sources": [{"name": "s", "evacuees": 4}]}
        return ev.load(tables | {table: tmp_path / f"{table}.csv" for table in files})

    assert load(shelters="No,Name,ZIP,Phone,Area (m2),Year built\n7,z,97138,5551234,900,1978\n").shelters
    with pytest.warns(ev.EvacWarning, match="place: zone_id"):
        load(departures="zone_id,time,share\ns,10,1\n")
    with pytest.warns(ev.EvacWarning, match="at: when"):
        load(closures="street,when\nMain,20\nMain,now\nMain,now\n")
