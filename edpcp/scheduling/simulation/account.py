"""The account of how a shop was read: its tables, its size, its calendar and each machine's load."""

from __future__ import annotations

import itertools
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np

from edpcp.scheduling.shop.calendar import Calendar
from edpcp.scheduling.shop.clock import UNITS, Clock
from edpcp.scheduling.simulation.arrays import ShopArrays

_DAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")
_TOGETHER = "all who share work"


def account_of(shop: ShopArrays) -> dict[str, Any]:
    """Return the account of a shop. Its horizon runs from the start to the last due date."""
    clock, origin = shop.clock, shop.provenance
    horizon: dict[str, Any] = {"start": shop.start, "end": _last_due_date(shop)}
    horizon |= {f"{name}_time": None if at is None else clock.text(at, exact=False) for name, at in horizon.items()}
    sizes = {"jobs": len(shop.jobs), "operations": len(shop.operations), "machines": len(shop.named_machines)}
    times: dict[str, Any] = {
        "unit": clock.unit,
        "horizon": horizon,
        "calendars": _calendars(shop),
        "loads": loads_of(shop),
    }
    if shop.crews:
        times |= {"project": shop.is_project, "units": len(shop.crews.units), "resource_loads": resource_loads(shop)}
    return origin._asdict() | sizes | times


def machine_work(shop: ShopArrays) -> np.ndarray:
    """Return each machine's mean work with set-ups. Modes share an operation in proportion to their speed."""
    work = np.bincount(shop.operations.machine.ravel(), _shared_work(shop).ravel(), len(shop.machines))
    return work[: len(shop.named_machines)]


def _shared_work(shop: ShopArrays) -> np.ndarray:
    work = np.where(shop.eligible, shop.mean_work + shop.operations.setup, np.inf)
    with np.errstate(divide="ignore"):
        return np.array(1 / (1 / work).sum(axis=1, keepdims=True) * shop.eligible)  # Each mode is busy equally long.


def _working_hours(shop: ShopArrays) -> dict[Calendar, list[str]]:
    """Return the machines and units that have each calendar. Work that needs none of them has the name ""."""
    owners = [(shop.machine_name(k) or "", each) for k, each in enumerate(shop.resources.calendars)]
    if shop.crews:
        owners = [(name, each) for name, each in owners if name or each == shop.crews.lag_calendar]
        owners += zip(shop.crews.units, shop.crews.calendars, strict=True)
    names: dict[Calendar, list[str]] = {}
    for name, calendar in dict.fromkeys(owners):
        names.setdefault(calendar, []).append(name)
    return names


def closed_hours(shop: ShopArrays, until: float) -> list[dict[str, Any]]:
    """Return each group of `machines` or units that is ever closed, with those `spans` up to a moment."""
    groups = []
    for calendar, machines in _working_hours(shop).items():
        if not calendar.always_open:
            spans = calendar.open_spans(shop.start, until).ravel()
            edges = np.concatenate([[shop.start], spans, [until]]).reshape(-1, 2)
            groups.append({"machines": machines, "spans": edges[edges[:, 1] > edges[:, 0]].tolist()})
    return groups


def working_days_until(calendar: Calendar, clock: Clock, start: float, times: np.ndarray) -> np.ndarray:
    """Return the working time up to each moment, in days. A day is the mean of those on which a shift begins."""
    spans = np.vstack([[start, start], calendar.open_spans(start, float(times.max()))])
    worked = np.cumsum(np.diff(spans.ravel(), prepend=start) * np.tile([0, 1], len(spans)))
    days = len({clock.moment(opens + calendar.week).weekday() for opens, _ in calendar.shifts})
    return np.array(np.interp(times, spans.ravel(), worked) * days / (calendar.share_open * calendar.week))


def _last_due_date(shop: ShopArrays) -> float | None:
    return float(shop.due[shop.has_due_date].max()) if shop.has_due_date.any() else None


