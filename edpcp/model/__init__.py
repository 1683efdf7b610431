"""EDP-CP: expressions, the Model, its CP-SAT compiler and its NumPy evaluator. Import the names from `edpcp`."""
