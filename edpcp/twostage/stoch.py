"""The stochastic file of SMPS: the sections INDEP, BLOCKS and SCENARIOS."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from edpcp.twostage.data import Entry, Random
from edpcp.twostage.lines import SmpsLine, read_lines

MAX_VALUES = 20_000_000
_SUM_TOLERANCE = 1e-9  # by which any sum of probabilities may miss one
_MOST_ROUNDING = 0.011  # and by which rounded ones may miss it further
_EXACT_DECIMALS = 2  # A probability with no more decimals is taken as exact.
_SECTIONS = ("STOCH", "NAME", "INDEP", "BLOCKS", "SCENARIOS")
_REFUSED = {
    "CHANCE": "chance constraints",
    "ICC": "integrated chance constraints",
    "SIMPLE": "simple recourse sections",
    "ROBUST": "robust penalties",
    "PLINQUAD": "piecewise quadratic penalties",
    "NODES": "scenario trees",
    "DISTRIB": "named distributions",
}
Locate = Callable[[SmpsLine, str, str], tuple[Entry | None, float]]  # the entry, and its value in the core


@dataclass
class _Block:
    """Outcomes of entries that vary together. `digits` has each probability's decimals, less trailing zeros."""

    line: SmpsLine
    name: str
    outcomes: list[dict[Entry, float]] = field(default_factory=list)
    chances: list[float] = field(default_factory=list)
    digits: list[int] = field(default_factory=list)

    def add(self, line: SmpsLine, index: int, outcome: dict[Entry, float]) -> dict[Entry, float]:
        """Add an outcome whose probability is the line's field `index`, and return it to be filled."""
        chance = line.number(index)
        if not 0 <= chance <= 1:
            raise line.error(f"the probability {chance:g} is not between 0 and 1")
        self.chances.append(chance)
        self.digits.append(len(f"{chance:.12f}".rstrip("0")) - len("0."))
        self.outcomes.append(outcome)
        return outcome

    def random(self, core: dict[Entry, float]) -> Random | None:
        """Return the block's distribution, or None if it has no entries. Missing values are those of the `core`."""
        # Probabilities may have been rounded if any has many decimals, or if all are equal, as three of 0.33 are.
        # Each may then be off by half its last digit.
        allowed = _SUM_TOLERANCE
        if max(self.digits) > _EXACT_DECIMALS or len(set(self.chances)) == 1:
            allowed += min(_MOST_ROUNDING, len(self.digits) * 0.5 * 10.0 ** -max(self.digits))
        total = math.fsum(self.chances)
        if abs(total - 1) > allowed:
            raise self.line.error(f"the probabilities of {self.name} sum to {total:.9g}, not to one")
        entries = list(dict.fromkeys(entry for outcome in self.outcomes for entry in outcome))
        if len(entries) * len(self.outcomes) > MAX_VALUES:
            raise self.line.error(
                f"the scenarios pass the limit of {MAX_VALUES:,} values; state them by INDEP or BLOCKS"
            )
        table = [[outcome.get(entry, core[entry]) for entry in entries] for outcome in self.outcomes]
        if not np.isfinite(table).all():
            raise self.line.error(
                f"an outcome of {self.name} keeps a right-hand side that is infinite in the core file"
            )
        return Random(entries, table, weights=np.array(self.chances) / total) if entries else None


def _replaces(line: SmpsLine) -> bool:
    """Say whether a line's values take the place of the core's, and are neither added to them nor their factors."""
    return "ADD" not in line.section and "MULTIPLY" not in line.section


