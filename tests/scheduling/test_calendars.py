"""Calendars as tables, against the same hours given as options."""

import io

import pandas as pd
import pytest

import edpcp

START = {"start": "2027-03-05 08:00"}  # a Friday
JOBS = "job,operation,machine,duration (h)\nA,1,Saw,6\nA,2,Mill,20\nB,1,Mill,3\n"


def frame(text):
    return pd.read_csv(io.StringIO(text), dtype=str)


def calendars(source=None, **options):
    shop = edpcp.load(frame(JOBS) if source is None else source, **START | options).shop
    return dict(zip(shop.machines, shop.resources.calendars, strict=True))


def for_the_mill(**cells):
    return {"resources": pd.DataFrame([{"machine": "Mill", **cells}])}


@pytest.mark.parametrize(("name", "table", "same"), [
    ("c", "Day,Start,End\nMon-Thu,08:00,16:00\nFriday,8,12\nSat,closed,",
     {"shifts": "Mon-Thu 08:00-16:00; Fri 08:00-12:00"}),
    ("c", "Shift,Shift Start,Shift End\nLate,2 pm,22:00\nNight,22:00,06:00", {"shifts": "14:00-22:00,22:00-06:00"}),
    ("c", 'Machine,Days,Hours\nmill,Mon-Fri,"08:00-12:00,13:00-17:00"',
     for_the_mill(shifts="Mon-Fri 08:00-12:00,13:00-17:00")),
    ("holidays", "Date,Holiday\n26.03.2027,Good Friday\n29.03.2027,Easter", {"closed": "2027-03-26,2027-03-29"}),
    ("shutdown", "From,To\n2027-03-08,2027-03-09", {"closed": "2027-03-08..2027-03-09"}),
    ("maintenance", "Machine,Start,End\nMill,2027-03-05 20:00,2027-03-06 00:00",
     for_the_mill(closed="2027-03-05 20:00..2027-03-06 00:00")),
    ("maintenance", "Machine,Date,Start,End\nMill,2027-03-05,22:00,02:00",
     for_the_mill(closed="2027-03-05 22:00..2027-03-06 02:00")),
    ("maintenance", "Machine,Start,Duration (min)\nMill,2027-03-05 10:00,90",
     for_the_mill(closed="2027-03-05 10:00..2027-03-05 11:30")),
    ("c", "Type,Day,Start,End\nShift,Mon-Fri,08:00,16:00\nHoliday,2027-03-08,,",
     {"shifts": "Mon-Fri 08:00-16:00", "closed": "2027-03-08"}),
])  # fmt: skip
def test_a_calendar_gives_what_the_options_would_and_so_does_its_shop_file(name, table, same, tmp_path):
    (path := tmp_path / f"{name}.csv").write_text(table)
    (tmp_path / "jobs.csv").write_text(JOBS)
    assert calendars(calendar=path) == calendars(**same)
    edpcp.check(tmp_path / "jobs.csv", calendar=path, save=tmp_path / "shop.toml", **START)
    assert calendars(tmp_path / "shop.toml") == calendars(**same)
    assert edpcp.check(tmp_path / "shop.toml", **START)["notes"] == []


@pytest.mark.parametrize(("name", "table", "said"), [
    ("shifts", "Date,Start,End\n2027-03-06,08:00,12:00", "row 2: this looks like working hours on one date"),
    ("maintenance", "Day,Start,End\nFri,14:00,16:00", "row 2: a stoppage needs a date"),
    ("c", "Day,Start,End\nMon,08:00,16:00\nMon,15:00,23:00", "row 3: two shifts overlap"),
    ("c", "Day,Start,End\n1,08:00,16:00", "row 2, column 'Day': '1' is no day of the week"),
    ("c", "Day,Start,End\nMon,08:00,late", "row 2, column 'End': 'late' is no time of day"),
    ("holidays", "Date\nsoon", "row 2, column 'Date': 'soon' is no date"),
    ("down", "Start,End\n2027-03-09 10:00,2027-03-08 10:00", "row 2.*ends before it begins"),
    ("c", "Von,Bis\n08:00,16:00", "calendar.FIELD=NAME"),
])  # fmt: skip
def test_a_row_that_cannot_be_planned_is_refused(name, table, said, tmp_path):
    (path := tmp_path / f"{name}.csv").write_text(table)
    with pytest.raises(edpcp.InputError, match=said):
        calendars(calendar=path)


def test_columns_can_be_named_and_dates_of_no_stated_kind_get_a_note():
    named = {"calendar.start": "Von", "calendar.end": "Bis"}
    options = {"calendar": frame("Von,Bis\n2027-03-08,2027-03-09"), "columns": named}
    assert calendars(**options) == calendars(closed="2027-03-08..2027-03-09")
    assert "when no work is done" in " ".join(edpcp.check(frame(JOBS), **START, **options)["notes"])


