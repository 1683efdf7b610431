"""What a comparison of rules shows, in a few sentences."""

from __future__ import annotations

import itertools
import math
from collections.abc import Collection
from typing import TYPE_CHECKING, NamedTuple

from edpcp.report.render.parts import Row
from edpcp.study import Comparison
from edpcp.study.differences import KEYS, taus_of
from edpcp.study.tally import refusals_in
from edpcp.support.wording import counted, listed, some
from stopping.intervals import rate_interval

if TYPE_CHECKING:
    import pandas as pd

_ERROR = 0.05  # of saying that a promise was broken, shared among all the promises
_MOST_NAMED = 6
_MOST_CLAUSES = 3  # on one measure


class _Measure(NamedTuple):
    """A measure on which one rule may beat another: its name, the words for that, and whether more is better."""

    name: str
    beats: str
    more_is_better: bool = False


_MEASURES = {
    "hit": _Measure("the share within τ", "ended within τ clearly more often than", more_is_better=True),
    "regret_in_tau": _Measure("regret", "had clearly less regret than"),
    "worlds_solved": _Measure("worlds solved", "solved clearly fewer worlds than"),
}


class Standing(NamedTuple):
    """One rule with one sampler. Each figure is a mean over the problems that it applies to.

    Regret and gap are in units of τ.
    """

    name: str
    problems: int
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
    tau = table["problem"].map(taus_of(table))
    scaled = table.assign(regret=table["mean_regret"] / tau, gap=table["mean_gap"] / tau)
    means = ["gap", "coverage", "mean_worlds_solved", "mean_seconds"]
    standings = {
        arm: Standing(
            name_of(comparison, *arm),
            len(rows),
            int(rows["runs"].sum()),
            rows["hit_rate"].mean(),
            rows["hit_rate"].min(),
            rows["regret"].mean(skipna=False),  # A rule that failed on a whole problem has none.
            *rows[means].mean(),
        )
        for arm, rows in scaled[scaled["runs"] > 0].groupby(["rule", "sampler"])
    }
    arms = itertools.product(comparison.settings["rules"], comparison.settings["samplers"])
    return [standings[arm] for arm in arms if arm in standings]


def _in_common(comparison: Comparison) -> pd.DataFrame:
    """Return the rows of the problems that all rules ran on. An interrupted study may lack some."""
    table, settings = comparison.table, comparison.settings
    if not len(table):
        return table
    return table[
        table.groupby("problem")["rule"].transform("size") == len(settings["rules"]) * len(settings["samplers"])
    ]


def finding_of(comparison: Comparison) -> list[str]:
    """Say how often the rules came within τ, how they clearly differ, and which broke a promise or do not apply."""
    standings, refusals = standings_of(comparison), refusals_in(comparison.table)
    if not standings:
        too_few = comparison.interrupted or not refusals
        return ["Too few runs finished to compare the rules." if too_few else "No rule applies.", *refusals]
    if comparison.interrupted:
        opening = ["The study was interrupted, so these runs may not be the same for each rule."]
    else:
        wins = _clear_wins(comparison)
        opening = [_hits(comparison, standings, wins["hit"]), *_differences(wins, len(standings))]
    return [*opening, *refusals, _promises(comparison)]


def _clear_wins(comparison: Comparison) -> dict[str, dict[str, list[str]]]:
    """Return for each measure the rules that each rule clearly beats, over all problems: the starred differences."""
    pairs = comparison.differences
    overall = pairs[pairs["problem"].isna()] if comparison.table["problem"].nunique() > 1 else pairs
    wins: dict[str, dict[str, list[str]]] = {name: {} for name in _MEASURES}
    for row in overall[overall["significant"].astype(bool)].to_dict("records"):
        one = name_of(comparison, row["rule"], row["sampler"])
        other = name_of(comparison, row["other_rule"], row["other_sampler"])
        one_wins = (row["difference"] > 0) == _MEASURES[row["measure"]].more_is_better
        winner, loser = (one, other) if one_wins else (other, one)
        wins[row["measure"]].setdefault(winner, []).append(loser)
    return wins


