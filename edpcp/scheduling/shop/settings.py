"""The options that describe a shop as a whole, the options that say how to plan it, and the limits on its size.

Each field is a keyword of `edpcp.load` and a flag of the command. docs/job-tables.md explains them.
"""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from numbers import Integral, Real
from typing import Any

from edpcp.scheduling.shop.clock import UNITS, unit_named
from edpcp.scheduling.shop.names import Names
from edpcp.scheduling.shop.notation import listed
from edpcp.scheduling.shop.objectives import Objective, Policy
from edpcp.scheduling.shop.provenance import Faults
from edpcp.scheduling.shop.shifts import Week, parse_shifts
from edpcp.support.errors import InputError, check_choice, check_number, check_whole
from edpcp.support.text import text_of

DISTRIBUTIONS = ("normal", "lognormal", "gamma", "weibull", "exponential", "uniform", "triangular", "pert")
DEFAULT_CV = 0.15
MAX_CV = 10.0
MAX_JOBS = 20_000
MAX_OPERATIONS = 100_000
MAX_MACHINES = 1000
MAX_MODES = 1_000_000
MAX_UNITS = 2000  # of all people and tools
MAX_HELD = 200  # units, by one operation
MAX_PLACES = 2_000_000  # operations times the most units that one holds
ON_ARRIVAL = "on-arrival"
PROJECT = "project"  # the layout in which a job is a task that needs no machine


@dataclass(frozen=True, kw_only=True)
class ShopSettings:
    """What holds for the whole shop: its clock and calendar, its budget, and the uncertainty of its figures."""

    start: Any = None
    unit: str | None = None
    shifts: str | None = None
    closed: Any = None
    due: Any = None
    due_time: Any = None
    per: str | None = None
    weights: str | Mapping[Any, float] | None = None
    machines: int | Sequence[str] | None = None
    capacity: int | str | Mapping[Any, int] | None = None
    setup: str | None = None
    budget: float | None = None
    distribution: str | None = None
    cv: float | None = None
    round_durations: bool = False
    machine_correlation: float = 0.0
    shop_correlation: float = 0.0
    release_sd: float = 0.0
    due_sd: float = 0.0
    cost_cv: float = 0.0

    def __post_init__(self) -> None:
        for name in ("closed", "machines", "shifts"):  # An iterator could be read only once.
            if isinstance(value := getattr(self, name), Mapping):
                raise InputError(f"--{name} takes one value or a list, and no mapping")
            if isinstance(value, Iterable) and not isinstance(value, str):
                object.__setattr__(self, name, "; ".join(map(str, value)) if name == "shifts" else listed(value))
        for name in ("weights", "capacity"):
            if hasattr(value := getattr(self, name), "items"):
                object.__setattr__(self, name, dict(value.items()))
        if isinstance(self.unit, str):
            object.__setattr__(self, "unit", unit_named(self.unit) or self.unit)
        for name in ("cv", "cost_cv"):
            object.__setattr__(self, name, share_of(name.replace("_", " "), getattr(self, name)))
        check_choices(self, distribution=DISTRIBUTIONS, unit=UNITS, per=("piece", "lot"), setup=("ahead", ON_ARRIVAL))
        for name in ("budget", "cv", "machine_correlation", "shop_correlation", "release_sd", "due_sd", "cost_cv"):
            if (value := getattr(self, name)) is not None:
                check_number(f"the {name.replace('_', ' ')}", value, finite=name != "budget")
        if (self.cv or 0) > MAX_CV:
            raise InputError(
                f"the cv is a share of the mean, such as 0.15 or 15%, and at most {MAX_CV:g}; got {self.cv:g}"
            )
        if self.machine_correlation + self.shop_correlation > 1:
            raise InputError("the machine correlation and the shop correlation must add up to 1 or less")
        if isinstance(self.machines, Real):
            check_whole("the number of machines", self.machines, 1, MAX_MACHINES)
        _ = self.weight_of_priority, self.counts  # They raise if their text cannot be read.

    def week(self, faults: Faults) -> Week:
        """Return the shop's shifts. There are none if they are not given, or if their fault was added to `faults`."""
        try:
            return () if self.shifts is None else parse_shifts(str(self.shifts))
        except InputError as error:
            faults.append(f"--shifts: {error}")
            return ()

    @cached_property
    def weight_of_priority(self) -> dict[str, float]:
        """The weight of each priority, by its name in lower case."""
        weights = {name.casefold(): weight for name, weight in _numbers_by_name(self.weights or {}).items()}
        if "" in weights or not all(0 <= weight < math.inf for weight in weights.values()):
            raise InputError(f"write --weights as priorities and their weights, as in High=3,Low=1; got {self.weights}")
        return weights

    @cached_property
    def counts(self) -> dict[str, int]:
        """The count that `capacity` gives each resource or machine. A plain number is that of the crew."""
        given = {} if self.capacity is None else self.capacity
        counts = _numbers_by_name({"crew": given} if str(given).strip().isdecimal() else given)
        if "" in counts or not all(0 <= count <= MAX_UNITS and count % 1 == 0 for count in counts.values()):
            raise InputError(
                f"write --capacity as names and whole numbers up to {MAX_UNITS:,}, as in Fitter=4,Crane=1; got {given}"
            )
        return {name: int(count) for name, count in counts.items()}

    def for_machines(self, machines: Sequence[str]) -> ShopSettings:
        """Return the settings without the `capacity` of anything but these machines."""
        known = Names(machines)
        return replace(self, capacity={name: n for name, n in self.counts.items() if known.find(name) is not None})

    @property
    def machine_names(self) -> list[str]:
        """The machines that `machines` lists, or M1, M2 and so on for a number."""
        given: Any = self.machines
        if isinstance(given, Integral):
            return [f"M{k + 1}" for k in range(int(given))]
        return list(map(text_of, listed(given)))


