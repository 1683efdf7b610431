"""A plan's timetable on mean durations."""

from __future__ import annotations

from functools import partial

import numpy as np

from edpcp.scheduling.right_shift.simulator import ActivityList, Simulator
from edpcp.scheduling.timing.kernels.records import NOTHING
from edpcp.scheduling.timing.network import by_calendar, clock_time, working_time


def timetable(simulator: Simulator, activities: ActivityList) -> dict[str, np.ndarray]:
    """Return each operation's times. A set-up begins as soon as it can, and is NaN where there is none."""
    shop, hours, modes = simulator.shop, simulator.hours, simulator.net.modes[activities.modes]
    run = simulator.run(activities, shop.mean_world())
    end, work = run.end[:, 0], shop.mean_work.flat[simulator.padded_modes[activities.modes]]
    free = np.maximum(modes.available, np.where(run.previous == NOTHING, 0.0, end[run.previous]))
    if run.begin is not None and run.set_up is not None and run.start is not None:
        setup_start, setup_end, start = run.begin[:, 0], run.set_up[:, 0], run.start[:, 0]
    else:
        resuming = partial(clock_time, resuming=True)
        began, ended = (by_calendar(working_time, hours, modes.calendar, each) for each in (free, end))
        setup_start, start = (by_calendar(resuming, hours, modes.calendar, each) for each in (began, ended - work))
        setup_end = by_calendar(clock_time, hours, modes.calendar, began + run.setup)
    times = {
        "setup_start": np.where(run.setup > 0, setup_start, np.nan),
        "setup_end": np.where(run.setup > 0, setup_end, np.nan),
        "start": np.clip(start, free, end),
        "end": end,
    }
    return {"setup": run.setup, **{name: shop.start + each for name, each in times.items()}, "wait": modes.wait}
