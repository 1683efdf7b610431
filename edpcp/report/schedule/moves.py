"""What a plan that was made from an old one has moved, and what that gained."""

from __future__ import annotations

from collections.abc import Sequence

from edpcp.report.render.parts import Cell, Facts, TextTable, figure, table_of
from edpcp.saa.wording import interval
from edpcp.scheduling.analysis.view import Replan, ScheduleView
from edpcp.support.wording import counted, some


def moves_table(view: ScheduleView, replan: Replan, most: int | None = None) -> TextTable:
    """Return a row for each operation that has moved, or for the first `most` of them."""
    moved = replan.moved[:most]
    names: dict[str, Sequence[str]] = {view.job_word.title(): [Cell(each.job, job=each.job) for each in moved]}
    names |= {"Operation": [each.operation for each in moved]} if view.has_routes else {}
    columns = {
        "Was": [
            f"{each.old_machine}, no. {each.old_position}" if each.old_position else each.old_machine for each in moved
        ],
        "Is now": [f"{each.machine}, no. {each.position}" if each.machine else "on no machine" for each in moved],
    }
    rest = f" {len(replan.moved) - len(moved):,} more have moved." if len(moved) < len(replan.moved) else ""
    note = f"A number is the place among the machine's open work. The others keep their order on their machines.{rest}"
    return table_of("What has moved", names | columns, len(names) + len(columns), note=note)


def replan_facts(view: ScheduleView, replan: Replan) -> Facts:
    """Return the rows on the old plan's value, the gain over it, and the terms of the search."""
    confidence, price = view.result.confidence, figure(replan.change_cost)
    frozen = [f"{job}/{operation}" if view.has_routes else job for job, operation in replan.frozen]
    return [
        ("Old plan", f"carried on, it gets {interval(replan.carried_on, confidence)}"),
        ("Gain", f"this plan is better by {interval(replan.gain, confidence)}"),
        ("Moved", f"{counted(len(replan.moved), 'operation')}; a move had to gain {price}, which --change-cost sets"),
        *([("Frozen", f"{counted(len(frozen), 'operation')}: {some(frozen)}")] if frozen else []),
    ]
