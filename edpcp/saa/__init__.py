"""Sample average approximation: the Problem protocol, the engine that a rule drives, and its Result."""

from edpcp.saa.problem import Limits, Problem, Solution
from edpcp.saa.result import Result

__all__ = ["Limits", "Problem", "Result", "Solution"]
