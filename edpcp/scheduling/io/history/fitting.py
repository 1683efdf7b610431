"""Durations from a log of past ones: their empirical distribution, or only their mean where they are few."""

from __future__ import annotations

import copy
import math
from dataclasses import replace

import numpy as np
from scipy import special

from edpcp.scheduling.compiling.arrays import CompiledShop
from edpcp.scheduling.io.cells import Cells
from edpcp.scheduling.io.context import Reading
from edpcp.scheduling.io.history.estimates import OTHER_UNIT
from edpcp.scheduling.io.history.records import Key, Log, subjects_of
from edpcp.scheduling.shop.clock import UNITS
from edpcp.scheduling.shop.guesses import Guess
from edpcp.scheduling.shop.records import step_key
from edpcp.scheduling.simulation.distributions import Empirical
from edpcp.scheduling.simulation.durations import Durations, OwnDistributions
from edpcp.scheduling.simulation.fit_error import FitError
from edpcp.support.doubt import Ambiguity
from edpcp.support.errors import InputError
from edpcp.support.wording import counted, named, some
from edpcp.tables import text_of

ENOUGH = 20  # records, to be drawn from as they are
FEWEST = 3  # records, to give a mean
FAR = 2  # Records that differ from the table by this factor get a note. By `OTHER_UNIT` they must state their unit.
BELOW_ZERO = 0.025  # A fitted normal with more than this chance below zero gets a note.
_EXAMPLES = 4  # names in a message
_TINY = 1e-300  # in place of a lot of no pieces, since times are divided by the lot
Pool = tuple[Key, ...]  # keys whose records count together


def _pools(log: Log, shop: CompiledShop, operation: int, machine: int) -> list[Pool]:
    """Return what a mode's records could be filed under, the most particular first."""
    operations, station = shop.arrays.operations, shop.stations[machine].name
    job = shop.data.open_jobs[operations.job[operation]]
    step = step_key(operations.names[operation])
    places: list[list[tuple[float | str | None, str]]]
    if len(job.route) == 1:
        places = [[(None, station)], [(None, "")]]
    else:  # A machine tells a step from the others only if the route visits it once.
        once = sum(mode.machine == station and mode.is_timed for each in job.route for mode in each.modes) == 1
        places = [[(step, station), ("", station)] if once else [(step, station)], [(step, "")]]
        if once and not log.steps & {step_key(each.name) for each in job.route}:
            places.append([(None, station)])
    return [tuple(Key(*subject, *each) for each in place) for place in places for subject in subjects_of(job)]


def with_history(shop: CompiledShop, log: Log, reading: Reading) -> Durations:
    """Return the shop's durations with recorded ones in their place, and note where the records fall short.

    A mode with `ENOUGH` records is drawn from them. With `FEWEST` or more it keeps its kind of distribution, and takes
    their mean. Records with estimates tell how far work strays from its estimate, so their ratios scale the duration.
    """
    fit = _Fit(shop, log)
    for operation, column in np.argwhere(shop.arrays.eligible).tolist():
        fit.apply_to(operation, column)
    if not fit.sought:
        raise _no_match(log, shop)
    if unmatched := sorted(log.durations.keys() - {line for key in fit.sought for line in log.rows[key]}):
        rows = named("row", unmatched, 5)
        reading.left_out.append(f"{counted(len(unmatched), 'record')} of {log.name} matching no operation ({rows})")
    if fit.scaled:
        _enter_estimates(log, reading)
    stated = shop.arrays.durations
    reading.notes += _against_the_table(log, shop, fit.ratios, fit.scaled)
    reading.notes += _notes(log.name, stated.family, list(fit.unplaced), fit.few, fit.none)
    if not stated.is_wide_normal:  # That has a note of its own.
        reading.notes += _below_zero_notes(log.name, fit.below_zero)
    fitted = replace(stated, mean=fit.mean, sd=fit.sd, points=fit.points, own=fit.own, fixed=fit.fixed)
    return replace(fitted, from_history=True, fit_error=fit.error())


