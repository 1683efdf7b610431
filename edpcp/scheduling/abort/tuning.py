"""The tuned constants of the abort policy, in one record.

They were chosen by measurement on the instances of Jain and Grossmann, and on generated shops of up to 2,000 jobs.
`docs/performance.md` reports on the same kinds of shop, so do not take its figures as out of sample.
`scripts/benchmark.py` measures the effect of a change.

A change here can alter the plan that a seed gives, but every bound stays valid. Limits on memory and tolerances for
rounding are not tuned, and stand beside the code that they guard.
"""

from __future__ import annotations

from typing import NamedTuple


class Effort(NamedTuple):
    """The `iterations` of the volume algorithm before a dive, the dive's `rounds`, and the iterations in each round."""

    iterations: int
    rounds: int
    in_a_round: int


class AbortTuning(NamedTuple):
    """The constants of the grid, the planner, the Lagrangian relaxation and the local search.

    *Work* is counted as in `Limits`, in units of about a second.
    """

    ticks_in_a_job: int = 9  # at least, in a typical job, at the automatic step
    tiny_shop: int = 8  # jobs; so few are planned with no prices, and need no compiled kernels
    small_shop: int = 25  # jobs; up to here a proof usually comes soon

    for_a_small_shop: Effort = Effort(300, 4, 10)
    for_a_sample: Effort = Effort(300, 20, 12)
    for_a_bound: Effort = Effort(500, 40, 20)
    for_a_long_search: Effort = Effort(800, 50, 30)
    pricing_share: float = 0.35  # of the time that is left, at most, as are the next two
    diving_share: float = 0.5
    descending_share: float = 0.9
    most_dives: int = 60  # in the exact method
    dives_before_a_proof: int = 4
    further_dives: int = 8  # after the first one, for a better plan; fewer where they would pass the next limit
    jobs_in_further_dives: int = 800
    generous_work: float = 10  # A sample with a larger work limit than this gets the further dives.

    bounding_work: float = 1.0  # for set partitioning on the closed form, before the sampling
    proving_work: float = 5.0  # for set partitioning in the exact method, before HiGHS takes over
    sample_share: float = 0.25  # of a sample's work limit, for its proof; polish gains more from another sample
    gap_shares: tuple[float, ...] = (0.3, 0.6, 1.0)  # Sets grow so fast with the gap that it pays to widen it in steps.
    columns_per_work: int = 2000  # what CP-SAT can be expected to prove in one unit of work

    first_price: float = 0.9  # of a job's best reward
    first_rate: float = 0.01  # A step of the prices aims to lower the bound by this share of all rewards.
    rate_in_a_dive: float = 4e-4
    least_rate: float = 2e-6
    faster: float = 1.2  # the factor on the rate after a success
    slower: float = 0.66  # and after `patience` failures
    patience: int = 3
    patience_in_a_dive: int = 6
    blends: tuple[float, float] = (0.05, 0.02)  # the weight of new paths in the averages, at first and at last
    blend_in_a_dive: float = 0.08
    flat: float = 1e-3  # for each job; a direction with a smaller squared length takes no longer steps
    shake: float = 0.03  # the share by which the prices are perturbed before another dive
    seldom: float = 0.05  # A dive gives up a job that is on a smaller share of the paths.

    most_passes: int = 8  # of the local search over all jobs
    gain_of_a_pass: float = 1e-4  # of the most that all jobs can earn; a pass that gains less is the last
    cost_prices: tuple[float, ...] = (0.7, 0.3)  # shares of the best gain for a unit of cost that the budget blocked
    hopeless: float = 2  # deviations; the greedy plan puts a job last if its safe end is further past its due date


TUNING = AbortTuning()
