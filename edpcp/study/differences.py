"""Paired differences between stopping rules, from their runs on the same seeds.

An arm is one rule with one sampler.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from stopping.intervals import OutcomeTails, mean_within
from stopping.tails import below

if TYPE_CHECKING:
    import pandas as pd

KEYS = ["problem", "rule", "sampler"]  # the columns that name a row of a comparison
MEASURES = ("hit", "regret_in_tau", "worlds_solved", "seconds")
_UNSEEN_REGRET = 2.0  # An unseen run's regret is taken to be at most this times the worst seen, or times τ.
_COLUMNS = [*KEYS, "other_rule", "other_sampler", "measure", "pairs", "difference", "low", "high"]


class _Paired(NamedTuple):
    """One arm's figure less the other's for each seed, or NaN.

    An unseen difference is taken to lie between -`down` and `up`.
    """

    differences: np.ndarray
    down: float
    up: float


def differences_of(table: pd.DataFrame, runs: pd.DataFrame, confidence: float) -> pd.DataFrame:
    """Return a row for each pair of rules, problem and measure. With several problems, their mean has no `problem`."""
    import pandas as pd

    return pd.DataFrame(list(_rows(table, runs, confidence)) if len(runs) else [], columns=_COLUMNS)


def _rows(table: pd.DataFrame, runs: pd.DataFrame, confidence: float) -> Iterator[tuple[Any, ...]]:
    problems = list(dict.fromkeys(table["problem"]))
    arms = list(dict.fromkeys(zip(table["rule"], table["sampler"], strict=True)))
    # All rules' regrets on a problem are in one τ, the least of theirs.
    measured = runs.assign(regret_in_tau=runs["regret"] / runs["problem"].map(least_taus(table)))
    by_seed = measured.pivot(index=KEYS, columns="seed", values=list(MEASURES))
    by_seed = by_seed.reindex([(problem, *arm) for problem in problems for arm in arms])
    figures = {name: by_seed[name].to_numpy(dtype=float).reshape(len(problems), len(arms), -1) for name in MEASURES}
    refused = set(table.loc[table["runs"] == 0, KEYS].itertuples(index=False, name=None))
    for (own, arm), (other, other_arm) in itertools.combinations(enumerate(arms), 2):
        shared = [name for name in problems if refused.isdisjoint([(name, *arm), (name, *other_arm)])]
        if not shared:
            continue
        for measure in MEASURES:
            paired = [_paired(measure, figures[measure][problems.index(name)], own, other) for name in shared]
            if len(problems) > 1:
                yield None, *arm, *other_arm, measure, *_interval(paired, confidence, measure)
            for problem, each in zip(shared, paired, strict=True):
                yield problem, *arm, *other_arm, measure, *_interval([each], confidence, measure)


def least_taus(table: pd.DataFrame) -> pd.Series:
    """Return each problem's unit of regret. It is NaN where τ is a share of an optimum of 0."""
    taus = table.groupby("problem")["tau"].min()
    return taus.where(taus > 0)


def _paired(measure: str, figures: np.ndarray, own: int, other: int) -> _Paired:
    def largest(values: np.ndarray) -> float:
        return float(np.nan_to_num(values).max())

    differences = figures[own] - figures[other]
    if measure == "hit":
        return _Paired(differences, 1.0, 1.0)
    if measure == "regret_in_tau":
        reach = _UNSEEN_REGRET * max(1.0, largest(figures))
        return _Paired(differences, reach, reach)
    return _Paired(differences, largest(figures[other]), largest(figures[own]))


def _interval(paired: list[_Paired], confidence: float, measure: str) -> tuple[int, float, float, float]:
    """Return the number of pairs, their mean and its limits.

    A seed is one observation, since its runs on different problems share their random numbers.
    """
    by_seed = np.mean([each.differences for each in paired], axis=0)
    by_seed = by_seed[np.isfinite(by_seed)]
    if not len(by_seed):
        return 0, math.nan, math.nan, math.nan
    down, up = np.mean([(each.down, each.up) for each in paired], axis=0).tolist()
    limit = 1.0 if measure == "hit" else math.inf
    found = mean_within(by_seed, confidence, OutcomeTails(below(down), below(up)), -limit, limit)
    return len(by_seed), found.estimate, found.low, found.high
