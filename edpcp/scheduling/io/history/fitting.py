"""Durations from a log of past ones."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
from scipy import special

from edpcp.scheduling.compiling.durations import WIDE_NORMAL
from edpcp.scheduling.compiling.operations import Alternatives
from edpcp.scheduling.io.context import Reading
from edpcp.scheduling.io.history.estimates import OTHER_UNIT
from edpcp.scheduling.io.history.records import Key, Log, subjects_of
from edpcp.scheduling.io.history.unmatched import no_match
from edpcp.scheduling.io.jobs.reader import JobTable
from edpcp.scheduling.io.jobs.steps import step_key
from edpcp.scheduling.shop.clock import UNITS
from edpcp.scheduling.simulation.durations import Durations
from edpcp.support.doubt import Ambiguity
from edpcp.support.wording import counted, some

ENOUGH = 20  # records, to be drawn from as they are
FEWEST = 3  # records, to give a mean
FAR = 2  # Records that differ from the table by this factor get a note. By `OTHER_UNIT` they must state their unit.
BELOW_ZERO = 0.025  # A fitted normal with more than this chance below zero gets a note.
_TINY = 1e-300  # in place of a lot of no pieces, since times are divided by the lot
Pool = tuple[Key, ...]  # keys whose records count together


def _pools(log: Log, jobs: JobTable, shop: Alternatives, operation: int, machine: int) -> list[Pool]:
    """Return what an alternative's records could be filed under, the most particular first."""
    operations, station = shop.operations, shop.stations[machine].name
    job = jobs.jobs[operations.job[operation]]
    step = step_key(operations.names[operation])
    places: list[list[tuple[float | str | None, str]]]
    if len(job.route) == 1:
        places = [[(None, station)], [(None, "")]]
    else:  # A machine tells a step from the others only if the route visits it once.
        once = sum(station in each.alternatives for each in job.route) == 1
        places = [[(step, station), ("", station)] if once else [(step, station)], [(step, "")]]
        if once and not log.steps & {step_key(each.name) for each in job.route}:
            places.append([(None, station)])
    return [tuple(Key(*subject, *each) for each in place) for place in places for subject in subjects_of(job)]


def with_history(durations: Durations, log: Log, jobs: JobTable, shop: Alternatives, reading: Reading) -> Durations:
    """Return the durations with recorded ones in their place, and note where the records fall short.

    Records with estimates tell how far the work strays from its estimate, so their ratios scale the table's duration.
    """
    operations = shop.operations
    mean, sd = durations.mean.copy(), durations.sd.copy()
    which = np.full(mean.shape, -1)  # the pool that each alternative is drawn from, if any
    points = None if durations.points is None else durations.points.copy()
    lot = np.ones(mean.shape) if jobs.lot is None else np.maximum(jobs.lot[operations.job, None], _TINY) + 0 * mean
    drawn_from: dict[tuple[Pool, bool], int] = {}  # by the pool, and whether its ratios are meant
    sought: set[Key] = set()
    ratios: dict[str, float] = {}
    unplaced: dict[str, bool] = {}
    below_zero: dict[str, float] = {}
    few, none, scaled = [], [], set()
    for operation, column in np.argwhere(shop.eligible).tolist():
        pair = operation, column
        job, machine = jobs.jobs[operations.job[operation]], operations.machine[pair]
        pools = _pools(log, jobs, shop, operation, machine)
        sought.update(key for each in pools for key in each if key in log.rows)
        # The first pool with enough records, or else the fullest.
        pool = max(pools, key=lambda each: min(sum(len(log.rows.get(key, ())) for key in each), ENOUGH))
        step = f" {operations.names[operation]}" if len(job.route) > 1 else ""
        name = f"{job.name}{step} on {shop.machines[machine]}"
        if by_ratio := _needs_ratios(log, pool, mean[pair] / lot[pair]):
            lot[pair] = mean[pair]
            scaled.add(name)
        values = np.array(log.ratios_of(pool) if by_ratio else log.records(pool)) * lot[pair]
        label = f"{name} ({len(values)})"
        if len(values) >= FEWEST and mean[pair] > 0 and (usual := float(np.median(values))) > 0:
            ratios[name] = usual / mean[pair]
        replaces_all = len(values) >= FEWEST and not (by_ratio or pool[0].machine)
        if replaces_all and np.ptp(durations.mean[operation, shop.eligible[operation]]):
            unplaced[job.name] = True
        if len(values) >= ENOUGH:
            which[pair] = drawn_from.setdefault((pool, by_ratio), len(drawn_from))
            mean[pair], sd[pair] = values.mean(), values.std()
        elif len(values) >= FEWEST and mean[pair] > 0:
            # A few records understate the spread more often than not, so it never falls below the table's.
            factor = values.mean() / mean[pair]
            mean[pair] = values.mean()
            sd[pair] = max(sd[pair] * factor, values.std(ddof=1) if points is None else 0)
            if points is not None:
                points[:, operation, column] *= factor
            if durations.family == "normal" and sd[pair] > 0:
                below_zero[name] = special.ndtr(-mean[pair] / sd[pair])
            few.append(label)
        else:
            none.append(label)
    if not sought:
        raise no_match(log, jobs, reading)
    if unmatched := sorted(log.durations.keys() - {line for key in sought for line in log.rows[key]}):
        rows = f"row{'s' * (len(unmatched) > 1)} {some(unmatched, 5)}"
        reading.left_out.append(f"{counted(len(unmatched), 'record')} of {log.name} matching no operation ({rows})")
    if scaled:
        _enter_estimates(log, reading)
    reading.notes += _against_the_table(log, jobs, ratios, scaled)
    reading.notes += _notes(log.name, durations.family, list(unplaced), few, none)
    if WIDE_NORMAL not in reading.notes:
        reading.notes += _below_zero_notes(log.name, below_zero)
    known = [np.sort(log.ratios_of(pool) if by_ratio else log.records(pool)) for pool, by_ratio in drawn_from]
    return replace(durations, mean=mean, sd=sd, points=points, record=which, records=known, lot=lot)


