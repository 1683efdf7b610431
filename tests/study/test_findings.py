"""What a comparison and a sweep say, against what is known of their problems."""

import dataclasses
import itertools
import math
from dataclasses import dataclass

import matplotlib
import pandas as pd
import pytest
from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.figure import Figure
from scipy import stats

import edpcp
import stopping
from edpcp import report
from edpcp.report.content import content_of


@dataclass(frozen=True)
class Hasty:
    """Takes the best decision for one world, which on rare-world misses τ in 20 runs of 21."""

    ends_by: str = "rule"

    def run(self, search):
        return stopping.Verdict(next(search.replicate(1, 1)).candidate, "it was first", self.ends_by)


class Boastful(Hasty):
    promises_tau = True


class Picky(Hasty):
    def run(self, search):
        if search.facts.tau == 0.5:  # rare-world's
            raise stopping.NotApplicableError("its τ is too round")
        return super().run(search)


class Broken(Hasty):
    def run(self, search):
        raise stopping.RuleError("it does not apply")


def finding(found):
    return " ".join(content_of(found).answer)


def promised_lines(found):
    return sum(line.get_label() == "promised" for line in report.plot_coverage(found, ax=Figure().subplots()).lines)


@pytest.mark.parametrize(("rule", "broke", "lines"), [
    (Hasty(), False, 0), (Boastful(), True, 1), (Boastful("limit"), False, 1), ("fixed", False, 1),
])  # fmt: skip
def test_a_rule_is_held_only_to_what_it_promises(rule, broke, lines):
    found = edpcp.compare("rare-world", rules={"mine": rule}, runs=8, workers=1)
    assert found.table["hit_rate"][0] < 0.5
    assert ("than promised: mine on rare-world" in finding(found)) == broke
    assert promised_lines(found) == lines  # That of fixed is for its gap.


def test_a_refusal_is_no_miss_and_leaves_the_other_problems_to_compare():
    problems, quick = ["rare-world", "knapsack-20"], {"runs": 3, "workers": 1}
    found = edpcp.compare(problems, rules={"picky": Picky(), "hasty": Hasty(), "broken": Broken()}, **quick)
    alone = edpcp.compare(problems[1], rules={"picky": Picky(), "hasty": Hasty(), "broken": Broken()}, **quick)
    refused, _, failed = found.table[:3].to_dict("records")
    assert (refused["runs"], refused["failed"], refused["refusal"]) == (0, 0, "its τ is too round")
    assert (failed["runs"], failed["failed"], failed["hit_rate"]) == (3, 3, 0) and math.isnan(refused["hit_rate"])
    assert "picky does not apply to rare-world: its τ is too round." in finding(found)
    assert "broken does not apply" not in finding(found)

    def of_picky(rows):
        return rows.query("rule == 'picky' and measure != 'seconds'")[["pairs", "difference", "low", "high"]].to_numpy()

    overall = found.differences[found.differences["problem"].isna()]
    assert of_picky(overall) == pytest.approx(of_picky(alone.differences), nan_ok=True)
    standings = content_of(found).tables[0]
    picky = dict(zip(standings.header, standings.rows[0], strict=True))
    assert (picky["Problems"], picky["Within τ"]) == ("1", f"{alone.table['hit_rate'][0]:.0%}")


def test_a_study_in_which_no_rule_applies_still_has_a_page(tmp_path):
    model = edpcp.Model()
    model.maximize(edpcp.expectation(model.bool_var("x") * model.uncertain("u", stats.norm(1))))
    found = edpcp.compare([model, model], rules="certified", runs=2, workers=1)
    report.write_report(found, tmp_path / "page.html")
    assert finding(found).startswith("No rule applies. certified does not apply to") and found.to_dict()["rows"]
    with pytest.raises(edpcp.InputError, match="certified needs limits"):
        edpcp.solve(model, rule="certified")


@pytest.fixture(scope="module")
def alike():
    rules = {"few": "fixed:worlds=21:replications=2", "many": "fixed:worlds=84:replications=5"}
    return edpcp.compare("rare-world", rules=rules, runs=8, workers=1)


def test_the_finding_names_the_difference_that_is_shown_and_ignores_the_clock(alike):
    # Both rules always see the rare world, and they solve 42 and 420 worlds.
    assert finding(alike) == (
        "The 2 rules ended within τ of the optimum in every run (8 runs of each rule). "
        "few solved clearly fewer worlds than many. "
        "These runs show no clear difference in the share within τ or regret. No rule was shown to break a promise."
    )
    assert "the rule in 8 runs" in repr(alike)
    slowed = alike.runs.assign(seconds=alike.runs["rule"].map({"few": 99, "many": 1}))
    assert finding(dataclasses.replace(alike, runs=slowed)) == finding(alike)