@dataclass(frozen=True, kw_only=True)
class Planning:
    """How to plan a shop. What is left out follows from the shop, as `loading` lays down."""

    policy: str | None = None
    objective: str | None = None
    formulation: str | None = None
    step: float | None = None

    def __post_init__(self) -> None:
        check_choices(self, policy=Policy, objective=Objective, formulation=("windows", "generic"))
        if self.step is not None:
            check_number("the step", self.step, positive=True)
        if self.objective and not Objective(self.objective).suits_abort and self.policy == Policy.ABORT:
            raise InputError(
                f"under abort a late job is dropped, so there is no {self.objective}; use --policy right-shift"
            )
        if self.objective == Objective.COST and self.policy == Policy.DISPATCH:
            raise InputError("--objective cost chooses each job's machine beforehand, so leave out --policy dispatch")

    @property
    def on_a_grid(self) -> bool:
        """Whether an option asks for a grid of start times, which only the abort policy has."""
        return bool(self.step or self.formulation)

    @property
    def aborts(self) -> bool:
        """Whether an option asks for the abort policy, which plans machines alone."""
        return self.policy == Policy.ABORT or self.objective == Objective.COST or self.on_a_grid


def _numbers_by_name(pairs: Any) -> dict[str, float]:
    """Read a mapping, or a text such as "High=3,Low=1". If that fails, the result has an empty name."""
    if isinstance(pairs, str):
        pairs = dict(each.rpartition("=")[::2] for each in re.split("[,;]", pairs) if each.strip())
    try:
        return {text_of(name): float(number) for name, number in pairs.items()}
    except (ValueError, TypeError, AttributeError, OverflowError):
        return {"": 0.0}


def check_choices(options: Any, **choices: Iterable[str]) -> None:
    """Refuse each of these options if it is given, and is none of its choices."""
    for name, allowed in choices.items():
        if (value := getattr(options, name)) is not None:
            check_choice(name.replace("_", " "), value, allowed)


def share_of(name: str, value: Any) -> Any:
    """Return a share that is written as text, such as 0.15 or 15%, as a number. Leave anything else as it is."""
    if not isinstance(value, str):
        return value
    text = value.strip()
    try:
        return float(text.removesuffix("%")) / (100 if text.endswith("%") else 1)
    except ValueError:
        raise InputError(f"the {name} must be a share, such as 0.15 or 15%; got {value}") from None


def check_size(name: str, jobs: int, operations: int, machines: int, modes: int) -> None:
    """Refuse a shop that is past any of the limits."""
    if jobs > MAX_JOBS or operations > MAX_OPERATIONS or machines > MAX_MACHINES or modes > MAX_MODES:
        work = f"{jobs:,} jobs with {operations:,} operations" if operations > jobs else f"{jobs:,} jobs"
        raise InputError(
            f"{name} has {work} on {machines:,} machines. The limits are {MAX_JOBS:,} jobs, {MAX_OPERATIONS:,} "
            f"operations, {MAX_MACHINES:,} machines and {MAX_MODES:,} pairs of an operation and a machine; "
            "split it by period or by group of machines"
        )
