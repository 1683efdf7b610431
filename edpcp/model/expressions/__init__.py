"""What users write: `Expr`, the functions on it, its labels, and its support for NumPy and pandas."""