class _Fit:
    """Copies of the durations' arrays, into which the records are worked; and what to say of each mode, by its name."""

    def __init__(self, shop: CompiledShop, log: Log) -> None:
        self._shop, self._log, stated = shop, log, shop.arrays.durations
        self.mean, self.sd, self.points = stated.mean.copy(), stated.sd.copy(), copy.copy(stated.points)
        self.fixed = copy.copy(stated.fixed)
        own = stated.own or OwnDistributions([], np.full(self.mean.shape, -1), np.ones(self.mean.shape))
        self.own = OwnDistributions(list(own.distributions), own.index.copy(), own.scale.copy())
        self._numbers: dict[tuple[Pool, bool], int] = {}  # of a distribution, by its pool and whether it holds ratios
        self._groups: dict[tuple[Pool, bool], tuple[int, list[float]]] = {}  # likewise: a number, and the records
        self._group, self._least_cv = np.full(self.mean.shape, -1), np.zeros(self.mean.shape)
        self.sought: set[Key] = set()  # the keys in the log that some mode could use
        self.ratios: dict[str, float] = {}  # the median record over the stated duration
        self.scaled: set[str] = set()  # the modes whose records were read as ratios to their estimates
        self.unplaced: dict[str, None] = {}  # the jobs whose machines differ, but whose records name none
        self.below_zero: dict[str, float] = {}  # the chance that a fitted normal is negative
        self.few: list[str] = []
        self.none: list[str] = []

    def apply_to(self, operation: int, column: int) -> None:
        shop, log, arrays, mode = self._shop, self._log, self._shop.arrays, (operation, column)
        number, machine, stated = arrays.operations.job[operation], arrays.operations.machine[mode], self.mean[mode]
        job = shop.data.open_jobs[number]
        pools = _pools(log, shop, operation, machine)
        self.sought.update(key for each in pools for key in each if key in log.rows)
        # The first pool with enough records, or else the fullest.
        pool = max(pools, key=lambda each: min(sum(len(log.rows.get(key, ())) for key in each), ENOUGH))
        step = f" {arrays.operations.names[operation]}" if len(job.route) > 1 else ""
        name = f"{job.name}{step} on {arrays.machines[machine]}"
        scale = 1.0 if shop.quantities is None else max(shop.quantities[number], _TINY)
        if by_ratio := _needs_ratios(log, pool, stated / scale):
            scale = stated
            self.scaled.add(name)
        records = log.ratios_of(pool) if by_ratio else log.records(pool)
        # A record of a whole lot includes its fixed time. One that the log gives for each piece does not.
        is_of_pieces = shop.quantities is not None and "quantity" not in log.columns and not by_ratio
        fixed = self.fixed[mode] if self.fixed is not None and is_of_pieces else 0.0
        values = np.array(records) * scale + fixed
        if len(values) >= FEWEST and stated > 0 and (usual := float(np.median(values))) > 0:
            self.ratios[name] = usual / stated
        replaces_all = len(values) >= FEWEST and not (by_ratio or pool[0].machine)
        if replaces_all and np.ptp(arrays.durations.mean[operation, arrays.eligible[operation]]):
            self.unplaced[job.name] = None
        if len(values) >= ENOUGH or (len(values) >= FEWEST and stated > 0):
            self._group[mode] = self._groups.setdefault((pool, by_ratio), (len(self._groups), records))[0]
        if len(values) >= ENOUGH:
            if (pool, by_ratio) not in self._numbers:
                self._numbers[pool, by_ratio] = len(self.own.distributions)
                self.own.distributions.append(Empirical(records))
            self.own.index[mode], self.own.scale[mode] = self._numbers[pool, by_ratio], scale
            self.mean[mode], self.sd[mode] = values.mean(), values.std()
            if self.fixed is not None:
                self.fixed[mode] = fixed
        elif len(values) >= FEWEST and stated > 0:
            self._least_cv[mode] = self.sd[mode] / (
                (stated - (0 if self.fixed is None else self.fixed[mode])) or stated
            )
            self._shift_to(values, mode, name)
            self.few.append(f"{name} ({len(values)})")
        else:
            self.none.append(f"{name} ({len(values)})")

    def error(self) -> FitError | None:
        """Return the error of the fit, or None if no mode was fitted."""
        samples = [records for _, records in self._groups.values()]
        return FitError.of(samples, self._group, self._least_cv) if samples else None

    def _shift_to(self, values: np.ndarray, mode: tuple[int, int], name: str) -> None:
        """Stretch a duration to the records' mean. A few records understate a spread, so they can only widen it."""
        factor = values.mean() / self.mean[mode]
        self.mean[mode] = values.mean()
        self.sd[mode] *= factor
        if self.fixed is not None:
            self.fixed[mode] *= factor
        if self.own.index[mode] >= 0:
            self.own.scale[mode] *= factor
        elif self.points is not None:
            self.points[:, *mode] *= factor
        elif self._shop.arrays.durations.family != "exponential":  # Its mean fixes its spread.
            self.sd[mode] = max(self.sd[mode], values.std(ddof=1))
            if self._shop.arrays.durations.family == "normal" and self.sd[mode] > 0:
                self.below_zero[name] = special.ndtr(-self.mean[mode] / self.sd[mode])


