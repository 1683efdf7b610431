"""SMPS files as they are named, packed and spelt. A newsvendor's optimum is −30, or −35 with the large demand."""

import gzip
import shlex
import shutil

import pytest
from helpers import CASES, command, command_json

import edpcp

SMPS = CASES / "smps"


def optimum(source):
    return edpcp.solve(source, method="exact").value.estimate


@pytest.mark.parametrize(("source", "value"), [
    ("core-twice", -30), ("two-sto/news-small.sto", -30), ("two-sto/news-large.sto", -35), ("two-sto/news.smps", -35),
    ("spellings", -30), ("spellings/news.cor.gz", -30), ("spellings/news.stoc", -30),
    ("same-line-twice", -15), ("beside-its-equivalent/news-2.sto", -15), ("beside-its-equivalent", -15),
])  # fmt: skip
def test_sets_of_files(source, value):
    assert optimum(SMPS / source) == pytest.approx(value)
    assert edpcp.load(SMPS / source).account()["notes"] == []


def test_several_stochastic_files_are_refused_with_commands_that_work():
    done = command("solve", "two-sto/", "--method", "exact", cwd=SMPS)
    offered = [shlex.split(line)[1:] for line in done.stderr.splitlines() if line.startswith("  edpcp")]
    assert done.returncode == 2
    assert [command_json(*words, cwd=SMPS)["value"]["estimate"] for words in offered] == pytest.approx([-35, -30])


@pytest.fixture
def edited(tmp_path):
    def edit(*changes, name="news.cor"):
        shutil.copytree(SMPS / "core-twice", tmp_path, dirs_exist_ok=True, ignore=shutil.ignore_patterns("*.mps"))
        text = (tmp_path / name).read_text()
        for old, new in changes:
            assert old in text
            text = text.replace(old, new)
        (tmp_path / name).write_text(text)
        return tmp_path

    return edit


@pytest.mark.parametrize("changes", [
    [("ROWS", "OBJNAME COST\nROWS\n N SPARE")],
    [("100.0", "1e30")],
    [(" L  ROOM", " L  ROOM $capacity"), ("-1.0", "-1.0 $was 2")],
    [("4.0", "1e30")],
    [("-1.0", "-1.0 $note"), ("RHS\n", "$ 3 lines follow\nRHS\n"), (" L  ROOM", " L  ROOM $ for 100")],
    [(" L  DEMAND", " L  DEMAND\n L $CAP"), ("-1.0", "-1.0 $CAP 0")],
    [("NAME", " NAME")],
    [("RHS\n", "  *about 3 lines\n  * BUY COST 1\n*OLD COST -9\nRHS\n  *RHS ROOM 1\n")],
])  # fmt: skip
def test_spellings_of_the_core(edited, changes):
    assert optimum(edited(*changes)) == pytest.approx(-30)


def test_names_may_begin_with_a_dollar(tmp_path):
    for name in ("news.cor", "news.tim", "news.sto"):
        text = (SMPS / "core-twice" / name).read_text().replace("BUY", "$BUY").replace("DEMAND", "$DEMAND")
        (tmp_path / name).write_text(text.replace("ENDATA", "$SELL2 COST -20 ROOM 1\n $-------\nENDATA"))
    assert optimum(tmp_path) == pytest.approx(-30)


def test_a_column_may_begin_with_a_star(tmp_path):
    for name in ("news.cor", "news.tim", "news.sto"):
        (tmp_path / name).write_text((SMPS / "core-twice" / name).read_text().replace("SELL", "*SELL"))
    assert optimum(tmp_path) == pytest.approx(-30)
    (note,) = edpcp.load(tmp_path).account()["notes"]
    assert "*SELL are read as columns" in note


def test_an_indented_comment_on_a_column_is_no_column(edited):
    folder = edited(("COLUMNS", "COLUMNS\n  *BUY COST -9"))
    assert optimum(folder) == pytest.approx(-30)
    (note,) = edpcp.load(folder).account()["notes"]
    assert "*BUY are taken for comments" in note


