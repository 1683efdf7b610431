"""What a plan tells of running work, before its shop is read. Faults are left for the plan's own reader to report."""

from __future__ import annotations

import functools
from typing import Any

from edpcp.scheduling.compiling.under_way import Whereabouts
from edpcp.scheduling.io.cells import Cells
from edpcp.scheduling.io.headers import PLAN_FIELDS, Vocabulary
from edpcp.scheduling.io.options import TableOptions
from edpcp.scheduling.io.plans.rows import table_of_plan, without_labels
from edpcp.scheduling.shop.names import Names
from edpcp.scheduling.shop.records import step_key
from edpcp.support.errors import InputError
from edpcp.tables import text_of, unguarded


def whereabouts_in(plan: Any, options: TableOptions) -> Whereabouts:
    """Return a look-up in a plan, which is read only if some work is running."""
    read = functools.cache(lambda: _rows_of(plan, options))

    def planned_for(job: str, step: str) -> list[str]:
        jobs, rows = read()
        own = rows.get(jobs.spelling(job), [])
        return [name for its, names in own if not (its and step) or step_key(its) == step_key(step) for name in names]

    return planned_for


def _rows_of(plan: Any, options: TableOptions) -> tuple[Names, dict[str, list[tuple[str, list[str]]]]]:
    """Return the plan's jobs; and for each, its steps with the names of their machines, people and tools."""
    vocabulary = Vocabulary(PLAN_FIELDS, options.columns_among(["job", "operation", "machine"]))
    try:
        table = without_labels(table_of_plan(plan)[0], vocabulary, PLAN_FIELDS)
        columns = vocabulary.within(table.header).columns(table.name, table.header)
    except InputError:
        return Names([]), {}
    rows: dict[str, list[tuple[str, list[str]]]] = {}
    for row in table.rows:
        job, step, machine, holds = (
            unguarded(text_of(Cells.raw(row, columns.get(name)))) for name in ("job", "operation", "machine", "holds")
        )
        rows.setdefault(job, []).append((step, [machine, *map(str.strip, holds.split(";"))]))
    return Names(list(rows)), rows
