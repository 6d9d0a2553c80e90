"""Tables as people save them: each gives the right values, or a message with the file, row and cause."""

import csv

import openpyxl
import pandas as pd
import pytest

import evaclib as ev
from evaclib.io import write_starter

pytestmark = pytest.mark.filterwarnings("error::evaclib.EvacWarning")
CLEAN = "name,capacity\nNA,1200\nno,12\n007,35074\nCafé,5\n"
SHELTERS = (ev.Shelter("NA", 1200), ev.Shelter("no", 12), ev.Shelter("007", 35074), ev.Shelter("Café", 5))
STOPS = {
    "depots": [{"name": "d", "buses": 1}],
    "pickups": [{"name": "y", "evacuees": 1}],
    "shelters": [{"name": "z"}],
}


@pytest.fixture
def read(tmp_path):
    def read(text, table="shelters", encoding="utf-8", **keys):
        (tmp_path / "t.csv").write_bytes(text.encode(encoding))
        return ev.load({**keys, table: tmp_path / "t.csv"})

    return read


@pytest.mark.parametrize(
    "text",
    [
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace(",", "\t"),
        'name,capacity\nNA,"1,200"\nno,12.0\n007,"35,074"\nCafe\u0301,5',
        "sep=;\nname;capacity\nNA;1.200\nno;12,0\n007;35.074\nCafé;5",
        "name;capacity\nNA;1\xa0200\nno;१२\n007;35'074\nCafé;5",
        "Shelters, by name\n\nSN, Capacity (people) , NAME ,Note\n"
        "1,1200,NA,\n,,,\n2,12,no,x\n3,35074,007\n4,5,Café",
        CLEAN + "Total,36291\n",
    ],
)
def test_ways_to_save_a_table(read, text):
    assert read(text).shelters == SHELTERS


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be"])
def test_encodings(read, encoding):
    assert read(CLEAN + "रत्नपार्क,7", encoding=encoding).shelters == (*SHELTERS, ev.Shelter("रत्नपार्क", 7))


def test_windows_1252_is_read_with_a_warning(read):
    with pytest.warns(ev.EvacWarning, match="Windows-1252.*line 5"):
        assert read(CLEAN, encoding="cp1252").shelters == SHELTERS


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("name,capacity\na,5\nb,\nc", r"row 3 \(b\): capacity is missing; row 4 \(c\).*unlimited"),
        ("name,capacity\na,1,200", "row 2: it has 3 cells"),
        ("name,capacity,note\na,5,\nb,1,200,", "row 3: it has 4 cells"),
        ("name;capacity\na;12.000", "row 2.*may mean 12000 or 12"),
        ("name,capacity\na,2.5", "row 2.*whole number"),
        ("name,capacity\na,n/a", "row 2.*must be a number"),
        ("name,capcity\na,5", "row 1: is capcity the capacity"),
        ("name,max capacity\na,5", "row 1: is max capacity the capacity"),
        ("name,capacity,Capacity\na,5,6", "two columns"),
        ('name,capacity\n"a,5\nb,6', "row 2: a quotation mark"),
        ("place,capacity\na,5", "no column name"),
    ],
)
def test_doubt_is_an_error(read, text, message):
    with pytest.raises(ev.InputError, match=rf"t\.csv.*{message}"):
        read(text)


def test_one_number_can_settle_another(read):
    assert [z.capacity for z in read("name\tcapacity\na\t12,000\nb\t4,299").shelters] == [12000, 4299]
    with pytest.warns(ev.EvacWarning, match="capacity is 9, but the rows, which count, make 5"):
        assert len(read("name,capacity\na,2\nb,3\nTotal,9").shelters) == 2


def test_no_limit_is_never_silent(read):
    assert read("name,capacity\na,5\nb,unlimited").shelters[1].capacity is None
    for text in ("name,capacity\na,\nb,", "name,beds\na,5"):
        with pytest.warns(ev.EvacWarning, match="capacity"):
            read(text)


