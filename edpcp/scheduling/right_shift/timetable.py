"""A plan's timetable on mean durations, and the closed hours that a chart of it shows."""

from __future__ import annotations

from typing import Any

import numpy as np

from edpcp.scheduling.right_shift.kernels.records import NOTHING
from edpcp.scheduling.right_shift.network import clock_time, distinct_calendars, working_time
from edpcp.scheduling.right_shift.simulator import ActivityList, Simulator
from edpcp.scheduling.simulation.arrays import ShopArrays


def timetable(simulator: Simulator, activities: ActivityList) -> dict[str, np.ndarray]:
    """Return each operation's times. A set-up begins as soon as the machine is free, and is NaN where there is none."""
    shop, hours, modes = simulator.shop, simulator.hours, simulator.net.modes[activities.modes]
    run, work = (
        simulator.run(activities, shop.mean_world()),
        shop.mean_work.flat[simulator.padded_modes[activities.modes]],
    )
    end = run.end[:, 0]
    free = np.maximum(modes.available, np.where(run.previous == NOTHING, 0.0, end[run.previous]))
    start, setup_start, setup_end = np.empty((3, len(end)))
    for calendar in np.unique(modes.calendar).tolist():
        own = modes.calendar == calendar
        start[own] = clock_time(hours, calendar, working_time(hours, calendar, end[own]) - work[own], resuming=True)
        began = working_time(hours, calendar, free[own])
        setup_start[own] = clock_time(hours, calendar, began, resuming=True)
        setup_end[own] = clock_time(hours, calendar, began + run.setup[own])
    times = {
        "setup_start": np.where(run.setup > 0, setup_start, np.nan),
        "setup_end": np.where(run.setup > 0, setup_end, np.nan),
        "start": np.clip(start, free, end),
        "end": end,
    }
    return {"setup": run.setup, **{name: shop.start + each for name, each in times.items()}, "wait": modes.wait}


def closed_hours(shop: ShopArrays, until: float) -> list[dict[str, Any]]:
    """Return the spans in which each group of machines is closed, from the start up to a moment."""
    groups = []
    for calendar in distinct_calendars(shop):
        edges = np.concatenate([[shop.start], calendar.open_spans(shop.start, until).ravel(), [until]]).reshape(-1, 2)
        machines = [name for name, own in zip(shop.machines, shop.resources.calendars, strict=True) if own == calendar]
        groups.append({"machines": machines, "spans": edges[edges[:, 1] > edges[:, 0]].tolist()})
    return groups
