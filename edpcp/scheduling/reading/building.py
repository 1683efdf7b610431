"""From a shop's tables and options to the shop."""

from __future__ import annotations

import math
import re
from dataclasses import replace
from typing import Any

import numpy as np

from edpcp.errors import InputError, some
from edpcp.saa.wording import counted
from edpcp.scheduling.reading.alternatives import Alternatives, Tabulator
from edpcp.scheduling.reading.cells import refuse
from edpcp.scheduling.reading.changeovers import ChangeoverReader
from edpcp.scheduling.reading.context import Reading
from edpcp.scheduling.reading.history import with_history
from edpcp.scheduling.reading.options import ShopOptions
from edpcp.scheduling.reading.reader import JobReader, JobTable
from edpcp.scheduling.reading.resources import ResourceReader
from edpcp.scheduling.reading.sources import find_tables
from edpcp.scheduling.reading.spreads import durations_of
from edpcp.scheduling.shop.calendar import MAX_YEARS
from edpcp.scheduling.shop.features import Feature
from edpcp.scheduling.shop.operations import Changeovers
from edpcp.scheduling.shop.resources import Resources
from edpcp.scheduling.shop.shop import Shop

MAX_SHIFTS = 5000  # in a week, over all machines that differ in their hours
_FRIDAY = 4
_OPTIONAL_COLUMN = re.compile(r"(?i)column '(set.?up|wait|started)[^']*': '|there is no job '")


def read_shop(source: Any, name: str, options: ShopOptions) -> Shop:
    reading = Reading(options)
    try:
        return _read(source, name, reading)
    except InputError as error:
        if not (reading.found_sheets or _OPTIONAL_COLUMN.search(str(error))):
            raise
        raise InputError(
            f"{error}\nIf a column or a sheet means something else, leave it out with --ignore NAME."
        ) from None


def _read(source: Any, name: str, reading: Reading) -> Shop:
    tables = find_tables(source, reading)
    resources = ResourceReader(tables.get("resources"), reading)
    jobs = JobReader(tables["jobs"], tables.get("routes"), reading).read()
    alternatives = Tabulator(jobs, resources.read(jobs), reading).read()
    changeovers = Changeovers.none(len(jobs.jobs), len(alternatives.machines))
    if "changeovers" in tables:
        stations = [each.name for each in alternatives.stations]
        changeovers = ChangeoverReader(tables["changeovers"], jobs, reading).read(stations)
    refuse(reading.faults)
    shop = _shop(name, jobs, alternatives, changeovers, reading)
    _check_calendars(shop)
    _add_notes(shop, jobs, reading)
    features = _features(shop, jobs, has_changeovers="changeovers" in tables)
    notes, cautions = (tuple(dict.fromkeys(each)) for each in (reading.notes, reading.cautions))
    return replace(shop, features=features, notes=notes, cautions=cautions)


def _shop(name: str, jobs: JobTable, table: Alternatives, changeovers: Changeovers, reading: Reading) -> Shop:
    options, values, stations = reading.options, table.values, table.stations
    durations = durations_of(jobs, table, reading)
    if options.history is not None:
        durations = with_history(durations, jobs, table, reading)
    budget = None if options.budget in (None, math.inf) else options.budget
    if budget is not None and np.isnan(values["cost"]).all():
        raise InputError(
            f"{jobs.name} has no cost column, so a budget means nothing; add one, or name it with --column cost=NAME"
        )
    cost = np.nan_to_num(values["cost"])
    available, mtbf, mttr = np.array([(each.available, each.mtbf, each.mttr) for each in stations], dtype=float).T
    return Shop(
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
        cost=np.where(table.able, cost, math.inf),
        durations=durations,
        release_sd=np.array([job.get("release_sd", options.release_sd) for job in jobs.jobs], dtype=float),
        due_sd=np.array([job.get("due_sd", options.due_sd) for job in jobs.jobs], dtype=float),
        cost_sd=np.where(np.isnan(values["cost_sd"]), options.cost_cv * cost, values["cost_sd"]),
        budget=budget,
        machine_correlation=options.machine_correlation,
        shop_correlation=options.shop_correlation,
        clock=jobs.dates.clock,
    )


def _features(shop: Shop, jobs: JobTable, *, has_changeovers: bool) -> tuple[Feature, ...]:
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
        Feature.UNDATED: not shop.dated.all(),
    }
    return tuple(feature for feature, has in present.items() if has)


def _check_calendars(shop: Shop) -> None:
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
    clock_time = shop.mean_work / share[machine] * shop.able / shop.able.sum(axis=1, keepdims=True)
    busiest = np.bincount(machine.ravel(), clock_time.ravel()).max()
    longest = np.bincount(shop.operations.job, clock_time.sum(axis=1) + shop.operations.wait.max(axis=1)).max()
    reach = max(shop.release.max(), shop.resources.available.max()) - shop.start + max(busiest, longest)
    if reach > length.min() / 2:
        raise InputError(
            f"with these shifts the work would end in about {reach / length.min() * MAX_YEARS:,.0f} years, "
            f"and the limit is {MAX_YEARS // 2}; check the releases, and the durations' unit"
        )


def _add_notes(shop: Shop, jobs: JobTable, reading: Reading) -> None:
    if jobs.rows_left_out:
        rows = counted(jobs.rows_left_out, "row")
        reading.notes.append(f"{rows} of work that is done or cancelled: left out, and counted as complete.")
    if not shop.dated.any():
        if reading.options.objective is None:
            reading.caution(
                "No job has a due date, so the plan is for the makespan. "
                "If a column holds them, name it with --column due=NAME."
            )
    elif not shop.dated.all():
        undated = some((shop.jobs[job] for job in np.flatnonzero(~shop.dated)), 20)
        reading.caution(
            f"These jobs have no due date, so they are planned but not counted as on time or late: "
            f"{undated}. --due gives them one."
        )
    pairs, operations = shop.running_pairs, shop.running_pairs // shop.cost.shape[1]
    spent = shop.durations.cdf(pairs, shop.operations.worked[operations, None])[:, 0] >= 1
    if spent.any():
        names = some(shop.jobs[job] for job in shop.operations.job[operations[spent]])
        reading.caution(
            f"Running work has already had all the time that it can take, so it ends at the start: {names}."
        )
    if not reading.weeks and (closed := _hours_spanned(shop)):
        reading.caution(
            f"Machines work around the clock here, {closed} too. "
            'If they do not, give their hours, as in --shifts "Mon-Fri 08:00-16:00".'
        )


def _hours_spanned(shop: Shop) -> str | None:
    """Say which hours that shops often close lie between the start and the last due date, or the end of the work."""
    clock = shop.clock
    if clock.origin is None or clock.origin.year == 1:
        return None
    work = np.where(shop.able, shop.durations.mean, np.inf).min(axis=1).sum() / len(shop.machines)
    end = max(shop.due[shop.dated].max(initial=-np.inf), shop.release.max() + work)
    first, days = clock.moment(shop.start), clock.days(end - shop.start)
    midnights = math.ceil(days + first.hour / 24 + first.minute / 1440) - 1
    if first.weekday() + midnights > _FRIDAY and midnights > 0:
        return "at night and at weekends"
    return "at night" if midnights > 0 and clock.unit not in ("days", "weeks") else None
