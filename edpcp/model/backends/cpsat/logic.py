"""Conditions as CP-SAT literals and enforced rows.

Literals come in arrays with one for each world, or one for all, and `~` negates them. Worlds with equal rows share a
literal. Where one world's row is harder than another's, its literal implies the other's, which helps the search.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from edpcp.model.backends.cpsat.columns import IntegerRow, Matrix
from edpcp.solvers.cpsat import FALSE, TRUE, CpSatBuilder, stacked

_SMALL = 1e7  # CP-SAT crawls through a new variable with a wider range than this
MAX_COMPARED = 600  # distinct worlds; finding all dominated pairs is cubic


class Implication(NamedTuple):
    """If all the `guards` are true, the row holds. Without a row, it says that some guard is false."""

    guards: tuple[np.ndarray, ...]
    row: IntegerRow | None = None


def enforce(
    builder: CpSatBuilder,
    implications: Sequence[Implication],
    worlds: np.ndarray | None = None,
    when: np.ndarray | None = None,
) -> None:
    """Write the implications for these worlds (None for all), each under its literal in `when`."""

    def pick(array: np.ndarray) -> np.ndarray:
        return array if worlds is None or len(array) == 1 else array[worlds]

    for guards, row in implications:
        literals = stacked([*map(pick, guards), *([] if when is None else [when])])
        if row is None:
            clauses = literals[(literals != FALSE).all(axis=1)]
            builder.literals("bool_or", (~clauses).tolist())
        elif FALSE not in literals[0].tolist() or not (literals == FALSE).any(axis=1).all():
            builder.at_most(literals, pick(row.matrix.columns), pick(row.matrix.weights), pick(row.upper))


def require(builder: CpSatBuilder, implications: Sequence[Implication]) -> None:
    """Make the implications hard constraints, each written once for every group of worlds in which it is the same."""
    for implication in implications:
        parts = list(implication.guards)
        if implication.row is not None:
            parts += [implication.row.matrix.columns, implication.row.matrix.weights, implication.row.upper]
        varies = max(map(len, parts), default=1) > 1
        enforce(builder, [implication], _distinct(*_signature([implication]))[0] if varies else None)


def implying(builder: CpSatBuilder, implications: Sequence[Implication]) -> np.ndarray:
    """Return, for each world, a literal that can be true only where all the implications are met."""
    if len(implications) == 1 and implications[0].row is None and len(implications[0].guards) == 1:
        return ~implications[0].guards[0]
    return _shared_literals(builder, _factored(builder, implications))[0] if implications else np.array([TRUE])


def equivalent(builder: CpSatBuilder, row: IntegerRow) -> np.ndarray:
    """Return, for each world, a literal that is true exactly where the row holds."""
    if (row.lower == row.upper + 1).all():
        literals, worlds = _shared_literals(builder, [Implication((), row)])
    else:  # Two worlds with the same rounded row may still differ in truth.
        literals = builder.booleans(max(len(row.upper), len(row.matrix.columns), len(row.matrix.weights)))
        worlds = np.arange(len(literals))
        enforce(builder, [Implication((literals,), row)])
    enforce(builder, [Implication((~literals,), row.negated())], worlds)
    return literals


def conjunction(builder: CpSatBuilder, parts: Sequence[np.ndarray]) -> np.ndarray:
    """Return, for each world, a literal that is true exactly where all the parts are."""
    if len(parts) == 1:
        return parts[0]
    rows, inverse = np.unique(stacked(parts), axis=0, return_inverse=True)
    literals = builder.booleans(len(rows))
    builder.literals("bool_or", stacked([literals, ~rows]).tolist())
    builder.literals("bool_or", stacked([np.repeat(~literals, len(parts)), rows.ravel()]).tolist())
    return literals[inverse.ravel()]


def _factored(builder: CpSatBuilder, implications: Sequence[Implication]) -> list[Implication]:
    """Merge implications that differ only in their certain part, so that a world needs one row for them all.

    One new variable stands above each certain part whose guards hold.
    """
    groups: dict[object, list[Implication]] = {}
    for number, (guards, row) in enumerate(implications):
        key: object = number
        if row and len(implications) > 2 and len(row.matrix.columns) == 1 and all(len(guard) == 1 for guard in guards):
            columns, weights, _, _ = row.matrix
            varies = (weights != weights[0]).any(axis=0)
            if max(len(weights), len(row.upper)) > 1 and row.matrix.magnitude().max() < _SMALL:
                key = columns[0, varies].tobytes(), weights[:, varies].tobytes(), (row.upper - row.upper[0]).tobytes()
        groups.setdefault(key, []).append(implications[number])
    factored = []
    for group in groups.values():
        factored += [_merged(builder, group)] if len(group) > 2 else group
    return factored


def _merged(builder: CpSatBuilder, group: Sequence[Implication]) -> Implication:
    certain = []
    for guards, row in group:
        assert row is not None
        varies = (row.matrix.weights != row.matrix.weights[0]).any(axis=0)
        certain.append((guards, Matrix(*(part[:1, ~varies] for part in row.matrix)), row.upper[:1]))
    assert row is not None
    shared, upper = Matrix(*(part[:, varies] for part in row.matrix)), row.upper - row.upper[0]
    low = int((upper - shared.span()[1]).min())  # At this value the row always holds.
    high = max(low, *(int(matrix.span()[1][0] - limit[0]) for _, matrix, limit in certain))
    column, one = builder.variables([low], [high]), np.ones(1, dtype=int)
    for guards, matrix, limit in certain:
        builder.at_most(stacked(guards), stacked([matrix.columns, column]), stacked([matrix.weights, -one]), limit)
    joined = Matrix(*(stacked(pair) for pair in zip(shared, (column, one, low * one, high * one), strict=True)))
    return Implication((), IntegerRow(joined, upper, upper + 1))


def _shared_literals(builder: CpSatBuilder, implications: Sequence[Implication]) -> tuple[np.ndarray, np.ndarray]:
    """Return each world's literal that enforces the implications, and one world for each distinct literal."""
    labels, hardness = _signature(implications)
    worlds, inverse = _distinct(labels, hardness)
    literals = builder.booleans(len(worlds))
    enforce(builder, implications, worlds, literals)
    if labels.shape[1] == 0 and len(worlds) > 1:
        harder, easier = _dominated_pairs(hardness[worlds])
        builder.literals("bool_or", stacked([~literals[harder], literals[easier]]).tolist() if len(harder) else [])
    return literals[inverse], worlds


