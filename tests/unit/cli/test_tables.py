"""Tables as people make them, through `wissel plan` and `wissel inspect`."""

import csv
import json

import openpyxl
import pytest
from click.testing import CliRunner

from tests.tiny_feed import write_feed
from wissel.formats.table import write_table
from wissel_services.cli.main import main

RUNS = {"east": "A 10:00, B 10:10", "west": "B 10:20, A 10:30"}
LATE = "train,station,delay_min"
BLOCKED = "kind,from,to,start,end"


@pytest.fixture
def run(tmp_path):
    """Run a command with tables, each given as its text."""
    feed = write_feed(tmp_path / "feed", RUNS)

    def invoke(*options, command="plan", **tables):
        for name, text in tables.items():
            (tmp_path / f"{name}.csv").write_text(text)
            options += (f"--{name}={tmp_path / name}.csv",)
        if command == "plan":
            options += ("--at=09:55", "--running-share=1", "--strategy=global")
        return CliRunner().invoke(
            main, [command, str(feed), "--date=14-05-2024", "--json", *options]
        )

    return invoke


@pytest.mark.parametrize(
    ("delays", "minutes", "note"),
    [
        ("Train Number,Station,Delay (min)\neast,A,5", 10, "'Train Number' is read as train"),
        (f"{LATE}\neast,A,5 min\nwest,B,0:01", 12, ""),
        (f"{LATE}\neast,A,5\nwest,B,-1", 10, "line 3: a train that is early counts as on time"),
        (f"{LATE},Cause\neast,A,5,ice", 10, "the column 'Cause' is ignored"),
        (f"{LATE},Track no\neast,A,5,2", 10, "line 2: 'Track no' is ignored"),
        (f"kind,{LATE}\n,east,A,5\ncanceled,east,,", 0, ""),
        (f"type,{LATE}\ncancelled,east,A,5", 0, "'type' is read as kind"),
        (f"date,{LATE}\n2024-05-13,east,A,30\n2024-05-14,east,A,5", 10, "line 2: left out"),
        (f"date,{LATE}\n2024-05-13,east,A,30\n,west,B,5", 10, "line 3: date is empty"),
        (f"{LATE},known_at\neast,A,5,2024-05-14 09:50\nwest,B,9,2024-05-14T08:00Z", 10, ""),
        (f"{BLOCKED}\nblocked,A,B,2024-05-14T09:58:00,2024-05-14T10:05:00", 10, ""),
        (f"{BLOCKED},Track no\nblocked,A,B,09:58,10:05,2", 0, "'Track no' is read as track"),
    ],
)
def test_a_delays_table_means_what_its_author_meant(run, delays, minutes, note):
    """Five minutes late at A is ten in all, with the arrival at B."""
    result = run(delays=delays)
    assert json.loads(result.stdout)["delay_min"] == minutes
    assert note in result.stderr


def test_unknown_trains_and_stations_are_listed_with_the_other_bad_rows(run):
    result = run(delays=f"{LATE}\neast,A,5\nnorth,A,3\neast,Z,3\nwest,B,soon")
    faults = ["3 rows", "line 3: unknown train", "line 4: unknown station", "line 5: delay_min"]
    assert result.exit_code == 2
    assert all(fault in result.stderr for fault in faults)


def test_a_row_that_became_known_on_another_day_must_say_which_day_it_is_about(run):
    table = f"{LATE},known_at,date\neast,A,5,2024-05-12 10:00,"
    assert "line 2: known_at is on another day" in run(delays=table).stderr
    assert json.loads(run(delays=table + "2024-05-14").stdout)["delay_min"] == 10


@pytest.mark.parametrize("command", ["plan", "inspect"])
def test_every_command_names_the_odd_columns_of_the_networks_tables(run, command):
    refused = run(command=command, sections="from,to,tracks,headway\nA,B,2,600")
    assert refused.exit_code == 2
    assert "'headway' is unknown: name it headway_s, in seconds" in refused.stderr
    tables = {"sections": "from,to,tracks,Owner\nA,B,2,x", "areas": "station,area,Desk\nA,all,1"}
    result = run(command=command, **tables)
    assert all(f"{name!r} is ignored" in result.output for name in ("Owner", "Desk"))


def test_a_workbook_goes_in_and_comes_out(run, tmp_path):
    """It has the cells of the CSV file, with the delays as numbers at the end."""
    write_table(tmp_path / "in.xlsx", LATE.split(","), [("east", "A", 2.5)])
    for name in ("new.xlsx", "new.csv"):
        run(f"--delays={tmp_path}/in.xlsx", f"--out={tmp_path / name}")
    header, *rows = openpyxl.load_workbook(tmp_path / "new.xlsx").active.values
    text = list(csv.reader((tmp_path / "new.csv").read_text().splitlines()))
    assert [list(row[:-2]) for row in (header, *rows)] == [row[:-2] for row in text]
    assert header[-3:] == ("date", "arrival_delay_min", "departure_delay_min")
    assert [row[-2:] for row in rows] == [(0, 2.5), (2.5, 2.5), (0, 0), (0, 0)]


@pytest.mark.parametrize("option", ["--out=new.xls", "--out=new.ods", "--report=new.xlsx"])
def test_a_name_that_promises_another_kind_of_file_is_refused(run, tmp_path, option):
    result = run(option.replace("=", f"={tmp_path}/"))
    assert (result.exit_code, list(tmp_path.glob("new.*"))) == (2, [])
