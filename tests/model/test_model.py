"""The modelling layer as a user meets it."""

import itertools
import math

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import edpcp
from edpcp import Model, ModelError, expectation, probability


def solve(model, **options):
    return edpcp.solve(model, **{"seed": 0, "workers": 1, **options})


def stock(constrain):
    m = Model()
    level, demand = m.int_var("level", 0, 300), m.uncertain("demand", stats.norm(100, 20))
    constrain(m, demand <= level)
    m.minimize(level)
    return m


def test_a_chance_constraint_truly_holds():
    m = stock(lambda m, enough: m.add(probability(enough) >= 0.95, name="service"))
    results = [solve(m, seed=seed, gap_work=1) for seed in range(4)]
    assert all(result["level"] in (133, 134) for result in results)  # The quantile is 132.9.
    check = results[0].details["checks"][0]
    assert check["passed"] and 0.95 <= check["low"] < check["high"]
    assert all(
        130 <= each.bound <= 133 and each.details["claims"]["gap"]["kind"] == "finite-sample" for each in results
    )
    assert "with 95% confidence" in repr(results[0])
    plain = solve(m, gap_work=0)
    assert plain.gap is None and "--gap-work" in plain.notes[0]
    with pytest.raises(edpcp.InputError, match="rules that fit"):
        solve(m, rule="fixed-width")


def test_an_uncertain_hard_constraint_is_checked_at_its_level():
    for level in (0.9, 0.995):
        result = solve(stock(lambda m, enough, level=level: m.add(enough, level=level)))
        assert stats.norm(100, 20).cdf(result["level"]) >= level


def test_a_failing_candidate_is_never_presented_as_feasible():
    m = Model()
    x = m.int_var("x", 0, 1)
    m.add(probability(m.uncertain("u", stats.uniform()) <= 0.94 * x) >= 0.95, name="too much")
    m.maximize(x)
    with pytest.raises(edpcp.InfeasibleError, match="too much"):
        solve(m)


def test_a_hard_constraint_holds_in_every_world_of_a_finite_universe():
    m = Model()
    level = m.int_var("level", 0, 99)
    m.add(m.scenarios("demand", [5, 50], weights=[0.9999, 0.0001]) <= level)
    m.minimize(level)
    assert solve(m)["level"] == 50


def two_stage(demand, most_bought=99):
    m = Model()
    made, bought = m.int_var("made", 0, 20), m.int_var("bought", 0, most_bought, second_stage=True)
    m.add(made + bought >= demand(m), name="demand")
    m.minimize(2 * made + expectation(5 * bought))
    return m


def test_a_second_stage_matches_the_newsvendor_formula():
    def cost(made, law):
        return 2 * made + 5 * law.expect(lambda demand: np.maximum(demand - made, 0))

    finite, infinite = stats.binom(20, 0.4), stats.poisson(8)
    exact = solve(two_stage(lambda m: m.uncertain("d", finite)), method="exact")
    assert exact.value.estimate == pytest.approx(min(cost(made, finite) for made in range(21)))
    sampled = solve(two_stage(lambda m: m.uncertain("d", infinite)), gap_work=0)
    assert (
        cost(sampled["made"], infinite) <= 1.005 * cost(infinite.ppf(0.6), infinite)
        and sampled.value.low <= cost(sampled["made"], infinite) <= sampled.value.high
    )


def test_a_world_with_no_second_stage_is_reported():
    with pytest.raises(edpcp.InfeasibleError, match="second stage|demand"):
        solve(two_stage(lambda m: m.scenarios("d", [3, 30], weights=[0.999, 0.001]), most_bought=2))
    assert solve(two_stage(lambda m: m.scenarios("d", [3, 20], weights=[0.99, 0.01]), most_bought=2))["made"] == 18


def test_observations_keep_their_rows_together():
    m = Model()
    past = m.scenarios("past", pd.DataFrame({"a": [0, 1, 2], "b": [2, 1, 0]}))
    x = m.int_var("x", 0, 5)
    m.maximize(probability(past["a"] + past["b"] == x))
    result = solve(m)
    assert (result[x], result.value.low) == (2, pytest.approx(1))


@pytest.mark.parametrize(("source", "options"), [
    (stats.norm([0, 0]), {"correlation": 0.5}),
    ([stats.norm(), stats.logistic()], {"correlation": [[1, 0.5], [0.5, 1]]}),
    (stats.multivariate_normal([0, 0], [[1, 0.5], [0.5, 1]]), {}),
    (lambda rng, count: rng.normal(size=(count, 2)) + rng.normal(size=(count, 1)), {}),
])  # fmt: skip
def test_correlated_sources_give_the_orthant_probability(source, options):
    m = Model()
    m.maximize(probability((m.uncertain("z", source, **options) <= 0).all() & m.bool_var("x")))
    assert solve(m).value.estimate == pytest.approx(1 / 3, abs=0.003)


@pytest.mark.parametrize(("objective", "truth"), [
    (lambda u: edpcp.cvar(u[0], 0.9), stats.norm.pdf(stats.norm.ppf(0.9)) / 0.1),
    (lambda u: edpcp.minimum(probability(u <= 0)), 0.5),
    (lambda u: probability(u[0] <= 0) * probability(u[1] <= 1), stats.norm.cdf(1) / 2),
])  # fmt: skip
def test_intervals_on_nonlinear_objectives_cover_the_truth(objective, truth):
    m = Model()
    m.minimize(objective(m.uncertain("u", stats.norm(), shape=2)) + m.bool_var("x"))
    problem, rng = m.problem(), np.random.default_rng(0)
    assert (problem.no_bound is None) == any(step.op == "cvar" for step in problem.goal.program.steps)
    found = [
        problem.estimate(problem.evaluate({"x": np.array(0)}, problem.sample(2000, rng, "mc")), 0.95)
        for _ in range(300)
    ]
    assert np.mean([each.low <= truth <= each.high for each in found]) >= 0.92