def loads_of(shop: ShopArrays) -> list[dict[str, Any]]:
    """Return each machine's `work`, its `open` time up to the last due date, if there is one, and their `share`."""
    hours = _open_times(shop, shop.resources.calendars, shop.resources.available)
    loads = zip(shop.named_machines, machine_work(shop).tolist(), hours, strict=False)
    return [{"machine": machine, **_load(work, time)} for machine, work, time in loads]


def resource_loads(shop: ShopArrays) -> list[dict[str, Any]]:
    """Return the same for each `resource` or skill that work asks for, over all its `units` together.

    Where several skills share people, a last entry is for all those people.
    """
    if (crews := shop.crews) is None:
        return []
    hours, shared = _open_times(shop, crews.calendars, crews.available), _shared_work(shop)
    whole = np.where(shop.eligible, shop.mean_work + shop.operations.setup, 0)
    setups = np.divide(shared * shop.operations.setup, whole, out=np.zeros(whole.shape), where=whole > 0)
    by_need = [np.bincount(crews.need.ravel(), each.ravel(), len(crews.needs)) for each in (shared, setups)]
    work: dict[str, float] = defaultdict(float)
    units: dict[str, set[int]] = defaultdict(set)
    for need, held, set_up in zip(crews.needs, *by_need, strict=True):
        amounts = [(share.pool, share.number * held) for share in need.shares]
        for pool, amount in amounts + ([(need.setter, set_up)] if need.setter else []):
            work[pool.name] += float(amount)
            units[pool.name] |= set(pool.units)
    overlapping = [name for name, own in units.items() if sum(bool(own & each) for each in units.values()) > 1]
    if overlapping:
        work[_TOGETHER] = sum(work[name] for name in overlapping)
        units[_TOGETHER] = set().union(*(units[name] for name in overlapping))
    times = {name: None if None in hours else sum(hours[unit] or 0.0 for unit in own) for name, own in units.items()}
    return [{"resource": name, "units": len(units[name]), **_load(work[name], times[name])} for name in units]


def _load(work: float, time: float | None) -> dict[str, Any]:
    return {"work": work, "open": time, "share": work / time if time else None}


def _open_times(shop: ShopArrays, calendars: Sequence[Calendar], available: np.ndarray) -> list[float | None]:
    """Return the working time of each machine or unit up to the last due date, or None if there is none."""
    if (end := _last_due_date(shop)) is None:
        return [None] * len(calendars)
    spans = list(zip(calendars, np.maximum(available, shop.start).tolist(), strict=True))
    hours = {(calendar, start): calendar.working_time(start, end) for calendar, start in set(spans) if end > start}
    return [hours.get(span, 0.0) for span in spans]


def _calendars(shop: ShopArrays) -> list[dict[str, Any]]:
    return [
        {
            "machines": [name or "other work" for name in names],
            "shifts": _shifts_text(calendar, shop.clock) if calendar.shifts else None,
            "closed": ["..".join(shop.clock.text(at, exact=False) for at in span) for span in calendar.closed],
        }
        for calendar, names in _working_hours(shop).items()
    ]


def _shifts_text(calendar: Calendar, clock: Clock) -> str:
    """Write a week as --shifts takes it."""
    assert clock.unit
    hours: list[list[str]] = [[] for _ in _DAYS]
    for opens, closes in calendar.shifts:
        moment = clock.moment(opens + calendar.week + 1 / UNITS[clock.unit])  # A second more absorbs any rounding.
        ends = moment.hour * 60 + moment.minute + round((closes - opens) * UNITS[clock.unit] / 60)
        hour, minute = divmod(ends if ends == 24 * 60 else ends % (24 * 60), 60)
        hours[moment.weekday()].append(f"{moment:%H:%M}-{hour:02d}:{minute:02d}")
    groups = []
    for times, group in itertools.groupby(zip(_DAYS, hours, strict=True), key=lambda day: day[1]):
        if times:
            days = [name for name, _ in group]
            span = days[0] if len(days) == 1 else f"{days[0]}-{days[-1]}"
            groups.append(f"{span} {','.join(times)}")
    return "; ".join(groups)