def _signature(implications: Sequence[Implication]) -> tuple[np.ndarray, np.ndarray]:
    """Return what differs between worlds: the variables used, and numbers that make a row harder as they grow."""
    labels, hardness = [], []
    for guards, row in implications:
        labels += [guard for guard in guards if len(guard) > 1]
        if row is None:
            continue
        columns, weights, low, _ = row.matrix
        if len(columns) > 1:
            labels.append(columns)
        if len(weights) > 1:
            # Measured from their lower limits the variables are not negative, so a larger weight is harder.
            hardness += [weights, (weights * low).sum(axis=1) - row.upper]
        elif len(row.upper) > 1:
            hardness.append(-row.upper)
    tables = stacked(labels), stacked(hardness)
    varying = [table[:, (table != table[0]).any(axis=0)] for table in tables]
    return varying[0], varying[1]


def _distinct(labels: np.ndarray, hardness: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return one world for each distinct signature, and each world's position among them."""
    table = stacked([labels, hardness])
    if table.shape[1] == 0:
        return np.zeros(1, dtype=int), np.zeros(1, dtype=int)
    keys = table.view(f"V{8 * table.shape[1]}").ravel()
    _, worlds, inverse = np.unique(keys, return_index=True, return_inverse=True)
    return worlds, inverse


def _dominated_pairs(hardness: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return (harder, easier) pairs of distinct rows, leaving out those that follow from two others."""
    order = np.lexsort(hardness.T)
    if (np.diff(hardness[order], axis=0) >= 0).all():
        return order[1:], order[:-1]
    if len(hardness) > MAX_COMPARED:
        return order[:0], order[:0]
    dominates = ~np.eye(len(hardness), dtype=bool)
    for column in {column.tobytes(): column for column in hardness.T}.values():
        dominates &= column[:, None] >= column
        if not dominates.any():
            break
    steps = dominates.astype(np.float32)
    harder, easier = np.nonzero(dominates & (steps @ steps == 0))
    return harder, easier
