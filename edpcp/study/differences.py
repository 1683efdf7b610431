"""Paired differences between stopping rules, from their runs on the same seeds, and which of them are significant.

An arm is one rule with one sampler. A pair's interval depends on the runs of its two arms alone. Its test is that of
the interval, and Holm's correction (1979) allows for the other tests on the same problem.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from edpcp.study.seed_means import UNSEEN_REGRET, SeedMeans

if TYPE_CHECKING:
    import pandas as pd

KEYS = ["problem", "rule", "sampler"]  # the columns that name a row of a comparison
# Seconds are not tested. They depend on what else the machine is doing, so a repeated study would name other rules.
TESTED = ("hit", "regret_in_tau", "worlds_solved")
MEASURES = (*TESTED, "seconds")
_COLUMNS = [*KEYS, "other_rule", "other_sampler", "measure", "pairs", "difference", "low", "high"]
_COLUMNS += ["p_value", "adjusted_p_value", "significant"]


class _Paired(NamedTuple):
    """One arm's figure less the other's, for each pair of arms (rows) and each seed; or NaN.

    An unseen difference is taken to lie between -`down` and `up`.
    """

    differences: np.ndarray
    down: np.ndarray
    up: np.ndarray


def differences_of(table: pd.DataFrame, runs: pd.DataFrame, confidence: float) -> pd.DataFrame:
    """Return a row for each pair of rules, problem and measure. With several problems, their mean has no `problem`."""
    import pandas as pd

    if not len(runs):
        return pd.DataFrame(columns=_COLUMNS)
    rows = pd.concat(list(_frames(table, runs, confidence))).sort_index(kind="stable").reset_index(drop=True)
    adjusted = rows.groupby("problem", dropna=False)["p_value"].transform(lambda each: holm(each.to_numpy()))
    return rows.assign(adjusted_p_value=adjusted, significant=adjusted < 1 - confidence)[_COLUMNS]


def holm(p_values: np.ndarray) -> np.ndarray:
    """Return p-values with Holm's correction for their number. NaN stands for no test."""
    order = np.argsort(p_values)[: np.isfinite(p_values).sum()]
    adjusted = np.full(len(p_values), math.nan)
    adjusted[order] = np.maximum.accumulate(p_values[order] * np.arange(len(order), 0, -1)).clip(max=1)
    return adjusted


def taus_of(table: pd.DataFrame) -> pd.Series:
    """Return each problem's unit of regret. It is NaN where τ is a share of an optimum of 0."""
    taus = table.groupby("problem")["tau"].first()
    return taus.where(taus > 0)


def _frames(table: pd.DataFrame, runs: pd.DataFrame, confidence: float) -> Iterator[pd.DataFrame]:
    """Yield the rows of all pairs for each problem and measure. The index is the number of the pair."""
    import pandas as pd

    problems = list(dict.fromkeys(table["problem"]))
    arms = table[["rule", "sampler"]].drop_duplicates().to_numpy()
    cases = [(problem, *arm) for problem in problems for arm in arms]
    measured = runs.assign(regret_in_tau=runs["regret"] / runs["problem"].map(taus_of(table)))
    by_seed = measured.pivot(index=KEYS, columns="seed", values=list(MEASURES)).reindex(cases)
    own, other = np.triu_indices(len(arms), 1)
    names = pd.DataFrame(np.hstack([arms[own], arms[other]]), columns=[*KEYS[1:], "other_rule", "other_sampler"])
    applies = table.set_index(KEYS)["runs"].reindex(cases).ne(0).to_numpy().reshape(len(problems), -1)
    shared = applies[:, own] & applies[:, other]  # by problem and pair
    paired = {}
    for measure in MEASURES:
        figures = by_seed[measure].to_numpy(dtype=float).reshape(len(problems), len(arms), -1)
        paired[measure] = _paired(measure, figures[:, own], figures[:, other])
    scopes = [(name, shared & (np.arange(len(problems)) == k)[:, None]) for k, name in enumerate(problems)]
    for problem, counted in [(None, shared), *scopes] if len(problems) > 1 else scopes:
        for measure in MEASURES:
            means = SeedMeans(*(_mean_over_problems(each, counted) for each in paired[measure]))
            low, high = np.clip(means.limits(1 - confidence), *((-1, 1) if measure == "hit" else (-np.inf, np.inf)))
            interval = {"pairs": means.count, "difference": means.mean, "low": low, "high": high}
            p_value = means.p_values() if measure in TESTED else math.nan
            yield names.assign(problem=problem, measure=measure, **interval, p_value=p_value)[counted.any(axis=0)]


def _paired(measure: str, own: np.ndarray, other: np.ndarray) -> _Paired:
    def largest(values: np.ndarray) -> np.ndarray:
        return np.nan_to_num(values).max(axis=-1)

    differences = own - other
    if measure == "hit":
        return _Paired(differences, *np.ones((2, *differences.shape[:-1])))
    if measure == "regret_in_tau":
        reach = UNSEEN_REGRET * largest(abs(differences)).clip(min=1)
        return _Paired(differences, reach, reach)
    return _Paired(differences, largest(other), largest(own))


def _mean_over_problems(values: np.ndarray, counted: np.ndarray) -> np.ndarray:
    """Average over the problems that count for each pair. A seed's runs share their luck, so they are one value."""
    counted = counted.reshape(counted.shape + (1,) * (values.ndim - counted.ndim))
    return np.where(counted, values, 0).sum(axis=0) / counted.sum(axis=0).clip(min=1)
