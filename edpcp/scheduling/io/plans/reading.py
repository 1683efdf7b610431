"""Reading a plan: one of ours, or one made by hand."""

from __future__ import annotations

from typing import Any

from edpcp.saa.problem import Decision
from edpcp.scheduling.io.options import TableOptions
from edpcp.scheduling.io.plans.old_orders import OldOrderReader
from edpcp.scheduling.io.plans.orders import OrderReader
from edpcp.scheduling.io.plans.priorities import has_points, has_priorities, read_priorities
from edpcp.scheduling.io.plans.rows import table_of_plan
from edpcp.scheduling.shop.objectives import Policy
from edpcp.scheduling.simulation.carrying import OldPlan
from edpcp.scheduling.simulation.problem import SchedulingProblem
from edpcp.support.errors import InputError
from edpcp.tables import Table


def read_plan(source: Any, problem: SchedulingProblem, options: TableOptions, notes: list[str]) -> Decision:
    """Read and check a plan: a table, a Result, or a Result saved as JSON. Any doubt about it is added to `notes`.

    Under right-shift, a plan is carried on if the shop has changed.
    """
    if problem.policy is Policy.RIGHT_SHIFT:
        return read_old_plan(source, problem, options, notes).carried
    if problem.policy is Policy.DISPATCH:
        return read_priorities(table_of_plan(source)[0], problem.shop, options, notes)
    table, is_ours = _table_of_orders(source, problem.policy)
    reader = OrderReader(table, problem.shop, problem.policy, options)
    plan = reader.read()
    notes += [] if is_ours else _doubts(reader, table, plan)
    return plan


def read_old_plan(source: Any, problem: SchedulingProblem, options: TableOptions, notes: list[str]) -> OldPlan:
    """Read a plan for a right-shift problem, and also return where it had each operation."""
    table, is_ours = _table_of_orders(source, problem.policy)
    reader = OldOrderReader(table, problem.shop, options, problem.by_due_date)
    old = reader.old_plan()
    notes += [*reader.changes(), *([] if is_ours else _doubts(reader, table, old.carried))]
    return old


def _table_of_orders(source: Any, policy: Policy) -> tuple[Table, bool]:
    table, is_ours = table_of_plan(source)
    if has_priorities(table):
        raise InputError(
            f"{table.name} holds priorities for the dispatch policy, and no fixed order, so it cannot be followed "
            f"under {policy}; use --policy dispatch"
        )
    return table, is_ours


def _doubts(reader: OrderReader, table: Table, plan: Decision) -> list[str]:
    unread = f"In {table.name}, the points were not read. To follow them, use --policy dispatch."
    doubts = [*reader.disagreements(plan), *reader.unread_positions(), *reader.open_units(plan)]
    return [*doubts, unread] if has_points(table) else doubts
