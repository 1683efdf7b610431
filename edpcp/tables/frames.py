"""The rows of a DataFrame, with what it keeps in its index and in its levels of headers."""

from __future__ import annotations

from collections import Counter
from decimal import Decimal
from typing import Any

import numpy as np

from edpcp.tables.table import Row, Score


def frame_rows(frame: Any, score: Score) -> list[Row]:
    """Return the header as row 0, and then the rows. An index with no name has a blank header."""
    index = frame.index
    levels = [k for k in range(index.nlevels) if _has_names(index, k, frame.columns)]
    labels = [index.get_level_values(k).to_series() for k in levels]
    header = [index.names[k] or "" for k in levels] + _headers(list(frame.columns), score)
    columns = [_cells(each) for each in (*labels, *(column for _, column in frame.items()))]
    return [Row(0, header), *(Row(k, list(cells)) for k, cells in enumerate(zip(*columns, strict=True), 1))]


def _has_names(index: Any, level: int, columns: Any) -> bool:
    """Return whether an index level should become a column: it has a name that no column has, or holds text."""
    if (name := index.names[level]) is not None:
        return name not in columns
    return index.get_level_values(level).inferred_type == "string"


def _headers(labels: list[Any], score: Score) -> list[Any]:
    """Join the levels of each header, as in "cost Lathe". A level that only groups known columns is dropped."""
    if not any(isinstance(each, tuple) for each in labels):
        return labels
    levels = [_parts(each) or [""] for each in labels]
    lowest = Counter(parts[-1] for parts in levels)
    headers = []
    for parts in levels:
        joined, last = " ".join(parts), parts[-1]
        headers.append(last if lowest[last] == 1 and score([last]) and not score([joined]) else joined)
    return headers


def _parts(label: tuple[Any, ...]) -> list[str]:
    return [text for each in label if (text := str(each).strip()) and not text.startswith("Unnamed:") and text != "nan"]


def _cells(column: Any) -> list[Any]:
    return ["" if blank else _cell(value) for value, blank in zip(column.astype(object), column.isna(), strict=True)]


def _cell(value: Any) -> Any:
    if isinstance(value, np.ndarray | set):
        return sorted(map(str, value))
    return float(value) if isinstance(value, Decimal) else value
