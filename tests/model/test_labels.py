"""Labelled operands pair by label, as pandas would pair their values."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import edpcp

PRICES = pd.Series({"cake": 8, "bread": 3, "pie": 5})


def fixed(values, **options):
    """Return a model, variables that can only take these values, and its result."""
    m = edpcp.Model()
    x = m.int_var("x", values, values, **options)
    m.maximize(x.sum())
    return m, x, edpcp.solve(m)


def test_a_series_and_a_table_in_different_orders():
    m = edpcp.Model()
    demand = m.scenarios("demand", pd.DataFrame({"bread": [0, 0], "cake": [10, 10]}))
    baked = m.int_var("baked", 0, 10, shape=2)
    m.maximize(edpcp.expectation(PRICES[:2] @ edpcp.minimum(baked, demand)))
    assert edpcp.solve(m).value.estimate == 80


@pytest.mark.parametrize(
    "formula",
    [
        lambda x: PRICES * x,
        lambda x: x - PRICES,
        lambda x: PRICES @ x,
        lambda x: x @ PRICES,
        lambda x: np.maximum(x, PRICES),
        lambda x: np.minimum(PRICES, 2 * x + 1) + x,
        lambda x: (abs(-x) * PRICES).sum(),
        lambda x: x.cumsum() * PRICES,
        lambda x: x.loc[["pie", "cake"]] * PRICES[["cake", "pie"]],
    ],
)
def test_formulas_agree_with_pandas(formula):
    values = pd.Series({"bread": 1, "pie": 7, "cake": 4})
    _, x, result = fixed(values, index=values.index)
    found, expected = result[formula(x)], formula(values)
    assert (found.to_dict() == expected.to_dict()) if isinstance(expected, pd.Series) else found == expected


def test_values_come_back_labelled_even_from_a_file(tmp_path):
    table = pd.DataFrame([[1, 2], [3, 4]], pd.MultiIndex.from_tuples([("a", 1), ("b", 2)]), ["p", "q"])
    _, x, result = fixed(table, index=(table.index, table.columns))
    result.save(tmp_path / "result.json")
    for found in (result[x], result["x"], edpcp.Result.load(tmp_path / "result.json")["x"]):
        pd.testing.assert_frame_equal(found, table)


def test_limits_follow_their_labels():
    _, x, result = fixed(PRICES, index=["pie", "cake", "bread"])
    assert result[x].to_dict() == PRICES.to_dict()


def test_without_labels_operands_pair_by_position():
    _, x, result = fixed([1, 2, 3])
    assert result[PRICES * x].tolist() == [8, 6, 15]
    assert isinstance(result[x], np.ndarray)
    _, x, result = fixed([1, 2, 3], index=["c", "b", "a"])
    assert result[pd.Series([1, 10, 100]) * x].to_dict() == {"c": 1, "b": 20, "a": 300}
    assert result[x[1:] - x[:-1]].tolist() == [1, 1]


def test_other_labels_are_refused_by_name():
    _, x, _ = fixed([1, 2, 3], index=["cake", "bread", "tart"])
    for formula in (lambda: PRICES * x, lambda: PRICES @ x, lambda: x <= PRICES, lambda: np.dot(x, PRICES)):
        with pytest.raises(edpcp.ModelError, match=r"'(tart|pie)'.*'(pie|tart)'"):
            formula()


def test_a_number_that_could_be_a_label_or_a_position_is_refused():
    _, x, result = fixed([5, 6, 7], index=[1, 2, 3])
    with pytest.raises(edpcp.ModelError, match="label or a position"):
        x[1]
    assert (result[x.loc[1]], result[x.values[1]]) == (5, 6)


@pytest.mark.parametrize("index", [None, ["pie", "bread", "cake"]])
@pytest.mark.parametrize(
    "distribution", [stats.randint(PRICES, PRICES + 1), {name: stats.randint(n, n + 1) for name, n in PRICES.items()}]
)
def test_a_distribution_keeps_its_labels(distribution, index):
    m = edpcp.Model()
    price = m.uncertain("price", distribution, index=index)
    problem_weights = pd.Series({"bread": 1, "pie": 10, "cake": 100})
    m.maximize(edpcp.expectation(problem_weights @ price) + m.bool_var("b"))
    assert edpcp.solve(m, seed=0).value.estimate == pytest.approx(854)


def test_a_distributions_parameters_pair_by_label():
    m = edpcp.Model()
    x = m.uncertain("x", stats.randint(PRICES, high=PRICES[::-1] + 1), index=["pie", "bread", "cake"])
    m.maximize(edpcp.expectation(x["pie"]) + m.bool_var("b"))
    found = edpcp.evaluate(m, {"b": 0}, world={"x": [5, 3, 8]})
    assert (found.value.estimate, found[x].to_dict()) == (5, PRICES.to_dict())


TABLE = pd.DataFrame([[1, 2], [3, 4], [5, 7]], ["bread", "pie", "cake"], ["p", "q"])
LEVELS = pd.Series([1, 2, 3, 4], pd.MultiIndex.from_product([["u", "v"], [1, 2]]))


@pytest.mark.parametrize(
    ("values", "formula"),
    [
        (PRICES, lambda x: x.loc[["pie", "cake"]] * (x + 1).loc[["cake", "pie"]]),
        (PRICES, lambda x: x[::-1] * (x + 1)),
        (PRICES, lambda x: x[PRICES[::-1] > 4]),
        (PRICES, lambda x: TABLE.T @ x),
        (PRICES, lambda x: np.minimum(x, pd.Series({"pie": np.inf, "cake": 2, "bread": np.inf}))),
        (TABLE, lambda x: x.loc[["cake", "pie"], ["q", "p"]].sum(axis=0)),
        (LEVELS, lambda x: x.loc["v"] * pd.Series({2: 100, 1: 1})),
        (LEVELS, lambda x: x.loc[:, 2]),
        (pd.Series([5, 3, 4]), lambda x: x * pd.Series([100, 1, 10]).sort_values()),
    ],
)
def test_picks_agree_with_pandas(values, formula):
    _, x, result = fixed(values, index=tuple(values.axes))
    assert result[formula(x)].to_dict() == formula(values).to_dict()


def test_shifted_cuts_keep_the_later_labels():
    _, x, result = fixed(PRICES, index=PRICES.index)
    assert result[(x[:-1] - x[1:]) * pd.Series({"pie": 100, "bread": 1})].to_dict() == {"bread": 5, "pie": -200}
    _, x, result = fixed([1, 2, 3])
    plain = pd.Series([10, 20, 30, 40])
    assert result[x[1:] * plain[2:] - x[:-1] * plain[1:-1]].tolist() == [40, 60]


@pytest.mark.parametrize(
    "formula",
    [
        lambda x: x[["cake", "bread"]] + x[["bread", "pie"]],
        lambda x: np.tile(x, (2, 1)) * TABLE.T,
        lambda x: PRICES[::-1] @ np.flip(x),
        lambda x: TABLE.mul(x, axis=0),
    ],
)
def test_what_would_pair_labels_by_position_is_refused(formula):
    with pytest.raises(edpcp.ModelError, match="values"):
        formula(fixed(PRICES, index=PRICES.index)[1])


def test_correlations_and_weights_follow_their_labels():
    order = ["pie", "cake", "bread"]
    correlation = pd.DataFrame([[1, 0.9, 0], [0.9, 1, 0], [0, 0, 1]], order, order)
    m = edpcp.Model()
    x = m.uncertain("x", stats.norm(PRICES), correlation=correlation)
    table = m.scenarios("t", pd.Series({"wet": 0, "dry": 1}), weights=pd.Series({"dry": 0.9, "wet": 0.1}))
    m.maximize(edpcp.expectation(x.sum() + table))
    worlds = m.problem().sample(4000, np.random.default_rng(0), "mc")
    assert np.corrcoef(worlds["x"].T)[0] == pytest.approx([1, 0, 0.9], abs=0.05)
    assert worlds["t"].mean() == pytest.approx(0.9, abs=0.02)