def test_scenarios_may_restate_a_value_but_not_change_it(edited):
    def with_first_scenario(lines):
        scenarios = f" SC A ROOT 0.5\n RHS DEMAND 2\n{lines}\n SC B A 0.5\n RHS DEMAND 6"
        (edited() / "news.sto").write_text(f" STOCH news\n SCENARIOS DISCRETE\n{scenarios}\nENDATA")
        return optimum(folder)

    folder = edited()
    assert with_first_scenario(" BUY COST 5\n RHS ROOM 100 DEMAND 2") == pytest.approx(-30)
    with pytest.raises(edpcp.InputError, match=r"line 5: BUY in row COST belongs to the first stage.* is 5$"):
        with_first_scenario(" BUY COST 6")
    with pytest.raises(edpcp.InputError, match="line 5: RHS in row DEMAND is given a second value"):
        with_first_scenario(" RHS DEMAND 3")
    with pytest.raises(edpcp.InputError, match="'ROOM' is given a second value"):
        optimum(edited(("ENDATA", " RHS ROOM 99\nENDATA")))


def test_an_mps_file_that_is_a_core_is_not_passed_over(tmp_path):
    shutil.copytree(SMPS / "beside-its-equivalent", tmp_path, dirs_exist_ok=True)
    core = (tmp_path / "news.cor").read_text()
    (tmp_path / "news-2.mps").write_text(core.replace("COST 2", "COST 1"))
    assert optimum(tmp_path / "news-2.sto") == pytest.approx(10 - 5 * 7)
    (tmp_path / "news-2.mps").write_text(core.replace("SELL", "SOLD"))
    with pytest.raises(edpcp.InputError, match=r"the core file news-2\.mps has no column 'SELL'"):
        optimum(tmp_path / "news-2.sto")


def test_files_of_two_problems_are_not_paired(tmp_path):
    for ending, name in (("cor", "prob1"), ("tim", "prob1"), ("sto", "prob10")):
        shutil.copy(SMPS / "core-twice" / f"news.{ending}", tmp_path / f"{name}.{ending}")
    with pytest.raises(edpcp.InputError, match="no SMPS core file"):
        edpcp.load(tmp_path / "prob10.sto")


def test_a_marked_integer_with_no_bound_gets_a_note(edited):
    marks = [("COLUMNS", "COLUMNS\n M 'MARKER' 'INTORG'"), ("-1.0", "-1.0\n M 'MARKER' 'INTEND'")]
    (note,) = edpcp.solve(edited(*marks), method="exact").details["reading"]["notes"]
    assert "(BUY)" in note and "binary" in note
    assert not edpcp.load(edited(*marks, ("ENDATA", "BOUNDS\n PL B BUY\nENDATA"))).account()["notes"]


def test_faults_in_a_set_of_files(edited, tmp_path):
    with pytest.raises(edpcp.InputError, match="line 2: OBJNAME names 'ROOM'"):
        optimum(edited(("ROWS", "OBJNAME ROOM\nROWS")))
    with pytest.raises(edpcp.InputError, match="infinite right-hand side"):
        optimum(edited(("100.0", "-1e30")))
    folder = edited()
    (folder / "news.mps").write_text((folder / "news.cor").read_text().replace("5.0", "6.0"))
    with pytest.raises(edpcp.InputError, match="several core files"):
        optimum(folder)
    with pytest.raises(edpcp.InputError, match=r"list the three.*\.smps"):
        optimum(folder / "news.sto")
    (folder / "news.mps").write_bytes(gzip.compress(b"NAME\n" * 100)[:-9])
    with pytest.raises(edpcp.InputError, match="cannot unpack"):
        optimum(folder / "news.mps")
    shutil.copy(folder / "news.cor", folder / "other.cor")
    with pytest.raises(edpcp.InputError, match="no SMPS time file"):
        optimum(folder / "other.cor")
