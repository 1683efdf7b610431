"""The account of how a shop was read: its tables, its size, its calendar and each machine's load."""

from __future__ import annotations

import itertools
from typing import Any

import numpy as np

from edpcp.scheduling.shop.calendar import Calendar
from edpcp.scheduling.shop.clock import UNITS, Clock
from edpcp.scheduling.simulation.arrays import ShopArrays

_DAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")


def account_of(shop: ShopArrays) -> dict[str, Any]:
    """Return the account of a shop. Its horizon runs from the start to the last due date."""
    clock, origin = shop.clock, shop.provenance
    horizon: dict[str, Any] = {"start": shop.start, "end": _last_due_date(shop)}
    horizon |= {f"{name}_time": None if at is None else clock.text(at, exact=False) for name, at in horizon.items()}
    sizes = {"jobs": len(shop.jobs), "operations": len(shop.operations), "machines": len(shop.machines)}
    times = {"unit": clock.unit, "horizon": horizon, "calendars": _calendars(shop), "loads": loads_of(shop)}
    return origin._asdict() | sizes | times


def machine_work(shop: ShopArrays) -> np.ndarray:
    """Return each machine's mean work with set-ups. Modes share an operation in proportion to their speed."""
    work = np.where(shop.eligible, shop.mean_work + shop.operations.setup, np.inf)
    with np.errstate(divide="ignore"):
        shared = 1 / (1 / work).sum(axis=1, keepdims=True)  # Each mode is then busy for the same time.
    return np.bincount(shop.operations.machine.ravel(), (shared * shop.eligible).ravel(), len(shop.machines))


def closed_hours(shop: ShopArrays, until: float) -> list[dict[str, Any]]:
    """Return each group of `machines` that is ever closed, with those `spans` from the start up to a moment."""
    groups = []
    for calendar in (each for each in dict.fromkeys(shop.resources.calendars) if not each.always_open):
        edges = np.concatenate([[shop.start], calendar.open_spans(shop.start, until).ravel(), [until]]).reshape(-1, 2)
        machines = [name for name, own in zip(shop.machines, shop.resources.calendars, strict=True) if own == calendar]
        groups.append({"machines": machines, "spans": edges[edges[:, 1] > edges[:, 0]].tolist()})
    return groups


def _last_due_date(shop: ShopArrays) -> float | None:
    return float(shop.due[shop.has_due_date].max()) if shop.has_due_date.any() else None


def loads_of(shop: ShopArrays) -> list[dict[str, Any]]:
    """Return each machine's `work`, its `open` time up to the last due date, if there is one, and their `share`."""
    resources, end, loads = shop.resources, _last_due_date(shop), []
    spans = list(zip(resources.calendars, np.maximum(resources.available, shop.start).tolist(), strict=True))
    hours = {
        (calendar, start): calendar.working_time(start, end)
        for calendar, start in set(spans)
        if end is not None and end > start
    }
    for machine, work, span in zip(shop.machines, machine_work(shop).tolist(), spans, strict=True):
        time = None if end is None else hours.get(span, 0.0)
        loads.append({"machine": machine, "work": work, "open": time, "share": work / time if time else None})
    return loads


def _calendars(shop: ShopArrays) -> list[dict[str, Any]]:
    machines: dict[Calendar, list[str]] = {}
    for name, calendar in zip(shop.machines, shop.resources.calendars, strict=True):
        machines.setdefault(calendar, []).append(name)
    return [
        {
            "machines": names,
            "shifts": _shifts_text(calendar, shop.clock) if calendar.shifts else None,
            "closed": ["..".join(shop.clock.text(at, exact=False) for at in span) for span in calendar.closed],
        }
        for calendar, names in machines.items()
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
