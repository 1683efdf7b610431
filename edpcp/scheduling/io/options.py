"""The options of `edpcp.load`: those that say how to read tables, and the sorting of all options by concern."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, fields
from datetime import date, time
from enum import StrEnum
from typing import Any, NamedTuple

from edpcp.scheduling.shop.clock import UNITS, unit_named
from edpcp.scheduling.shop.settings import PROJECT, Planning, ShopSettings, check_choices
from edpcp.support.errors import InputError, check_choice, check_number

TABLES = ("history", "routes", "changeovers", "resources", "people")  # These take a file, a sheet or a DataFrame.
A_DATAFRAME = "a DataFrame"  # what a result's settings have in place of its path
DATE_ORDERS, DECIMALS = ("dmy", "mdy", "ymd"), ("point", "comma")
UNIT_FIELDS = (  # whose unit an option or a shop file can state
    *("duration", "sd", "low", "mode", "high", "setup", "wait", "release", "due", "release_sd", "due_sd"),
    *("started", "finished", "time", "available", "mtbf", "mttr", "actual", "start", "end", "rate", "fixed_time"),
)


class TableLayout(StrEnum):
    """What the columns of durations are, in a table that has several; or that the rows are a project's tasks."""

    ALTERNATIVES = "alternatives"
    FLOW = "flow"
    MATRICES = "matrices"
    PROJECT = PROJECT


@dataclass(frozen=True, kw_only=True)
class TableOptions:
    """Which further tables a shop has, and how all its tables are written. docs/job-tables.md explains them."""

    jobs: Any = None
    routes: Any = None
    changeovers: Any = None
    resources: Any = None
    people: Any = None  # a second table of resources
    history: Any = None
    calendar: Any = None  # one table, or a list of several
    sheet: str | None = None
    layout: str | None = None
    columns: Mapping[str, str] | None = None
    ignore: str | Sequence[str] | None = None
    show: str | Sequence[str] | None = None
    encoding: str | None = None
    decimal: str | None = None
    date_order: str | None = None
    hours_per_day: float | None = None
    history_unit: str | None = None
    units: Mapping[str, str] | None = None  # by field. It is no option of its own, but a form of the option `unit`.

    def __post_init__(self) -> None:
        if isinstance(self.columns, Mapping):  # A field may be spelt as its header is, as in "fixed time".
            columns = {str(name).replace(" ", "_"): text for name, text in self.columns.items()}
            object.__setattr__(self, "columns", columns)
        if self.history_unit:
            object.__setattr__(self, "history_unit", unit_named(self.history_unit) or self.history_unit)
        check_choices(
            self,
            history_unit=UNITS,
            date_order=DATE_ORDERS,
            decimal=DECIMALS,
            layout=[each.value for each in TableLayout],
        )
        if self.hours_per_day is not None:
            check_number("the hours per day", self.hours_per_day, positive=True)
            if self.hours_per_day > 24:
                raise InputError(f"--hours-per-day is at most 24; got {self.hours_per_day:g}")

    def columns_among(self, known: Iterable[str]) -> dict[str, str]:
        """Return the header that the user named for each of these fields, if any."""
        return {name: text for name, text in (self.columns or {}).items() if name in known}

    def job_columns(self) -> dict[str, str]:
        """Return the columns that are named for the job table, by field."""
        of_a_log = ("actual",) if self.history is None else ("actual", "estimate", "start", "end")
        return {name: text for name, text in (self.columns or {}).items() if name not in of_a_log and "." not in name}

    def own_columns(self, role: str) -> dict[str, str]:
        """Return the columns that are named for one further table alone, as in routes.type=Part."""
        named = (self.columns or {}).items()
        return {name.removeprefix(f"{role}."): text for name, text in named if name.startswith(f"{role}.")}

    def columns_for(self, role: str, shared: Iterable[str]) -> dict[str, str]:
        """Return a further table's own columns, and those of the `shared` fields, unless it has one of its own."""
        own = self.own_columns(role)
        return {name: text for name, text in self.columns_among(shared).items() if text not in own.values()} | own

    def history_columns(self) -> dict[str, str]:
        """Return the columns that are named for the history alone."""
        of_jobs = self.job_columns()
        plain = {name: text for name, text in (self.columns or {}).items() if name not in of_jobs and "." not in name}
        return plain | self.own_columns("history")

    def calendars(self) -> list[Any]:
        """Return the source of each calendar table."""
        return (
            list(self.calendar)
            if isinstance(self.calendar, list | tuple)
            else []
            if self.calendar is None
            else [self.calendar]
        )

    def ignored(self) -> list[str]:
        """Return the names of the columns and sheets to leave out."""
        return _names_in(self.ignore)

    def shown(self) -> list[str]:
        """Return the names of the columns to carry to the plan and the report."""
        return _names_in(self.show)