def _no_match(log: Log, shop: CompiledShop) -> InputError:
    """Return the refusal of a log of which no record is of any operation. It sets their names side by side."""
    if not log.durations:
        return InputError(f"{log.name} has a header but no records")
    jobs = shop.data.open_jobs
    ours = {
        "job": [job.name for job in jobs],
        "type": [job.type for job in jobs],
        "machine": [station.name for station in shop.stations],
        "operation": [operation.name for job in jobs for operation in job.remaining],
    }

    def examples(names: list[str]) -> str:
        return some(map(repr, dict.fromkeys(filter(None, names))), _EXAMPLES) or "none"

    lines = [f"no row of {log.name} matches an operation of {shop.data.source.name}"]
    for field, names in ours.items():
        if (column := log.columns.get(field)) is not None:
            theirs = examples([text_of(Cells.raw(row, column)) for row in log.table.rows])
            lines.append(
                f"its {field} column {log.table.header[column]!r} has {theirs}; the shop has {examples(names)}"
            )
    if "operation" not in log.columns and any(len(job.route) > 1 for job in jobs):
        lines.append("it has no operation column, and a machine tells a step only if the route visits it once")
    advice = "Spell the names alike, or name the right column with --column history.FIELD=NAME, as in history.type=Part"
    return InputError("\n".join([*lines, advice]))


def _needs_ratios(log: Log, pool: Pool, duration: float) -> bool:
    """Say whether at least half of a pool's records have an estimate, and those are not all the table's `duration`."""
    lines = log.estimated(pool)
    if duration <= 0 or 2 * len(lines) < len(log.records(pool)):
        return False
    return not all(math.isclose(log.ratios[line] * duration, log.durations[line]) for line in lines)


def _enter_estimates(log: Log, reading: Reading) -> None:
    header = log.table.header[log.columns["estimate"]]
    next(each for each in reading.tables["history"]["columns"] if each["name"] == header)["meaning"] = "estimate"
    reading.guess(
        Guess.ESTIMATES,
        f"The records of {log.name} were read as ratios of actual to {header!r}, which scale each job's own duration. "
        "To put the records in place of the durations, remove that column.",
    )


def _against_the_table(log: Log, shop: CompiledShop, ratios: dict[str, float], scaled: set[str]) -> list[str]:
    """Note the records that are far from the stated durations, and refuse a log that seems to be in another unit.

    `ratios` has each mode's median record over its stated duration or, for those in `scaled`, over its estimate.
    """
    usual = math.exp(np.median(np.log(list(ratios.values())))) if ratios else 1.0
    if max(usual, 1 / usual) >= OTHER_UNIT and not log.unit_is_stated:
        own = shop.arrays.clock.unit or ("hours" if usual > 1 else "minutes")
        likeliest = min(UNITS, key=lambda unit: (unit == own, abs(math.log(usual * UNITS[unit] / UNITS[own]))))
        unit = {} if shop.arrays.clock.unit else {"--unit": own}
        raise Ambiguity(
            f"the records of {log.name} are {_times(usual)} the durations of {shop.data.source.name}, "
            "so they may be in another unit; say which with --history-unit",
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
        spread = "an exponential spread, whatever their own" if family == "exponential" else f"a {family} spread"
        notes.append(
            f"Too few records (under {ENOUGH}) to draw from, so their mean was used with {spread}: {some(few, 4)}."
        )
    if none:
        notes.append(f"Too few records (under {FEWEST}) to use, so the table's duration stands: {some(none, 4)}.")
    return notes
