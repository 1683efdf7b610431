"""Compiling a shop: its dates, machines, operations, changeovers and durations, put together as `ShopArrays`."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from edpcp.scheduling.compiling.changeovers import changeovers_of
from edpcp.scheduling.compiling.dates import dates_of
from edpcp.scheduling.compiling.durations import check_rates, durations_of
from edpcp.scheduling.compiling.machines import Station, stations_of
from edpcp.scheduling.compiling.operations import ModeTable, Tabulator
from edpcp.scheduling.compiling.sanity import sanity_notes
from edpcp.scheduling.compiling.under_way import Whereabouts
from edpcp.scheduling.compiling.waits import held_back, lagging
from edpcp.scheduling.shop.calendar import MAX_YEARS
from edpcp.scheduling.shop.features import Feature
from edpcp.scheduling.shop.provenance import Remarks
from edpcp.scheduling.shop.records import JobData, ShopData
from edpcp.scheduling.simulation.arrays import ShopArrays
from edpcp.scheduling.simulation.operations import ShopLabels
from edpcp.scheduling.simulation.resources import Resources
from edpcp.support.doubt import refuse
from edpcp.support.errors import InputError

MAX_SHIFTS = 5000  # in a week, over all machines that differ in their hours


@dataclass(frozen=True)
class CompiledShop:
    """A shop's records beside its arrays. A history may still replace the durations, before `finished` is called.

    `stations` has the station of each machine. `quantities` is None unless durations are for one piece.
    `stated_release` is each job's release before any wait holds it back.
    """

    data: ShopData
    arrays: ShopArrays
    stations: list[Station]
    quantities: np.ndarray | None
    stated_release: np.ndarray

    def finished(self, remarks: Remarks) -> ShopArrays:
        """Check the shop as a whole, and return its arrays with all the remarks on it."""
        _check_calendars(self.arrays)
        remarks.notes += sanity_notes(self.arrays, self.stated_release, self.data)
        return replace(self.arrays, provenance=remarks.provenance())


def compile_shop(name: str, shop: ShopData, remarks: Remarks, planned: Whereabouts | None = None) -> CompiledShop:
    """Compile a shop, and raise all the faults that have been found in it, here or before."""
    jobs, settings = shop.open_jobs, shop.settings
    if not jobs:
        refuse(remarks.faults)
        raise InputError(f"{shop.source.name} has {'no work left: all is done' if shop.jobs else 'no jobs'}")
    weight = np.array([_weight(job, shop, remarks) for job in jobs])
    quantities = _quantities(shop, remarks)
    check_rates(shop, remarks)
    stated = dates_of(shop, remarks)
    dates = held_back(shop, stated, remarks)
    all_stations = stations_of(shop, dates.clock, remarks)
    dates = lagging(shop, dates, all_stations.calendar, remarks)
    table = Tabulator(shop, all_stations, dates, remarks, planned).tabulate(quantities)
    refuse(remarks.faults)
    cost, stations = _cost(shop, table), table.stations
    available, mtbf, mttr = np.array([(each.available, each.mtbf, each.mttr) for each in stations], dtype=float).T
    arrays = ShopArrays(
        name=name,
        jobs=tuple(job.name for job in jobs),
        machines=table.machines,
        operations=table.operations,
        changeovers=changeovers_of(shop, [each.name for each in stations]),
        resources=Resources(tuple(each.calendar for each in stations), available, mtbf, mttr),
        crews=table.crews,
        start=dates.start,
        release=dates.release,
        due=dates.due,
        weight=weight,
        cost=np.where(table.eligible, cost, math.inf),
        durations=durations_of(shop, table, quantities, remarks),
        release_sd=_own_or([job.release_sd for job in jobs], settings.release_sd),
        due_sd=_own_or([job.due_sd for job in jobs], settings.due_sd),
        cost_sd=np.where(np.isnan(table.figures["cost_sd"]), settings.cost_cv * cost, table.figures["cost_sd"]),
        budget=None if settings.budget == math.inf else settings.budget,
        machine_correlation=settings.machine_correlation,
        shop_correlation=settings.shop_correlation,
        clock=dates.clock,
        is_chained=any(shop.predecessors.values()) or any(len(job.route) > 1 for job in shop.jobs),
        is_project=shop.source.is_project,
        is_from_table=shop.source.is_table,
        labels=ShopLabels([job.labels for job in jobs], table.labels),
    )
    arrays = replace(arrays, features=_features(arrays, shop, remarks))
    return CompiledShop(shop, arrays, stations, quantities, stated.release)


def _own_or(values: list[float | None], usual: float) -> np.ndarray:
    return np.array([usual if value is None else value for value in values], dtype=float)


def _weight(job: JobData, shop: ShopData, remarks: Remarks) -> float:
    weights = shop.settings.weight_of_priority
    if job.weight is not None:
        if weights:
            remarks.fault(job.origin, "weight", "--weights takes weights from priorities; leave out one of the two")
        return job.weight
    if job.priority is None:
        if weights:
            remarks.notes.append("A job with a blank priority has a weight of 1.")
    elif not weights:
        remarks.notes.append("The priorities were not used. Give each one a weight, as in --weights High=3,Low=1.")
    elif job.priority.casefold() not in weights:
        remarks.fault(job.origin, "priority", f"--weights gives no weight for {job.priority!r}")
    return weights.get((job.priority or "").casefold(), 1.0)


def _quantities(shop: ShopData, remarks: Remarks) -> np.ndarray | None:
    """Return the number of pieces in each job, if durations are for one piece."""
    jobs, per = shop.open_jobs, shop.settings.per
    if per is None and any(job.quantity not in (None, 1) for job in jobs):
        remarks.notes.append(
            "A duration was read as that of the whole lot, so the quantities were not used. "
            "Say which it is with --per piece or --per lot."
        )
    if per != "piece":
        return None
    for job in jobs:
        if job.quantity is None:
            remarks.fault(job.origin, "quantity", "durations are for each piece, so the job needs a quantity")
    return _own_or([job.quantity for job in jobs], 1.0)


def _cost(shop: ShopData, table: ModeTable) -> np.ndarray:
    """Return each mode's cost. Either every mode has one, or none has and all are free."""
    cost, name = table.figures["cost"], shop.source.name
    is_free = np.isnan(cost).all()
    if is_free and shop.settings.budget not in (None, math.inf):
        if shop.source.is_table:
            advice = "add one, or name it with --column cost=NAME"
            raise InputError(f"{name} has no cost column, so a budget means nothing; {advice}")
        raise InputError(f"{name} has no costs, so a budget means nothing; give each operation its cost")
    if not is_free and (lacking := np.argwhere(np.isnan(cost) & table.eligible)).size:
        operations, (row, column) = table.operations, lacking[0]
        job, machine = shop.open_jobs[operations.job[row]], table.machines[operations.machine[row, column]]
        raise InputError(
            f"job {job.name!r}, operation {operations.names[row]!r} has no cost on {machine!r}, "
            "while other work has one; give 0 if it is free"
        )
    return np.nan_to_num(cost)


