"""Studies of many runs: comparing stopping rules, sweeping a shop's options, what-if cases, and quotes for new jobs."""

from edpcp.evaluation.plan_comparison import PlanComparison
from edpcp.study.comparing import compare
from edpcp.study.quoting import Quote, quote
from edpcp.study.store import read_store
from edpcp.study.sweeping import Sweep, sweep
from edpcp.study.tally import Comparison
from edpcp.study.what_if import WhatIf, whatif

__all__ = [
    "Comparison",
    "PlanComparison",
    "Quote",
    "Sweep",
    "WhatIf",
    "compare",
    "quote",
    "read_store",
    "sweep",
    "whatif",
]
