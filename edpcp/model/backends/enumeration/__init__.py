"""Solvers that search the decisions themselves, where those are few. Each returns None for a goal that it declines.

`branch_and_bound` takes a few variables under any constraints. `solving` takes many variables under linear constraints
that leave few decisions, with the help of `listing` and `valuing`. `each_decision` takes a small first stage whose
second stage holds a global constraint.
"""
