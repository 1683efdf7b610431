"""The pages of studies, and the plots of results, in a real browser: on a phone and on paper."""

import base64

import pandas as pd
import pytest
from scipy import stats

import edpcp
from edpcp.report import write_report

PHONE = 390
STEM = "the-rule-that-the-second-reviewer-asked-us-to-add-in-revision-"
RULES = {
    f"{STEM}one": "fixed:worlds=1:replications=1",
    f"{STEM}two": "fixed:replications=3",
    "WWWWW MMMMM $5 or $6 WWWWW MMMMM WWWWW MMMMM": "fixed:worlds=42:replications=2",
}
OBJECTIVE = "expected contribution margin of the northern and western depots, after penalties, in thousands of euros"
SHOP = pd.DataFrame(
    [(job, *mode, 2, weight) for job, weight in (("A", 1), ("B", 3)) for mode in (("Old", 2, 0), ("New", 1, 1500))],
    columns=["job", "machine", "duration (min)", "cost", "due", "weight"],
)
# The texts of an SVG picture, as wide as a phone, that reach beyond it.
OUTSIDE = """source => {
  document.body.insertAdjacentHTML("afterbegin", source.slice(source.indexOf("<svg")));
  const picture = document.querySelector("svg");
  picture.style = "width: 100%; height: auto";
  const frame = picture.getBoundingClientRect();
  return [...picture.querySelectorAll("text")].filter((text) => {
    const box = text.getBoundingClientRect();
    return box.left < frame.left || box.right > frame.right || box.top < frame.top || box.bottom > frame.bottom;
  }).map((text) => text.textContent);
}"""
CUT_CELLS = """table => [...table.querySelectorAll("td")].filter((cell) =>
  cell.scrollWidth > cell.clientWidth + 1
  || cell.getBoundingClientRect().right > table.getBoundingClientRect().right + 1
).map((cell) => cell.textContent)"""


def depots():
    model = edpcp.Model()
    stock, demand = model.int_var("stock", 0, 9), model.uncertain("demand", stats.norm(5, 2))
    model.maximize(edpcp.expectation(3000 * edpcp.minimum(stock, demand) - 1000 * stock))
    problem = model.problem()
    problem.objective, problem.max_estimate_worlds = OBJECTIVE, problem.batch
    return problem


def studies():
    quick, shop = {"runs": 2, "workers": 1}, {"objective": "tardiness", "rule": "fixed:replications=2", "workers": 1}
    yield (
        "one problem",
        edpcp.compare(depots(), rules=RULES, samplers=["lhs", "antithetic"], tau=1, polish=False, **quick),
    )
    yield "two problems", edpcp.compare({STEM: "rare-world", "b": "rare-world"}, rules=RULES, **quick)
    yield "sweep", edpcp.sweep(SHOP, budgets=[0, 3000], cvs=[0.1, 0.3], target=0.5, polish=False, **shop)
    yield "search", edpcp.solve(depots(), rule="fixed", seed=1, workers=1)
    yield "decision", edpcp.evaluate(depots(), {"stock": 6}, seed=1)
    yield "plan", edpcp.evaluate(SHOP, "edd", objective="tardiness", seed=1)


@pytest.fixture(scope="module")
def pages(tmp_path_factory):
    folder, paths = tmp_path_factory.mktemp("pages"), {}
    for name, found in studies():
        paths[name] = folder / f"{name.replace(' ', '-')}.html"
        write_report(found, paths[name])
    return paths


def pictures_of(page):
    sources = page.eval_on_selector_all("img", "images => images.map((image) => image.currentSrc)")
    return [base64.b64decode(source.split(",")[1]).decode() for source in sources]


@pytest.mark.parametrize(
    ("name", "count"),
    [("one problem", 4), ("two problems", 4), ("sweep", 2), ("search", 1), ("decision", 1), ("plan", 1)],
)
def test_no_text_leaves_its_picture_on_a_phone(pages, open_page, name, count):
    page = open_page(pages[name], PHONE)
    assert len(pictures := pictures_of(page)) == count
    assert [page.evaluate(OUTSIDE, picture) for picture in pictures] == [[]] * count


def test_long_names_can_be_told_apart_in_each_plot(pages, open_page):
    for picture in pictures_of(open_page(pages["two problems"], PHONE)):
        assert "one</text>" in picture and "two</text>" in picture


@pytest.mark.parametrize("name", ["one problem", "two problems", "sweep"])
def test_no_cell_of_the_first_table_is_cut_on_a_phone(pages, open_page, name):
    page = open_page(pages[name], PHONE)
    assert page.locator(".figures").first.evaluate(CUT_CELLS) == []
    assert page.evaluate("document.documentElement.scrollWidth") <= PHONE


def test_a_row_keeps_its_whole_name_as_its_table_scrolls(pages, open_page):
    table = open_page(pages["two problems"], PHONE).get_by_role("region", name="Effort")
    assert table.evaluate("table => (table.scrollLeft = 9999, table.scrollLeft)") > 0
    first = table.locator("td").first
    shown = first.evaluate("cell => cell.textContent + getComputedStyle(cell, '::after').content")
    assert shown.startswith(STEM) and f"{STEM}one" in shown
    assert first.bounding_box()["x"] >= 0 and first.bounding_box()["width"] < PHONE / 2


def test_on_paper_the_tables_fit_and_no_interval_is_broken(pages, open_page):
    page = open_page(pages["two problems"], 688)  # A4 within its margins
    page.emulate_media(media="print")
    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    assert page.evaluate("document.documentElement.scrollWidth") <= 688
    lines = page.locator("td .whole", has_text=" to ").evaluate_all(
        "all => all.map((each) => each.getClientRects().length)"
    )
    assert set(lines) == {1}
