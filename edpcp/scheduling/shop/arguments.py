"""Checking the arguments with which a shop is built in Python, and turning them into the values of its records."""

from __future__ import annotations

import math
import sys
from collections.abc import Collection, Iterator, Mapping
from datetime import timedelta
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np

from edpcp.scheduling.shop.clock import Time
from edpcp.scheduling.shop.demands import CREW, counted_demand, needs_in, skills_in
from edpcp.scheduling.shop.labels import Labels, label_text
from edpcp.scheduling.shop.names import Names
from edpcp.scheduling.shop.notation import MAX_NUMBER, Notation, is_blank, listed
from edpcp.scheduling.shop.provenance import Call, Origin
from edpcp.scheduling.shop.records import TIMING_FIELDS, Demand, Mode
from edpcp.scheduling.shop.settings import share_of
from edpcp.scheduling.shop.written import could_be_a_date
from edpcp.support.errors import InputError
from edpcp.support.text import text_of
from edpcp.support.usercode import keep_scipy_picklable
from edpcp.support.wording import some

_SHOWN = 60  # characters of a value, in a message


class Arguments:
    """Reads the arguments of one call, and raises at the first that is wrong. A blank argument gives None.

    `notation` has seen the time zones of the call's times.
    """

    def __init__(self, origin: Origin) -> None:
        self.origin, self.notation = origin, Notation()

    def name(self, field: str, value: Any) -> str:
        """Return a name that must be given, as text or as a number."""
        if is_blank(value) or not isinstance(value, str | Real) or isinstance(value, bool):
            raise self.origin.error(field, f"a name is text or a number; got {_shown(value)}")
        return text_of(value)

    def names(self, field: str, value: Any) -> list[str]:
        """Return one name, or several. Blanks among them are left out."""
        if isinstance(value, Mapping):
            raise self.origin.error(field, "it takes a name or a list of names, and no mapping")
        return [self.name(field, each) for each in listed(value)]

    def optional_name(self, field: str, value: Any) -> str | None:
        """Return a name that may be left out."""
        return None if is_blank(value) else self.name(field, value)

    def labels(self, field: str, value: Any) -> Labels:
        """Return the text of each label, from a mapping by header."""
        if value is None:
            return {}
        if not hasattr(value, "items"):
            raise self.origin.error(field, f'it takes a mapping, as in {{"Customer": "Ash"}}; got {_shown(value)}')
        return {self.name(field, header): "" if is_blank(each) else label_text(each) for header, each in value.items()}

    def number(self, field: str, value: Any) -> float | None:
        """Return a figure of 0 or more, such as a cost or a length of time."""
        if is_blank(value):
            return None
        value = float(value) if isinstance(value, Decimal) else value
        if not isinstance(value, Real) or isinstance(value, bool | np.timedelta64):
            is_a_span = isinstance(value, timedelta | np.timedelta64)
            advice = " in the shop's unit of time" if is_a_span else ""
            raise self.origin.error(field, f"it must be a number{advice}; got {_shown(value)}")
        if not 0 <= value <= MAX_NUMBER:  # type: ignore[operator]
            cause = "is negative; it must be 0 or more" if value < 0 else f"is past the limit of {MAX_NUMBER:g}"
            raise self.origin.error(field, f"{_shown(value)} {cause}")
        return float(value)

    def time(self, field: str, value: Any) -> Time | None:
        """Return a number, a moment or a whole day."""
        if is_blank(value):
            return None
        value = value.strip() if isinstance(value, str) else value
        if (time := self.notation.when(value, in_record=True)) is None:
            if isinstance(value, str) and could_be_a_date(value):
                raise self.origin.error(
                    field, f"in {value!r} the day or the month could come first; write the year first"
                )
            example = 'a number, a date as in "2027-03-01 08:00", or a clock time'
            raise self.origin.error(field, f"{_shown(value)} is not {example}")
        return time

    def modes(self, machine: Any, figures: Mapping[str, Any]) -> list[Mode]:
        """Return a mode for each machine. Each figure is one value for all machines, or a mapping by machine."""
        by_machine = {
            field: self._by_machine(field, value) for field, value in figures.items() if hasattr(value, "items")
        }
        machines: list[str | None] = [*self.names("machine", machine)]
        if lists := [name for name in machines if name and ";" in name]:
            raise self.origin.error("machine", f"give several machines as a list, as in {lists[0].split(';')}")
        if len(set(machines)) < len(machines):
            raise self.origin.error("machine", "it names a machine twice")
        timed = next((by_machine[field] for field in TIMING_FIELDS if field in by_machine), None)
        if not machines and timed is not None:
            timed = timed | {name: rate for name, rate in by_machine.get("rate", {}).items() if not is_blank(rate)}
            machines = [name for name, value in timed.items() if not is_blank(value)]
            if not machines:
                raise self.origin.error(None, "it has no duration on any machine")
            named = list(timed)
        else:
            named = machines
        for field, values in by_machine.items():
            self._check_machines(field, values, named)
        return [
            self._mode(name, k, {**figures, **{field: values.get(name) for field, values in by_machine.items()}})
            for k, name in enumerate(machines or [None])
        ]

    def staffed(self, modes: list[Mode], given: Mapping[str, Any], resources: Collection[str]) -> Iterator[Mode]:
        """Give the modes their demands and setters. Each field but `needs` may be a mapping by machine."""
        by_machine = {
            field: self._by_machine(field, value)
            for field, value in given.items()
            if field != "needs" and hasattr(value, "items")
        }
        for field, values in by_machine.items():
            self._check_machines(field, values, [mode.machine for mode in modes])
        for mode in modes:
            own = {**given, **{field: values.get(mode.machine) for field, values in by_machine.items()}}
            demands = [each for field, value in own.items() for each in self._demands(field, value, resources)]
            setter = next((each for each in demands if each.field == "setter"), None)
            yield mode._replace(demands=tuple(each for each in demands if each is not setter), setter=setter)

    def _demands(self, field: str, value: Any, resources: Collection[str]) -> list[Demand]:
        if is_blank(value):
            return []
        counts: list[tuple[tuple[str, ...], Any]] = []
        if field == "crew":
            counts = [((CREW,), value)]
        elif field != "needs":
            counts = [(self._alternatives(field, value), 1)]
        elif hasattr(value, "items"):
            counts = [(self._alternatives(field, names), count) for names, count in value.items()]
        numbers = [(pool, self.number(field, count) or 0.0) for pool, count in counts]
        texts = self.names(field, value) if field == "needs" and not hasattr(value, "items") else []
        try:
            written = [each for text in texts for each in needs_in(text, Names(list(resources)))]
            return written + [each for pool, n in numbers for each in counted_demand(pool, n, field, f"{n:g}")]
        except InputError as error:
            raise self.origin.error(field, str(error)) from None

    def skills(self, value: Any) -> tuple[str, ...]:
        """Return the skills in a list, or in a text."""
        return tuple(skill for text in self.names("skills", value) for skill in skills_in(text))

    def _alternatives(self, field: str, value: Any) -> tuple[str, ...]:
        """Return the names in a list, or in a text with semicolons."""
        return tuple(part.strip() for name in self.names(field, value) for part in name.split(";") if part.strip())

    def _check_machines(self, field: str, values: Mapping[str | None, Any], named: list[str | None]) -> None:
        if unknown := [repr(name) for name in values if name not in named]:
            raise self.origin.error(field, f"it names {some(unknown)}, on which the operation is not done")

    def _by_machine(self, field: str, values: Any) -> dict[str | None, Any]:
        named: dict[str | None, Any] = {self.name(field, name): value for name, value in values.items()}
        if len(named) < len(values):
            raise self.origin.error(field, "it names a machine twice")
        return named

    def _mode(self, machine: str | None, position: int, given: dict[str, Any]) -> Mode:
        place = self.origin.place if machine is None else f"{self.origin.place} on {machine!r}"
        own = Arguments(Call(place, self.origin.line + position))  # Each mode counts as a row of a table would.
        distribution = own._distribution(given.pop("duration")) if hasattr(given["duration"], "cdf") else None
        if isinstance(given["cv"], str) and not is_blank(given["cv"]):
            try:
                given["cv"] = share_of("cv", given["cv"])
            except InputError as error:
                raise own.origin.error(None, str(error)) from None
        figures = {field: number for field, value in given.items() if (number := own.number(field, value)) is not None}
        if figures.keys() & {"low", "mode", "high"} and not figures.keys() >= {"low", "high"}:
            raise own.origin.error(None, "three points need both low and high")
        return Mode(machine, figures, own.origin, distribution)

    def _distribution(self, frozen: Any) -> Any:
        try:
            median = np.asarray((getattr(frozen, "ppf", None) or frozen.icdf)(np.asarray(0.5)), dtype=float)
        except (TypeError, AttributeError):
            median = None
        # One of SciPy's own families, such as stats.norm, would pass for its standard member.
        if median is None or getattr(sys.modules.get("scipy.stats"), str(getattr(frozen, "name", "")), None) is frozen:
            cause = "give a SciPy distribution of one variable with its parameters, as in stats.gamma(9, scale=0.5)"
        elif median.ndim:
            cause = "its distribution's parameters must be single numbers"
        elif not math.isfinite(median):
            cause = "its distribution has impossible parameters, such as NaN or a scale of 0 or less"
        elif not 0 <= median <= MAX_NUMBER:
            cause = f"its distribution has a median of {median:g}; that must be from 0 to {MAX_NUMBER:g}"
        else:
            keep_scipy_picklable()
            return frozen
        raise self.origin.error("duration", cause)


def _shown(value: Any) -> str:
    return (repr(value) if isinstance(value, str) else str(value))[:_SHOWN]
