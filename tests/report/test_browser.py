"""The schedule's page in a real browser, with no network."""

import pandas as pd
import pytest

import edpcp
from edpcp.report import write_report

SCRIPT, FORMULA, IMAGE = "</script>", "=1+1", '"><img src=x>'
STEPS = [
    (SCRIPT, "cut", IMAGE, 3, "2027-03-05 12:00"),
    (SCRIPT, "<!--", "Mill", 4, None),
    (FORMULA, "cut", IMAGE, 4, "2027-03-09 12:00"),
    (IMAGE, "cut", IMAGE, 4, "2027-03-08 11:10"),
]


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    table = pd.DataFrame(STEPS, columns=["job", "operation", "machine", "duration (h)", "due"])
    path = tmp_path_factory.mktemp("page") / "report.html"
    write_report(edpcp.evaluate(table, "edd", start="2027-03-05 08:00", shifts="08:00-16:00", seed=1), path)
    return path


@pytest.fixture
def page(open_page, report):
    page = open_page(report, 1100, 2400)
    yield page
    assert page.locator("img[src=x]").count() == 0


def centre(page, text):
    """Return where a bar's label is, once the chart is drawn."""
    page.evaluate("new Promise(requestAnimationFrame)")
    box = page.locator("#chart").get_by_text(text).first.bounding_box()
    return box["x"] + box["width"] / 2, box["y"] + box["height"] / 2


def column(page, table, number):
    return page.locator(f"{table} tbody td:nth-child({number})").all_text_contents()


def test_a_planner_zooms_pans_hovers_follows_searches_and_sorts(page):
    def distance():
        return centre(page, IMAGE)[0] - centre(page, f"{SCRIPT} · cut")[0]

    whole = distance()
    page.mouse.move(*centre(page, IMAGE))
    page.mouse.wheel(0, -60)
    page.wait_for_function("view.to - view.from < whole.to - whole.from")
    assert distance() > 1.05 * whole
    x, y = centre(page, IMAGE)
    page.mouse.down()
    page.mouse.move(x - 40, y, steps=4)
    page.mouse.up()
    assert centre(page, IMAGE)[0] == pytest.approx(x - 40, abs=2) and page.locator("#route").is_hidden()
    page.click("#fit")
    assert distance() == pytest.approx(whole, abs=1)

    page.mouse.move(*centre(page, f"{SCRIPT} · <!--"))
    shown = page.inner_text("#tooltip")
    assert all(each in shown for each in (SCRIPT, "Mill", "2027-03-05 11:00", "2027-03-05 15:00", "Promise"))
    page.mouse.click(*centre(page, f"{SCRIPT} · <!--"))
    assert page.inner_text("#route h3") == SCRIPT
    assert page.locator("#route td:nth-child(2)").all_text_contents() == [IMAGE, "Mill"]
    page.wait_for_selector("#chart .mark.due", state="attached")
    assert page.locator("#chart .faded text").count() == 2

    page.fill("#search", "=1")
    assert page.inner_text("#route h3") == FORMULA and page.inner_text("#found") == "1 job"
    page.locator("#risks button").click()
    assert page.inner_text("#route h3") == SCRIPT

    page.locator("#jobs th", has_text="Due").click()
    assert column(page, "#jobs", 1) == [SCRIPT, IMAGE, FORMULA]
    page.locator("#jobs th", has_text="Due").click()
    assert column(page, "#jobs", 1) == [FORMULA, IMAGE, SCRIPT]


def test_it_fits_a_phone_and_prints_a_page_for_each_machine(page):
    page.set_viewport_size({"width": 360, "height": 700})
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    page.evaluate("document.body.classList.add('lists-only')")
    assert page.pdf().count(b"/Type /Page\n") == 2


def test_paper_says_where_a_table_is_cut(open_page, tmp_path):
    table = pd.DataFrame({"job": range(40), "machine": "M", "duration": 1, "due": 1})
    write_report(edpcp.evaluate(table, "edd", time_limit=1, seed=1), tmp_path / "long.html")
    page = open_page(tmp_path / "long.html")
    page.emulate_media(media="print")
    assert f"first {page.locator('#delays .tall tbody tr:visible').count()} rows" in page.inner_text("#delays")
