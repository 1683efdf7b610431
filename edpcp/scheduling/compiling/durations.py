"""The distribution of each duration, from a table's figures and the options."""

from __future__ import annotations

import numpy as np

from edpcp.scheduling.compiling.operations import Alternatives
from edpcp.scheduling.io.context import Reading
from edpcp.scheduling.io.jobs.reader import JobTable
from edpcp.scheduling.io.options import DEFAULT_CV
from edpcp.scheduling.simulation.durations import BOUNDED, Durations, moments
from edpcp.support.errors import InputError

WIDE_NORMAL = (
    "With so wide a spread, cutting the normal off at zero raises its mean; consider --distribution lognormal."
)
_WIDE_CV = 0.5  # Above it, over 2% of a normal lies below zero.
_LIKE_A_PERCENTAGE = 2.0  # a cv
_ROUNDING = 1e-12  # of the mean, by which the lowest point may fall below zero


def durations_of(jobs: JobTable, table: Alternatives, reading: Reading) -> Durations:
    """A row's own spread comes first: three points, a deviation or a cv. The option's cv serves the other rows."""
    values, options, notes = table.values, reading.options, reading.notes
    pointed = ~np.isnan(values["low"])
    family = options.distribution or ("pert" if pointed.any() else "normal")
    likeliest = np.where(np.isnan(values["mode"]), values["duration"], values["mode"])
    likeliest = np.where(np.isnan(likeliest), (values["low"] + values["high"]) / 2, likeliest)
    points = np.stack([values["low"], likeliest, values["high"]])
    cv = np.nan_to_num(values["cv"], nan=DEFAULT_CV if options.cv is None else options.cv)
    stated_sd = np.where(np.isnan(values["sd"]), cv * values["duration"], values["sd"])
    mean_of_points, sd_of_points = moments(family, points)
    mean = np.where(pointed, mean_of_points, np.nan_to_num(values["duration"]))
    sd = np.where(pointed, sd_of_points, np.nan_to_num(stated_sd))
    if options.cv is not None and (pointed | ~np.isnan(values["sd"]) | ~np.isnan(values["cv"])).any():
        notes.append("The cv applies only to rows that give no spread of their own.")
    widest = float(cv[table.eligible].max(initial=0))
    if widest >= _LIKE_A_PERCENTAGE:
        notes.append(f"A cv of {widest:g} is {widest:.0%} of the mean. If {widest:g}% was meant, write it so.")
    if family not in BOUNDED:
        if family == "normal" and (sd > _WIDE_CV * mean).any():
            notes.append(WIDE_NORMAL)
        return Durations(family, mean, sd * (family == "normal" or mean > 0), None, options.round_durations)
    points = np.where(pointed, points, mean + BOUNDED[family] * sd * np.array([-1, 0, 1])[:, None, None])
    if (below := np.argwhere(points[0] < -_ROUNDING * mean)).size:
        raise InputError(
            f"a {family} duration allows a cv of at most {1 / BOUNDED[family]:.3f}, "
            "or it would go below zero, as for job "
            f"{jobs.jobs[table.operations.job[below[0, 0]]].name!r}; "
            "lower the spread, give three points, or use --distribution lognormal"
        )
    return Durations(family, mean, sd, points.clip(0), options.round_durations)
