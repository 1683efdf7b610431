"""Stopping rules for sample average approximation, for any solver. Needs NumPy and SciPy only."""

from stopping.intervals import estimate_mean, mean_interval, variance_interval
from stopping.parameters import tolerance
from stopping.protocol import Assessment, Estimate, Facts, Replication, Rule, RuleError, Search, Verdict
from stopping.rossi_tarim import RossiTarim, RossiTarimPaper

__all__ = [
    "Assessment",
    "Estimate",
    "Facts",
    "Replication",
    "RossiTarim",
    "RossiTarimPaper",
    "Rule",
    "RuleError",
    "Search",
    "Verdict",
    "estimate_mean",
    "mean_interval",
    "tolerance",
    "variance_interval",
]
