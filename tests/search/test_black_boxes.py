"""Black boxes, against optima that are known in closed form."""

import math
import subprocess
import sys
import time

import numpy as np
import pytest

import edpcp
from edpcp.search import SPSA, NestedPartitions, RandomSearch

METHODS = ["nested-partitions", "random-search", "spsa"]


def bowl(x, rng):
    """Its mean is least at (1, -2), where it is 2.5."""
    return 2 + ((x - [1, -2] + rng.normal(0, 0.5, 2)) ** 2).sum()


def problem(simulate=bowl, bounds=((-5, 5), (-5, 5)), **more):
    made = edpcp.Simulation(simulate, bounds, **more)
    made.max_final_worlds = made.max_estimate_worlds = 100
    return made


def solved(source, **more):
    return edpcp.solve(source, **{"seed": 1, "workers": 1, "max_worlds": 1500} | more)


@pytest.mark.parametrize(("method", "allowed"), list(zip(METHODS, [0.025, 0.8, 0.025], strict=True)))
def test_each_method_nears_the_optimum_and_repeats(method, allowed):
    result, again = (solved(problem(), method=method) for _ in range(2))
    assert ((result["x"] - [1, -2]) ** 2).sum() < allowed
    assert (result["x"] == again["x"]).all() and result.value == again.value
    assert result.gap is None and "no bound" in result.notes[0] and result.settings["method"] == method
    trace = result.trace
    assert (trace["kind"] == "iteration").all() and trace["incumbent"].notna().all()
    assert trace["worlds_solved"].is_monotonic_increasing and trace["worlds_solved"].iloc[-1] == result.worlds_solved


def test_mixed_and_badly_scaled_variables_with_an_optimum_on_a_bound():
    def profit(x, rng):
        assert x[0] % 1 == 0 and 1 <= x[0] <= 10**6 and 0 <= x[1] <= 1e-3 and x[2] == 7
        return 100 - 900 / x[0] - x[0] / 4 + 1e4 * x[1] + rng.normal()

    mixed = problem(profit, [(0.5, 10**6), (0, 1e-3), (7, 7)], integer=[True, False, False], sense="max")
    assert solved(mixed, max_worlds=3000)["x"] == pytest.approx([60, 1e-3, 7], rel=0.05)


def test_noise_that_common_random_numbers_do_not_cancel():
    def simulate(x, rng):
        return ((x - [3, 14, 9]) ** 2).sum() + 3 * np.random.default_rng([rng.integers(2**32), *x]).normal()

    x = solved(problem(simulate, [(0, 20)] * 3, integer=True))["x"]
    assert x.tolist() == [3, 14, 9] and x.dtype.kind == "i"


@pytest.mark.parametrize("method", [*METHODS, *(f"{name}:iterations=7" for name in METHODS), "spsa:worlds=500"])
@pytest.mark.parametrize("budget", [1, 2, 7, 60, 700])
def test_the_budget_counts_every_simulation(method, budget):
    calls = []
    result = solved(problem(lambda x, rng: calls.append(0) or bowl(x, rng)), method=method, max_worlds=budget)
    assert result.worlds_solved <= budget and len(calls) == result.worlds_solved + result.worlds_evaluated
    assert budget < 700 or "worlds=" in method or result.worlds_solved > 0.9 * budget


@pytest.mark.parametrize("method", METHODS[:2])
@pytest.mark.parametrize("budget", [1, 40, 1000])
def test_a_line_of_buffers_keeps_to_a_budget(method, budget):
    line = edpcp.search.BufferLine([0.2, 0.5, 0.4], arrival_rate=0.4, places=5, horizon=10)
    line.max_final_worlds = line.batch = 100
    result = solved(line, method=method, max_worlds=budget)
    assert 0 < result.worlds_solved <= budget and result["buffers"].sum() == 5


def test_points_share_their_worlds_and_cannot_be_changed():
    met = {}

    def simulate(x, rng):
        met.setdefault(tuple(x), []).append(rng.random())
        x[:] = 99
        return met[next(reversed(met))][-1]

    result = solved(problem(simulate), method=RandomSearch(iterations=1, worlds=3), max_worlds=None)
    assert len({tuple(draws[:3]) for draws in met.values()}) == 1 and (abs(result["x"]) <= 5).all()