def test_columns_can_be_renamed_and_dataframes_serve(tmp_path):
    (tmp_path / "t.csv").write_text("Site,Beds\na,5")
    spec = {"file": str(tmp_path / "t.csv"), "columns": {"name": "Site", "capacity": "Beds"}}
    frame = pd.DataFrame({"Name": ["a"], "Capacity": [5.0]})
    assert (
        ev.load({"shelters": spec}).shelters == ev.load({"shelters": frame}).shelters == (ev.Shelter("a", 5),)
    )


def test_skip_incomplete_names_the_rows_and_never_skips_people(read):
    with pytest.warns(ev.EvacWarning, match=r"row 3 \(b\): capacity is missing"):
        s = read("name,capacity\na,5\nb,", skip_incomplete=True)
    assert s.shelters == (ev.Shelter("a", 5),)
    assert "t.csv, row 3" in s.notes[0] and "/" not in s.notes[0]
    for table, text in [("pickups", "a,5\n,7"), ("sources", "a,5\nb,"), ("pickups", "a,5\nb,")]:
        with pytest.raises(ev.InputError, match="row 3.*never skips"):
            read(f"name,evacuees\n{text}", table, skip_incomplete=True)


@pytest.mark.parametrize(
    "text",
    [
        "from;to;time\nd;y;1,5\ny;z;2,125",
        ",y,z\nd,1.5,\ny,,2.125",
        "Minutes\nfrom\tZ\tY\tRemarks\nd\t-\t1,5\tslow\ny\t2,125\t",
    ],
)
def test_bus_times_as_rows_or_a_matrix(read, text):
    assert read(text, "bus_times", **STOPS).bus_times == {("d", "y"): 1.5, ("y", "z"): 2.125}


def test_a_lone_1234_with_a_comma_is_not_guessed(read):
    with pytest.raises(ev.InputError, match="row 3.*may mean 2125 or 2,1250"):
        read("from;to;time\nd;y;1\ny;z;2,125", "bus_times", **STOPS)


def test_decimal_road_times_are_rounded_cumulatively(read):
    text = "from,to,capacity,time\n" + "".join(f"v{k},v{k + 1},2,0.4\n" for k in range(5))
    with pytest.warns(ev.EvacWarning, match="rounded"):
        s = read(text, "roads", sources=[{"name": "v0", "evacuees": 1}])
    assert [road.time for road in s.roads] == [0, 1, 0, 1, 0]


def test_a_workbook_is_the_same_scenario_as_its_csv_files(tmp_path):
    scenario, *tables = write_starter(tmp_path)
    book = openpyxl.Workbook()
    book.active.title = "Settings"
    settings = {
        "Setting": "Value",
        "Bus capacity": 40,
        "step_seconds": 60,
        "boarding_time": 2,
        "unloading_time": 1,
    }
    for row in settings.items():
        book.active.append(row)
    for table in tables:
        sheet = book.create_sheet(table.stem.replace("_", " ").title())
        sheet.append(["A title"])
        for row in csv.reader(table.read_text().splitlines()):
            sheet.append([float(cell) if cell[:1].isdigit() else cell or None for cell in row])
    book.save(tmp_path / "s.xlsx")
    assert ev.load(tmp_path / "s.xlsx") == ev.load(scenario)

    book["Shelters"]["B3"] = book["Shelters"]["B4"] = "=200*2"
    book.save(tmp_path / "s.xlsx")
    with pytest.raises(ev.InputError, match="sheet Shelters, row 3.*formula"):
        ev.load(tmp_path / "s.xlsx")


def test_the_starter_plans_and_is_never_overwritten(tmp_path):
    files = write_starter(tmp_path / "town")
    s = ev.load(tmp_path / "town")
    assert s.evacuees == 760
    assert ev.check(s, ev.plan(s, method="h4"))
    files[0].unlink()
    with pytest.raises(ev.InputError, match="never overwritten"):
        write_starter(tmp_path / "town")
    assert not files[0].exists()