def test_a_lead_of_one_run_names_no_leader(alike):
    runs = alike.runs.assign(hit=alike.runs.index > 0)
    luckless = dataclasses.replace(alike, runs=runs, table=alike.table.assign(hit_rate=[7 / 8, 1]))
    assert finding(luckless).startswith("The 2 rules ended within τ of the optimum in 88% to 100% of runs")


def test_a_pdf_has_no_type_3_font_and_other_figures_keep_theirs(alike, tmp_path):
    ours, theirs = Figure(), Figure()
    report.plot_solved(alike, ax=ours.subfigures().subplots())
    theirs.subplots()
    ours.savefig(tmp_path / "ours.pdf")
    theirs.savefig(tmp_path / "theirs.pdf")
    with PdfPages(tmp_path / "pages.pdf") as pages:
        pages.savefig(ours)
    is_type_3 = {each.stem: b"/Type3" in each.read_bytes() for each in tmp_path.iterdir()}
    assert is_type_3 == {"ours": False, "theirs": True, "pages": True} and matplotlib.rcParams["pdf.fonttype"] == 3


# Each job is on time on its own fast machine, at this cost, and never on the slow one, which is free.
COSTS = {"A": 3, "B": 5, "C": 9}
SHOP = pd.DataFrame(
    [row for job, cost in COSTS.items() for row in ((job, f"Fast {job}", 1, cost, 10), (job, "Slow", 99, 0, 10))],
    columns=["job", "machine", "duration", "cost", "due"],
)
EXACT = {"method": "exact", "workers": 1}


@pytest.mark.parametrize(("budgets", "target", "least"), [([0, 20], 2, 8), ([2, 4], 1, 3), (None, "100%", 17)])
def test_each_solved_budget_and_the_least_is_a_row_on_the_curve(budgets, target, least, tmp_path):
    found = edpcp.sweep(SHOP, budgets=budgets, target=target, store=tmp_path / "s", cv=0.1, **EXACT)
    rows = {row["budget"]: row["estimate"] for row in found.to_dict()["rows"]}
    solved = set(edpcp.study.read_store(tmp_path / "s")["budget"].dropna())
    assert found.least_budget == least and list(rows) == sorted({*solved, least})
    totals = list(itertools.accumulate(COSTS.values()))
    assert rows == pytest.approx({budget: sum(total <= budget for total in totals) for budget in rows})
    assert [float(row[0]) for row in content_of(found).tables[0].rows] == list(rows)
    curve, _, ring = report.plot_sweep(found, ax=Figure().subplots()).lines
    assert curve.get_drawstyle() == "steps-post" and dict(curve.get_xydata()) == rows
    assert ring.get_xydata().tolist() == [[least, rows[least]]]


@pytest.mark.parametrize(("shop", "options", "held"), [
    (SHOP, {"cv": 0.25, "budget": 8}, ["with the cv held at 0.25", "with the budget held at 8"]),
    (SHOP.assign(sd=0.1), {}, ["with each duration's spread as given", "with no budget"]),
])  # fmt: skip
def test_each_curve_says_where_the_other_quantity_was_held(shop, options, held):
    found = edpcp.sweep(shop, budgets=[3, 8], cvs=[0.1, 0.2], **options, **EXACT)
    for by, text, table in zip(["budget", "cv"], held, content_of(found).tables, strict=True):
        note = report.plot_sweep(found, ax=Figure((20, 4)).subplots(), by=by).get_legend().get_title().get_text()
        assert text in table.title and text in note and text in finding(found)


@pytest.mark.parametrize(("target", "text"), [("99%", "99% of 3 jobs"), (0.99, "99% of 3 jobs"), (2.5, "2.5")])
def test_a_target_out_of_reach_is_the_headline(target, text):
    content = content_of(edpcp.sweep(SHOP, budgets=[8], target=target, **EXACT))
    assert content.answer[0] == f"No plan found at these budgets is sure to reach the target of {text}."
    assert content.answer[0] not in dict(content.facts).values()


def test_a_page_has_the_rule_in_words_and_the_settings_keep_their_form(tmp_path):
    found = edpcp.sweep(SHOP, budgets=[8], **EXACT)
    report.write_report(found, tmp_path / "page.html")
    page = (tmp_path / "page.html").read_text("utf-8")
    assert "rossi-tarim: confidence 0.95, min replications 10," in page and "RossiTarim" not in page
    assert found.to_dict()["settings"]["rule"] == repr(stopping.RossiTarim())
