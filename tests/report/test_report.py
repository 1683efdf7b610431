import base64
import dataclasses
import json
import re
from collections import defaultdict
from html.parser import HTMLParser
from xml.etree import ElementTree

import matplotlib
import pandas as pd
import pytest
from matplotlib.figure import Figure
from matplotlib.text import Text

import edpcp
from edpcp import report
from edpcp.report.reading_content import reading_content
from edpcp.report.render import terminal
from edpcp.report.schedule import page as schedule
from edpcp.scheduling.analysis.view import ScheduleView

NAMES = ["</script>", "=1+1", '"><img src=x>', "[red]", "$x$", "007", "$\\bad{$", "車"]
TABLE = pd.DataFrame({"job": NAMES, "machine": ["<b>", "M"] * 4, "due": range(5, 13), "duration": 2.0, "cost": 1})


@pytest.fixture(scope="module")
def result():
    return edpcp.solve(TABLE, rule="fixed:replications=2", seed=1)


class Page(HTMLParser):
    """The texts of a page by their tag, and those of its pictures."""

    def __init__(self, text):
        super().__init__()
        self.texts, self.pictures, self._tag = defaultdict(list), [], None
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        self._tag, attributes = tag, dict(attributes)
        assert tag != "b" and all(attributes.get(name, "#").startswith(("data:", "#")) for name in ("src", "href"))
        if tag == "img":
            drawing = ElementTree.fromstring(base64.b64decode(attributes["src"].split(",")[1]))
            self.pictures.append("\n".join(drawing.itertext()))

    def handle_data(self, data):
        self.texts[self._tag] += [data.strip()] * bool(data.strip())


def schedule_page(result):
    return schedule.schedule_page(ScheduleView(result._explained(search=True)))


def page_of(found, path):
    report.write_report(found, path / "page.html")
    return Page((path / "page.html").read_text("utf-8"))


def test_names_stay_text_in_the_page_its_data_and_a_notebook(result, tmp_path):
    page, notebook = page_of(result, tmp_path), Page(result._repr_html_())
    assert set(NAMES) <= set(page.texts["button"]) & set(notebook.texts["td"])
    assert [job["name"] for job in json.loads(page.texts["script"][1])["jobs"]] == NAMES
    assert all(name in notebook.pictures[0] for name in NAMES)


def test_a_schedules_page_begins_with_the_answer_and_ends_with_the_command(tmp_path):
    page = page_of(edpcp.solve("jg-7x3-hard", seed=1), tmp_path)
    assert page.texts["p"][0] == "On average, 5.8 of the 7 jobs are on time."
    assert page.texts["h2"] == [
        "The riskiest jobs", "The schedule", "All jobs", "Where jobs overrun", "What the plan gains",
        "Work for each machine", "How sure this is", "To repeat this", "Glossary",
    ]  # fmt: skip
    assert page.texts["code"] == ["edpcp solve jg-7x3-hard --seed 1"] and not page.pictures


def test_every_kind_of_result_has_a_report_with_the_plots_that_show_something(result, tmp_path):
    result.save(tmp_path / "saved.json")
    rules = {NAMES[2]: "fixed", "$x$": "fixed-width"}
    for found, count in (
        (edpcp.Result.load(tmp_path / "saved.json"), 0),
        (edpcp.evaluate(TABLE, result, policy="right-shift", cv=0.5), 1),
        (edpcp.solve("rare-world", method="saa"), 1),
        (edpcp.sweep("jg-3x2-hard", method="exact", budgets=[26], cvs=[0.1, 0.2], workers=1), 1),
        (edpcp.compare("rare-world", rules="fixed", runs=1, workers=1), 1),
        (edpcp.compare(["rare-world"] * 2, rules=rules, runs=2, workers=1), 4),
    ):
        assert len((page := page_of(found, tmp_path)).pictures) == count
    assert all(name in picture for name in rules for picture in page.pictures)


