"""A model's decision on its page, in the terminal, in a notebook and in `write_table`."""

import base64
import csv
import dataclasses
import itertools
import re
import time

import numpy as np
import pandas as pd
import pytest
from markdown_it import MarkdownIt
from scipy import stats

import edpcp
from edpcp.catalog import PROBLEMS
from edpcp.problems.rare_world import RareWorld
from edpcp.report import write_report, write_table
from edpcp.saa import Problem
from stopping import Estimate

HOSTILE = ["</script>", "=1+1", "Gap", "a|b_*c*", "Unbroken" * 9]
DAYS = pd.date_range("2027-03-01", periods=14)
PAIRS = pd.MultiIndex.from_product([["north", "south"], [1, 2]])
GOAL = "expected cost of $ships$ and of all that is held in stock, in thousands of euros a year"
# Each variable's index, its labels as they are shown, and its values.
DAY_NAMES, PAIR_NAMES = [f"{day:%Y-%m-%d}" for day in DAYS], ["north, 1", "north, 2", "south, 1", "south, 2"]
ARRAYS = {
    "<b>wide\n</b>": ((HOSTILE, DAYS), [HOSTILE, DAY_NAMES], np.arange(70).reshape(5, 14) * -100.125),
    "tall": ((PAIRS, HOSTILE), [PAIR_NAMES, HOSTILE], np.arange(20.0).reshape(4, 5)),
    "vector": (None, [list(map(str, range(50)))], np.arange(50) / 8),
    "cube": (None, [["0", "1"], ["0", "1", "2"], ["Column 0", "Column 1"]], np.arange(12.0).reshape(2, 3, 2)),
    "sparse": ((HOSTILE, HOSTILE), [HOSTILE, HOSTILE], np.eye(5)[::-1] / 3),
}
# For each table of the page: its title, its note, and each figure with the labels that stand left of it and above it.
READ = """() => [...document.querySelectorAll(".decision table")].map((table) => {
  const headers = [...table.tHead.rows].at(-1).cells;
  const above = (cell) => [...headers].find((each) =>
    Math.abs(each.getBoundingClientRect().right - cell.getBoundingClientRect().right) < 1).textContent;
  const figures = [...table.querySelectorAll("td.n")].map((cell) => [
    [...cell.parentElement.querySelectorAll("td:not(.n)")].map((each) => each.textContent),
    above(cell), cell.innerText]);
  const box = table.closest(".arrays > *");
  return [box.querySelector("h3")?.textContent ?? "", box.querySelector(".aside")?.textContent ?? "", figures];
})"""


@pytest.fixture(scope="module")
def result():
    m = edpcp.Model("labels")
    for name, (index, _, values) in ARRAYS.items():
        m.real_var(name, shape=values.shape, index=index)
    m.real_var("empty", shape=0)
    m.real_var("idle", shape=30)
    later = m.real_var("later", index=["x", "y"], second_stage=True)
    m.add(later >= m.scenarios("need", [1.0, 2.0]) * np.array([3, 4]))
    m.minimize(m.int_var("count", 0, 10**10) + edpcp.expectation(later.sum()), name=GOAL)
    decision = {name: values for name, (_, _, values) in ARRAYS.items()}
    decision |= {"count": 1234567890, "empty": [], "idle": np.zeros(30)}
    return edpcp.evaluate(m, decision, world={"need": 2.0}, seed=1)


@pytest.fixture(scope="module", params=["as it is", "from JSON"])
def either(request, result, tmp_path_factory):
    if request.param == "as it is":
        return result
    result.save(path := tmp_path_factory.mktemp("saved") / "result.json")
    return edpcp.Result.load(path)


def page_of(found, folder):
    write_report(found, folder / "page.html")
    return folder / "page.html"


def test_every_entry_is_on_the_page_under_its_labels(either, open_page, tmp_path):
    shown, notes = {}, {}
    for title, note, figures in open_page(page_of(either, tmp_path)).evaluate(READ):
        name = re.sub(r" \(columns .*", "", title)
        notes[name] = note
        for left, above, text in figures:
            place = tuple(left if above == "Value" else [*left, above])
            assert place not in shown.setdefault(name, {})
            shown[name][place] = float(text.replace(",", ""))
    for name, (_, labels, _) in ARRAYS.items():
        entries = dict(zip(itertools.product(*labels), either.decision[name].flat, strict=True))
        assert shown[name] == pytest.approx({at: each for at, each in entries.items() if each or name != "sparse"})
    assert notes["sparse"] == "The other 20 of its 25 entries are 0."
    assert shown[""] == {("count",): 1234567890} and shown["idle"] == {("all 30",): 0}
    assert shown["later"] == {("x",): 6, ("y",): 8}


@pytest.mark.parametrize(("width", "media"), [(390, "screen"), (688, "print")])
def test_no_cell_is_cut_and_no_figure_broken_on_a_phone_or_on_paper(result, open_page, tmp_path, width, media):
    page = open_page(page_of(result, tmp_path), width)
    page.emulate_media(media=media)
    faults = page.evaluate("""() => [...document.querySelectorAll(".decision :is(td, th)")].filter((cell) => {
      const text = new Range();
      text.selectNodeContents(cell);
      const edge = Math.min(innerWidth, cell.closest(".figures").getBoundingClientRect().right);
      return cell.getBoundingClientRect().right > edge + 1 || cell.scrollWidth > cell.clientWidth + 1
        || (cell.matches("td.n") && new Set([...text.getClientRects()].map((line) => line.top)).size > 1);
    }).map((cell) => cell.textContent)""")
    assert faults == [] and page.evaluate("document.documentElement.scrollWidth") <= width
    assert page.locator(".decision a").count() == 0  # The label "Gap" is not the glossary's term.


