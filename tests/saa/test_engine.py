import math
import os
import signal
import time

import numpy as np
import pytest

import edpcp
import stopping
from edpcp.saa import Problem, Solution
from edpcp.saa.parallel import workers
from edpcp.sampling import Worlds, uniforms


class Coin(Problem):
    """Every decision is worth 1/2, so a winner chosen on a sample is merely lucky."""

    floor, ceiling, tau, max_estimate_worlds, batch = 0, 1, 0.2, 100, 100

    def __init__(self, slack=0.0, quick=math.inf):
        self.slack, self.quick = slack, quick

    def sample(self, count, rng, sampler):
        return Worlds({"u": uniforms(count, 30, rng, sampler)})

    def solve(self, worlds, limits):
        self.quick -= 1
        time.sleep(limits.remaining() if self.quick < 0 else 0)
        means = worlds["u"].mean(axis=0)
        return Solution(
            {"x": means.argmax()}, means.max(), means.max() + self.slack, "limit" if self.slack else "optimal"
        )

    def evaluate(self, decision, worlds):
        return worlds["u"][:, decision["x"]]


def test_the_winners_value_is_not_biased_upward():
    values = [edpcp.solve(Coin(), seed=seed, workers=1, gap_work=0).value for seed in range(150)]
    assert np.mean([each.estimate for each in values]) == pytest.approx(0.5, abs=0.008)
    assert np.mean([each.low <= 0.5 <= each.high for each in values]) >= 0.92


def test_an_unproven_solve_passes_its_bound_to_the_statistics():
    proven, unproven = (edpcp.solve(Coin(slack), seed=1, workers=1) for slack in (0, 0.2))
    assert unproven.bound == pytest.approx(proven.bound + 0.2, abs=0.05)
    assert len(unproven.trace) == unproven.levels["replications"].sum() and set(unproven.trace["status"]) == {"limit"}


def without_times(result):
    data = result.to_dict()
    return {**data, "seconds": 0, "trace": [{**row, "seconds": 0} for row in data["trace"]]}


def test_the_result_does_not_depend_on_the_workers(monkeypatch):
    monkeypatch.setattr(workers, "START_AFTER", -1)
    monkeypatch.setattr(workers.Workers, "_warm", lambda self: True)
    one, two = (edpcp.solve("jg-5x2-hard", seed=5, workers=count) for count in (1, 2))
    assert without_times(one) == without_times(two)


def test_a_time_limit_keeps_the_best_so_far():
    result = edpcp.solve(Coin(quick=3), time_limit=1, polish=False, workers=1)
    assert result.stopped_by == "time-limit" and len(result.trace) == 4
    assert result.bound == 1  # Too few replications for more than the ceiling.


@pytest.mark.parametrize(
    "options", [{}, {"method": "exact"}, {"policy": "right-shift"}, {"formulation": "generic", "worlds": 2000}]
)
def test_a_shop_has_a_plan_however_short_the_time(options):
    result = edpcp.solve("jg-20x5-hard", time_limit=0.001, workers=1, **options)
    assert result.stopped_by == "time-limit" and result.details["cost"] <= 158 and result.value.estimate > 8


def test_a_crashed_worker_is_retried_once_and_then_reported(tmp_path):
    def die(folder, task):
        with open(folder / task, "a") as log:
            log.write("x")
        if task == "always" or (task == "once" and (folder / task).read_text() == "x"):
            os.kill(os.getpid(), signal.SIGKILL)
        return task

    with workers.Workers(2, tmp_path, eager=True) as pool:
        found = dict(pool.as_finished(die, ["once", "always", "never"]))
    assert (found[0], found[2]) == ("once", "never") and isinstance(found[1], workers.WorkerCrash)
    assert [(tmp_path / name).read_text() for name in ("once", "always", "never")] == ["xx", "xx", "x"]


def test_rules_by_name_take_parameters():
    result = edpcp.solve(Coin(), rule="fixed:worlds=7:replications=3", confidence=0.9, workers=1)
    assert result.levels[["worlds", "replications"]].to_numpy().tolist() == [[7, 3]] and result.confidence == 0.9
    for wrong in (
        {"rule": "fixd"},
        {"rule": "fixed:world=2"},
        {"rule": stopping.Fixed(), "tau": -1},
        {"time_limit": math.nan},
        {"seed": -1},
    ):
        with pytest.raises(edpcp.InputError):
            edpcp.solve(Coin(), **wrong)


def test_certified_claims_nothing_unproven_when_time_runs_out():
    rule = stopping.Certified(tau=0.001, start_worlds=1024, pilot=50, max_replications=10**7)
    assert edpcp.solve(Coin(quick=12), rule=rule, time_limit=1, polish=False, workers=1).bound == 1


def test_a_level_cut_short_leaves_the_bound_of_the_one_before():
    class Unlimited(Coin):
        ceiling = math.inf

        def solve(self, worlds, limits):
            found = super().solve(worlds, limits)
            return found._replace(bound=math.inf) if self.quick < 0 else found

    rule = stopping.RossiTarim(min_replications=19)
    result = edpcp.solve(Unlimited(quick=31), rule=rule, time_limit=2, polish=False, workers=1)
    assert result.stopped_by == "time-limit" and 0.5 < result.bound < 0.8