@pytest.fixture
def book(tmp_path):
    sheets = {
        "Jobs": JOBS,
        "Machines": "Machine,Count,Shift Start,Shift End\nSaw,1,08:00,16:00\nMill,1,06:00,22:00",
        "Holidays": "Date\n2027-03-08",
        "Maintenance": "Machine,From,To\nMill,2027-03-06 10:00,2027-03-06 12:00\nKiln,2027-03-06,2027-03-07",
    }
    with pd.ExcelWriter(tmp_path / "shop.xlsx", engine="xlsxwriter") as writer:
        for name, text in sheets.items():
            frame(text).to_excel(writer, sheet_name=name, index=False)
    return tmp_path / "shop.xlsx"


def test_a_workbooks_calendars_are_found(book, tmp_path):
    machines = frame("machine,shifts,closed\nSaw,08:00-16:00,\nMill,06:00-22:00,2027-03-06 10:00..2027-03-06 12:00")
    assert calendars(book) == calendars(resources=machines, closed="2027-03-08")
    account = edpcp.check(book, save=tmp_path / "shop.toml", **START)
    assert all(column["meaning"] for table in account["tables"] for column in table["columns"])
    assert "No job uses the machine 'Kiln'" in " ".join(account["notes"])
    assert calendars(tmp_path / "shop.toml") == calendars(book)


def test_a_calendar_that_was_only_found_never_stops_the_reading(book):
    account = edpcp.check(book)  # With no start there are no dates for it to apply to.
    assert "was not used, since" in account["notes"][0] and account["calendars"][0]["shifts"] is None


def workbook(path, **sheets):
    with pd.ExcelWriter(path) as writer:
        for name, text in {"Jobs": JOBS, **sheets}.items():
            frame(text).to_excel(writer, sheet_name=name.replace("_", " "), index=False)
    return path


@pytest.mark.parametrize(("name", "table"), [
    ("Closed_orders", "number,date\nZ,2027-03-08"),
    ("Staff_holidays", "name,start,end\nAnn,2027-03-01,2027-03-12"),
    ("People", "name,shift start,shift end\nAnn,08:00,12:00"),
    ("Shifts", "operator,day,start,end\nAnn,Mon,08:00,12:00"),
    ("Maintenance", "machine,date,status\nMill,2027-03-08,cancelled"),
    ("Delivery_calendar", "to,date\nAsh,2027-03-08"),
])  # fmt: skip
def test_a_sheet_about_people_or_orders_is_no_calendar_of_the_shop(name, table, tmp_path):
    assert calendars(workbook(tmp_path / "shop.xlsx", **{name: table}), sheet="Jobs") == calendars()


def test_a_found_calendar_gets_a_note_and_so_does_one_that_is_filled_after_the_shop_file_was_saved(tmp_path):
    book = workbook(tmp_path / "shop.xlsx", Holidays="date", Remarks="text\none\ntwo")
    edpcp.check(book, save=(saved := tmp_path / "shop.toml"), **START)
    assert edpcp.check(saved, **START)["notes"] == []
    workbook(book, Holidays="date\n2027-03-08", Remarks="text\none\ntwo")
    assert any("closed times were read from" in note for note in edpcp.check(book, **START)["notes"])
    (note,) = edpcp.check(saved, **START)["notes"]
    assert "does not name them: Holidays." in note
    assert edpcp.check(saved, ignore="Holidays", **START)["notes"] == []


@pytest.mark.parametrize(("table", "words"), [
    ("machine,days,start,end\n,Mon-Fri,08:00,16:00\nMill,Sat,08:00,12:00", "rows for Mill replace those for all"),
    ("days,start,end\nMon,08:00,16:00\n,17:00,20:00", "holds on all seven"),
])  # fmt: skip
def test_a_row_that_may_mean_something_else_gets_a_note(table, words):
    assert any(words in note for note in edpcp.check(frame(JOBS), calendar=frame(table), **START)["notes"])


@pytest.mark.parametrize(("table", "words"), [
    ("machine,days,start,end\n,Mon-Fri,08:00,16:00\nMill,Fri,off,off", "this is a day off"),
    ("date,days\n2027-03-08,3", "for several days"),
    ("date,hours\n2027-03-08,08:00-12:00", "closed hours|working hours"),
])  # fmt: skip
def test_a_cell_that_would_have_no_effect_is_refused(table, words):
    with pytest.raises(edpcp.InputError, match=words):
        calendars(calendar=frame(table))
