"""The abort policy of Rossi et al.: a job starts as planned, and is dropped if it overruns its window.

`problem.py` is the entry, and `policy.py` values plans. `grid.py` divides time into ticks, `rewards.py` says what each
window of ticks earns, and `planner.py` chooses among the windows, with the constants of `tuning.py`. `generic.py` is
the paper's own formulation, and `least_cost.py` the deterministic problem. The inner loops are in `kernels`.
"""
