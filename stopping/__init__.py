"""Stopping rules for sample average approximation (SAA), for any solver. Needs NumPy and SciPy only.

A world is one draw of all the uncertain data, and an outcome is the objective of a decision in one world. A replication
solves one sample of worlds, which gives a candidate decision and a bound on that sample's optimum. A level is a series
of replications at one sample size. A rule decides how many to make, and of what size, so that the candidate's gap (its
distance from the true optimum) is within the tolerance τ.

`run` applies a rule to your own solver. The interval estimators and selection procedures can also be used alone.
"""

from stopping.certified import Certified
from stopping.fixed import Fixed
from stopping.gaps import Gap, a2rp, multiple_replications, srp
from stopping.intervals import estimate_mean, mean_interval, variance_interval
from stopping.kleywegt import Kleywegt
from stopping.parameters import tolerance
from stopping.protocol import (
    Assessment,
    Estimate,
    Facts,
    NotApplicableError,
    Replication,
    Rule,
    RuleError,
    Search,
    Verdict,
)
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
    "NotApplicableError",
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