def test_the_share_solved_counts_each_run_while_it_is_within_tau():
    found = edpcp.compare("rare-world", rules="fixed", runs=2, workers=1)
    steps = [(0, 1.0, 0.9), (0, 2.0, 0.0), (0, 4.0, 0.9), (1, 3.0, 0.5)]
    progress = pd.DataFrame(steps, columns=["seed", "seconds", "regret"]).assign(
        problem="rare-world", rule="fixed", sampler="lhs"
    )
    (line,) = report.plot_solved(dataclasses.replace(found, progress=progress), ax=Figure().subplots()).lines
    assert dict(line.get_xydata()) == {1: 0, 2: 50, 3: 100, 4: 50}


def test_the_plots_for_a_users_own_figures(result):
    risks = report.plot_risk(result, ax=Figure().subplots(), count=3)
    assert [bar.get_width() / 100 for bar in risks.patches] == pytest.approx(
        (1 - result.jobs["on_time"]).nlargest(3).tolist()
    )
    found = edpcp.compare("rare-world", rules="fixed", runs=1, workers=1)
    for plot in (report.plot_progress, report.plot_regret):
        assert plot(found, ax=Figure().subplots()).lines[0].get_ydata()[-1] == pytest.approx(20 / 21, abs=1e-3)


def test_the_gantt_chart_draws_the_plan_on_the_given_axes(result):
    ax = Figure().subplots()
    assert report.plot_gantt(result, ax=ax) is ax
    drawn = [(bar.get_x(), bar.get_x() + bar.get_width()) for bar in ax.patches]
    assert drawn == [(row["start"], row["end"]) for row in result.details["plan"] if row["start"] is not None]


def test_the_chart_of_a_workshop_shows_operations_set_ups_and_closed_hours():
    table = pd.DataFrame(
        {"job": "<b>$x$", "operation": ["<i>", "b"], "machine": "M", "duration (h)": [3, 6], "setup": 1}
    )
    result = edpcp.evaluate(table, "edd", start="2027-03-05 08:00", shifts="Mon-Fri 08:00-16:00")
    ax = report.plot_gantt(result, ax=Figure((30, 3)).subplots())
    spans = [[tuple(path.get_extents().intervalx) for path in each.get_paths()] for each in ax.collections]
    assert spans == [[(8, 72)], [(0, 1), (4, 5)], [(1, 4), (5, 8), (72, 75)]]


def test_a_users_tex_setting_does_not_reach_the_names(tmp_path):
    table = pd.DataFrame({"job": [r"\undefined{", "50%_a"], "machine": "M#1", "due": 5, "duration": 2})
    result = edpcp.solve(table, method="exact")
    with matplotlib.rc_context({"text.usetex": True}):
        report.write_report(result, tmp_path / "page.html")
        figure = Figure()
        report.plot_gantt(result, ax=figure.subplots())
        figure.savefig(tmp_path / "plot.svg")
    assert r"\undefined{" in (tmp_path / "plot.svg").read_text()
    assert not any(text.get_usetex() for text in figure.findobj(Text))


def planned_loads(result):
    table = next(each for each in schedule_page(result).delays.tables if each.title == "By machine")
    return {row[0]: row[table.header.index("Busy")] for row in table.rows}


@pytest.mark.parametrize("policy", ["abort", "right-shift"])
def test_a_load_is_that_of_the_plan(policy):
    # Only Fast can finish A in time. B can finish nowhere, and abort gives it up.
    rows = [("A", "Fast", 10, 9), ("A", "Slow", 10, 18), ("B", "Slow", 1, 7), ("C", "Slow", 10, 2)]
    result = edpcp.solve(pd.DataFrame(rows, columns=["job", "machine", "due", "duration"]), policy=policy, seed=1)
    assert planned_loads(result) == {"Fast": "90%", "Slow": "20%" if policy == "abort" else "90%"}


def test_a_load_counts_only_the_setups_that_are_made():
    table = pd.DataFrame({"job": list("ABC"), "machine": "M", "duration": 2.5, "setup": 2, "due": 10, "type": "x"})
    assert planned_loads(edpcp.evaluate(table, "edd", seed=1)) == {"M": "95%"}


