"""Studies of many runs: comparing stopping rules, and sweeping a shop's budget and variability."""

from edpcp.evaluation.plan_comparison import PlanComparison
from edpcp.study.comparing import compare
from edpcp.study.store import read_store
from edpcp.study.sweeping import Sweep, sweep
from edpcp.study.tally import Comparison

__all__ = ["Comparison", "PlanComparison", "Sweep", "compare", "read_store", "sweep"]
