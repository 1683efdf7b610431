"""Wrappers for the solvers CP-SAT, HiGHS and GLOP. No other package imports a solver directly.

Every solve here obeys `Limits`, can be stopped by Ctrl-C, and counts its cost in deterministic units of work, so that a
seed gives the same result on a fast machine and on a slow one.
"""