def _features(arrays: ShopArrays, shop: ShopData, remarks: Remarks) -> tuple[Feature, ...]:
    operations, resources = arrays.operations, arrays.resources
    present = {
        Feature.ROUTES: len(operations) > len(arrays.jobs),
        Feature.SETUPS: operations.setup.any(),
        Feature.CHANGEOVERS: shop.changeovers or "changeovers" in remarks.tables,
        Feature.WAITS: operations.wait.any(),
        Feature.QUANTITIES: shop.settings.per == "piece",
        Feature.PREDECESSORS: any(operations.after),
        Feature.DONE: shop.source.has_past_work,
        Feature.RUNNING: operations.running.any(),
        Feature.COUNTS: not set(arrays.named_machines) <= {machine.name for machine in shop.machines},
        Feature.SHIFTS: any(each.shifts for each in arrays.calendars),
        Feature.CLOSED: any(each.closed for each in arrays.calendars),
        Feature.AVAILABLE: (resources.available > arrays.start).any(),
        Feature.BREAKDOWNS: resources.break_down,
        Feature.RESOURCES: arrays.crews and arrays.crews.need.any(),
        Feature.NO_MACHINE: arrays.crews and arrays.crews.stand_ins,
        Feature.LAGS: operations.links,
        Feature.UNDATED: not arrays.has_due_date.all(),
    }
    return tuple(feature for feature, has in present.items() if has)


def _check_calendars(shop: ShopArrays) -> None:
    """Refuse work that plainly cannot fit in half the time for which shifts are laid out."""
    calendars = shop.resources.calendars
    if (shifts := sum(len(each.shifts) for each in set(shop.calendars))) > MAX_SHIFTS:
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
    busiest = np.bincount(machine.ravel(), clock_time.ravel())[: len(shop.named_machines)].max(initial=0)
    longest = np.bincount(shop.operations.job, clock_time.sum(axis=1) + shop.operations.wait.max(axis=1)).max()
    reach = max(shop.release.max(), shop.resources.available.max()) - shop.start + max(busiest, longest)
    if reach > length.min() / 2:
        raise InputError(
            f"with these shifts the work would end in about {reach / length.min() * MAX_YEARS:,.0f} years, "
            f"and the limit is {MAX_YEARS // 2}; check the releases, and the durations' unit"
        )
