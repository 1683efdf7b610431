"""The part of a plan that says who does each operation, and where it stands in the one list."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Iterator, Mapping, Sequence

import numpy as np

from edpcp.scheduling.io.cells import Cells
from edpcp.scheduling.shop.names import UnitNames, misspelling_of
from edpcp.scheduling.simulation.arrays import ShopArrays
from edpcp.scheduling.simulation.crews import NO_UNIT, UNCHOSEN, Crews, Need, matching
from edpcp.support.wording import listed
from edpcp.tables import Row, unguarded


class UnitReader:
    """Reads each operation's `units`, which also tell its `mode` where it has several on one machine."""

    def __init__(self, shop: ShopArrays, crews: Crews, cells: Cells, columns: Mapping[str, int]) -> None:
        self._shop, self._crews, self._cells, self._columns = shop, crews, cells, columns
        self._names, self.open_setters = UnitNames(crews.units), 0
        self.gone: dict[str, None] | None = None  # If this is set, it takes the names of units that the shop has lost.
        self.mode = np.zeros(len(shop.operations), dtype=int)
        self.units = np.full((len(shop.operations), crews.width), UNCHOSEN)

    def read(self, row: Row, operation: int, fitting: np.ndarray) -> None:
        """Read a row, given which of its operation's modes are on the row's machine."""
        modes = sorted(np.flatnonzero(fitting).tolist(), key=lambda mode: self._shop.durations.mean[operation, mode])
        needs = {mode: self._crews.needs[self._crews.need[operation, mode]] for mode in modes}
        held, setters = (self._named(row, field) for field in ("holds", "setter"))
        self.mode[operation] = modes[0]
        if held is None or setters is None:
            return
        if not (held or setters):  # A mode that needs nobody is then the likeliest; otherwise the units are open.
            self.mode[operation] = next(
                (mode for mode in modes if not needs[mode].shares and "holds" in self._columns), modes[0]
            )
            return
        for mode, need in needs.items():
            if (units := _row_for(need, held, setters)) is not None:
                self.mode[operation], self.units[operation] = mode, NO_UNIT
                self.units[operation, : len(units)] = units
                has_a_choice = need.setter is not None and len(need.setter.units) > 1 and units[0] not in held
                self.open_setters += has_a_choice and "setter" not in self._columns
                return
        self._cells.fault(
            row, self._columns["holds" if held else "setter"], self._why_not(needs[modes[0]], held + setters)
        )

    def _named(self, row: Row, field: str) -> list[int] | None:
        """Return the units in a cell, or None after a fault, or if one is gone."""
        column = self._columns.get(field)
        text = "" if Cells.blank(row, column) else unguarded(self._cells.text(row, column))
        parts = [text] if self._names.find(text) is not None else list(self._split(text))
        for name in (name for name in parts if self._names.find(name) is None):
            if self.gone is None or misspelling_of(name, self._names.names):
                self._cells.fault(row, column, f"the shop has no person or tool {name!r}.{self._names.hint(name)}")
            else:
                self.gone[name] = None
            return None
        return [unit for name in parts if (unit := self._names.find(name)) is not None]

    def _split(self, text: str) -> Iterator[str]:
        """Split a list as a plan file has it, as the report does ("Fitter 1, 2; Crane"), or as pandas writes one."""
        for group in map(str.strip, text.split(";")):
            resource = ""
            for part in [group] if self._names.find(group) is not None else group.split(","):
                if name := part.strip(" []'\""):
                    yield f"{resource} {name}" if resource and name.isdecimal() else name
                    resource = resource if name.isdecimal() else name.rpartition(" ")[0]

    def _why_not(self, need: Need, given: list[int]) -> str:
        names = listed([self._crews.units[unit] for unit in given])
        all_fit = all(any(pool and unit in pool.units for pool in need.pools) for unit in given)
        if all_fit and not any(team.has(given) for team in need.teams):
            return f"{names} cannot do this work here, since their hours do not overlap"
        wanted = [f"{share.number} of {share.pool.name}" for share in need.shares]
        wanted += [f"a setter from {need.setter.name}"] if need.setter else []
        return f"it has {names}, but needs {listed(wanted) if wanted else 'nobody'}"

    def orders(self, order: Iterable[int]) -> dict[str, Sequence[int]]:
        """Return the operations that hold each unit, in this order."""
        held: dict[str, list[int]] = {}
        for operation in order:
            for unit in (unit for unit in self.units[operation, 1:].tolist() if unit >= 0):
                held.setdefault(self._crews.units[unit], []).append(operation)
        return dict(held)


def _row_for(need: Need, held: list[int], setters: list[int]) -> list[int] | None:
    """Return the units as a row that meets a need, or None if they do not. A setter that is not named is chosen."""
    if len(held) != len(need.pools) - 1 or len(setters) > 1:
        return None
    for team in need.teams:
        choices = [[unit for unit in held if unit in own] for own in team.members]
        row = matching(
            list(itertools.chain(*([own] * each.number for own, each in zip(choices, need.shares, strict=True))))
        )
        setter = [unit for unit in (setters or [*held, *team.setters]) if unit in team.setters]
        if NO_UNIT not in row and (setter or not (setters or need.setter)):
            return [setter[0] if setter else NO_UNIT, *row]
    return None
