"""The schedule's page in a real browser, with no network."""

import re

import pandas as pd
import pytest

import edpcp
from edpcp.report import write_report

SCRIPT, FORMULA, IMAGE = "</script>", "=1+1", '"><img src=x>'
MACHINES = [f"CNC Vertical Machining Centre {k}" for k in range(24)]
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


@pytest.fixture(scope="module")
def long_names(tmp_path_factory):
    shop = edpcp.Shop(start="2027-03-01 08:00", unit="hours", shifts="Mon-Fri 08:00-16:00")
    for k, machine in enumerate(MACHINES):
        shop.add_job(f"J{k}", due="2027-03-02 12:00").add_operation(3 + k % 5, machine=machine)
    shop.add_job("SO-2027-00413 Flange with a very long description", due="2027-02-25").add_operation(
        1, machine=MACHINES[0]
    )
    shop.add_job("Cure", due="2027-03-09").add_operation(1, machine=MACHINES[1], wait=100)
    shop.add_job("Far", due="2027-09-30").add_operation(1, machine=MACHINES[2])
    path = tmp_path_factory.mktemp("page") / "long-names.html"
    write_report(edpcp.evaluate(shop, "edd", time_limit=2, seed=1), path)
    return path


@pytest.fixture
def page(open_page, report):
    page = open_page(report, 1100, 2400)
    yield page
    assert page.locator("img[src=x]").count() == 0


def centre(page, text):
    """Return where a bar's label is, once the chart is drawn."""
    for _ in range(10):  # A label has no box if the chart is redrawn between finding and measuring it.
        page.evaluate("new Promise(requestAnimationFrame)")
        if box := page.locator("#chart").get_by_text(text).first.bounding_box():
            return box["x"] + box["width"] / 2, box["y"] + box["height"] / 2
    raise AssertionError(f"the chart does not show {text!r}")


def column(page, table, number):
    return page.locator(f"{table} tbody td:nth-child({number})").all_text_contents()


def test_a_planner_zooms_pans_hovers_follows_searches_and_sorts(page):
    def distance():
        return centre(page, IMAGE)[0] - centre(page, f"{SCRIPT} · cut")[0]

    whole = distance()
    page.mouse.move(*centre(page, IMAGE))
    page.keyboard.down("Control")
    page.mouse.wheel(0, -100)
    page.keyboard.up("Control")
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


def test_a_sheet_names_its_machine_and_one_list_prints_alone(open_page, long_names):
    page = open_page(long_names)
    page.evaluate("window.print = () => {}")
    page.click("#print-lists")
    assert sheets(page) == len(MACHINES)
    page.locator("#lists summary").nth(1).click()
    page.locator("#lists details button").nth(1).click()
    page.emulate_media(media="print")
    assert page.locator("thead:visible").count() == 1 and MACHINES[1] in page.inner_text("thead:visible")
    assert sheets(page) == 1


def sheets(page):
    return page.pdf().count(b"/Type /Page\n")


def boxes(locator):
    """Return the text, left, right, top and bottom of each element."""
    return locator.evaluate_all(
        "all => all.map(each => [each.textContent, ...['left', 'right', 'top', 'bottom'].map("
        "side => each.getBoundingClientRect()[side])])"
    )


def drawn(page):
    page.evaluate("new Promise(requestAnimationFrame)")
    return page


@pytest.mark.parametrize("width", [390, 1280])
def test_printed_rows_stand_beside_their_machines_names(open_page, long_names, width):
    page = open_page(long_names, width)
    page.emulate_media(media="print")
    page.wait_for_selector("#sheets .chart")
    beside = set()
    for sheet in page.locator("#sheets > div").all():
        assert sheet.locator("h2").is_visible() and "closed" in sheet.locator(".legend").inner_text()
        rows = boxes(sheet.locator(".machines div"))
        for job, _, _, top, bottom in boxes(sheet.locator(".chart text")):
            beside |= {(job, name) for name, _, _, upper, lower in rows if upper < (top + bottom) / 2 < lower}
    assert page.locator("#sheets > div").count() == 2
    assert all([name[-9:] for job, name in beside if job == f"J{k}"] == [own[-9:]] for k, own in enumerate(MACHINES))


@pytest.mark.parametrize("width", [390, 700, 1280])
def test_each_days_label_lies_over_that_day(open_page, tmp_path, width):
    # Each job fills one working day, and is called by that day's number.
    days = pd.bdate_range("2027-03-04", "2027-03-26")
    table = pd.DataFrame({"job": [f"d{day.day}" for day in days], "machine": "M", "duration (h)": 8, "release": days})
    write_report(edpcp.evaluate(table, "fifo", shifts="Mon-Fri 08:00-16:00", cv=0), tmp_path / "days.html")
    page, checked = open_page(tmp_path / "days.html", width), 0
    for key in ["0", "+", "+", "ArrowLeft", "+", "+", "ArrowRight", "+", "+"]:
        page.keyboard.press(key)
        labels = boxes(drawn(page).locator("#axis text"))
        assert any("Mar" in text for text, *_ in labels)
        for text, left, right, _, _ in labels:
            if day := re.fullmatch(r"(?:(\w{3}) )?(\d\d?)(?: Mar(?: 2027)?)?", text):
                date = pd.Timestamp(2027, 3, int(day[2]))
                assert day[1] in (None, f"{date:%a}")
                if date in days:
                    page.mouse.move((left + right) / 2, boxes(page.locator("#machines div"))[0][3] + 19)
                    assert page.locator("#tooltip").is_hidden() or page.inner_text("#tooltip strong") == f"d{date.day}"
                    checked += page.locator("#tooltip").is_visible()
    assert checked > 15


