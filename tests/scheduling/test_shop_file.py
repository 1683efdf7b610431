"""Shop files that are written by hand: look-ups, `extend`, the weekly export, and every kind of fault."""

import re
from pathlib import Path

import pandas as pd
import pytest

import edpcp

ORDERS = """Export vom Montag
Auftrag;Artikel;Menge;Termin;Stand;Kunde
A1;007;10;03.03.2027;frei;Esche
A2;8;4;02.03.2027;läuft;Ulme
A3;8;9;02.03.2027;fertig;Eiche
A4;007;9;02.03.2027;storniert;Eiche
"""
ARTICLES = "Nr,Platz,Minuten\n7,Lathe,1.5\n8.0,Lathe,30\n9,Mill,99\n"
SHOP = """format = 1
cv = 0
per = "piece"
shifts = "08:00-17:00"
unit = "minutes"
due_time = "17:00"

[tables.jobs]
path = "data/orders.csv"
separator = ";"
columns = { job = "Auftrag", type = "Artikel", quantity = "Menge", due = "Termin", status = "Stand" }
units = { due = "date" }
statuses = { done = ["fertig"], cancelled = ["storniert"], open = ["frei", "läuft"] }
show = ["Kunde"]
lookups = [{ path = "data/articles.csv", key = { Artikel = "Nr" }, columns = { duration = "Minuten", machine = "Platz" } }]
"""  # noqa: E501
START = {"start": "2027-03-01 08:00"}


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("data").mkdir()
    write({"data/orders.csv": ORDERS, "data/articles.csv": ARTICLES, "shop.toml": SHOP})


def write(texts):
    for name, text in texts.items():
        Path(name).write_text(text, "utf-8")


def makespan(source="shop.toml", **options):
    problem = edpcp.load(source, objective="makespan", **START | options)
    return problem.true_value(problem.dispatched("edd"))


def refusal(source="shop.toml", **options):
    with pytest.raises(edpcp.InputError) as caught:
        edpcp.check(source, **START | options)
    return str(caught.value)


def test_a_shop_file_joins_its_look_up_reads_its_statuses_and_gives_no_note():
    assert makespan() == 10 * 1.5 + 4 * 30
    assert edpcp.check("shop.toml", **START)["notes"] == []


def test_every_function_takes_it_and_the_command_repeats_the_run():
    result = edpcp.solve(Path("shop.toml"), seed=1, **START)
    assert result.value.estimate == 2 and result.settings["command"].startswith("edpcp solve shop.toml --start")
    assert edpcp.solve(edpcp.load("shop.toml", **START), seed=1).settings["command"].startswith("edpcp solve shop.toml")
    assert edpcp.evaluate("shop.toml", result, **START).value.estimate == 2
    assert edpcp.sweep("shop.toml", cvs=[0.1], workers=1, **START).table["estimate"][0] == pytest.approx(2, abs=0.01)
    assert len(edpcp.compare("shop.toml", rules="fixed:replications=2", runs=1, workers=1, cv=0.1, **START).runs) == 1


def test_extend_merges_tables_replaces_lists_and_keeps_each_files_own_folder():
    Path("cases").mkdir()
    write({"cases/two.toml": 'format = 1\nextend = "../shop.toml"\nmachine.lathe.count = 2\n'})
    assert makespan("cases/two.toml") == 4 * 30
    statuses = '[tables.jobs.statuses]\ndone = []\nopen = ["frei", "läuft", "fertig"]'
    write({"cases/three.toml": f'format = 1\nextend = "two.toml"\n{statuses}'})
    assert makespan("cases/three.toml") == 9 * 30


def test_a_machines_entries_overrule_the_table_of_resources():
    write({"machines.csv": "machine,count,available\nLathe,2,2027-03-01 09:00\n"})
    write({"shop.toml": SHOP + '[tables.resources]\npath = "machines.csv"\n'})
    assert makespan() == 60 + 120
    lathe = '[machine.Lathe]\ncount = 1\navailable = ""\nshifts = "10:00-17:00"'
    write({"late.toml": f'format = 1\nextend = "shop.toml"\n{lathe}'})
    assert makespan("late.toml") == 120 + 135


def test_of_capacity_and_a_machines_count_the_later_file_holds():
    write({"shop.toml": SHOP.replace("cv = 0", 'cv = 0\ncapacity = "lathe=2"', 1)})
    write({"three.toml": 'format = 1\nextend = "shop.toml"\nmachine.Lathe.count = 3'})
    write({"four.toml": 'format = 1\nextend = "three.toml"\ncapacity = { " Lathe " = 4 }'})
    write({"six.toml": 'format = 1\nextend = "four.toml"\nmachine.LATHE.count = 6'})
    edpcp.check("three.toml", capacity="Lathe=5", save="five.toml", **START)
    shops = [edpcp.load(f"{name}.toml", **START).shop for name in ("shop", "three", "four", "five", "six")]
    assert [len(each.machines) for each in shops] == [2, 3, 4, 5, 6]


