"""The objectives that a plan can be judged by, and the policies under which it can be carried out.

A new objective that depends on the jobs' completion times is not for abort. To add one:

1. Add it to `Objective`, and to those of its properties that hold for it.
2. Give its wording, sense, tolerance and range in `SchedulingProblem._set_objective` (`simulation/problem.py`). The
   floor is 0 unless that sets another, and bounds and intervals rely on it.
3. Compute it in `outcomes` (`timing/objectives.py`). This is its definition, from which every figure comes.
4. Give the search a loss that resembles it, in `right_shift/losses.py`. If no mix of the terms does, add one to
   `right_shift/kernels/scoring.py`. Then give it a row in `TUNINGS` (`right_shift/tuning.py`), starting from that of
   the most similar objective. Dispatch has its loss in `Learner._losses` (`dispatch/search.py`).
5. Word its value in `_objective` (`report/schedule/answer.py`), and name it in the help of `--objective`
   (`cli/flags.py`). `_value_of` (`report/schedule/page.py`) keeps a rival plan's value within the range.

mypy reports a `match` that lacks it, and a test reports a table that does. Two more steps only tighten its bound:
stating it in `timing/bounds.py`, and in the CP-SAT model of `right_shift/sequence_model.py`.
"""

from __future__ import annotations

from enum import StrEnum


class Objective(StrEnum):
    """What makes one plan better than another. The values are the names that `--objective` takes."""

    ON_TIME = "on-time"
    ALL_ON_TIME = "all-on-time"
    TARDINESS = "tardiness"
    MAKESPAN = "makespan"
    COST = "cost"

    @property
    def job_measure(self) -> str:
        """What is compared of one job: its "tardiness", its "completion" time, or its chance of being "on_time"."""
        return {Objective.TARDINESS: "tardiness", Objective.MAKESPAN: "completion"}.get(self, "on_time")

    @property
    def is_a_time(self) -> bool:
        """Whether the value is a length of time, which is minimised."""
        return self in (Objective.TARDINESS, Objective.MAKESPAN)

    @property
    def suits_abort(self) -> bool:
        """Whether it asks only which jobs are on time, so that a policy which drops late jobs can plan for it."""
        return self in (Objective.ON_TIME, Objective.ALL_ON_TIME, Objective.COST)

    @property
    def uses_weights(self) -> bool:
        """Whether the value is a sum over the jobs, in which each counts with its weight."""
        return self in (Objective.ON_TIME, Objective.TARDINESS)


class Policy(StrEnum):
    """What the shop does when work takes longer than planned. The values are the names that `--policy` takes."""

    ABORT = "abort"
    RIGHT_SHIFT = "right-shift"
    DISPATCH = "dispatch"
