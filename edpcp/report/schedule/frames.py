"""A schedule's plan and jobs as DataFrames, for `Result.plan` and `Result.jobs`."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from edpcp.saa.result import Result
from edpcp.scheduling.analysis.view import JobOutlook, ScheduleView, view_of
from edpcp.scheduling.shop.clock import NO_DATE, Clock, is_clock_time
from edpcp.scheduling.shop.labels import label_columns

if TYPE_CHECKING:
    import pandas as pd

_PLAN = ["job", "machine", "start", "end", "duration", "release", "due", "cost", "on_time"]
_OPERATIONS = ["job", "operation", "machine", "setup", "setup_start", "start", "end", "duration", "cost", "on_time"]
_JOBS = [name for name in JobOutlook._fields if name != "labels"]
_NAMES = ("job", "operation", "machine")
_OF_CREWS = ("sequence", "holds", "setter")
_TIMES = ("release", "due", "setup_start", "start", "end", "p50", "p90")


def plan_frame(result: Result) -> pd.DataFrame:
    """Return a row for each operation, with its position on its machine."""
    import pandas as pd

    view = _schedule(result, "plan")
    names = [*(_OPERATIONS if view.detailed else _PLAN), *([] if math.isnan(view.plan[0].critical) else ["critical"])]
    frame = _frame(view.plan, names, view.clock, ["position", *(_OF_CREWS if view.has_crews else ())])
    frame.insert(names.index("machine") + 1, "position", frame.groupby("machine").cumcount() + 1)
    if view.has_crews:
        place = names.index("machine") + 2
        frame["position"] = frame["position"].astype("Int64").where(frame["machine"] != "")
        frame["machine"] = pd.Series([each.machine or None for each in view.plan], dtype=object)
        frame.insert(place, "sequence", [each.sequence for each in view.plan])
        frame.insert(place + 1, "holds", pd.Series([list(each.holds) for each in view.plan], dtype=object))
        frame.insert(place + 2, "setter", pd.Series([each.setter or None for each in view.plan], dtype=object))
    # A start under abort lies on the time grid, and must survive a round trip. Other fractions are noise.
    to_the_second = view.clock.origin and view.clock.unit != "seconds" and not view.aborts
    for name in ("setup_start", "start", "end"):
        if name in frame and to_the_second:
            frame[name] = frame[name].dt.round("s")
    return frame


def jobs_frame(result: Result) -> pd.DataFrame:
    """Return a row for each job. Both limits of a chance that is exact equal the chance itself."""
    view = _schedule(result, "jobs")
    jobs = [job._replace(p50=view.promise(job.p50), p90=view.promise(job.p90)) for job in view.jobs]
    frame = _frame(jobs, _JOBS, view.clock, ["position"])
    return frame if view.sampled else frame.assign(on_time_low=frame["on_time"], on_time_high=frame["on_time"])


def _schedule(result: Result, wanted: str) -> ScheduleView:
    if not isinstance(view := view_of(result), ScheduleView):
        raise AttributeError(f"{result.problem} is not a schedule, so it has no {wanted}; see result.decision")
    return view


def _frame(records: Sequence[Any], names: Sequence[str], clock: Clock, later: Sequence[str] = ()) -> pd.DataFrame:
    import pandas as pd

    def series(name: str) -> pd.Series:
        values = [getattr(each, name) for each in records]
        if name in _NAMES:
            return pd.Series(values)
        if name not in _TIMES or clock.origin is None:
            return pd.Series(values, dtype=float)
        moments = [None if math.isnan(each) else clock.moment(each) for each in values]
        if is_clock_time(clock.origin):
            return pd.Series([None if each is None else each - NO_DATE for each in moments], dtype="timedelta64[us]")
        return pd.Series(moments, dtype="datetime64[us]")

    labels = label_columns((each.labels for each in records), [*names, *later])
    return pd.DataFrame({name: series(name) for name in names} | labels)
