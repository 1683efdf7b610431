"""Stopping rules for sample average approximation, for any solver. Needs NumPy and SciPy only."""

from stopping.certified import Certified
from stopping.fixed import Fixed
from stopping.gaps import Gap, a2rp, multiple_replications, srp
from stopping.intervals import estimate_mean, mean_interval, variance_interval
from stopping.kleywegt import Kleywegt
from stopping.parameters import tolerance
from stopping.protocol import Assessment, Estimate, Facts, Replication, Rule, RuleError, Search, Verdict
from stopping.rossi_tarim import RossiTarim, RossiTarimPaper
from stopping.sample_size import condition_number, sample_size_bound
from stopping.selection import Selection, compare_with_best, kim_nelson, ocba
from stopping.sequential import BayraksanMorton, FixedWidth
from stopping.standalone import Answer, run

__all__ = [
    "Answer",
    "Assessment",
    "BayraksanMorton",
    "Certified",
    "Estimate",
    "Facts",
    "Fixed",
    "FixedWidth",
    "Gap",
    "Kleywegt",
    "Replication",
    "RossiTarim",
    "RossiTarimPaper",
    "Rule",
    "RuleError",
    "Search",
    "Selection",
    "Verdict",
    "a2rp",
    "compare_with_best",
    "condition_number",
    "estimate_mean",
    "kim_nelson",
    "mean_interval",
    "multiple_replications",
    "ocba",
    "run",
    "sample_size_bound",
    "srp",
    "tolerance",
    "variance_interval",
]