def test_options_override_the_file_and_jobs_replaces_its_table():
    assert makespan(per="lot") == 1.5 + 30 and makespan(unit={"duration": "seconds"}) == 135 / 60
    write({"next.csv": ORDERS.replace("A1;007;10", "A1;007;20")})
    assert makespan(jobs="next.csv") == 20 * 1.5 + 120
    frame = pd.read_csv("next.csv", sep=";", skiprows=1)
    frame.to_excel("next.xlsx", index=False, engine="xlsxwriter")
    assert makespan(jobs=frame) == makespan(jobs="next.xlsx") == 20 * 1.5 + 120
    assert "without one" in refusal("next.csv", jobs="next.csv")


def test_a_new_column_is_noted_and_never_read():
    write({"data/orders.csv": re.sub(r"(?m)(he|me)$", r"\1;500", ORDERS).replace("Kunde", "Kunde;setup")})
    [note] = edpcp.check("shop.toml", **START)["notes"]
    assert "'setup'" in note and makespan() == 135


@pytest.mark.parametrize(("old", "new", "said"), [
    ("Termin", "Frist", r"shop.toml, line 11, tables.jobs.columns.due: data/orders.csv has no column 'Termin'"),
    ("frei", "gesperrt", r"orders.csv, row 3, column 'Stand': the status 'gesperrt' is not known"),
    ("03.03.2027", "46449", r"row 3, column 'Termin': this is a number, but the shop file gives"),
    ("A1;007", "A1;77", r"row 3, column 'Platz': it is blank.*articles.csv has no row for it"),
])  # fmt: skip
def test_a_changed_export_is_refused(old, new, said):
    write({"data/orders.csv": ORDERS.replace(old, new)})
    assert re.search(said, refusal())


def test_a_fault_in_a_look_up_names_its_own_row():
    write({"data/articles.csv": ARTICLES.replace("30", "thirty")})
    assert "looked up in row 3 of data/articles.csv" in refusal()
    write({"data/articles.csv": ARTICLES + "8,Mill,5\n"})
    assert "rows 3 and 5: both are for 8" in refusal()


@pytest.mark.parametrize(("old", "new", "said"), [
    ("cv = 0", "machines.Saw.count = 2", r"line 2, machines: .*write machine\.Saw"),
    ("cv = 0", "cw = 0\nshfts = 1", r"line 2, cw: this key is not known\..*\n.*line 3, shfts: .*Did you mean shifts\?"),
    ("cv = 0", "cv = -1", r"line 2, cv: the cv must be"),
    ("cv = 0", "cv = [1]", r"line 2, cv: "),
    ("cv = 0", "cv = true", r"line 2, cv: True is not"),
    ("cv = 0", "cv = 0,2", r"not valid TOML: .*line 2"),
    ('"08:00-17:00"', '"8 till 5"', r"line 4, shifts: "),
    ("format = 1", "format = 2", r"line 1, format: .*upgrade edpcp"),
    ("format = 1", "", r"lacks its first line"),
    ("format = 1", 'format = 1\nextend = "shop.toml"', r"line 2, extend: these files form a loop"),
    ("format = 1", 'format = 1\nextend = "none.toml"', r"line 2, extend: there is no file"),
    ("[tables.jobs]", "[tables.job]", r"line 8, tables.job: .*Did you mean jobs\?"),
    ("separator", "seperator", r"line 10, tables.jobs.seperator: .*Did you mean separator\?"),
    ("separator", "budget = 5\nseparator", r"line 10, tables.jobs.budget: this key belongs at the top"),
    ("quantity =", "quantty =", r"line 11, tables.jobs.columns.quantty: .*Did you mean quantity\?"),
    ('"Menge"', '"Termin"', r"line 11, tables.jobs.columns.due: the column 'Termin' is already the quantity"),
    ('"date"', '"dates"', r"line 12, tables.jobs.units.due: .*Did you mean date\?"),
    ('["fertig"]', '["fertig", "frei"]', r"line 13, tables.jobs.statuses.open: 'frei' is also listed as done"),
    ('"Nr"', '"No"', r"line 15, tables.jobs.lookups\[1\].key.Artikel: data/articles.csv has no column 'No'"),
    ("data/orders", "orders", r"line 9, tables.jobs.path: there is no file orders.csv"),
    ("cv = 0", "machine.Lath.count = 2", r"line 2, machine.Lath: the shop has no machine 'Lath'. Did you mean Lathe"),
    ("cv = 0", 'machine."Lathe 2".closed = "2027-03-02"', r"line 2, .*the shop has no machine 'Lathe 2'"),
    ("cv = 0", 'machine."Lathe 1".shifts = "08:00-12:00"', r"line 2, .*shifts: only closed can differ"),
    ("cv = 0", 'capacity = "Lathe=2"\nmachine.Lathe.count = 3', r"line 3, machine.Lathe.count: capacity also gives"),
    ("cv = 0", 'machine.Ann.skills = "Welder"\nmachine.Welder.count = 2', r"line 3, .*'Welder' is a skill"),
    ("cv = 0", "machine.Lathe.count = 1.5", r"line 2, machine.Lathe.count: a count is a whole number"),
    ("cv = 0", "machine.Lathe.mtbf = 50", r"line 2, machine.Lathe.mtbf: breakdowns need an mttr"),
])  # fmt: skip
def test_a_fault_names_its_key_and_line(old, new, said):
    write({"shop.toml": SHOP.replace(old, new, 1)})
    assert re.search(said, refusal())


