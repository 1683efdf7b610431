"""The dispatch policy: whenever something comes free, the floor begins the best work that is waiting for it.

`problem.py` is the entry. A plan is a set of priorities (`simulation/priorities.py`). `simulator.py` carries them out,
`rules.py` has the named rules, and `search.py` learns better ones with the constants of `tuning.py`.
"""
