"""A plan's timetable on mean durations."""

from __future__ import annotations

import numpy as np

from edpcp.scheduling.right_shift.kernels.records import NOTHING
from edpcp.scheduling.right_shift.network import clock_time, working_time
from edpcp.scheduling.right_shift.simulator import ActivityList, Simulator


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
