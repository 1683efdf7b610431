"""Solving samples from a list of the feasible decisions, which is made once, since no sample changes it."""
