"""NumPy's functions give on expressions what they give on numbers."""

import numpy as np
import pytest
from scipy import special, stats

import edpcp

VALUES = np.array([[3, -1, 4], [-2, 0, 5]])
FORMULAS = {
    "where": lambda x: np.where(x > 0, x, -2 * x),
    "maximum": lambda x: np.maximum(x, [0, 1, 2]),
    "minimum": lambda x: np.minimum(1, x),
    "abs": np.abs,
    "sum": lambda x: np.sum(x, axis=0) + np.sum(x) + np.sum(x, axis=1, keepdims=True),
    "cumsum": lambda x: np.cumsum(x, axis=1) + np.cumsum(x)[-1],
    "diff": lambda x: np.diff(x, 2, prepend=0),
    "diff down": lambda x: np.diff(x, axis=0),
    "dot": lambda x: np.dot(x, [1, 2, 3]) + np.dot(VALUES, x[0]),
    "stack": lambda x: np.stack([x, VALUES, -x], axis=1),
    "concatenate": lambda x: np.concatenate([[7], x[0], x[1, :2]]),
    "hstack": lambda x: np.hstack([x, np.vstack([x[1], x[0]])]),
    "clip": lambda x: np.clip(x, 0, 3),
    "roll": lambda x: np.roll(x, 1, axis=1),
    "outer": lambda x: np.outer(x[0], [1, 2]) + np.add.outer(x[1], [1, 2]),
    "running maximum": lambda x: np.maximum.accumulate(x, axis=1),
    "average": lambda x: np.average(x, axis=1, weights=[1, 2, 1]) + np.mean(x),
    "logic": lambda x: np.logical_and(x > 0, np.logical_not(x > 3)) + 2 * np.any(x < 0, axis=0),
    "trace": lambda x: np.trace(x) + np.flip(x) + np.tile(x[0], (2, 1)),
    "square": lambda x: np.square(x) + x**3,
}


@pytest.mark.parametrize("formula", FORMULAS.values(), ids=FORMULAS)
def test_a_function_of_variables(formula):
    m = edpcp.Model()
    x = m.int_var("x", VALUES, VALUES)
    m.maximize(x.sum())
    found = edpcp.solve(m)[formula(x)]
    assert found.shape == formula(VALUES).shape
    assert found == pytest.approx(formula(VALUES))


@pytest.mark.parametrize(
    "function",
    [np.exp, np.log, np.sqrt, np.sin, np.floor, special.erf, lambda p: p**0.5 + 2**p + p // 2 + np.hypot(p, 3)],
)
def test_any_ufunc_of_uncertain_parameters(function):
    rows, m = np.array([0.5, 1.25, 3.0]), edpcp.Model()
    x = m.int_var("x", -30, 30)
    m.minimize(edpcp.expectation(abs(x - function(m.scenarios("p", rows)))))
    best = min(np.abs(k - function(rows)).mean() for k in range(-30, 31))
    assert edpcp.solve(m).value.estimate == pytest.approx(best)


@pytest.mark.parametrize(
    ("formula", "advice"),
    [
        (lambda x, p: np.exp(x), "edpcp.element"),
        (lambda x, p: np.floor(x / 2), "n <= x"),
        (lambda x, p: np.argmax(x), "x.max"),
        (lambda x, p: np.sort(x), "np.where"),
        (lambda x, p: np.std(p), "cvar"),
        (lambda x, p: np.where(x > 0), "both of its values"),
        (lambda x, p: np.zeros(2).__iadd__(x), "a = a \\+ x"),
    ],
)
def test_what_cannot_work_says_how_to_write_it(formula, advice):
    m = edpcp.Model()
    with pytest.raises(edpcp.ModelError, match=advice):
        formula(m.int_var("x", 0, 5, shape=2), m.uncertain("p", stats.norm(), shape=2))


def test_a_ufunc_outside_its_domain_is_refused():
    m = edpcp.Model()
    m.maximize(edpcp.expectation(m.bool_var("x") * np.log(m.scenarios("p", [1, -1]))))
    with pytest.raises(edpcp.ModelError, match=r"log\(-1\) is not a finite number"):
        edpcp.solve(m)
