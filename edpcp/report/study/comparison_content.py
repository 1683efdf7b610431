"""The tables of a comparison of rules."""

from __future__ import annotations

import math

from edpcp.report.render.parts import Columns, Content, Row, TextTable, figure, table_of
from edpcp.report.study.comparison_finding import finding_of, name_of, percent, standings_of
from edpcp.report.study.endings import ENDINGS
from edpcp.saa.wording import decimals_for, limits_text
from edpcp.study import Comparison
from edpcp.study.tally import refusals_in
from edpcp.support.wording import counted, listed
from stopping import Estimate

_KEY = (
    "Each figure is the mean over the runs. Brackets hold 95% intervals, and a dash stands for unavailable. "
    "Regret is how much worse a decision is than the optimum, τ is the regret that is tolerated, "
    "and a gap is a rule's own limit on its regret."
)
_MOST_PAIRS = 45  # that the terminal shows
_REFUSED = "does not apply"
_PAIRED = (
    "The first rule less the second, on the same seeds, with each pair's own 95% interval. A star marks a difference "
    "that is clear at 95% after Holm's correction for all the differences that were tested on its problem. "
    "Seconds are not tested. The intervals assume that no run goes far beyond the worst one seen."
)
# For each measure: its header, and the factor to its unit.
_MEASURES = {
    "hit": ("Within τ, points", 100),
    "regret_in_tau": ("Regret, in τ", 1),
    "worlds_solved": ("Worlds solved", 1),
    "seconds": ("Seconds", 1),
}


def comparison_content(comparison: Comparison) -> Content:
    """Return the finding and the tables. With several problems, the tables over all of them come first."""
    problems = len(comparison.settings["problems"])
    tables = [main_table(comparison), effort_table(comparison)]
    if len(differences := comparison.differences):
        own = differences["problem"].notna()
        each = differences_table(comparison, differences[own].to_dict("records"))
        tables.append(each._replace(long=not own.all() or len(each.rows) > _MOST_PAIRS))
        if not own.all():
            overall = differences_table(comparison, differences[~own].to_dict("records"))
            tables.insert(
                0, overall._replace(title="Paired differences, over all problems", long=len(overall.rows) > _MOST_PAIRS)
            )
    if problems > 1 and (standings := _standings(comparison)).rows:
        tables.insert(0, standings)
    title = f"{counted(len(comparison.settings['rules']), 'rule')} on {counted(problems, 'problem')}"
    finding = finding_of(comparison)
    notes = [("Note", each) for each in comparison.notes if each not in finding]
    return Content(title, finding, tables, [("Key", _KEY), *notes])


def _standings(comparison: Comparison) -> TextTable:
    rules = standings_of(comparison)
    columns = {
        "Rule": [each.name for each in rules],
        "Problems": [str(each.problems) for each in rules],
        "Runs": [f"{each.runs:,}" for each in rules],
        "Within τ": [percent(each.hit_rate) for each in rules],
        "At worst": [percent(each.lowest_hit_rate) for each in rules],
        "Regret, in τ": [figure(each.regret, 2) for each in rules],
        "Gap, in τ": [figure(each.gap, 2) for each in rules],
        "Gap holds": [percent(each.coverage) for each in rules],
        "Worlds solved": [figure(each.worlds_solved, 2) for each in rules],
        "Seconds": [figure(each.seconds, 2) for each in rules],
    }
    note = "At worst is the share within τ on the rule's hardest problem."
    if refusals_in(comparison.table):
        note += " A rule counts only on the problems that it applies to, so compare rules by their paired differences."
    return table_of("Over all problems", columns, 1, note=note)


def _names(comparison: Comparison, rows: list[Row]) -> Columns:
    keys = ["Problem", "Rule", "Sampler"] if len(comparison.settings["samplers"]) > 1 else ["Problem", "Rule"]
    return {key: [row[key.lower()] for row in rows] for key in keys}


