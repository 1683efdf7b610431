"""A plan for dispatch, as a person follows it: a list for each machine, and the rule in one sentence."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence

from edpcp.report.render.parts import TextTable, table_of
from edpcp.report.schedule.tables import time_cell, with_operation_labels, with_weekday
from edpcp.scheduling.analysis.view import Priority, ScheduleView
from edpcp.support.wording import listed

_DECIMALS = 3


def rule_in_words(view: ScheduleView) -> str:
    """Say how the floor chooses, leaving out the parts that this plan does not use."""
    rows, unit = view.priorities, view.clock.unit[:-1] if view.clock.unit else "unit of time"
    less = [f"one for each {unit} until it is urgent"] if _any(each.urgent_from for each in rows) else []
    less += [f"its rate for each {unit} of set-up"] if any(each.per_setup for each in rows) else []
    score = f", less {listed(less)}" if less else ""
    score += f", plus {_number(view.per_wait)} for each {unit} that it has waited" if view.per_wait else ""
    last = "; work that is past its time to go last counts as urgent, but comes after all other work"
    last = last if _any(each.last_from for each in rows) else ""
    return f"Of the work that can begin, take that with the most points{score}; of equals, the quickest{last}."


def priority_lists(view: ScheduleView) -> list[TextTable]:
    """Return the list of each machine, and one of the work that needs none."""
    lists: dict[str, list[Priority]] = {}
    for each in view.priorities:
        lists.setdefault(each.machine, []).append(each)
    no_machine = "Work that needs no machine" if view.machines else f"All {view.job_word}s"
    tables = (_table(view, machine or no_machine, rows, on_paper=True) for machine, rows in lists.items())
    return [table._replace(note=rule_in_words(view)) for table in tables]


def priority_table(view: ScheduleView) -> TextTable:
    """Return the lists of all machines as one table."""
    return _table(view, "The plan: its priorities", view.priorities, on_paper=False)


def _table(view: ScheduleView, title: str, rows: list[Priority], *, on_paper: bool) -> TextTable:
    machines = [each.machine or "-" for each in rows]
    firsts = ["" if name == above else name for name, above in zip(machines, [None, *machines], strict=False)]
    names: dict[str, Sequence[str]] = {"Machine": firsts} if view.machines and not on_paper else {}
    names[view.job_word.title()] = [each.job for each in rows]
    names |= {"Operation": [each.operation for each in rows]} if view.has_routes else {}
    names |= {"Needs": [each.needs for each in rows]} if any(each.needs for each in rows) else {}
    columns = {"Points": [_number(each.points) for each in rows]}
    written = with_weekday if on_paper else time_cell
    if _any(each.urgent_from for each in rows):
        columns["Urgent from"] = [written(view, each.urgent_from, "the start") for each in rows]
    if any(each.per_setup for each in rows):
        columns["Set-up rate"] = [_number(each.per_setup) for each in rows]
    if _any(each.last_from for each in rows):
        columns["Last from"] = [written(view, each.last_from, "never") for each in rows]
    return with_operation_labels(view, table_of(title, names | columns, len(names)), rows, on_a_line=on_paper)


def _any(times: Iterable[float]) -> bool:
    return not all(map(math.isnan, times))


def _number(value: float) -> str:
    return f"{round(value, _DECIMALS) + 0.0:,.15g}"
