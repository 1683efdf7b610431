"""The options that turn a job table into a problem."""

from __future__ import annotations

import math
import os
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, fields
from datetime import date, time
from numbers import Real
from typing import Any

from edpcp.scheduling.shop.clock import UNITS, unit_named
from edpcp.scheduling.simulation.durations import DISTRIBUTIONS
from edpcp.support.errors import InputError, check_choice, check_number, check_whole
from edpcp.tables import text_of

OBJECTIVES = ("on-time", "all-on-time", "tardiness", "makespan", "cost")
DEFAULT_CV = 0.15
MAX_CV = 10.0
MAX_JOBS = 20_000
MAX_OPERATIONS = 100_000
MAX_MACHINES = 1000
MAX_PAIRS = 1_000_000
TABLES = ("history", "routes", "changeovers", "resources")  # options that take a file, a sheet or a DataFrame
A_DATAFRAME = "a DataFrame"  # what the settings have in place of its path
_OF_HISTORY = "history."
_CHOICES: dict[str, Iterable[str]] = {
    "policy": ["abort", "right-shift"],
    "objective": OBJECTIVES,
    "formulation": ["windows", "generic"],
    "distribution": DISTRIBUTIONS,
    "unit": UNITS,
    "history_unit": UNITS,
    "date_order": ["dmy", "mdy", "ymd"],
    "decimal": ["point", "comma"],
    "per": ["piece", "lot"],
}


@dataclass(frozen=True, kw_only=True)
class ShopOptions:
    """Each is a keyword of `edpcp.load` and a flag of the command. docs/job-tables.md explains them."""

    budget: float | None = None
    policy: str | None = None
    objective: str | None = None
    formulation: str | None = None
    step: float | None = None
    distribution: str | None = None
    cv: float | None = None
    round_durations: bool = False
    history: Any = None
    machine_correlation: float = 0.0
    shop_correlation: float = 0.0
    release_sd: float = 0.0
    due_sd: float = 0.0
    cost_cv: float = 0.0
    machines: int | Sequence[str] | None = None
    columns: Mapping[str, str] | None = None
    unit: str | None = None
    start: str | None = None
    date_order: str | None = None
    decimal: str | None = None
    sheet: str | None = None
    encoding: str | None = None
    routes: Any = None
    changeovers: Any = None
    resources: Any = None
    shifts: str | None = None
    closed: Any = None
    due: Any = None
    due_time: Any = None
    weights: str | Mapping[Any, float] | None = None
    per: str | None = None
    hours_per_day: float | None = None
    history_unit: str | None = None
    ignore: str | Sequence[str] | None = None

    def __post_init__(self) -> None:
        for name in ("unit", "history_unit"):
            if word := getattr(self, name):
                object.__setattr__(self, name, unit_named(word) or word)
        for name in ("cv", "cost_cv"):
            object.__setattr__(self, name, share_of(name.replace("_", " "), getattr(self, name)))
        for name, choices in _CHOICES.items():
            if getattr(self, name) is not None:
                check_choice(name.replace("_", " "), getattr(self, name), choices)
        for name in (
            "budget",
            "step",
            "cv",
            "machine_correlation",
            "shop_correlation",
            "release_sd",
            "due_sd",
            "cost_cv",
            "hours_per_day",
        ):
            if getattr(self, name) is not None:
                check_number(
                    f"the {name.replace('_', ' ')}",
                    getattr(self, name),
                    positive=name in ("step", "hours_per_day"),
                    finite=name != "budget",
                )
        if (self.cv or 0) > MAX_CV:
            raise InputError(
                f"the cv is a share of the mean, such as 0.15 or 15%, and at most {MAX_CV:g}; got {self.cv:g}"
            )
        if self.machine_correlation + self.shop_correlation > 1:
            raise InputError("the machine correlation and the shop correlation must add up to 1 or less")
        if isinstance(self.machines, Real):
            check_whole("the number of machines", self.machines, 1, MAX_MACHINES)
        if (self.hours_per_day or 0) > 24:
            raise InputError(f"--hours-per-day is at most 24; got {self.hours_per_day:g}")
        if self.history_unit and self.history is None:
            raise InputError("--history-unit needs --history")
        if self.objective in ("tardiness", "makespan") and self.policy == "abort":
            raise InputError(
                f"under abort a late job is dropped, so there is no {self.objective}; use --policy right-shift"
            )

    def columns_among(self, known: Iterable[str]) -> dict[str, str]:
        return {name: text for name, text in (self.columns or {}).items() if name in known}

    def job_columns(self) -> dict[str, str]:
        named = (self.columns or {}).items()
        return {name: text for name, text in named if name != "actual" and not name.startswith(_OF_HISTORY)}

    def history_columns(self) -> dict[str, str]:
        """Return the columns that are named for the history alone, as in history.start=Began."""
        named = (self.columns or {}).items()
        return {name.removeprefix(_OF_HISTORY): text for name, text in named if name not in self.job_columns()}

    def ignored(self) -> list[str]:
        names = self.ignore if isinstance(self.ignore, list | tuple | set) else str(self.ignore or "").split(",")
        return [text for name in names if (text := str(name).strip())]

    def priorities(self) -> dict[str, float]:
        """Return the weight of each priority, by its name in lower case."""
        pairs: Any = self.weights or {}
        if isinstance(pairs, str):
            pairs = dict(each.rpartition("=")[::2] for each in re.split("[,;]", pairs) if each.strip())
        try:
            weights = {text_of(name).casefold(): float(weight) for name, weight in pairs.items()}
        except (ValueError, TypeError, AttributeError):
            weights = {"": 0.0}
        if "" in weights or not all(0 <= weight < math.inf for weight in weights.values()):
            raise InputError(f"write --weights as priorities and their weights, as in High=3,Low=1; got {self.weights}")
        return weights

    def stated(self) -> dict[str, Any]:
        """Return the options that differ from their defaults, ready for JSON."""
        values = {}
        for each in fields(self):
            if (value := getattr(self, each.name)) is None:
                continue
            if each.name in TABLES:
                values[each.name] = os.fspath(value) if isinstance(value, str | os.PathLike) else A_DATAFRAME
            elif each.default is None or value != each.default:
                values[each.name] = str(value) if isinstance(value, date | time) else value
        return values


def share_of(name: str, value: Any) -> Any:
    """Return a share that is written as text, such as 0.15 or 15%, as a number. Leave anything else as it is."""
    if not isinstance(value, str):
        return value
    text = value.strip()
    try:
        return float(text.removesuffix("%")) / (100 if text.endswith("%") else 1)
    except ValueError:
        raise InputError(f"the {name} must be a share, such as 0.15 or 15%; got {value}") from None


def check_size(name: str, jobs: int, operations: int, machines: int, pairs: int) -> None:
    if jobs > MAX_JOBS or operations > MAX_OPERATIONS or machines > MAX_MACHINES or pairs > MAX_PAIRS:
        raise InputError(
            f"{name} has {jobs:,} jobs{f' with {operations:,} operations' * (operations > jobs)} on {machines:,} "
            f"machines. The limits are {MAX_JOBS:,} jobs, {MAX_OPERATIONS:,} operations, {MAX_MACHINES:,} machines and "
            f"{MAX_PAIRS:,} pairs of an operation and a machine; split it by period or by group of machines"
        )
