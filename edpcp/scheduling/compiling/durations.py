"""The distribution of each mode's duration, from its figures and the shop's settings."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from edpcp.scheduling.compiling.operations import ModeTable
from edpcp.scheduling.shop.clock import UNITS, USUAL_UNITS
from edpcp.scheduling.shop.notation import MAX_NUMBER
from edpcp.scheduling.shop.provenance import Remarks
from edpcp.scheduling.shop.records import ShopData
from edpcp.scheduling.shop.settings import DEFAULT_CV
from edpcp.scheduling.simulation.distributions import Distribution, FromSciPy
from edpcp.scheduling.simulation.durations import BOUNDED, Durations, OwnDistributions, moments
from edpcp.support.doubt import Ambiguity
from edpcp.support.errors import InputError
from edpcp.support.wording import listed, named

_LIKE_A_PERCENTAGE = 2.0  # a cv
_JOBS_NAMED = 4  # in a note
_ROUNDING = 1e-12  # of the mean, by which the lowest point may fall below zero


def check_rates(shop: ShopData, remarks: Remarks) -> None:
    """Report what a rate lacks to become a duration: its job's quantity, or the unit of the shop's other times."""
    for job in shop.open_jobs:
        if any("rate" in mode.figures for operation in job.remaining for mode in operation.modes):
            if job.quantity is None and shop.settings.per != "piece":  # That has the same rule for every job.
                remarks.fault(job.origin, "quantity", "its work is timed by a rate, so the job needs a quantity")
            if shop.settings.unit is None:
                message = f"{shop.source.name} has rates, so say what its other times are in, with --unit"
                remarks.faults.append(Ambiguity(message, *({"--unit": each} for each in USUAL_UNITS)))


def durations_of(shop: ShopData, table: ModeTable, quantities: np.ndarray | None, remarks: Remarks) -> Durations:
    """Return each mode's distribution. One with no spread of its own gets the shop's cv."""
    durations = _in_one_family(shop, _with_rates_as_durations(shop, table), remarks)
    if table.distributions:
        durations = _with_distributions(durations, table, quantities)
    fixed = np.nan_to_num(table.figures["fixed_time"])
    return replace(durations, mean=durations.mean + fixed, fixed=fixed) if fixed.any() else durations


def _with_rates_as_durations(shop: ShopData, table: ModeTable) -> ModeTable:
    rate = table.figures["rate"]
    pieces = np.array([job.quantity or 0.0 for job in shop.open_jobs])[table.operations.job, None]
    with np.errstate(over="ignore"):
        by_rate = pieces * (UNITS["hours"] / UNITS[shop.settings.unit or "hours"]) / rate
    if (endless := np.argwhere(by_rate > MAX_NUMBER)).size:
        job = shop.open_jobs[table.operations.job[endless[0, 0]]]
        raise InputError(f"at its rate, job {job.name!r} would take longer than the limit of {MAX_NUMBER:g}")
    duration = np.where(np.isnan(rate), table.figures["duration"], by_rate)
    return replace(table, figures=table.figures | {"duration": duration})


def _in_one_family(shop: ShopData, table: ModeTable, remarks: Remarks) -> Durations:
    figures, settings = table.figures, shop.settings
    has_points = ~np.isnan(figures["low"])
    family = settings.distribution or ("pert" if has_points.any() else "normal")
    likeliest = np.where(np.isnan(figures["mode"]), figures["duration"], figures["mode"])
    likeliest = np.where(np.isnan(likeliest), (figures["low"] + figures["high"]) / 2, likeliest)
    points = np.stack([figures["low"], likeliest, figures["high"]])
    cv = np.nan_to_num(figures["cv"], nan=DEFAULT_CV if settings.cv is None else settings.cv)
    stated_sd = np.where(np.isnan(figures["sd"]), cv * figures["duration"], figures["sd"])
    mean_of_points, sd_of_points = moments(family, points)
    mean = np.where(has_points, mean_of_points, np.nan_to_num(figures["duration"]))
    sd = np.where(has_points, sd_of_points, np.nan_to_num(stated_sd))
    if family == "exponential":
        remarks.notes += _notes_on_unused_spreads(shop, table, mean, sd)
        return Durations(family, mean, mean.copy(), None, settings.round_durations)
    remarks.notes += _notes_on_the_cv(shop, table, cv)
    if family not in BOUNDED:
        durations = Durations(family, mean, sd * (family == "normal" or mean > 0), None, settings.round_durations)
        if durations.is_wide_normal:
            remarks.notes.append(
                "With so wide a spread, cutting the normal off at zero raises its mean; "
                "consider --distribution lognormal."
            )
        return durations
    points = np.where(has_points, points, mean + BOUNDED[family] * sd * np.array([-1, 0, 1])[:, None, None])
    if (below := np.argwhere(points[0] < -_ROUNDING * mean)).size:
        job = shop.open_jobs[table.operations.job[below[0, 0]]]
        raise InputError(
            f"a {family} duration allows a cv of at most {1 / BOUNDED[family]:.3f}, or it would go below zero, as for "
            f"job {job.name!r}; lower the spread, give three points, or use --distribution lognormal"
        )
    return Durations(family, mean, sd, points.clip(0), settings.round_durations)


def _notes_on_the_cv(shop: ShopData, table: ModeTable, cv: np.ndarray) -> list[str]:
    notes = []
    has_spread = any((~np.isnan(table.figures[name])).any() for name in ("low", "sd", "cv"))
    if shop.settings.cv is not None and (has_spread or len(table.distributions) == table.eligible.sum()):
        which = "rows" if shop.source.is_table else "durations"
        notes.append(f"The cv applies only to {which} that give no spread of their own.")
    if (widest := float(cv[table.eligible].max(initial=0))) >= _LIKE_A_PERCENTAGE:
        notes.append(f"A cv of {widest:g} is {widest:.0%} of the mean. If {widest:g}% was meant, write it so.")
    return notes


def _notes_on_unused_spreads(shop: ShopData, table: ModeTable, mean: np.ndarray, sd: np.ndarray) -> list[str]:
    """Name the stated spreads that an exponential duration cannot have."""
    has_own = np.any([~np.isnan(table.figures[name]) for name in ("low", "sd", "cv")], axis=0)
    differs = (has_own & table.eligible & (mean > 0) & ~np.isclose(sd, mean, atol=0)).any(axis=1)
    jobs = [shop.open_jobs[job].name for job in np.unique(table.operations.job[differs])]
    unused = [] if shop.settings.cv in (None, 1) else ["the shop's cv"]
    if jobs:
        unused.append(f"the spread given for {named('job', jobs, _JOBS_NAMED)}")
    if not unused:
        return []
    return [
        f"An exponential duration's standard deviation is its mean, so its cv is 1. This leaves {listed(unused)} "
        "unused. --distribution weibull or gamma takes any spread."
    ]


def _with_distributions(durations: Durations, table: ModeTable, quantities: np.ndarray | None) -> Durations:
    """Modes that were given the same SciPy object share one distribution, so that they are drawn together."""
    mean, sd = durations.mean.copy(), durations.sd.copy()
    index, scale = np.full(mean.shape, -1), np.ones(mean.shape)
    if quantities is not None:
        scale *= quantities[table.operations.job, None]
    distinct = {id(frozen): frozen for frozen in table.distributions.values()}
    numbers = {key: k for k, key in enumerate(distinct)}
    given = [FromSciPy(frozen) for frozen in distinct.values()]
    for place, frozen in table.distributions.items():
        if scale.flat[place] > 0:
            index.flat[place] = number = numbers[id(frozen)]
            mean.flat[place] = given[number].mean * scale.flat[place]
            sd.flat[place] = given[number].sd * scale.flat[place]
    return replace(durations, mean=mean, sd=sd, own=OwnDistributions(list[Distribution](given), index, scale))
