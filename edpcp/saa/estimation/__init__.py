"""Estimating a decision's value from sampled worlds, and how far its outcomes go in worlds too rare to sample."""
