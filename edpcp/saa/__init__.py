"""Sample average approximation: the Problem protocol, the engine that a rule drives, and its Result."""

from edpcp.saa.problem import Decision, Limits, Problem, Solution
from edpcp.saa.result import Result

__all__ = ["Decision", "Limits", "Problem", "Result", "Solution"]
