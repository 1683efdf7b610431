"""From a shop's source to its arrays: read its tables through the builder, compile it, and apply its history."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from edpcp.scheduling.compiling.arrays import CompiledShop, compile_shop
from edpcp.scheduling.compiling.under_way import Whereabouts
from edpcp.scheduling.io.added_jobs import with_added_jobs, with_added_rows
from edpcp.scheduling.io.calendar_sources import share_meanings
from edpcp.scheduling.io.cells import CellFault
from edpcp.scheduling.io.columns.named import with_columns_assigned
from edpcp.scheduling.io.columns.unused import unused_notes
from edpcp.scheduling.io.context import Reading
from edpcp.scheduling.io.headers import CALENDARS, key_of
from edpcp.scheduling.io.history.fitting import with_history
from edpcp.scheduling.io.history.records import LogReader
from edpcp.scheduling.io.jobs.calendars import Calendars
from edpcp.scheduling.io.jobs.changeovers import ChangeoverReader
from edpcp.scheduling.io.jobs.reader import JobReader
from edpcp.scheduling.io.jobs.resources import ResourceReader
from edpcp.scheduling.io.labels import carry_labels, check_shown
from edpcp.scheduling.io.matrices import matrices_notes, offering_matrices
from edpcp.scheduling.io.options import LoadOptions
from edpcp.scheduling.io.sources import find_history, find_tables, unread_matrices
from edpcp.scheduling.io.stated import ShopFile
from edpcp.scheduling.shop.builder import ShopBuilder
from edpcp.scheduling.shop.demands import DEMAND_FIELDS
from edpcp.scheduling.shop.public import Shop, data_of
from edpcp.scheduling.simulation.arrays import ShopArrays
from edpcp.support.console import quoted
from edpcp.support.doubt import extended
from edpcp.support.errors import InputError

_OPTIONAL_FIELDS = ("setup", "wait", "started", "after", *DEMAND_FIELDS)  # A table can be planned without these.
_SHIPPING_HEADERS = ("shipby", "despatchby", "dispatchby", "deliverby")  # These may hold a carrier, not a date.
_SURE_TYPES = ("type", "jobtype", "tasktype", "family", "producttype", "productfamily", "partfamily")


def read_shop(
    source: Any, name: str, options: LoadOptions, added: Any = None, planned: Whereabouts | None = None
) -> tuple[ShopArrays, Reading]:
    """Return the arrays of a `Shop`, of a `ShopFile`, or of the shop in a file or a DataFrame; and how it was read.

    The jobs of `added`, which is a table or a `Shop` as the source is, join it. `planned` tells where work runs.
    A calendar that nobody asked for must not stop the reading. If it would, it is left out, with a note.
    """
    shop_file = source if isinstance(source, ShopFile) else None
    reading = Reading(*options, shop_file=shop_file, planned=planned)
    try:
        return _read(source, name, reading, added), reading
    except InputError as error:
        if not reading.found_calendars:
            raise
        note = (
            f"The calendar in {' and '.join(reading.found_calendars)} was not used, since with it the shop cannot be "
            f"read: {str(error).splitlines()[0]}"
        )
        reading = Reading(*options, seeks_calendars=False, notes=[note], planned=planned)
        return _read(source, name, reading, added), reading


def _read(source: Any, name: str, reading: Reading, added: Any) -> ShopArrays:
    if isinstance(source, Shop):
        source = source if added is None else with_added_jobs(source, added)
        if (history := find_history(reading)) is not None:
            reading.opened["history"] = history
        aborts, layout, day = reading.planning.aborts, reading.options.layout, reading.options.hours_per_day
        data = data_of(source, reading.settings, reading, aborts=aborts, layout=layout, hours_per_day=day)
        reading.weeks, reading.counts = data.weeks, {machine.name: machine.count for machine in data.machines}
        return _finished(compile_shop(name, data, reading, reading.planned), reading)
    try:
        return _read_tables(source, name, reading, added)
    except InputError as error:
        if "jobs" not in reading.found and (pairs := unread_matrices(source, reading)):
            raise offering_matrices(error, pairs, reading) from None
        if not (reading.found_sheets or _has_faulty_optional_column(reading)):
            raise
        raise extended(error, "If a column or a sheet means something else, leave it out with --ignore NAME.") from None


def _read_tables(source: Any, name: str, reading: Reading, added: Any) -> ShopArrays:
    tables, builder = find_tables(source, reading), ShopBuilder(reading.faults.extend)
    reading.opened, reading.options = tables, with_columns_assigned(reading.options, tables)
    if added is not None:
        tables |= with_added_rows(tables, source, added, reading)
    calendars = Calendars([tables[role] for role in CALENDARS if role in tables], reading)
    check_shown(tables, reading)
    resources = ResourceReader([tables[role] for role in ("resources", "people") if role in tables], reading)
    jobs = JobReader(tables["jobs"], tables.get("routes"), reading)
    if reading.has_machine_columns:
        reading.notes += matrices_notes(unread_matrices(source, reading))
    jobs.add_to(builder)
    carry_labels(builder.jobs.values(), tables, reading)
    resources.add_to(builder, jobs.unit, never_closed=jobs.project.never_closed)
    calendars.add_to(builder)
    if "changeovers" in tables:
        ChangeoverReader(tables["changeovers"], builder, jobs.unit, reading).add_changeovers()
    compiled = compile_shop(name, jobs.build(builder), reading, reading.planned)
    resources.enter_in_account(compiled.arrays.clock)
    share_meanings(reading)
    reading.notes += _guessed_type_notes(compiled.arrays, reading)
    return _finished(compiled, reading)


def _finished(shop: CompiledShop, reading: Reading) -> ShopArrays:
    """Apply the history, if there is one. The account then has every table, and tells which columns are unused."""
    if (history := reading.opened.get("history")) is not None:
        durations = with_history(shop, LogReader(history, shop, reading).read(), reading)
        shop = replace(shop, arrays=replace(shop.arrays, durations=durations))
    reading.notes += unused_notes(reading)
    return shop.finished(reading)


def _has_faulty_optional_column(reading: Reading) -> bool:
    """Say whether a fault lies in a column that may have been taken for a field by mistake."""
    faulty = {fault.header for fault in reading.faults if isinstance(fault, CellFault)}
    columns = (column for table in reading.tables.values() for column in table["columns"])
    return any(
        column["name"] in faulty
        and (column["meaning"] in _OPTIONAL_FIELDS or key_of(column["name"]) in _SHIPPING_HEADERS)
        for column in columns
    )


def _guessed_type_notes(shop: ShopArrays, reading: Reading) -> Iterator[str]:
    """A header such as "Product" is only a guess at the type, unless an option names it or another table goes by it."""
    headers = {
        role: column["name"]
        for role, table in reading.tables.items()
        for column in table["columns"]
        if column["meaning"] == "type"
    }
    header = headers.get("jobs")
    confirmed = (
        "type" in reading.options.job_columns()
        or reading.shop_file
        or "routes" in headers
        or "changeovers" in reading.tables
    )
    if not header or confirmed or key_of(header) in _SURE_TYPES:
        return
    types = [each.casefold() for each in shop.operations.types if each]
    if shop.operations.setup.any() and len(set(types)) < len(types):
        yield (
            f"{header!r} was read as the type, so a job needs no set-up after another of its kind. "
            f"--column {quoted(f'type={header}')} confirms that, and --ignore {quoted(header)} leaves it out."
        )