def _as_path(source: Any) -> str:
    return os.fspath(source) if isinstance(source, str | os.PathLike) else A_DATAFRAME


def _names_in(given: Any) -> list[str]:
    names = given if isinstance(given, list | tuple | set) else str(given or "").split(",")
    return [text for name in names if (text := str(name).strip())]


def split_units(given: Any) -> tuple[Any, dict[str, str]]:
    """Return the shop's own unit and those of single fields, from a unit, "due=days", a list of such, or a mapping."""
    if isinstance(given, Mapping):
        given = [f"{name}={unit}" for name, unit in given.items()]
    plain, by_field = None, {}
    for each in given if isinstance(given, list | tuple) else [given]:
        if not isinstance(each, str) or "=" not in each:
            plain = each
            continue
        name, unit = (part.strip() for part in each.lower().split("=", 1))
        name = name.replace(" ", "_")
        check_choice("field in --unit", name, UNIT_FIELDS)
        check_choice("unit", unit_named(unit) or unit, UNITS)
        by_field[name] = unit_named(unit) or unit
    return plain, by_field


def overridden(stated: Mapping[str, Any], options: Mapping[str, Any]) -> dict[str, Any]:
    """Return a shop's own options under those of a call. Units and columns are overridden field by field."""
    merged = {**stated, **options}
    if "unit" in stated and "unit" in options:
        (own, own_fields), (plain, by_field) = split_units(stated["unit"]), split_units(options["unit"])
        merged["unit"] = [plain or own, *(f"{name}={unit}" for name, unit in (own_fields | by_field).items())]
    if "columns" in stated and "columns" in options:
        merged["columns"] = {**stated["columns"], **options["columns"]}
    return merged


_CONCERNS: tuple[Any, ...] = (ShopSettings, Planning, TableOptions)
OPTION_NAMES = [each.name for concern in _CONCERNS for each in fields(concern) if each.name != "units"]


class LoadOptions(NamedTuple):
    """The options of one call, by concern."""

    shop: ShopSettings
    planning: Planning
    tables: TableOptions

    @classmethod
    def of(cls, options: Mapping[str, Any]) -> LoadOptions:
        """Check a call's keywords, and sort them. A value of None counts as not given."""
        for name in options:
            check_choice("option", name, OPTION_NAMES)
        unit, units = split_units(options.get("unit"))
        given = {**options, "unit": unit, "units": units or None}
        given = {name: value for name, value in given.items() if value is not None}
        return cls(*(each(**{f.name: given[f.name] for f in fields(each) if f.name in given}) for each in _CONCERNS))

    def stated(self) -> dict[str, Any]:
        """Return the options that differ from their defaults, ready for JSON."""
        values: dict[str, Any] = {}
        for concern in self:
            for each in fields(concern):
                if (value := getattr(concern, each.name)) is None:
                    continue
                if each.name in (*TABLES, "jobs"):
                    values[each.name] = _as_path(value)
                elif each.name == "calendar":
                    values[each.name] = list(map(_as_path, self.tables.calendars()))
                elif each.default is None or value != each.default:
                    values[each.name] = str(value) if isinstance(value, date | time) else value
        if units := values.pop("units", None):
            values["unit"] = [*filter(None, [values.get("unit")]), *(f"{name}={unit}" for name, unit in units.items())]
        return values
