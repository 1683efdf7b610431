"""Reading a two-stage program from the three files of the SMPS format (Birge and others, 1987)."""

from __future__ import annotations

import math
import os
from collections.abc import Collection
from pathlib import Path

import numpy as np
from scipy import sparse

from edpcp.support.errors import InputError
from edpcp.support.wording import some
from edpcp.twostage.data import Entry, Stage
from edpcp.twostage.filesets import files_for, stem
from edpcp.twostage.lines import SmpsLine, read_lines
from edpcp.twostage.mps import Core
from edpcp.twostage.problem import SourceFiles, TwoStage
from edpcp.twostage.stoch import Stoch

_SENSES = {"L": "<=", "G": ">=", "E": "="}


def read_smps(path: str | os.PathLike[str]) -> TwoStage:
    """Read a folder with one core, time and stochastic file; the set that one such file belongs to; or a .smps list."""
    files = files_for(path)
    core_file, time_file, stoch_file = files
    core = Core(core_file)
    split = _Split(core, time_file)
    for (column, row), position in core.lines.items():
        if column in split.columns[1] and row in split.rows[0] and core.columns[column][row]:
            raise InputError(
                f"{core_file}, line {position}: the second-stage column {column!r} is in the first-stage row {row!r}"
            )
    random = Stoch(stoch_file, split.locate, split.periods, core.names).random
    program = TwoStage(
        split.stage(0),
        split.stage(1, {entry for each in random for entry in each.entries}),
        technology=split.matrix(1, 0),
        random=random,
        offset=-core.vectors["RHS"].get(core.objective, 0.0),
        name=Path(path).resolve().name if Path(path).is_dir() else stem(Path(path)),
    )
    program._origin = SourceFiles({kind: str(file) for kind, file in files._asdict().items()}, _notes(core))
    return program


def _notes(core: Core) -> list[str]:
    notes = []
    if unlimited := [name for name in core.columns if name in core.integer and name not in core.bounded]:
        notes.append(
            f"{core.path}: integer columns with no bound ({some(unlimited)}) are taken to have no upper limit, though "
            "some solvers make them binary. A bound of type BV or PL says which you mean."
        )
    if starred := [name for name in core.columns if name.startswith("*")]:
        notes.append(
            f"{core.path}: the indented lines that begin with {some(starred)} are read as columns. To make a line a "
            "comment, put the * at its very start."
        )
    if core.commented_out:
        notes.append(
            f"{core.path}: the lines that begin with {some(core.commented_out)} are taken for comments, since there "
            "are columns of the same names without the *. If they are columns too, rename them."
        )
    return notes


def _sense(core: Core, row: str) -> str:
    """Return a row's sense. A range turns an equation into an inequality, on the side that its sign gives."""
    ranges = core.vectors["RANGES"]
    if core.rows[row] == "E" and row in ranges:
        return ">=" if ranges[row] > 0 else "<="
    return _SENSES[core.rows[row]]


class _Split:
    """Each stage's rows and columns, with their positions, as the time file divides them."""

    def __init__(self, core: Core, path: Path) -> None:
        self._core = core
        starts: list[SmpsLine] = []
        refused = dict.fromkeys(["ROWS", "COLUMNS"], "explicit time files")
        line = SmpsLine(str(path), 1, [], [])
        for line in read_lines(path, ("TIME", "NAME", "PERIODS"), refused, core.names):
            if line.section[:2] == ["PERIODS", "EXPLICIT"]:
                raise line.error("explicit time files (EXPLICIT) are not supported")
            if line.fields:
                line.expect("a column, a row and a period", 2, 3)
                core.check_row(line, line.fields[1])
                if line.fields[0] not in core.columns:
                    raise line.error(f"the core file {core.path.name} has no column {line.fields[0]!r}")
                if len(starts) == 2:
                    raise line.error("more than two stages are not supported")
                starts.append(line)
        if len(starts) < 2:
            raise line.error("two periods are needed, each with its first column and row")
        self.periods = [name.upper() for each in starts for name in each.fields[2:]]
        columns, rows = list(core.columns), list(core.rows)
        first_column, column = (columns.index(each.fields[0]) for each in starts)
        first_row, row = (rows.index(each.fields[1]) for each in starts)
        if column <= first_column or (row < first_row and rows[first_row] != core.objective):
            raise starts[1].error("the second period must start after the first, in the core file's order")
        self.columns = [{name: k for k, name in enumerate(part)} for part in (columns[:column], columns[column:])]
        constraints = ([name for name in part if core.rows[name] != "N"] for part in (rows[:row], rows[row:]))
        self.rows = [{name: k for k, name in enumerate(part)} for part in constraints]

    def matrix(self, row_stage: int, column_stage: int) -> sparse.dok_array:
        """Return the block of one stage's rows and one stage's columns. The stages are numbered 0 and 1."""
        rows, columns = self.rows[row_stage], self.columns[column_stage]
        matrix = sparse.dok_array((len(rows), len(columns)))
        for name, column in columns.items():
            for row, value in self._core.columns[name].items():
                if row in rows:
                    matrix[rows[row], column] = value
        return matrix

    def stage(self, number: int, random: Collection[Entry] = ()) -> Stage:
        """Return stage 0 or 1. `random` holds the entries to which the stochastic file gives values."""
        core, rows, columns = self._core, self.rows[number], self.columns[number]
        ranges = core.vectors["RANGES"]
        rhs = np.array([core.vectors["RHS"].get(row, 0.0) for row in rows])
        stage = Stage(
            cost=[core.columns[name].get(core.objective, 0.0) for name in columns],
            matrix=self.matrix(number, number),
            senses=[_sense(core, row) for row in rows],
            rhs=np.nan_to_num(rhs, posinf=0, neginf=0),
            ranges=[ranges.get(row, math.inf) for row in rows],
            low=[core.low.get(name, 0.0) for name in columns],
            high=[core.high.get(name, math.inf) for name in columns],
            integer=[name in core.integer for name in columns],
            names=list(columns),
        )
        # An infinite right-hand side frees its row, unless the stochastic file gives it values.
        free = np.isinf(rhs) & np.array([("rhs", k) not in random for k in range(len(rows))], dtype=bool)
        stage.below[free] = stage.above[free] = math.inf
        return stage

    def locate(self, line: SmpsLine, column: str, row: str) -> tuple[Entry | None, float]:
        """Return the second-stage entry that a line of the stochastic file names, and its value in the core.

        The entry is None if the line names data of the first stage.
        """
        core, later = self._core, column in self.columns[1]
        if column.upper() in ("UP", "LO", "FX") and column not in core.columns:
            raise line.error("random bounds are not supported")
        core.check_row(line, row)
        if column not in core.columns and column.upper() not in ("RHS", core.set_names.get("RHS", "RIGHT")):
            if column.upper() == core.set_names.get("RANGES"):
                raise line.error("random ranges are not supported")
            raise line.error(f"the core file {core.path.name} has no column or right-hand side {column!r}")
        value = core.columns.get(column, core.vectors["RHS"]).get(row, 0.0)
        if row == core.objective and later:
            return ("cost", self.columns[1][column]), value
        if row not in self.rows[1]:
            return None, value
        if column not in core.columns:
            return ("rhs", self.rows[1][row]), value
        return ("matrix" if later else "technology", self.rows[1][row], self.columns[later][column]), value