def _hits(comparison: Comparison, standings: list[Standing], winners: Collection[str]) -> str:
    """Say how often the rules ended within τ, and in how many runs. A leader is named only if it is in `winners`."""
    table = comparison.table
    if len(unsure := table["problem"][table["scoring_margin"] > table["tau"]].unique()):
        return (
            f"The share of runs within τ is unavailable for {some(unsure)}: the scoring is less precise than τ. "
            "Choose a larger --tau, or leave out --optimum."
        )
    optimum = "optimum" if comparison.table["reference"].isin(["optimum", "given"]).all() else "best decision known"
    lowest, highest = min(each.hit_rate for each in standings), max(each.hit_rate for each in standings)
    leaders = [each for each in standings if math.isclose(each.hit_rate, highest)]
    if len(standings) == 1 or all(each.name in winners for each in leaders):
        subject, named, lowest = listed([each.name for each in leaders]), leaders, highest
    else:
        subject, named = f"The {len(standings)} rules", standings
    share = "every run" if lowest == 1 else f"{' to '.join(dict.fromkeys(map(percent, (lowest, highest))))} of runs"
    runs, problems = counted(comparison.settings["runs"], "run"), len(comparison.settings["problems"])
    each_rule = " of each rule" if len(named) > 1 else ""
    where = "" if problems == 1 else f" on each of {problems} problems"
    if where and any(each.problems < problems for each in named):
        where += ", where it applies"
    if not highest:
        return f"No run ended within τ of the {optimum} ({runs}{each_rule}{where})."
    return f"{subject} ended within τ of the {optimum} in {share} ({runs}{each_rule}{where})."


def percent(share: float) -> str:
    """Write a rate as a whole percentage. One below 1 never reads as 100%."""
    return "-" if math.isnan(share) else f"{min(share, 0.99) if share < 1 else share:.0%}"


def _differences(wins: dict[str, dict[str, list[str]]], rules: int) -> list[str]:
    """Word the clear differences. Rules that beat the same others share a clause, and the widest wins come first."""
    sentences = []
    for name, measure in _MEASURES.items():
        winners_over: dict[tuple[str, ...], list[str]] = {}
        for winner, its_losers in sorted(wins[name].items(), key=lambda each: -len(each[1])):
            winners_over.setdefault(tuple(its_losers), []).append(winner)
        clauses = []
        for losers, winners in winners_over.items():
            are_the_rest = len(losers) > 2 and len(winners) + len(losers) == rules
            beaten = "all the others" if are_the_rest else listed(list(losers))
            clauses.append(f"{listed(winners)} {measure.beats} {beaten}")
        if clauses:
            rest = "; the paired differences have more" if clauses[_MOST_CLAUSES:] else ""
            sentences.append(f"{'; '.join(clauses[:_MOST_CLAUSES])}{rest}.")
    if rules > 1 and (unclear := [measure.name for name, measure in _MEASURES.items() if not wins[name]]):
        allowing = f", once all {math.comb(rules, 2)} pairs of rules are allowed for" if rules > 2 else ""
        sentences.append(f"These runs show no clear difference in {listed(unclear, 'or')}{allowing}.")
    return sentences


def _promises(comparison: Comparison) -> str:
    """Name the cases in which a promise was kept clearly less often than the stated confidence.

    A rule that promises its own τ does so by meeting its test. A run that a limit or an error ended broke none.
    """
    rows, runs = comparison.table[comparison.table["runs"] > 0].to_dict("records"), comparison.runs
    misses = (
        (runs["stopped_by"].eq("rule") & runs["within_rule_tau"].eq(False)).groupby([runs[key] for key in KEYS]).sum()
    )

    def falls_short(row: Row, kept: int, count: int) -> bool:
        return rate_interval(kept, count, 1 - _ERROR / len(rows))[1] < row["confidence"]

    missed, false = [], []
    for row in rows:
        case, claims = f"{name_of(comparison, row['rule'], row['sampler'])} on {row['problem']}", row["gaps_claimed"]
        broken = misses[row["problem"], row["rule"], row["sampler"]]
        if row["promises_tau"] and falls_short(row, row["runs"] - broken, row["runs"]):
            missed.append(f"{case} ({1 - broken / row['runs']:.0%})")
        if claims and falls_short(row, round(row["coverage"] * claims), claims):
            false.append(f"{case} ({row['coverage']:.0%})")
    sentences = []
    if missed:
        sentences.append(f"Clearly less often within τ than promised: {some(missed, _MOST_NAMED)}.")
    if false:
        sentences.append(f"The claimed gap held clearly less often than stated: {some(false, _MOST_NAMED)}.")
    return " ".join(sentences) or "No rule was shown to break a promise."