def test_the_plots_name_the_objective_and_keep_their_text_on_a_phone(result, open_page, tmp_path):
    searched = edpcp.solve("shortest-path-3", rule="fixed:replications=6:worlds=4", seed=1, workers=1)
    for found in (result, dataclasses.replace(searched, objective=GOAL)):
        page = open_page(page_of(found, tmp_path), 390)
        picture = base64.b64decode(page.locator("img").evaluate("each => each.currentSrc").split(",")[1]).decode()
        page.set_content(picture[picture.index("<svg") :])
        outside = page.evaluate("""() => {
          const frame = document.querySelector("svg").getBoundingClientRect();
          return [...document.querySelectorAll("text")].filter((text) => {
            const box = text.getBoundingClientRect();
            return box.left < frame.left || box.right > frame.right || box.top < frame.top || box.bottom > frame.bottom;
          }).map((text) => text.textContent);
        }""")
        words = " ".join(page.locator("text").all_text_contents())
        assert outside == [] and GOAL in words
    assert "4 worlds" in words


def test_a_spreadsheet_gets_every_entry_with_every_digit(either, tmp_path):
    write_table(either, tmp_path / "t.csv")
    write_table(either, tmp_path / "t.xlsx")
    header, *rows = csv.reader((tmp_path / "t.csv").open(encoding="utf-8-sig", newline=""))
    assert header == ["part", "variable", "index_1", "index_2", "index_3", "value"]
    for name, values in either.decision.items():
        assert [float(row[-1]) for row in rows if row[1] == name] == values.ravel().tolist()
    assert ["decision", "tall", "south", "1", "'=1+1", "11.0"] in rows
    assert rows[1][2:4] == ["</script>", "2027-03-02"] and rows[-1] == ["world", "later", "y", "", "", "8.0"]
    sheet = pd.read_excel(tmp_path / "t.xlsx", engine="calamine")
    assert len(sheet) == len(rows) and set(HOSTILE) <= set(sheet["index_1"])


def test_a_paper_gets_the_tables_with_labels_as_text(result, tmp_path):
    write_table(result, tmp_path / "t.md")
    write_table(result, tmp_path / "t.tex")
    tokens = MarkdownIt().enable("table").parse((tmp_path / "t.md").read_text("utf-8"))
    parts = [part for each in tokens if each.type == "inline" for part in each.children]
    assert {part.type for part in parts} == {"text"}
    assert {*HOSTILE, "In the given world: later"} <= {part.content for part in parts}
    assert not any(line.startswith("<") for line in (tmp_path / "t.tex").read_text("utf-8").splitlines())


def test_a_large_decision_is_short_in_the_terminal_and_whole_on_its_page(result, tmp_path):
    decision = {"long": np.arange(1.0, 12_001), "grid": np.ones((60, 60))} | {f"x{k}": np.ones(2) for k in range(40)}
    large = dataclasses.replace(result, decision=decision, details={})
    text = repr(large)
    assert len(text.splitlines()) < 250 and "10 of the 12,000 rows" in text and "12 more arrays" in text
    assert "write_table" in text and "10 of the 12,000 rows" in large._repr_html_()
    assert page_of(large, tmp_path).read_text("utf-8").count('<td class="n"') == 12_000 + 3_600 + 80


def test_a_sheet_is_not_cut_at_its_last_row(tmp_path):
    with pytest.raises(edpcp.InputError, match=r"use \.csv"):
        edpcp.tables.write_table(tmp_path / "t.xlsx", ["x"], [[1]] * 2**20)


@pytest.mark.parametrize("name", PROBLEMS)
def test_a_ready_made_problem_says_what_it_measures(name):
    assert edpcp.load(name).objective != Problem.objective


def test_captions_are_shown_and_change_nothing_else():
    found = edpcp.solve("detectors-10", worlds=8, seed=1, workers=1)
    assert isinstance(found["placed"], np.ndarray)
    assert re.findall(r"node (\d+) +1", repr(found)) == list(map(str, np.flatnonzero(found["placed"])))


@pytest.mark.parametrize("arguments", [("y", "ab"), ("x", "abc"), ("x", "ab", "ab"), ("x", 2), (["x"], "ab")])
def test_captions_that_do_not_fit_are_refused(arguments):
    m = edpcp.Model()
    m.bool_var("x", shape=2)
    with pytest.raises(edpcp.ModelError):
        m.caption(*arguments)


@pytest.mark.parametrize(("gap", "explained"), [(0.83, True), (1.01, False)])
def test_a_sum_that_misses_the_bound_is_explained(result, gap, explained):
    figures = {"value": Estimate(212.86, 212.67, 213.14), "bound": 211.85, "gap": gap}
    found = dataclasses.replace(result, settings={}, details={}, **figures)
    assert ("need not add up" in repr(found)) == explained


class Slow(RareWorld):
    """A problem whose search is over at once, and whose final estimate would take minutes."""

    closed_form, tau = False, 1e-6

    def evaluate(self, decision, worlds):
        time.sleep(0.02)
        return stats.norm.rvs(size=len(worlds), random_state=0)


def test_a_final_estimate_that_the_clock_cuts_is_noted(tmp_path):
    found = edpcp.solve(Slow(20), worlds=4, time_limit=0.5, seed=1, workers=1)
    note = "The clock cut the final estimate short"
    assert found.stopped_by != "time-limit" and note in repr(found) and note in " ".join(found.to_dict()["notes"])
    assert page_of(found, tmp_path).read_text("utf-8").count("another run may differ") == 2
    assert note not in repr(edpcp.solve("shortest-path-3", worlds=4, seed=1, workers=1))
