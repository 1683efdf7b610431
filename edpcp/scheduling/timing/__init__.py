"""What right-shift and dispatch share. Under both, work runs to its end, so a plan is valued by timing it.

`routing.py` has a shop in the form that the `kernels` take, `objectives.py` values completion times, and `bounds.py`
limits those values. `problem.py` builds on these, and on `critical_paths.py` and `reasons.py`, which explain delays.
"""
