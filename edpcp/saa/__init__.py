"""Sample average approximation: the Problem protocol, the engine that a rule drives, and its Result."""

from edpcp.saa.problem import Decision, Problem, Solution
from edpcp.saa.result import Result
from edpcp.solvers.limits import Limits

__all__ = ["Decision", "Limits", "Problem", "Result", "Solution"]
