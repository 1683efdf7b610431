"""The core file: a linear program in MPS format."""

from __future__ import annotations

import math
from pathlib import Path

from edpcp.twostage.lines import SmpsLine, read_lines

_SECTIONS = ("NAME", "OBJSENSE", "OBJNAME", "ROWS", "COLUMNS", "RHS", "RANGES", "BOUNDS")
_REFUSED = {
    **dict.fromkeys(["QUADOBJ", "QMATRIX", "QSECTION", "QCMATRIX"], "quadratic terms"),
    "SOS": "special ordered sets",
    "CSECTION": "cones",
    "INDICATORS": "indicator constraints",
}


class Core:
    """A parsed MPS file: rows and columns by name, in the file's order.

    `rows` holds each row's type, and `columns` each column's coefficients by row. `vectors` has the sections RHS and
    RANGES, and `lines` the line number of each (column, row). The objective is the first N row, unless OBJNAME names
    one.
    """

    def __init__(self, path: Path) -> None:
        self.path = path
        self.rows: dict[str, str] = {}
        self.columns: dict[str, dict[str, float]] = {}
        self.vectors: dict[str, dict[str, float]] = {"RHS": {}, "RANGES": {}}
        self.set_names: dict[str, str] = {}
        self.low: dict[str, float] = {}
        self.high: dict[str, float] = {}
        self.integer: set[str] = set()
        self.bounded: set[str] = set()
        self.lines: dict[tuple[str, str], int] = {}
        self.names: set[str] = set()
        self.commented_out: list[str] = []
        self.objective, self._marked = "", False
        handlers = {
            "ROWS": self._row,
            "COLUMNS": self._column,
            "RHS": self._vector,
            "RANGES": self._vector,
            "BOUNDS": self._bound,
        }
        line = named_at = SmpsLine(str(path), 1, [], [])
        named = ""
        for line in read_lines(path, _SECTIONS, _REFUSED, self.names):
            if line.section[0] == "OBJSENSE":
                self._sense(line)
            elif line.section[0] == "OBJNAME":
                named, named_at = " ".join(line.fields or line.section[1:]), line
            elif line.fields and line.section[0] not in handlers:
                raise line.error("expected the section ROWS")
            elif line.fields:
                handlers[line.section[0]](line)
        self._drop_commented_out()
        self.names.update(self.columns)
        if named:
            self._name_objective(named_at, named)
        if not self.objective or not self.columns:
            raise line.error("the file needs an objective row (type N) and a COLUMNS section")

    def _drop_commented_out(self) -> None:
        """Beside a column X, the lines of a column *X that has no bound are old lines of X, made into comments."""
        starred = [name for name in self.columns if name.startswith("*") and name not in self.bounded]
        self.commented_out = [name for name in starred if name.lstrip("*") in self.columns]
        for name in self.commented_out:
            for row in self.columns.pop(name):
                del self.lines[name, row]

    def _name_objective(self, line: SmpsLine, name: str) -> None:
        free = [row for row, kind in self.rows.items() if kind == "N" and row.upper() == name.upper()]
        if not free:
            raise line.error(f"OBJNAME names {name!r}, which is no row of type N")
        self.objective = name if name in free else free[0]

    def _sense(self, line: SmpsLine) -> None:
        for word in line.fields or line.section[1:]:
            if not word.upper().startswith("MIN"):
                raise line.error(f"OBJSENSE {word} is not supported; negate the objective, and minimise")

    def _row(self, line: SmpsLine) -> None:
        line.expect("a type and a row's name", 2)
        kind, name = line.fields[0].upper(), line.fields[1]
        if kind not in ("N", "L", "G", "E"):
            raise line.error(f"a row's type must be N, L, G or E, not {kind!r}")
        if name in self.rows:
            raise line.error(f"the row {name!r} is declared twice")
        self.rows[name] = kind
        self.names.add(name)
        if kind == "N" and not self.objective:
            self.objective = name

    def check_row(self, line: SmpsLine, row: str) -> None:
        """Raise an error at this line if the core declares no such row."""
        if row not in self.rows:
            raise line.error(f"the core file {self.path.name} has no row {row!r}")

    def _put(self, line: SmpsLine, start: int, values: dict[str, float], *, bound: bool = False) -> None:
        for row, value in line.pairs(start, bound=bound):
            self.check_row(line, row)
            # Some solvers add up a column's repeated entries, so there even the same value is in doubt.
            if row in values and (value != values[row] or line.section[0] == "COLUMNS"):
                raise line.error(f"the row {row!r} is given a second value")
            values[row] = value

    def _column(self, line: SmpsLine) -> None:
        line.expect("a column, and one or two rows with their values", 3, 5)
        name, second, third = line.fields[:3]
        if second.strip("'\"").upper() == "MARKER" and second not in self.rows:
            if (mark := third.strip("'\"").upper()) not in ("INTORG", "INTEND"):
                raise line.error(f"the marker {third} is not supported; only INTORG and INTEND are")
            self._marked = mark == "INTORG"
            return
        self._put(line, 1, self.columns.setdefault(name, {}))
        self.lines.update({(name, row): line.position for row in line.fields[1::2]})
        if self._marked:
            self.integer.add(name)

    def _one_set(self, line: SmpsLine, name: str) -> None:
        if self.set_names.setdefault(line.section[0], name.upper()) != name.upper():
            raise line.error(f"a second {line.section[0]} set ({name}) is not supported")

    def _vector(self, line: SmpsLine) -> None:
        line.expect("a name, and one or two rows with their values", 2, 3, 4, 5)
        if named := len(line.fields) % 2:
            self._one_set(line, line.fields[0])
        values = self.vectors[line.section[0]]
        self._put(line, named, values, bound=True)
        if line.section[0] != "RHS":
            return
        for row in line.fields[named::2]:
            if math.isinf(values[row]) and self.rows[row] != ("L" if values[row] > 0 else "G"):
                raise line.error(f"an infinite right-hand side leaves the row {row!r} no value")

    def _bound(self, line: SmpsLine) -> None:
        line.expect("a type, a name, a column and a value", 2, 3, 4)
        kind, fields = line.fields[0].upper(), line.fields
        valued = kind in ("UP", "LO", "FX", "UI", "LI")
        if kind == "SC":
            raise line.error("semi-continuous bounds (SC) are not supported")
        if not valued and kind not in ("FR", "MI", "PL", "BV"):
            raise line.error(f"{kind!r} is not a type of bound")
        named = len(fields) == 4 or (not valued and len(fields) == 3 and fields[2] in self.columns)
        if named:
            self._one_set(line, fields[1])
        column = fields[2 if named else 1]
        if column not in self.columns:
            raise line.error(f"there is no column {column!r}, or its bound lacks a value")
        self.bounded.add(column)
        value = line.number(-1, bound=True) if valued else math.nan
        lows = {"LO": value, "LI": value, "FX": value, "FR": -math.inf, "MI": -math.inf, "BV": 0.0}
        highs = {"UP": value, "UI": value, "FX": value, "FR": math.inf, "PL": math.inf, "BV": 1.0}
        if kind in ("UP", "UI") and value < 0:
            self.low.setdefault(column, -math.inf)  # By convention a negative upper bound frees the lower one.
        if kind in lows:
            self.low[column] = lows[kind]
        if kind in highs:
            self.high[column] = highs[kind]
        low, high = self.low.get(column, 0), self.high.get(column, math.inf)
        if low > high or low == math.inf or high == -math.inf:
            raise line.error(f"the bounds of {column!r} leave it no value")
        if kind in ("UI", "LI", "BV"):
            self.integer.add(column)
