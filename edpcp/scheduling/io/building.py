"""From a shop's tables and options to the shop."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

import numpy as np

from edpcp.scheduling.compiling.durations import durations_of
from edpcp.scheduling.compiling.operations import Alternatives, Tabulator
from edpcp.scheduling.compiling.sanity import sanity_notes
from edpcp.scheduling.io.cells import CellFault
from edpcp.scheduling.io.columns.headers import key_of
from edpcp.scheduling.io.context import Reading
from edpcp.scheduling.io.history.fitting import with_history
from edpcp.scheduling.io.history.records import LogReader
from edpcp.scheduling.io.jobs.changeovers import ChangeoverReader
from edpcp.scheduling.io.jobs.reader import JobReader, JobTable
from edpcp.scheduling.io.jobs.resources import ResourceReader
from edpcp.scheduling.io.options import ShopOptions
from edpcp.scheduling.io.sources import find_tables
from edpcp.scheduling.shop.calendar import MAX_YEARS
from edpcp.scheduling.shop.features import Feature
from edpcp.scheduling.simulation.arrays import ShopArrays
from edpcp.scheduling.simulation.durations import Durations
from edpcp.scheduling.simulation.operations import Changeovers
from edpcp.scheduling.simulation.resources import Resources
from edpcp.support.doubt import extended, refuse
from edpcp.support.errors import InputError
from edpcp.support.wording import counted

MAX_SHIFTS = 5000  # in a week, over all machines that differ in their hours
_OPTIONAL_FIELDS = ("setup", "wait", "started", "after")  # A table can be planned without these columns.
_SHIPPING_HEADERS = ("shipby", "despatchby", "dispatchby", "deliverby")  # These may hold a carrier, not a date.


def read_shop(source: Any, name: str, options: ShopOptions) -> ShopArrays:
    reading = Reading(options)
    try:
        return _read(source, name, reading)
    except InputError as error:
        if not (reading.found_sheets or _has_faulty_optional_column(reading)):
            raise
        raise extended(error, "If a column or a sheet means something else, leave it out with --ignore NAME.") from None


def _has_faulty_optional_column(reading: Reading) -> bool:
    """Say whether a fault lies in a column that may have been taken for a field by mistake."""
    faulty = {fault.header for fault in reading.faults if isinstance(fault, CellFault)}
    columns = (column for table in reading.tables.values() for column in table["columns"])
    return any(
        column["name"] in faulty
        and (column["meaning"] in _OPTIONAL_FIELDS or key_of(column["name"]) in _SHIPPING_HEADERS)
        for column in columns
    )


def _read(source: Any, name: str, reading: Reading) -> ShopArrays:
    tables = find_tables(source, reading)
    resources = ResourceReader(tables.get("resources"), reading)
    jobs = JobReader(tables["jobs"], tables.get("routes"), reading).read()
    alternatives = Tabulator(jobs, resources.read(jobs), reading).read()
    changeovers = Changeovers.none(len(jobs.jobs), len(alternatives.machines))
    if "changeovers" in tables:
        stations = [each.name for each in alternatives.stations]
        changeovers = ChangeoverReader(tables["changeovers"], jobs, reading).read(stations)
    refuse(reading.faults)
    durations = durations_of(jobs, alternatives, reading)
    if "history" in tables:
        log = LogReader(tables["history"], jobs, alternatives, reading).read()
        durations = with_history(durations, log, jobs, alternatives, reading)
    shop = _shop(name, jobs, alternatives, durations, changeovers, reading.options)
    _check_calendars(shop)
    if jobs.rows_left_out:
        reading.left_out.append(f"{counted(jobs.rows_left_out, 'row')} of work that is done or cancelled")
    reading.notes += sanity_notes(shop, jobs.stated_release, reading)
    features = _features(shop, jobs, has_changeovers="changeovers" in tables)
    return replace(shop, features=features, is_chained=jobs.is_chained, provenance=reading.provenance())


def _shop(
    name: str, jobs: JobTable, table: Alternatives, durations: Durations, changeovers: Changeovers, options: ShopOptions
) -> ShopArrays:
    values, stations = table.values, table.stations
    budget = None if options.budget in (None, math.inf) else options.budget
    if budget is not None and np.isnan(values["cost"]).all():
        raise InputError(
            f"{jobs.name} has no cost column, so a budget means nothing; add one, or name it with --column cost=NAME"
        )
    cost = np.nan_to_num(values["cost"])
    available, mtbf, mttr = np.array([(each.available, each.mtbf, each.mttr) for each in stations], dtype=float).T
    return ShopArrays(
        name=name,
        jobs=tuple(job.name for job in jobs.jobs),
        machines=table.machines,
        operations=table.operations,
        changeovers=changeovers,
        resources=Resources(tuple(each.calendar for each in stations), available, mtbf, mttr),
        start=jobs.dates.start,
        release=jobs.dates.release,
        due=jobs.dates.due,
        weight=jobs.weight,
        cost=np.where(table.eligible, cost, math.inf),
        durations=durations,
        release_sd=np.array([job.get("release_sd", options.release_sd) for job in jobs.jobs], dtype=float),
        due_sd=np.array([job.get("due_sd", options.due_sd) for job in jobs.jobs], dtype=float),
        cost_sd=np.where(np.isnan(values["cost_sd"]), options.cost_cv * cost, values["cost_sd"]),
        budget=budget,
        machine_correlation=options.machine_correlation,
        shop_correlation=options.shop_correlation,
        clock=jobs.dates.clock,
    )


def _features(shop: ShopArrays, jobs: JobTable, *, has_changeovers: bool) -> tuple[Feature, ...]:
    operations, resources = shop.operations, shop.resources
    present = {
        Feature.ROUTES: len(operations) > len(shop.jobs),
        Feature.SETUPS: operations.setup.any(),
        Feature.CHANGEOVERS: has_changeovers,
        Feature.WAITS: operations.wait.any(),
        Feature.QUANTITIES: jobs.lot is not None,
        Feature.PREDECESSORS: any(operations.after),
        Feature.DONE: jobs.rows_left_out,
        Feature.RUNNING: operations.running.any(),
        Feature.COUNTS: not set(shop.machines) <= set(jobs.machines),
        Feature.SHIFTS: any(each.shifts for each in resources.calendars),
        Feature.CLOSED: any(each.closed for each in resources.calendars),
        Feature.AVAILABLE: (resources.available > shop.start).any(),
        Feature.BREAKDOWNS: resources.break_down,
        Feature.UNDATED: not shop.has_due_date.all(),
    }
    return tuple(feature for feature, has in present.items() if has)


def _check_calendars(shop: ShopArrays) -> None:
    """Refuse work that plainly cannot fit in half the time for which shifts are laid out."""
    calendars = shop.resources.calendars
    if (shifts := sum(len(each.shifts) for each in set(calendars))) > MAX_SHIFTS:
        raise InputError(
            f"the machines' different calendars have {shifts:,} shifts a week, and the limit is {MAX_SHIFTS:,}; "
            "let more machines share their hours"
        )
    share, length = np.array([(each.share_open, each.length) for each in calendars]).T
    if not np.isfinite(length).any():
        return
    machine = shop.operations.machine
    # Each operation's work is spread evenly over its alternatives.
    clock_time = shop.mean_work / share[machine] * shop.eligible / shop.eligible.sum(axis=1, keepdims=True)
    busiest = np.bincount(machine.ravel(), clock_time.ravel()).max()
    longest = np.bincount(shop.operations.job, clock_time.sum(axis=1) + shop.operations.wait.max(axis=1)).max()
    reach = max(shop.release.max(), shop.resources.available.max()) - shop.start + max(busiest, longest)
    if reach > length.min() / 2:
        raise InputError(
            f"with these shifts the work would end in about {reach / length.min() * MAX_YEARS:,.0f} years, "
            f"and the limit is {MAX_YEARS // 2}; check the releases, and the durations' unit"
        )
