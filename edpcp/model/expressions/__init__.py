"""What users write: `Expr`, the functions on it, its labels, and its support for NumPy and pandas."""

from edpcp.model.expressions import numpy_functions  # noqa: F401  It registers NumPy's functions with `Expr`.
