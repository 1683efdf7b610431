"""What a comparison of rules shows, in a few sentences."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, NamedTuple

from edpcp.report.render.parts import figure
from edpcp.study import Comparison
from edpcp.study.differences import differences_of, least_taus
from edpcp.support.wording import counted, listed, some
from stopping.intervals import rate_interval

if TYPE_CHECKING:
    import pandas as pd

_ERROR = 0.05  # of each kind of statement, shared among all that could be made
_MOST_NAMED = 6


class Standing(NamedTuple):
    """One rule with one sampler. Each figure is a mean over the problems, and regret and gap are in units of τ."""

    name: str
    runs: int
    hit_rate: float
    lowest_hit_rate: float
    regret: float
    gap: float
    coverage: float
    worlds_solved: float
    seconds: float


def name_of(comparison: Comparison, rule: str, sampler: str) -> str:
    """Name a rule, with its sampler if the comparison has several."""
    return f"{rule} with {sampler}" if len(comparison.settings["samplers"]) > 1 else rule


def standings_of(comparison: Comparison) -> list[Standing]:
    """Return the rules in the order in which they were given, on the problems that all of them reached."""
    if not len(table := _in_common(comparison)):
        return []
    tau = table["problem"].map(least_taus(table))
    scaled = table.assign(regret=table["mean_regret"] / tau, gap=table["mean_gap"] / tau)
    means = ["gap", "coverage", "mean_worlds_solved", "mean_seconds"]
    return [
        Standing(
            name_of(comparison, *arm),
            int(rows["runs"].sum()),
            rows["hit_rate"].mean(),
            rows["hit_rate"].min(),
            rows["regret"].mean(skipna=False),  # A rule that failed on a whole problem has none.
            *rows[means].mean(),
        )
        for arm, rows in scaled.groupby(["rule", "sampler"], sort=False)
    ]


def _in_common(comparison: Comparison) -> pd.DataFrame:
    """Return the rows of the problems that all rules ran on. An interrupted study may lack some."""
    table, settings = comparison.table, comparison.settings
    if not len(table):
        return table
    return table[
        table.groupby("problem")["rule"].transform("size") == len(settings["rules"]) * len(settings["samplers"])
    ]


def finding_of(comparison: Comparison) -> list[str]:
    """Say which rules came within τ most often, which are clearly worse, and which broke their stated confidence."""
    ranked = sorted(standings_of(comparison), key=lambda each: (-each.hit_rate, math.isnan(each.regret), each.regret))
    if not ranked:
        return ["Too few runs finished to compare the rules."]
    if comparison.interrupted:
        return ["The study was interrupted, so these runs may not be the same for each rule.", _promises(comparison)]
    if not ranked[0].hit_rate:
        return ["No run ended within τ of the optimum.", _promises(comparison)]
    leaders = [each for each in ranked if math.isclose(each.hit_rate, ranked[0].hit_rate)]
    sentences = [_leaders(comparison, leaders, len(ranked)), *_against_the_best(comparison, ranked)]
    if len(leaders) > 1:
        quickest = min(leaders, key=lambda each: each.seconds)
        sentences.insert(1, f"Of those, {quickest.name} took the least time: {figure(quickest.seconds, 2)} s a run.")
    return [*sentences, _promises(comparison)]


def _leaders(comparison: Comparison, leaders: list[Standing], rules: int) -> str:
    rate, problems = leaders[0].hit_rate, _in_common(comparison)["problem"].nunique()
    share = "in every run" if rate == 1 else f"in {min(99, round(100 * rate))}% of runs"
    most = "most often, " if len(leaders) < rules and rate < 1 else ""
    optimum = "optimum" if (comparison.table["reference"] == "optimum").all() else "best decision known"
    where = f" on the {counted(problems, 'problem')}" if problems > 1 else ""
    return f"{listed([each.name for each in leaders])} ended within τ of the {optimum} {most}{share}{where}."


def _against_the_best(comparison: Comparison, ranked: list[Standing]) -> list[str]:
    """Say which rules have clearly more regret than the best.

    The best was picked from the same runs, so the error is shared among all pairs (Bonferroni's correction).
    """
    best, *others = (each.name for each in ranked)
    if not others:
        return []
    pairs = differences_of(comparison.table, comparison.runs, 1 - _ERROR / math.comb(len(ranked), 2))
    overall = pairs[pairs["problem"].isna()] if comparison.table["problem"].nunique() > 1 else pairs
    beaten = set()
    for row in overall[overall["measure"] == "regret_in_tau"].to_dict("records"):
        one = name_of(comparison, row["rule"], row["sampler"])
        other = name_of(comparison, row["other_rule"], row["other_sampler"])
        if one == best and row["high"] < 0:
            beaten.add(other)
        elif other == best and row["low"] > 0:
            beaten.add(one)
    worse, alike = [name for name in others if name in beaten], [name for name in others if name not in beaten]
    sentences = [f"{best} has clearly less regret than {listed(worse)}."] if worse else []
    if alike:
        sentences.append(f"These runs do not show that {best} has less regret than {listed(alike, 'or')}.")
    return sentences


def _promises(comparison: Comparison) -> str:
    """Name the cases in which a rate is clearly below the stated confidence."""
    rows = comparison.table.to_dict("records")

    def cases(rate: str, count: str) -> str:
        short = []
        for row in (each for each in rows if each[count]):
            high = rate_interval(round(row[rate] * row[count]), row[count], 1 - _ERROR / len(rows))[1]
            if high < row["confidence"]:
                name = name_of(comparison, row["rule"], row["sampler"])
                short.append(f"{name} on {row['problem']} ({row[rate]:.0%})")
        return some(short, _MOST_NAMED)

    sentences = []
    if missed := cases("hit_rate", "runs"):
        sentences.append(f"Clearly less often within τ than the stated confidence: {missed}.")
    if false := cases("coverage", "gaps_claimed"):
        sentences.append(f"The claimed gap held clearly less often than stated: {false}.")
    return " ".join(sentences) or "No rule was shown to fall short of its stated confidence."
