"""The right-shift policy: each machine keeps to its order, and work runs to its end, so delays spread.

`problem.py` is the entry. `simulator.py` values plans, `dispatching.py` builds first ones, `search.py` anneals them
with the constants of `tuning.py`, and `sequence_model.py` bounds the optimum. The inner loops are in `kernels`.
"""
