"""To which table each column belongs that the user has named with --column."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

from edpcp.scheduling.io.headers import CALENDARS, FIELDS_BY_ROLE, header_key
from edpcp.scheduling.io.options import TableOptions
from edpcp.support.errors import InputError, check_choice, suggestion
from edpcp.tables import Table

_OF_THE_JOBS = ("jobs", "routes")


def with_columns_assigned(options: TableOptions, tables: Mapping[str, Table]) -> TableOptions:
    """Return the options with a table's role before each field whose column only that further table has.

    So `machine=station_id` becomes `resources.machine=station_id`, if the jobs have no such column. A field that
    already has a role must be in that table.
    """
    keys = {role: set(map(header_key, table.header)) for role, table in tables.items() if role not in CALENDARS}
    assigned = {}
    for name, header in (options.columns or {}).items():
        role, _, field = name.rpartition(".")
        if role:
            _check(role, field, header, tables)
            assigned[name] = header
            continue
        having = [each for each in keys if field in FIELDS_BY_ROLE[each] and header_key(header) in keys[each]]
        if having and not set(having) & set(_OF_THE_JOBS):
            assigned = {f"{each}.{field}": header for each in having} | assigned
        else:
            assigned[name] = header
    return replace(options, columns=assigned) if assigned else options


def _check(role: str, field: str, header: str, tables: Mapping[str, Table]) -> None:
    check_choice("table in --column", role, [each for each in FIELDS_BY_ROLE if each not in ("jobs", *CALENDARS[1:])])
    if (table := tables.get(role)) is None or role in CALENDARS:  # Any one of the calendars may have the column.
        return
    check_choice("field in --column", field, FIELDS_BY_ROLE[role])
    if header_key(header) not in map(header_key, table.header):
        raise InputError(
            f"{table.name}: there is no column {header!r}, which --column names for the {field}."
            f"{suggestion(header, table.header)}"
        )
