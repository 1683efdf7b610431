"""Models of whole-number variables in CP-SAT."""
