"""The tuned constants of the dispatch policy, in one record.

They were chosen on shops from `crowded` of `scripts/workshops.py`, on both workshops with breakdowns, and on most
of the projects of `docs/performance.md`, so the figures there are not wholly out of sample.
`scripts/dispatch_benchmark.py` measures the effect of a change.
"""

from __future__ import annotations

from typing import NamedTuple

from edpcp.scheduling.dispatch.rules import RuleFactors
from edpcp.scheduling.shop.objectives import Objective


class DispatchTuning(NamedTuple):
    """The constants of both searches. Times and points are in typical durations (`ShopArrays.typical_duration`).

    *Progress* runs from 0 to 1 over a search, and a pair of values holds those at its start and its end.
    """

    # Tuning a rule's factors by the cross-entropy method:
    factors: RuleFactors = RuleFactors(look_ahead=2.0, setup=0.3, lead=1.3, give_up=1.0)
    factor_spreads: RuleFactors = RuleFactors(0.8, 0.8, 0.4, 0.4)  # of their logarithms, at first
    narrowing: float = 0.7  # of the spreads, in each round
    rounds: int = 4
    candidates: int = 12
    elite: int = 3
    tuning_worlds: tuple[int, int] = (2, 32)  # the fewest and the most, for a candidate
    tuning_work: float = 0.15  # that they are chosen to fit

    # Learning each priority by an evolution strategy:
    pairs: tuple[int, int] = (4, 32)  # the fewest and the most, in a generation
    noise: tuple[float, float] = (2.0, 0.8)  # the factor on the next six
    job: float = 0.4  # the deviation of the points of a job's operations together
    operation: float = 0.5  # of an operation's, on all its machines
    mode: float = 0.3
    urgent: float = 1.2  # of a job's times
    own_urgent: float = 0.0  # of an operation's
    last: float = 0.6
    machine_setup: float = 0.05  # of a machine's rates for set-ups, as a share of them
    mode_setup: float = 0.15
    rate: tuple[float, float] = (0.07, 0.02)  # the length of a step, over that of a perturbation
    reach: float = 2.5  # usual flow times after its completion, up to which a job heeds the gains of others
    rate_falls_above: int = 600  # modes of the heeded jobs; beyond this many, it falls as one over their root
    width: float = 0.3  # of the ramp that stands for being late
    tie: float = 0.001  # the loss for a unit of tardiness, in a count
    all_late: float = 0.05  # the loss for each late job, where all should be on time
    drawing: float = 0.1  # the share of a search's work that may go to drawing worlds

    search_work: float = 0.012  # for each operation, in a search of the first level
    few_operations: int = 100  # Below this many, a search's work falls with their square.
    most_work: float = 20.0
    recombining: float = 3.0  # the work of a chain of recombinations, over that of a search of its level
    parents: int = 4  # the latest plans, whose mean a chain goes on from
    resuming: float = 0.6  # the progress from which it does
    short_search: float = 0.1  # of a search's work, to solve a given sample


TUNING = DispatchTuning()
TUNINGS = dict.fromkeys(Objective, TUNING) | {
    Objective.MAKESPAN: TUNING._replace(noise=(4.5, 1.5), rate=(0.1, 0.025)),
    Objective.TARDINESS: TUNING._replace(
        noise=(1.8, 0.65), urgent=0.8, own_urgent=0.8, machine_setup=0.07, mode_setup=0.2, rate=(0.06, 0.016), parents=2
    ),
}