@pytest.mark.parametrize(("dues", "options", "said", "unsaid"), [
    ([1, 1], {"cv": 0}, "they are given up", "Too few"),
    ([1, 1], {"policy": "right-shift"}, "they will almost surely be late", "given up"),
    ([99, 99], {"policy": "right-shift", "objective": "all-on-time"}, "on time is >99.9%", "100.0%"),
    ([99, 99], {"objective": "makespan"}, "about as well as the earliest due date first", "unavailable to"),
    ([3, 3], {"policy": "right-shift", "budget": 2}, "over the budget", "with the earliest due date first"),
])  # fmt: skip
def test_the_page_says_nothing_false_in_odd_cases(tmp_path, dues, options, said, unsaid):
    rows = [
        (job, machine, due, 2, cost)
        for job, due in zip("AB", dues, strict=True)
        for machine, cost in (("M", 1), ("N", 5))
    ]
    table = pd.DataFrame(rows, columns=["job", "machine", "due", "duration", "cost"])
    texts = page_of(edpcp.solve(table, rule="fixed:replications=2", seed=1, **options), tmp_path).texts
    words = " ".join(texts["p"] + texts["td"])
    assert said in words and unsaid not in words


def test_a_gain_that_never_varies_is_still_a_gain(tmp_path):
    jobs = pd.DataFrame({"job": list("ABCD"), "machine": "M", "type": list("rbrb"), "duration": 2})
    changeovers = pd.DataFrame({"from": ["r", "b"], "to": ["b", "r"], "time": 10})
    result = edpcp.evaluate(jobs, jobs[["job", "machine"]], changeovers=changeovers, objective="makespan", seed=1)
    better = re.search(r"([\d.]+) with a plan that ignores", " ".join(page_of(result, tmp_path).texts["p"]))
    assert float(better[1]) == pytest.approx(4 * 2 + 10, abs=0.1)


@pytest.mark.parametrize(("objective", "most"), [("on-time", 3), ("all-on-time", 1)])
def test_no_rival_does_better_than_is_possible(objective, most):
    jobs = pd.DataFrame({"job": list("ABC"), "machine": "M", "duration": [10, 10, 9], "due": [20, 100, 100]})
    gains = schedule_page(edpcp.evaluate(jobs, "spt", objective=objective, seed=1)).gains
    assert most - 0.02 <= float(gains.tables[0].rows[1][1]) <= most


def test_a_machines_list_names_a_year_that_is_not_this_one():
    jobs = pd.DataFrame({"job": ["A"], "machine": "M", "duration (h)": 4, "due": "2028-03-01 08:00"})
    [row] = schedule_page(edpcp.evaluate(jobs, "edd", start="2027-03-01 08:00", cv=0)).lists[0].rows
    assert row[-2:] == ["Mon 01 Mar 12:00", "Wed 01 Mar 2028 08:00"]


def test_the_answer_follows_the_objective_and_not_its_wording():
    result = edpcp.evaluate("workshop", "edd", objective="makespan", seed=1)
    reworded = dataclasses.replace(result, objective="mean length of the plan")
    assert result.details["objective_name"] == "makespan" and "all work is done after" in repr(reworded)


def test_a_shop_with_no_tables_and_no_command_has_a_whole_page(result, tmp_path):
    details = result.details | {"reading": result.details["reading"] | {"tables": []}}
    settings = {name: each for name, each in result.settings.items() if name != "command"}
    report.write_report(dataclasses.replace(result, details=details, settings=settings), tmp_path / "page.html")
    page = (tmp_path / "page.html").read_text()
    assert "No command is known" in page and "How it was read" not in page and "vary by about 15%" in page
    assert "Horizon" in terminal.as_text(reading_content(details["reading"]))


@pytest.mark.parametrize(("sd", "stated"), [([1, 2], True), ([1, 1], False)])
def test_a_spread_is_stated_only_if_all_durations_share_it(sd, stated):
    jobs = pd.DataFrame({"job": ["A", "B"], "machine": "M", "duration": [10, 20], "sd": sd, "due": 30})
    answer = schedule_page(edpcp.evaluate(jobs, "edd", seed=1)).answer
    assert [each for each in answer if "vary" in each] == (
        ["All this takes each duration to vary by about 10%."] if stated else []
    )
