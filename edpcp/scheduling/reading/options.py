"""The options that turn a job table into a problem."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from numbers import Real
from typing import Any

from edpcp.errors import InputError, check_choice, check_number, check_whole
from edpcp.scheduling.shop.clock import UNITS, unit_named
from edpcp.scheduling.shop.durations import DISTRIBUTIONS

OBJECTIVES = ("on-time", "all-on-time", "tardiness", "cost")
DEFAULT_CV = 0.15
MAX_CV = 10.0
MAX_JOBS = 20_000
MAX_MACHINES = 1000
MAX_PAIRS = 1_000_000


@dataclass(frozen=True, kw_only=True)
class ShopOptions:
    """Each is a keyword of `edpcp.load` and a flag of the command. docs/job-tables.md explains them."""

    budget: float | None = None
    policy: str = "abort"
    objective: str = "on-time"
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

    def __post_init__(self) -> None:
        check_choice("policy", self.policy, ["abort", "right-shift"])
        check_choice("objective", self.objective, OBJECTIVES)
        object.__setattr__(self, "unit", self.unit and (unit_named(self.unit) or self.unit))
        optional = {"formulation": ["windows", "generic"], "distribution": DISTRIBUTIONS, "unit": UNITS}
        for name, choices in (optional | {"date_order": ["dmy", "mdy", "ymd"], "decimal": ["point", "comma"]}).items():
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
        ):
            if getattr(self, name) is not None:
                check_number(
                    f"the {name.replace('_', ' ')}",
                    getattr(self, name),
                    positive=name == "step",
                    finite=name != "budget",
                )
        if (self.cv or 0) > MAX_CV:
            raise InputError(f"the cv is a share of the mean, such as 0.15, and at most {MAX_CV:g}; got {self.cv:g}")
        if self.machine_correlation + self.shop_correlation > 1:
            raise InputError("the machine correlation and the shop correlation must add up to 1 or less")
        if isinstance(self.machines, Real):
            check_whole("the number of machines", self.machines, 1, MAX_MACHINES)
        if self.objective == "tardiness" and self.policy == "abort":
            raise InputError("under abort a late job is dropped and has no tardiness; add --policy right-shift")
        if self.policy == "right-shift" and self.objective != "cost" and (self.step or self.formulation):
            raise InputError("--step and --formulation apply to the abort policy; right-shift plans have no time grid")

    def stated(self) -> dict[str, Any]:
        """Return the options that differ from their defaults, ready for JSON."""
        values = {
            each.name: getattr(self, each.name)
            for each in fields(self)
            if each.name != "history" and getattr(self, each.name) != each.default
        }
        if self.history is not None:
            values["history"] = (
                os.fspath(self.history) if isinstance(self.history, str | os.PathLike) else "a DataFrame"
            )
        return values
