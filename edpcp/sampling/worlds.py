"""A weighted set of possible worlds."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import ArrayLike

from edpcp.support.errors import InputError


class Worlds:
    """Values of the uncertain parameters by name, with one world along the first axis of each.

    Weights are scaled to sum to one, and are equal unless given.
    """

    def __init__(self, values: Mapping[str, ArrayLike], weights: ArrayLike | None = None) -> None:
        self.values = {name: np.asarray(array, dtype=float) for name, array in values.items()}
        counts = {len(array) if array.ndim else 0 for array in self.values.values()}
        if len(counts) > 1 or 0 in counts:
            raise InputError("every parameter needs the same number of worlds, at least one, on its first axis")
        count = counts.pop() if counts else (1 if weights is None else np.size(weights))
        given = np.ones(count) if weights is None else np.asarray(weights, dtype=float)
        if given.shape != (count,) or not np.isfinite(given).all() or (given < 0).any() or not given.sum() > 0:
            raise InputError(f"weights must be {count} numbers of 0 or more, not all zero")
        self.weights = given / given.sum()

    def __len__(self) -> int:
        return len(self.weights)

    def __getitem__(self, name: str) -> np.ndarray:
        return self.values[name]

    def part(self, start: int, stop: int) -> Worlds:
        """Return the worlds from `start` up to `stop`, equally weighted."""
        values = {name: array[start:stop] for name, array in self.values.items()}
        return Worlds(values, np.ones(len(self.weights[start:stop])))


def picked(worlds: Worlds, positions: ArrayLike) -> Worlds:
    """Return the worlds at these positions, equally weighted."""
    chosen = np.asarray(positions)
    return Worlds({name: array[chosen] for name, array in worlds.values.items()}, np.ones(len(chosen)))


def joined(parts: Sequence[Worlds]) -> Worlds:
    """Return the worlds of all the parts, equally weighted."""
    values = {name: np.concatenate([part[name] for part in parts]) for name in parts[0].values}
    return Worlds(values, np.ones(sum(map(len, parts))))


def distinct_worlds(worlds: Worlds) -> tuple[Worlds, np.ndarray]:
    """Merge equal worlds. Also return each world's position among the merged ones."""
    table = np.hstack([np.zeros((len(worlds), 1)), *(each.reshape(len(worlds), -1) for each in worlds.values.values())])
    keys = np.ascontiguousarray(table).view(f"V{table.itemsize * table.shape[1]}").ravel()  # each row's bytes
    _, first, inverse = np.unique(keys, return_index=True, return_inverse=True)
    if len(first) == len(worlds):
        return worlds, np.arange(len(worlds))
    values = {name: each[first] for name, each in worlds.values.items()}
    return Worlds(values, np.bincount(inverse, worlds.weights)), inverse
