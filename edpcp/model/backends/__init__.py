"""The solvers of a model's sample problem, and the choice among them."""