def test_save_keeps_an_existing_file_and_leaves_out_what_changes_each_week():
    write({"jobs.csv": "Order,Machine,Duration (h),Deadline,Status\nA,M,2,2027-03-02 10:00,Gesperrt\n"})
    assert "add --force" in refusal("jobs.csv", save="shop.toml") and Path("shop.toml").read_text("utf-8") == SHOP
    assert "must end in .toml" in refusal("jobs.csv", save="jobs.csv", force=True)
    edpcp.check("jobs.csv", save="shop.toml", force=True, due="2027-03-09", cv=0.2, **START)
    saved = Path("shop.toml").read_text("utf-8")
    assert "2027" not in saved and "cv = 0.2" in saved and re.search("GUESSED.*Gesperrt", saved)
    assert re.search(r'due = "Deadline" # guessed', saved) and re.search(r'machine = "Machine"\n', saved)
    assert "no duration column" in refusal("data/orders.csv", save="new.toml") and not Path("new.toml").exists()


def test_a_saved_encoding_does_not_garble_a_file_that_is_later_saved_as_unicode():
    table = "job,machine,duration,due\nA,Fräse,2,5\nB,Säge,1,5\n"
    Path("jobs.csv").write_bytes(table.encode("cp1252"))
    edpcp.check("jobs.csv", save="old.toml")
    assert edpcp.check("old.toml")["notes"] == []
    write({"jobs.csv": table})
    assert edpcp.load("old.toml").shop.machines == ("Fräse", "Säge")


TIMED = 'format = 1\ncv = 0\nunit = "hours"\n[tables.jobs]\npath = "j.csv"\n'
LOOKED_UP = 'lookups = [{ path = "t.csv", key = { part = "nr" }, columns = { duration = "t" }%s }]\n'


@pytest.mark.parametrize("section", [
    'columns = { duration = "t" }\nunits = { duration = "minutes" }',
    "columns = {}\n" + LOOKED_UP % ', units = { duration = "minutes" }',
])  # fmt: skip
def test_a_column_that_a_flag_names_has_its_own_unit_and_is_saved(section):
    write({"j.csv": "job,machine,part,t,own\nA,Saw,x,30,2", "t.csv": "nr,t\nx,30", "s.toml": TIMED + section})
    assert makespan("s.toml") == 0.5
    assert makespan("s.toml", columns={"duration": "own"}) == 2
    edpcp.check("s.toml", columns={"duration": "own"}, save="own.toml", **START)
    assert makespan("own.toml") == 2


def test_a_look_up_obeys_the_decimal_mark_keeps_it_when_saved_and_checks_its_rows():
    write({"j.csv": "job,machine,part\nA,Saw,x", "t.csv": "nr;t\nx;1,500", "s.toml": TIMED + LOOKED_UP % ""})
    assert makespan("s.toml", decimal="comma") == 1.5
    write({"t.csv": "nr;t\nx;1,5"})
    edpcp.check("s.toml", save="again.toml", **START)
    write({"t.csv": "nr;t\nx;2,500"})
    assert makespan("again.toml") == 2.5
    write({"t.csv": "nr,t\nx,1,500\ny,2"})
    assert "3 cells under 2 headers" in refusal("s.toml")


def test_an_option_may_not_overrule_a_section_in_silence():
    write({"v.toml": 'format = 1\nextend = "shop.toml"\ncolumns = { due = "Kunde" }'})
    assert "v.toml, line 3, columns.due: [tables.jobs] also names" in refusal("v.toml")


def test_another_separator_is_named_as_the_cause():
    write({"data/orders.csv": ORDERS.replace(";", ",")})
    assert "tables.jobs.separator" in refusal()


def test_a_column_that_was_empty_when_saved_gets_a_note_once_it_is_filled():
    write({"j.csv": "job,due,Lathe,Mill,Saw\nA,9,1,2,\nB,9,2,1,"})
    edpcp.check("j.csv", save="s.toml")
    assert edpcp.check("s.toml")["notes"] == []
    write({"j.csv": "job,due,Lathe,Mill,Saw\nA,9,1,2,\nB,9,2,1,3"})
    assert "'Saw'" in edpcp.check("s.toml")["notes"][0]