def _rates(rows: list[Row], name: str) -> list[str]:
    def rate(row: Row) -> str:
        return f"{percent(row[name])} ({math.floor(100 * row[name + '_low'])}-{math.ceil(100 * row[name + '_high'])})"

    return ["-" if math.isnan(row[name]) else rate(row) for row in rows]


def _means(rows: list[Row], name: str) -> list[str]:
    return [figure(row[f"mean_{name}"], 2) for row in rows]


def main_table(comparison: Comparison) -> TextTable:
    """Return how often each rule ended within τ, and how often its gap, its bound and its interval held."""
    names = _names(comparison, rows := comparison.table.to_dict("records"))
    figures = {
        "Runs": [str(row["runs"]) for row in rows],
        "τ": [figure(row["tau"]) for row in rows],
        "Within τ": [
            rate if row["runs"] else _REFUSED for row, rate in zip(rows, _rates(rows, "hit_rate"), strict=True)
        ],
        "Regret": _means(rows, "regret"),
        "Gap": _means(rows, "gap"),
        "Gap holds": _rates(rows, "coverage"),
        "Bound holds": _rates(rows, "bound_coverage"),
        "Interval holds": _rates(rows, "interval_coverage"),
    }
    note = ""
    if silent := list(dict.fromkeys(row["rule"] for row in rows if not row["promises_tau"])):
        note = f"Ending within τ is not promised by {listed(silent, 'or')}."
    return table_of("Promises", {**names, **figures}, len(names), note=note)._replace(names=len(names))


def effort_table(comparison: Comparison) -> TextTable:
    """Return what ended each rule's runs, and their mean numbers of worlds and seconds."""
    names = _names(comparison, rows := comparison.table.to_dict("records"))
    figures = {
        "Stopped by": [_endings(row["stopped_by"]) or _REFUSED for row in rows],
        "Worlds solved": _means(rows, "worlds_solved"),
        "Worlds evaluated": _means(rows, "worlds_evaluated"),
        "Seconds": _means(rows, "seconds"),
    }
    return table_of("Effort", {**names, **figures}, len(names) + 1)._replace(names=len(names))


def _endings(counts: dict[str, int]) -> str:
    """Write what ended some runs, as in "the rule in 6 runs, the time limit in 2 runs"."""
    return ", ".join(f"{ENDINGS.get(name, name)} in {counted(count, 'run')}" for name, count in counts.items())


def differences_table(comparison: Comparison, rows: list[Row]) -> TextTable:
    """Lay out these rows of `Comparison.differences`, with a column for each measure."""
    cells: dict[tuple[str, str, str], list[str]] = {}
    for row in rows:
        problem = row["problem"] if isinstance(row["problem"], str) else "all"
        rule = name_of(comparison, row["rule"], row["sampler"])
        other = name_of(comparison, row["other_rule"], row["other_sampler"])
        cells.setdefault((problem, rule, other), []).append(_difference(row))
    order = ["all", *comparison.settings["problems"]]
    lines = [[*names, *cells[names]] for names in sorted(cells, key=lambda names: order.index(names[0]))]
    header = ["Problem", "Rule", "Against", *(text for text, _ in _MEASURES.values())]
    if len({line[0] for line in lines}) == 1:
        return TextTable("Paired differences", header[1:], [line[1:] for line in lines], 2, note=_PAIRED, names=2)
    return TextTable("Paired differences", header, lines, 3, note=_PAIRED, names=3)


def _difference(row: Row) -> str:
    """Write a difference with its interval, as in "+0.4 (-0.1 to 0.9)", and a star if it is significant."""
    if not row["pairs"]:
        return "-"
    value = Estimate(*(_MEASURES[row["measure"]][1] * row[name] for name in ("difference", "low", "high")))
    decimals, star = decimals_for(value), "*" if row["significant"] else " "
    limits = limits_text(value) if math.isfinite(value.high - value.low) else "unavailable"
    return f"{round(value.estimate, decimals) + 0.0:+,.{decimals}f} ({limits}){star}"
