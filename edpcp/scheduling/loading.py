"""From a job table and its options to a problem."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

import numpy as np

from edpcp.errors import InputError
from edpcp.scheduling.abort.least_cost import LeastCost
from edpcp.scheduling.abort.problem import Abort
from edpcp.scheduling.base import Scheduling
from edpcp.scheduling.reading.history import with_history
from edpcp.scheduling.reading.options import DEFAULT_CV, ShopOptions
from edpcp.scheduling.reading.reader import JobTable, read_jobs
from edpcp.scheduling.right_shift.problem import RightShift
from edpcp.scheduling.shop.durations import BOUNDED, Durations, moments
from edpcp.scheduling.shop.shop import Shop


def load_shop(source: Any, name: str, options: ShopOptions) -> Scheduling:
    shop = shop_of(read_jobs(source, options), name, options)
    if options.objective == "cost":
        certain = Durations("normal", shop.durations.mean, 0 * shop.durations.sd)
        return LeastCost(
            replace(shop, durations=certain, release_sd=0 * shop.due, due_sd=0 * shop.due), options.stated()
        )
    if options.policy == "right-shift":
        return RightShift(shop, options.objective, options.stated())
    return Abort(shop, options.objective, options.stated(), options.step, options.formulation)


def shop_of(table: JobTable, name: str, options: ShopOptions) -> Shop:
    values, notes = table.values, list(table.notes)
    durations = _durations(table, options, notes)
    if options.history is not None:
        durations, more = with_history(durations, table, options)
        notes += more
    budget = None if options.budget in (None, math.inf) else options.budget
    if budget is not None and np.isnan(values["cost"]).all():
        raise InputError(
            f"{table.name} has no cost column, so a budget means nothing; add one, or name it with --column cost=NAME"
        )
    cost = np.nan_to_num(values["cost"])
    return Shop(
        name=name,
        jobs=table.jobs,
        machines=table.machines,
        release=values["release"],
        due=values["due"],
        weight=values["weight"],
        cost=np.where(table.able, cost, math.inf),
        durations=durations,
        release_sd=np.nan_to_num(values["release_sd"], nan=options.release_sd),
        due_sd=np.nan_to_num(values["due_sd"], nan=options.due_sd),
        cost_sd=np.where(np.isnan(values["cost_sd"]), options.cost_cv * cost, values["cost_sd"]),
        budget=budget,
        machine_correlation=options.machine_correlation,
        shop_correlation=options.shop_correlation,
        clock=table.clock,
        notes=tuple(notes),
    )


def _durations(table: JobTable, options: ShopOptions, notes: list[str]) -> Durations:
    """A row's own spread comes first: three points, a deviation or a cv. The option's cv serves the other rows."""
    values = table.values
    pointed = ~np.isnan(values["low"])
    family = options.distribution or ("pert" if pointed.any() else "normal")
    likeliest = np.where(np.isnan(values["mode"]), values["duration"], values["mode"])
    points = np.stack(
        [values["low"], np.where(np.isnan(likeliest), (values["low"] + values["high"]) / 2, likeliest), values["high"]]
    )
    cv = np.nan_to_num(values["cv"], nan=DEFAULT_CV if options.cv is None else options.cv)
    by_mean = (
        np.nan_to_num(values["duration"]),
        np.nan_to_num(np.where(np.isnan(values["sd"]), cv * values["duration"], values["sd"])),
    )
    mean, sd = (np.where(pointed, *each) for each in zip(moments(family, points), by_mean, strict=True))
    if options.cv is not None and (pointed | ~np.isnan(values["sd"]) | ~np.isnan(values["cv"])).any():
        notes.append("The cv applies only to rows that give no spread of their own.")
    if family not in BOUNDED:
        if family == "normal" and (sd > 0.5 * mean).any():
            notes.append(
                "With so wide a spread, cutting the normal off at zero raises its mean; "
                "consider --distribution lognormal."
            )
        return Durations(family, mean, sd * (family == "normal" or mean > 0), None, options.round_durations)
    points = np.where(pointed, points, mean + BOUNDED[family] * sd * np.array([-1, 0, 1])[:, None, None])
    if (below := np.argwhere(points[0] < -1e-12 * mean)).size:
        raise InputError(
            f"a {family} duration allows a cv of at most {1 / BOUNDED[family]:.3f}, "
            "or it would go below zero, as for job "
            f"{table.jobs[below[0, 0]]!r}; lower the spread, give three points, or use --distribution lognormal"
        )
    return Durations(family, mean, sd, points.clip(0), options.round_durations)
