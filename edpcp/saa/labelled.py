"""Arrays with labels on their axes, as pandas objects."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np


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