def _needs_ratios(log: Log, pool: Pool, duration: float) -> bool:
    """Say whether at least half of a pool's records have an estimate, and those are not all the table's `duration`."""
    lines = log.estimated(pool)
    if duration <= 0 or 2 * len(lines) < len(log.records(pool)):
        return False
    return not all(math.isclose(log.ratios[line] * duration, log.durations[line]) for line in lines)


def _enter_estimates(log: Log, reading: Reading) -> None:
    header = log.table.header[log.columns["estimate"]]
    next(each for each in reading.tables["history"]["columns"] if each["name"] == header)["meaning"] = "estimate"
    reading.notes.append(
        f"The records of {log.name} were read as ratios of actual to {header!r}, which scale each job's own duration. "
        "To put the records in place of the durations, remove that column."
    )


def _against_the_table(log: Log, jobs: JobTable, ratios: dict[str, float], scaled: set[str]) -> list[str]:
    """`ratios` has each alternative's median record over its duration in the table, or if `scaled` its estimate."""
    usual = math.exp(np.median(np.log(list(ratios.values())))) if ratios else 1.0
    if max(usual, 1 / usual) >= OTHER_UNIT and not log.unit_is_stated:
        own = jobs.dates.clock.unit or ("hours" if usual > 1 else "minutes")
        likeliest = min(UNITS, key=lambda unit: (unit == own, abs(math.log(usual * UNITS[unit] / UNITS[own]))))
        unit = {} if jobs.dates.clock.unit else {"--unit": own}
        raise Ambiguity(
            f"the records of {log.name} are {_times(usual)} the durations of {jobs.name}, so they may be in another "
            "unit; say which with --history-unit",
            *(unit | {"--history-unit": each} for each in (likeliest, own)),
        )
    far: dict[str, list[str]] = {}
    for label, ratio in ratios.items():
        if max(ratio, 1 / ratio) >= FAR:
            what = "their estimates" if label in scaled else "the durations that they replace"
            far.setdefault(what, []).append(f"{label} ({_times(ratio)})")
    return [f"The records of {log.name} are far from {what}: {some(labels, 4)}." for what, labels in far.items()]


def _below_zero_notes(name: str, chances: dict[str, float]) -> list[str]:
    wide = [f"{label} ({chance:.0%})" for label, chance in chances.items() if chance > BELOW_ZERO]
    if not wide:
        return []
    return [
        f"The records of {name} are so widely spread that a normal gives a real chance of taking no time, which a plan "
        f"may count on: {some(wide, 4)}. --distribution lognormal stays above zero."
    ]


def _times(ratio: float) -> str:
    return f"{ratio:,.0f} times" if ratio >= OTHER_UNIT else f"{ratio:.2g} times"


def _notes(name: str, family: str, unplaced: list[str], few: list[str], none: list[str]) -> list[str]:
    notes = []
    if unplaced:
        notes.append(
            f"{name} names no machine, so its durations replace the table's on all machines: {some(unplaced, 4)}."
        )
    if few:
        notes.append(
            f"Too few records (under {ENOUGH}) to draw from, so their mean was used "
            f"with a {family} spread: {some(few, 4)}."
        )
    if none:
        notes.append(f"Too few records (under {FEWEST}) to use, so the table's duration stands: {some(none, 4)}.")
    return notes
