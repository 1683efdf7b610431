"""A schedule's plan and jobs as DataFrames."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from edpcp.saa.result import Result
from edpcp.scheduling.analysis.view import ScheduleView
from edpcp.scheduling.shop.clock import NO_DATE, Clock, is_clock_time

if TYPE_CHECKING:
    import pandas as pd

_PLAN = ["job", "machine", "start", "end", "duration", "release", "due", "cost", "on_time"]
_OPERATIONS = ["job", "operation", "machine", "setup", "setup_start", "start", "end", "duration", "cost", "on_time"]
_JOBS = ["job", "release", "due", "weight", "on_time", "on_time_low", "on_time_high", "p50", "p90"]
_NAMES = ("job", "operation", "machine")
_TIMES = ("release", "due", "setup_start", "start", "end", "p50", "p90")


def plan_frame(result: Result) -> pd.DataFrame:
    schedule = ScheduleView(result)
    names = _OPERATIONS if schedule.detailed else _PLAN
    frame = _frame({name: [row[name] for row in schedule.plan] for name in names}, schedule.clock)
    frame.insert(names.index("machine") + 1, "position", frame.groupby("machine").cumcount() + 1)
    # A start under abort lies on the time grid, and must survive a round trip. Other fractions are noise.
    to_the_second = schedule.clock.origin and schedule.clock.unit != "seconds" and not schedule.aborts
    for name in ("setup_start", "start", "end"):
        if name in frame and to_the_second:
            frame[name] = frame[name].dt.round("s")
    return frame


def jobs_frame(result: Result) -> pd.DataFrame:
    """An exact chance is its own interval."""
    schedule = ScheduleView(result)
    rows = [
        {"on_time_low": row["on_time"], "on_time_high": row["on_time"]}
        | row
        | {name: schedule.promise(row, name) for name in ("p50", "p90")}
        for row in schedule.jobs
    ]
    return _frame({name: [row[name] for row in rows] for name in _JOBS}, schedule.clock)


def _frame(columns: dict[str, Sequence[Any]], clock: Clock) -> pd.DataFrame:
    import pandas as pd

    def series(name: str, values: Sequence[Any]) -> pd.Series:
        if name in _NAMES:
            return pd.Series(values)
        if name not in _TIMES or clock.origin is None:
            return pd.Series(values, dtype=float)
        moments = [None if each is None else clock.moment(each) for each in values]
        if is_clock_time(clock.origin):
            return pd.Series([None if each is None else each - NO_DATE for each in moments], dtype="timedelta64[us]")
        return pd.Series(moments, dtype="datetime64[us]")

    return pd.DataFrame({name: series(name, values) for name, values in columns.items()})