def test_a_phone_shows_all_of_the_first_table_and_a_found_jobs_promise(open_page, long_names):
    page = open_page(long_names, 390, 700)
    assert page.evaluate("document.documentElement.scrollWidth") <= 390
    cells = page.locator(".figures").first.locator("td")
    assert cells.count() > 4 and all(left >= 0 and right <= 390 for _, left, right, _, _ in boxes(cells))
    assert cells.evaluate_all("all => all.every(each => each.scrollWidth <= each.clientWidth + 1)")
    assert len(set(page.locator("#machines bdi:visible").all_text_contents())) == len(MACHINES)
    page.fill("#search", "J23")
    [(facts, _, _, top, bottom)] = boxes(drawn(page).locator("#followed"))
    [(_, _, _, bar_top, bar_bottom)] = boxes(page.locator("#chart path.picked"))
    assert "Promise" in facts and 0 <= top < bottom < bar_top < bar_bottom <= 700


def test_closed_hours_reach_as_far_as_the_view_and_a_far_due_date_leaves_the_bars_wide(open_page, long_names):
    page = open_page(long_names)
    page.fill("#search", "Cure")
    assert drawn(page).locator("#chart .mark.promise").count() == 1  # on Friday, three days after the last operation
    is_closed = """(path, hour) =>
        path.isPointInFill(new DOMPoint(pixelOf(scale.place(plan.known[0] + hour)), middleOf(0)))"""
    since_start = {"Wednesday night": 66, "Thursday noon": 76, "Thursday night": 90}
    assert [page.locator("#chart .closed").evaluate(is_closed, hour) for hour in since_start.values()] == [
        True,
        False,
        True,
    ]
    page.fill("#search", "Far")
    [(_, left, right, _, _)] = boxes(drawn(page).locator("#chart path.picked"))
    assert right - left >= 35 and "due →" in page.locator("#chart").text_content()


def test_an_exact_name_is_followed_the_wheel_scrolls_and_back_returns(open_page, long_names):
    page = open_page(long_names)
    page.fill("#search", "j1")
    assert page.inner_text("#route h3") == "J1"
    page.keyboard.press("Escape")
    before = page.evaluate("[view.from, view.to, scrollY]")
    page.mouse.move(700, 500)
    page.mouse.wheel(0, -100)
    page.wait_for_function(f"scrollY < {before[2]}")
    assert page.evaluate("[view.from, view.to]") == before[:2]
    page.locator("#risks button").first.click()
    page.go_back()
    assert page.url == long_names.as_uri() and page.locator("#route").is_hidden()


def test_a_name_that_runs_from_right_to_left_leaves_the_heading_in_order(open_page, tmp_path):
    shop = edpcp.Shop("מפעל")
    shop.add_job("A", due=5).add_operation(1, machine="M")
    write_report(edpcp.evaluate(shop, "edd", cv=0), tmp_path / "page.html")
    name, size = boxes(open_page(tmp_path / "page.html").locator("h1 > *"))
    assert name[2] <= size[1]


def test_paper_says_where_a_table_is_cut(open_page, tmp_path):
    table = pd.DataFrame({"job": range(40), "machine": "M", "duration": 1, "due": 1})
    write_report(edpcp.evaluate(table, "edd", time_limit=1, seed=1), tmp_path / "long.html")
    page = open_page(tmp_path / "long.html")
    page.emulate_media(media="print")
    assert f"first {page.locator('#delays .tall tbody tr:visible').count()} rows" in page.inner_text("#delays")


@pytest.fixture(scope="module")
def labelled(tmp_path_factory):
    shop = edpcp.Shop(start="2027-03-01 08:00", unit="hours", cv=0)
    for name, customer in (("A", "Ash"), ("B", IMAGE), ("C", "Ash")):
        job = shop.add_job(name, due="2027-03-01 12:00", show={"Customer": customer, SCRIPT: "x" * 2000})
        job.add_operation(2, machine="Saw", show={"Step": "Cut off"})
        job.add_operation(2, machine="Mill", show={"Step": f"Slot {name}"})
    path = tmp_path_factory.mktemp("page") / "labelled.html"
    write_report(edpcp.evaluate(shop, "edd", seed=1), path)
    return path


def test_labels_are_in_the_tables_the_details_the_search_and_the_lists(open_page, labelled):
    page = open_page(labelled, 1100, 2400)
    assert column(page, "#jobs", 2) == ["Ash", IMAGE, "Ash"] and IMAGE in column(page, "#risks", 2)
    page.mouse.move(*centre(page, "B · 2"))
    assert f"Customer{IMAGE}" in (details := page.text_content("#tooltip")) and "StepSlot B" in details
    page.fill("#search", "ash")
    assert page.text_content("#found") == "2 jobs"
    page.fill("#search", "slot b")
    assert IMAGE in page.text_content("#followed") and "Cut off" in page.text_content("#route")
    assert page.locator("#lists .labels").first.locator("span").all_text_contents()[:2] == [
        "Step Cut off",
        "Customer Ash",
    ]
    assert page.locator("img[src=x]").count() == 0


@pytest.mark.parametrize(("width", "media"), [(1280, "screen"), (390, "screen"), (700, "print")])
def test_a_long_label_does_not_widen_the_page(open_page, labelled, width, media):
    page = open_page(labelled, width)
    page.fill("#search", "slot b")
    page.emulate_media(media=media)
    page.evaluate("openFoldedParts()")
    assert page.evaluate("document.documentElement.scrollWidth") <= width
    assert page.locator("#lists .labels span").evaluate_all(
        "all => all.every(e => e.getBoundingClientRect().right <= innerWidth)"
    )
