"""A builder's columns and rows as matrices: one program for all worlds, or one for each."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import sparse

from edpcp.model.backends.mip.builder import LOWER, UPPER, MipBuilder
from edpcp.solvers.batches import ProgramBatch
from edpcp.solvers.mip import LinearProgram
from edpcp.solvers.scaling import scales_for


class MipMatrices:
    """Makes the solvers' input from a builder.

    Its tables have a row for each world, and the objective counts as the last constraint. A repeated row or column is
    one that stands in every world. Multiply a solution by `units`, and its cost by `unit_of_cost`, to undo the scaling.
    """

    def __init__(self, builder: MipBuilder, *, scaled: bool = True) -> None:
        self._builder, self._count = builder, builder.worlds
        forms = [*(row.form for row in builder.rows), builder.objective]
        keys = np.array([key for form in forms for key in form.terms], dtype=int)
        self._row = np.repeat(np.arange(len(forms)), [len(form.terms) for form in forms])
        self._column, self._summed = np.maximum(keys, ~keys), keys < 0
        self._entries = self._table([weight for form in forms for weight in form.terms.values()])
        self._upper = -self._table([row.form.constant for row in builder.rows])
        self._equal = np.array([row.equal for row in builder.rows], dtype=bool)
        self._low, self._high = (self._table([each.ends[side] for each in builder.columns]) for side in (LOWER, UPPER))
        self._integer = np.array([each.integer for each in builder.columns], dtype=bool)
        self._repeated_rows = np.array([builder.varies(form) for form in forms[:-1]], dtype=bool)
        self._repeated_columns = np.array([each.per_world for each in builder.columns], dtype=bool)
        self.units, self.unit_of_cost = np.ones(len(builder.columns)), 1.0
        if scaled:
            self._rescale()

    def _table(self, items: Sequence[Any]) -> np.ndarray:
        table = np.empty((self._count, len(items)))
        table[:] = [0.0 if isinstance(item, np.ndarray) else item for item in items]
        for position, item in enumerate(items):
            if isinstance(item, np.ndarray):
                table[:, position] = item
        return table

    def _rescale(self) -> None:
        """Choose units from the largest size that each number has in any world."""
        sizes = np.where(self._summed, np.abs(self._entries).sum(axis=0), np.abs(self._entries).max(axis=0))
        matrix = sparse.csr_array((sizes, (self._row, self._column)), (len(self._equal) + 1, len(self.units)))
        sides, low, high = (np.abs(each).max(axis=0) for each in (self._upper, self._low, self._high))
        scales = scales_for(
            LinearProgram(matrix[[-1]].toarray()[0], matrix[:-1], (sides, sides), low, high, self._integer)
        )
        self.units, self.unit_of_cost = scales.columns, scales.cost
        self._entries *= np.append(scales.rows, 1 / scales.cost)[self._row] * self.units[self._column]
        self._upper *= scales.rows
        self._low, self._high = self._low / self.units, self._high / self.units

    def places(self) -> np.ndarray:
        """Return where each column stands in `extensive_form`, with a row for each world."""
        return self._places(self._repeated_columns)

    def _places(self, repeated: np.ndarray) -> np.ndarray:
        sizes = np.where(repeated, self._count, 1)
        return np.cumsum(sizes) - sizes + np.arange(self._count)[:, None] * repeated

    def _flat(self, table: np.ndarray, repeated: np.ndarray) -> np.ndarray:
        """List a table column by column, with all worlds of a repeated one and the first of any other."""
        return np.broadcast_to(table, (self._count, len(repeated))).T[repeated[:, None] | (np.arange(self._count) == 0)]

    def extensive_form(self) -> LinearProgram:
        """Return the extensive form, which holds all worlds.

        Its cost is the objective times the number of worlds, so that small weights stay clear of the solver's
        tolerances.
        """
        repeated_rows = np.append(self._repeated_rows, False)
        rows, columns = self._places(repeated_rows), self.places()
        repeated = repeated_rows[self._row] | self._summed
        data, row, column = (
            self._flat(each, repeated) for each in (self._entries, rows[:, self._row], columns[:, self._column])
        )
        matrix = sparse.csr_array((data, (row, column)), (rows.max() + 1, columns.max() + 1))
        matrix.eliminate_zeros()
        upper = self._flat(self._upper, self._repeated_rows)
        lower = np.where(self._flat(self._equal, self._repeated_rows), upper, -math.inf)
        chains = self._chains(columns)
        sides = np.append(lower, np.full(chains.shape[0], -math.inf)), np.append(upper, np.zeros(chains.shape[0]))
        low, high, integer = (
            self._flat(each, self._repeated_columns) for each in (self._low, self._high, self._integer)
        )
        cost = self._count * matrix[[-1]].toarray()[0]
        constraints = sparse.vstack([matrix[:-1], chains], format="csc")
        return LinearProgram(cost, constraints, sides, low, high, integer, self._builder.has_strict_rows)

    def _chains(self, places: np.ndarray) -> sparse.csr_array:
        chains = [places[order, key] for key, order in self._builder.chains]
        ordered = np.array(chains, dtype=int).reshape(-1, self._count)
        earlier, later = ordered[:, :-1].ravel(), ordered[:, 1:].ravel()
        data, rows = np.repeat([-1.0, 1.0], len(later)), np.tile(np.arange(len(later)), 2)
        return sparse.csr_array((data, (rows, np.append(earlier, later))), (len(later), places.max() + 1))

    def world_by_world(self) -> ProgramBatch:
        """Return each world's own program. Nothing may join two worlds."""
        priced = self._row == len(self._equal)
        cost = np.zeros((self._count, len(self.units)))
        cost[:, self._column[priced]] = self._entries[:, priced]
        moving = (self._entries != self._entries[0]).any(axis=0) & ~priced
        still = ~moving & ~priced
        shape = len(self._equal), len(self.units)
        fixed = sparse.csr_array((self._entries[0, still], (self._row[still], self._column[still])), shape)
        cells = np.array([self._row[moving], self._column[moving]])
        sides = np.where(self._equal, self._upper, -math.inf), self._upper
        entries = self._entries[:, moving]
        return ProgramBatch(
            cost, fixed, cells, entries, sides, self._low, self._high, self._integer, self._builder.has_strict_rows
        )