def test_an_infeasible_model_names_a_small_conflict():
    m = Model()
    x = m.int_var("x", 0, 9, shape=3)
    for name, constraint in {"a": x[0] >= 5, "idle": x[2] <= 7, "b": x[1] >= 5, "c": x[0] + x[1] <= 9}.items():
        m.add(constraint, name=name)
    m.maximize(x.sum())
    with pytest.raises(edpcp.InfeasibleError, match="together: a, b, c$"):
        solve(m)


def test_all_different_and_indexing_solve_an_assignment():
    costs, m = np.random.default_rng(0).random((5, 5)), Model()
    choice = m.int_var("choice", 0, 4, shape=5)
    m.add(edpcp.all_different(choice))
    m.minimize(sum(edpcp.element(row, each) for row, each in zip(costs, choice, strict=True)))
    assert solve(m).value.estimate == pytest.approx(
        min(costs[range(5), each].sum() for each in itertools.permutations(range(5)))
    )


def test_numpy_and_pandas_values_stand_for_numbers():
    m = Model()
    x = m.int_var("x", np.int8(0), pd.Series([3, 4]))
    m.add(pd.Series([1.5, 1]) @ x <= np.float32(5.5))
    m.add(np.array([3, 3]) >= x)
    m.maximize((pd.Series([2, 1]) * x).sum() / np.int64(2))
    assert solve(m)[x].tolist() == [3, 1]


def test_a_sum_of_100000_terms_built_in_a_loop():
    m, total = Model(), 0
    x = m.bool_var("x", shape=100_000)
    for k in range(100_000):
        total = total + (k % 3 - 1) * x[k]
    m.maximize(total)
    assert solve(m).value.estimate == 33_333


def too_deep(m, x):
    value = x[0]
    for _ in range(100_000):
        value = abs(value - x[1])


def cycle(m, x):
    first, second = m.event("first", x[0]), m.event("second", x[1])
    m.dependency(first, second)
    m.dependency(second, first)


@pytest.mark.parametrize(("mistake", "message"), [
    (lambda m, x: bool(x[0] <= 1), "Python bool|true or false"),
    (lambda m, x: x + np.ones(4), "shape"),
    (lambda m, x: m.bool_var("x"), "already used"),
    (lambda m, x: x + Model().bool_var("y"), "model"),
    (lambda m, x: x * math.nan, "NaN"),
    (lambda m, x: m.dependency(m.event("e"), x[0], m.uncertain("u", stats.norm()) > 0), "must be certain"),
    (lambda m, x: m.scenarios("s", [1, 2], weights=[0.5, 0.6]), "sum to one"),
    (lambda m, x: m.maximize(m.uncertain("u", stats.norm())), "expectation"),
    (lambda m, x: m.int_var("big", 0, 2**63), "overflow"),
    (lambda m, x: (m.maximize((big := m.int_var("big", 0, 2**40)) * big), solve(m)), "overflow"),
    (lambda m, x: solve(m), "no objective"),
    (cycle, "cycle"), (too_deep, "nests more than"),
])  # fmt: skip
def test_mistakes_are_caught_in_the_users_terms(mistake, message):
    m = Model()
    with pytest.raises(ModelError, match=message):
        mistake(m, m.bool_var("x", shape=3))


def test_export_parses_back_into_cp_sat(tmp_path):
    from ortools.sat.python import cp_model

    stock(lambda m, enough: m.add(enough)).export(tmp_path / "model.txt", worlds=10)
    model, solver = cp_model.CpModel(), cp_model.CpSolver()
    model.proto.parse_text_format((tmp_path / "model.txt").read_text())
    solver.parameters.catch_sigint_signal = False
    assert solver.solve(model) == cp_model.OPTIMAL and solver.objective_value >= stats.norm(100, 20).ppf(0.9)


def test_results_print_and_survive_json(tmp_path):
    m = Model("<b>")
    x = m.int_var("x", 0, 3, shape=(2, 2))
    m.maximize(x.sum() + expectation(m.uncertain("u", stats.norm())))
    result = solve(m)
    result.save(tmp_path / "result.json")
    loaded = edpcp.Result.load(tmp_path / "result.json")
    assert loaded.to_dict() == result.to_dict() and repr(loaded) == repr(result) and loaded[x].sum() == 12
    assert "&lt;b&gt;" in result._repr_html_() and list(loaded.levels["worlds"]) == [16, 24]


def test_a_constraint_on_an_unused_item_passes():
    m = Model()
    x, use = m.int_var("x", 0, 2, shape=2), m.uncertain("use", stats.norm([10, 4], 2))
    m.add(expectation(use * x) <= [15, 10])
    m.add(x.mean() <= 1)
    m.maximize([1, 3] @ x)
    assert solve(m)[x].tolist() == [0, 2]


def test_a_tie_inside_a_maximum_holds():
    m = edpcp.Model()
    x = m.int_var("x", 0, 9)
    m.add(edpcp.maximum(0.1 * x - 0.3, 0) <= 0)
    m.maximize(x)
    assert edpcp.solve(m)[x] == 3
