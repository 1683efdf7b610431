"""Arrays with labels on their axes, as pandas objects and as text."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

_MOST_SHOWN = 30


def as_pandas(values: np.ndarray, labels: Sequence[Any]) -> Any:
    """Return a Series or a DataFrame. Beyond two axes it is a Series with a level for each."""
    import pandas as pd

    indexes = [range(size) if each is None else _index(each) for each, size in zip(labels, values.shape, strict=True)]
    if values.ndim > 2:
        return pd.Series(values.ravel(), pd.MultiIndex.from_product(indexes))
    return pd.Series(values, *indexes) if values.ndim == 1 else pd.DataFrame(values, *indexes)


def _index(labels: Any) -> Any:
    import pandas as pd

    if isinstance(labels, pd.Index):
        return labels
    return pd.Index([tuple(each) if isinstance(each, list) else each for each in labels])  # JSON has no tuples.


def as_text(values: np.ndarray, labels: Sequence[Any] | None) -> str:
    if labels is None or not values.size:
        return np.array2string(values, threshold=2 * _MOST_SHOWN, precision=6)
    table = as_pandas(values, labels)
    limits = {"max_rows": _MOST_SHOWN} | ({"max_cols": _MOST_SHOWN // 2} if values.ndim == 2 else {})
    return table.to_string(float_format="{:,.8g}".format, **limits)
