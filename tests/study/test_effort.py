"""The budget of worlds, traces, grids and the curves, against a problem that counts its own solves."""

import dataclasses

import numpy as np
import pytest
from helpers import command
from matplotlib.figure import Figure

import edpcp
import stopping
from edpcp import report
from edpcp.saa import Problem, Solution
from edpcp.sampling import Worlds, uniforms
from stopping.names import RULES

SOLVED = []


class Median(Problem):
    """The regret of x is (x - 1/2)², and the optimum 1/4."""

    sense, floor, ceiling, closed_form, tau, batch = "min", 0.0, 1.0, True, 0.0001, 100
    max_estimate_worlds = 1000

    def sample(self, count, rng, sampler):
        return Worlds({"u": uniforms(count, 1, rng, "mc")[:, 0]})

    def evaluate(self, decision, worlds):
        return abs(worlds["u"] - decision["x"])

    def solve(self, worlds, limits):
        SOLVED.append((len(worlds), x := np.median(worlds["u"])))
        return Solution({"x": x}, value := abs(worlds["u"] - x).mean(), value, "optimal")

    def true_value(self, decision):
        return 0.25 + float(decision["x"] - 0.5) ** 2

    def optimum(self, limits=None):
        return Solution({"x": np.array(0.5)}, 0.25, 0.25, "optimal")


@dataclasses.dataclass(frozen=True)
class Endless:
    declares: int | None = None  # the number of the replication whose candidate it declares

    def run(self, search):
        for number, replication in enumerate(search.replicate(4, 10**9)):
            search.true_value(replication.candidate)
            if number == self.declares:
                search.declare(replication.candidate)
            search.assess(replication.candidate, 3, 2)


def solved(rule, budget):
    SOLVED.clear()
    return edpcp.solve(Median(), rule=rule, max_worlds=budget, seed=1, workers=1)


@pytest.mark.parametrize("budget", [1, 50, 333])
def test_no_rule_goes_past_the_budget_and_the_trace_has_every_solve(budget):
    for rule in [*RULES, "kleywegt:estimator=paired", Endless()]:
        result = solved(rule, budget)
        assert 0 < result.worlds_solved <= budget and result.trace["worlds"].tolist() == [size for size, _ in SOLVED]
        assert result.trace["worlds_solved"].tolist() == np.cumsum([size for size, _ in SOLVED]).tolist()
        assert result.trace["worlds_solved"].iloc[-1] == result.worlds_solved


@pytest.mark.parametrize(("declares", "solve"), [(1, 3), (None, 12)])
def test_a_run_that_the_budget_ends_answers_with_what_it_declared_or_else_found_last(declares, solve):
    result = solved(Endless(declares), 45)
    assert (result.stopped_by, result.worlds_solved, result["x"]) == ("max-worlds", 44, SOLVED[solve][1])


def test_a_budget_that_is_not_reached_changes_nothing():
    assert solved("fixed", 160).to_dict()["decision"] == solved("fixed", None).to_dict()["decision"]
    assert solved("fixed", 160).stopped_by == "rule" and solved("fixed", 159).stopped_by == "max-worlds"


def test_one_sample_past_the_budget_is_refused():
    with pytest.raises(edpcp.InputError, match="20 worlds at once"):
        edpcp.solve(Median(), worlds=20, max_worlds=10)


@pytest.fixture(scope="module")
def study():
    rules = ["fixed:replications=4", "fixed-width"]
    grid = {"worlds": [3, 15], "tau": [0.1, 0.2]}
    return edpcp.compare(Median(), rules=rules, grid=grid, max_worlds=120, runs=12, traces=True, workers=1)


def test_a_grid_crosses_each_rule_with_the_parameters_that_it_has(study):
    assert list(study.table["rule"])[3:] == [
        "fixed:replications=4:worlds=15:tau=0.2",
        "fixed-width:tau=0.1",
        "fixed-width:tau=0.2",
    ]
    assert list(study.table["mean_worlds_solved"]) == [12, 12, 60, 60, 100, 100] and set(study.table["tau"]) == {0.0001}
    assert study.traces["worlds"].sum() == study.runs["worlds_solved"].sum()


def test_the_curve_at_a_budget_is_what_a_study_with_that_budget_ends_with(study):
    rule = stopping.Fixed(worlds=15, replications=4)
    ended = edpcp.compare(Median(), rules=rule, max_worlds=30, runs=12, workers=1).table["mean_regret"][0]
    ax = report.plot_progress(study, ax=Figure().subplots(), by="worlds_solved")
    assert dict(ax.lines[2].get_xydata())[30] == pytest.approx(ended) and len(ax.collections) == 6


def test_the_sensitivity_plot_has_the_tables_regrets_and_each_plot_is_a_pdf_with_its_fonts(study, tmp_path):
    ax = report.plot_sensitivity(study, ax=Figure().subplots())
    assert list(ax.containers[0].lines[0].get_ydata()) == pytest.approx(list(study.table["mean_regret"][[0, 2]]))
    few = edpcp.compare(Median(), rules="fixed", runs=2, workers=1)
    paths = report.write_plots(few, tmp_path / "new" / "figures")
    assert sorted(paths) == sorted(map(str, (tmp_path / "new" / "figures").iterdir()))
    for data in (each.read_bytes() for each in tmp_path.rglob("*.pdf")):
        assert b"/FontFile2" in data and b"/Type3" not in data


@pytest.mark.parametrize(("options", "words"), [
    ({"grid": {"world": [1]}}, "Did you mean"),
    ({"grid": {"worlds": [5, 0]}}, "at least 1"),
    ({"grid": {"worlds": range(1, 10**9)}}, "at most 200 points"),
    ({"grid": {"worlds": range(1, 101)}, "runs": 20_000}, "1,000,000 runs"),
    ({"grid": {"worlds": []}}, "no value"),
    ({"grid": {"worlds": [1]}, "rules": "fixed:worlds=2"}, "keep one"),
    ({"max_worlds": 0}, "max-worlds"),
])  # fmt: skip
def test_a_bad_study_is_refused_before_any_run(options, words):
    SOLVED.clear()
    with pytest.raises(edpcp.InputError, match=words):
        edpcp.compare(Median(), **{"rules": "fixed", "workers": 1} | options)
    assert not SOLVED


def test_a_study_with_no_result_exits_with_a_failure_and_still_writes_its_table(tmp_path):
    (tmp_path / "broken.py").write_text("class Broken:\n    def run(self, search):\n        return 1 / 0\n")
    rule, table = f"{tmp_path / 'broken.py'}:Broken", tmp_path / "rules.csv"
    done = command("compare", "rare-world", "--rules", rule, "--runs", "2", "--workers", "1", "--table", table)
    assert done.returncode == 1 and "ZeroDivisionError" in done.stdout and table.exists()