class Stoch:
    """A parsed stochastic file. `random` holds its independent groups of entries.

    `locate` finds the entry that a column and a row name, `periods` are the time file's, and `names` the core's.
    """

    def __init__(self, path: Path, locate: Locate, periods: list[str], names: set[str]) -> None:
        self._locate, self._periods = locate, periods
        self._blocks: dict[Any, _Block] = {}
        self._owners: dict[Entry, Any] = {}
        self._core: dict[Entry, float] = {}
        self._scenarios: dict[str, dict[Entry, float]] = {}
        # The outcome that data lines are filling: its block's key, its values, and the entries given so far.
        self._open: tuple[Any, dict[Entry, float], set[Entry]] | None = None
        self.random: list[Random] = []
        for line in read_lines(path, _SECTIONS, _REFUSED, names):
            if not line.fields:
                self._heading(line)
            elif line.section[0] == "INDEP":
                self._independent(line)
            elif line.section[0] in ("STOCH", "NAME"):
                raise line.error("expected the section INDEP, BLOCKS or SCENARIOS")
            elif line.fields[0].upper() == ("BL" if line.section[0] == "BLOCKS" else "SC"):
                self._outcome(line)
            else:
                self._values(line)
        self.random += filter(None, (block.random(self._core) for block in self._blocks.values()))

    def _heading(self, line: SmpsLine) -> None:
        self._open = None
        known = {"DISCRETE", "REPLACE", "ADD", "MULTIPLY"}
        if line.section[0] == "INDEP":
            known |= {"NORMAL", "UNIFORM"}
        other = [word for word in line.section[1:] if word not in known]
        if other and line.section[0] not in ("STOCH", "NAME"):
            raise line.error(f"{line.section[0]} {other[0]} is not supported; these are: {', '.join(sorted(known))}")

    def _entry(self, line: SmpsLine, row: str, owner: Any) -> tuple[Entry, float, float]:
        """Return an entry, and the factor and the shift that turn the file's value into its own."""
        entry, value = self._locate(line, line.fields[0], row)
        if entry is None:
            raise line.error(
                f"{line.fields[0]} in row {row} belongs to the first stage, where random data is not supported; "
                f"its value in the core file is {value:g}"
            )
        self._core[entry] = value
        if self._owners.setdefault(entry, owner) != owner:
            raise line.error(f"{line.fields[0]} in row {row} already has another distribution")
        if math.isinf(value) and not _replaces(line):
            raise line.error(f"the right-hand side of row {row} is infinite in the core file, so it must be replaced")
        factor = value if "MULTIPLY" in line.section else 1.0
        shift = value if "ADD" in line.section else 0.0
        return entry, factor, shift

    def _check_period(self, line: SmpsLine, index: int) -> None:
        if self._periods and line.fields[index].upper() not in self._periods:
            raise line.error(
                f"the time file has no period {line.fields[index]!r}; more than two stages are not supported"
            )

    def _independent(self, line: SmpsLine) -> None:
        line.expect("a column, a row, a value, a period and a probability", 4, 5)
        if len(line.fields) == 5:
            self._check_period(line, 3)
        continuous = "NORMAL" in line.section or "UNIFORM" in line.section
        # Discrete lines share their entry, each with one outcome. A continuous line must have its entry to itself.
        entry, factor, shift = self._entry(line, line.fields[1], line.position if continuous else "INDEP")
        first = line.number(2)
        if not continuous:
            block = self._blocks.setdefault(entry, _Block(line, f"{line.fields[0]} in row {line.fields[1]}"))
            block.add(line, -1, {entry: factor * first + shift})
            return
        from scipy import stats

        # The two numbers are a normal's mean and variance, or a uniform's two ends.
        second, normal = line.number(-1), "NORMAL" in line.section
        if (second if normal else second - first) <= 0 or not factor:
            raise line.error(
                "the distribution has no spread: give a positive variance, or an upper end above the lower"
            )
        if normal:
            shape = stats.norm(factor * first + shift, abs(factor) * second**0.5)
        else:
            low = min(factor * first, factor * second) + shift
            shape = stats.uniform(low, abs(factor) * (second - first))
        self.random.append(Random([entry], shape))

    def _outcome(self, line: SmpsLine) -> None:
        if line.section[0] == "BLOCKS":
            line.expect("BL, a block, a period and a probability", 3, 4)
            key = "block", line.fields[1]
            period = 2 if len(line.fields) == 4 else None
            block = self._blocks.setdefault(key, _Block(line, f"the block {line.fields[1]}"))
            # A later outcome lists only what differs from the block's first.
            outcome = block.add(line, -1, dict(block.outcomes[0]) if block.outcomes else {})
        else:
            line.expect("SC, a scenario, its parent, a probability and a period", 4, 5)
            key = "scenarios", ""
            period = 4 if len(line.fields) == 5 else None
            name, parent = (text.strip("'\"") for text in line.fields[1:3])
            if name in self._scenarios or (parent.upper() != "ROOT" and parent not in self._scenarios):
                raise line.error(
                    f"the scenario {name!r} needs a new name, and ROOT or an earlier scenario as its parent"
                )
            block = self._blocks.setdefault(key, _Block(line, "the scenarios"))
            outcome = self._scenarios[name] = block.add(line, 3, dict(self._scenarios.get(parent, {})))
        if period is not None:
            self._check_period(line, period)
        self._open = key, outcome, set()

    def _restates_first_stage(self, line: SmpsLine, row: str, value: float) -> bool:
        """A scenario that starts at the root may list first-stage data, with the values that the core gives it."""
        entry, in_core = self._locate(line, line.fields[0], row)
        return entry is None and value == in_core and _replaces(line)

    def _values(self, line: SmpsLine) -> None:
        if self._open is None:
            raise line.error("values must follow a BL or SC line")
        line.expect("a column, and one or two rows with their values", 3, 5)
        key, outcome, stated = self._open
        for row, value in line.pairs(1):
            if self._restates_first_stage(line, row, value):
                continue
            entry, factor, shift = self._entry(line, row, key)
            if entry in stated and (value != outcome[entry] or not _replaces(line)):
                raise line.error(f"{line.fields[0]} in row {row} is given a second value")
            stated.add(entry)
            outcome[entry] = factor * value + shift