def test_the_interval_covers_a_skewed_outcome():
    skewed = problem(lambda x, rng: (1 + x[0] ** 2) * rng.exponential(), [(-1, 1)])
    results = [solved(skewed, method="random-search", max_worlds=20, seed=seed) for seed in range(60)]
    assert sum(each.value.low <= 1 + each["x"][0] ** 2 <= each.value.high for each in results) >= 54


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("ending", ["interrupt", "time-limit"])
def test_a_search_that_is_cut_short_keeps_its_incumbent(method, ending):
    calls = []

    def simulate(x, rng):
        calls.append(0)
        if len(calls) == 500 and ending == "interrupt":
            raise KeyboardInterrupt
        if len(calls) == 500:
            time.sleep(0.3)
        return bowl(x, rng)

    result = solved(problem(simulate), method=method, time_limit=0.3 if ending == "time-limit" else 60)
    assert result.stopped_by == ending and result["x"].any() and math.isfinite(result.value.estimate)


@pytest.mark.parametrize(
    ("simulate", "cause"),
    [
        (lambda x, rng: 1 // 0, "ZeroDivisionError"),
        (lambda x, rng: sys.exit(3), "SystemExit"),
        *((lambda x, rng, value=value: value, "one finite number") for value in (math.nan, -math.inf, None, "1", 1j)),
        (lambda x, rng: x, "one finite number"),
    ],
)
def test_a_faulty_simulation_names_its_x(simulate, cause):
    with pytest.raises(edpcp.InputError, match=rf"x = \[2, 3\].*{cause}"):
        solved(problem(simulate, [(2, 2), (3, 3)], integer=True))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"bounds": (0, 1)}, "pair for each variable"),
        ({"bounds": None}, "pair for each variable"),
        ({"bounds": []}, "1 to 200 variables"),
        ({"bounds": [(0, 1), (2, 1)]}, r"bounds\[1\] has its low end"),
        ({"bounds": [(0, math.inf)]}, "finite"),
        ({"bounds": [(0.2, 0.8)], "integer": True}, "no whole number"),
        ({"integer": [True]}, "list of 2"),
        ({"sense": "least"}, "unknown sense"),
        ({"simulate": 3}, "function of x and rng"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(edpcp.InputError, match=message):
        problem(**arguments)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"rule": "fixed"}, "no stopping rule"),
        ({"worlds": 5}, "--max-worlds"),
        ({"rule": "spsa"}, "use --method spsa"),
        ({"method": "spsa"}, "needs real variables"),
        ({"method": "spsa:steps=1"}, "no parameter 'steps'"),
        ({"method": "spsa:step=2"}, "at most 1"),
        ({"method": "random-search:points=none"}, "whole number"),
        ({"method": "random"}, "unknown method"),
    ],
)
def test_refusals(arguments, message):
    with pytest.raises(edpcp.InputError, match=message):
        solved(problem(integer=True), **arguments)


def test_a_given_point_is_evaluated():
    result = edpcp.evaluate(problem(), {"x": [2, -2]}, world={"seed": 5}, seed=1)
    assert result.value.low < 3.5 < result.value.high and "no mean world" in result.details["vss"]["unavailable"]
    assert result.details["world"]["outcome"] == bowl(np.array([2, -2]), np.random.default_rng(5))
    with pytest.raises(edpcp.EdpcpError, match="x"):
        edpcp.evaluate(problem(), {"x": [6, 0]})


def test_methods_are_compared_at_equal_effort():
    study = edpcp.compare(problem(), runs=2, max_worlds=400, workers=1, confidence=0.9)
    regrets = study.table.set_index("rule")["mean_regret"]
    assert list(regrets.index) == METHODS and regrets["nested-partitions"] < regrets["random-search"]
    assert study.runs["worlds_solved"].between(360, 400).all() and (study.table["confidence"] == 0.9).all()

    whole = {"problem": problem(integer=True)}
    assert list(edpcp.compare(whole, runs=1, max_worlds=50, workers=1).table["rule"]) == METHODS[:2]
    rules = ["fixed", SPSA(), NestedPartitions]
    study = edpcp.compare(whole, rules=rules, grid={"finalists": [2, 3]}, runs=1, max_worlds=50, workers=1)
    assert study.table.set_index("rule")["runs"].to_dict() == {
        "fixed": 0,
        "spsa": 0,
        "nested-partitions:finalists=2": 1,
        "nested-partitions:finalists=3": 1,
    }
    assert sum("does not apply" in note for note in study.notes) == 2


def test_a_closure_from_a_file_fails_without_a_traceback(tmp_path):
    lines = ["import edpcp", "def box(zero=0):", "    return edpcp.Simulation(lambda x, rng: 1 // zero, [(4, 4)])"]
    (tmp_path / "own.py").write_text("\n".join(lines))
    words = ["solve", f"{tmp_path / 'own.py'}:box"]
    ended = subprocess.run([sys.executable, "-m", "edpcp", *words], capture_output=True, text=True, check=False)
    said = " ".join((ended.stdout + ended.stderr).split())
    assert ended.returncode == 2 and "x = [4.0]" in said and "ZeroDivisionError" in said and "Traceback" not in said
