"""Grids: every combination of the values of some parameters."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from edpcp.support.errors import InputError

Grid = Mapping[str, Any]
MAX_POINTS = 200


def checked_grid(grid: Grid | None) -> dict[str, list[Any]]:
    """Return each parameter's distinct values, under its Python name. A grid past the limit is refused."""
    if grid is None:
        return {}
    if not isinstance(grid, Mapping):
        raise InputError(f'a grid gives each name its values, as in {{"worlds": [5, 10, 20]}}; got {grid!r:.60}')
    checked = {str(name).strip().replace("-", "_"): _values(name, values) for name, values in grid.items()}
    if (count := math.prod(map(len, checked.values()))) > MAX_POINTS:
        raise InputError(f"a grid has at most {MAX_POINTS} points, and this one has at least {count:,}; check --grid")
    return checked


def _values(name: str, given: Any) -> list[Any]:
    is_single = isinstance(given, str | Mapping) or not isinstance(given, Iterable)
    listed = [given] if is_single else itertools.islice(given, 100 * MAX_POINTS)
    values = (each.tolist() if isinstance(each, np.ndarray | np.generic) else each for each in listed)
    if not (distinct := list({repr(each): each for each in values}.values())):
        raise InputError(f"the grid has no value for {name}; write it as in --grid {name}=5,10,20")
    return distinct


def grid_points(grid: Grid | None) -> list[dict[str, Any]]:
    """Return every combination of a grid's values. The last parameter changes fastest."""
    checked = checked_grid(grid)
    return [dict(zip(checked, values, strict=True)) for values in itertools.product(*checked.values())]
