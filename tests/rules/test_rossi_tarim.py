"""Each level of the rule, driven with scripted numbers through every way it can end."""

import itertools
import math

import numpy as np
import pytest
from scipy import stats

from stopping import Estimate, Facts, Replication, RossiTarim, RossiTarimPaper, RuleError


class Scripted:
    """`script(worlds)` gives the values of a level's candidates in turn. A candidate is its own value."""

    def __init__(self, script, *, sd=0.0, optimism=0.5, **facts):
        self.script, self.sd, self.optimism = script, sd, optimism
        self.facts = Facts(**{"tau": 0.1, **facts})
        self.levels, self.asked = [], []

    def replicate(self, worlds, count):
        self.levels.append({"worlds": worlds, "count": 0})
        for value in itertools.islice(itertools.cycle(self.script(worlds)), count):
            self.levels[-1]["count"] += 1
            yield Replication(value, math.inf if value is None else value + self.optimism)

    def end_level(self, ended_by, upper=None):
        self.levels[-1].update(ended_by=ended_by, upper=upper)

    def estimate(self, candidate, worlds, confidence, *, fresh=False):
        self.asked.append((worlds, fresh))
        error = self.sd / math.sqrt(worlds)
        return Estimate(candidate, candidate - 2 * error, candidate + 2 * error, error=error, count=worlds)

    def ends(self):
        return [(level["worlds"], level["count"], level["ended_by"]) for level in self.levels]


def test_quality_as_printed_stops_at_a_width_relative_to_the_mean():
    search = Scripted(lambda worlds: [10.0], sd=2)
    RossiTarimPaper().run(search)
    assert search.asked[:5] == [(30, True), (60, True), (120, True), (240, True), (480, True)]  # 8/√n ≤ 0.5
    assert search.asked[5] == (30, True)


def test_quality_also_needs_a_quarter_of_tau_on_common_worlds():
    search = Scripted(lambda worlds: [10.0], sd=2)
    RossiTarim().run(search)
    assert search.asked[-1] == (32_000, False)  # 4/√n ≤ 0.025


def test_quality_at_a_mean_of_zero_ends_by_tolerance_or_by_cap():
    mended, printed = (Scripted(lambda worlds: [0.0], sd=1) for _ in range(2))
    RossiTarim().run(mended)
    RossiTarimPaper(max_estimate_worlds=500).run(printed)
    assert max(mended.asked)[0] == 32_000 and max(printed.asked)[0] == 500


def test_equal_values_end_a_level_by_test_at_the_minimum_count():
    for rule, count in ((RossiTarim(), 10), (RossiTarimPaper(), 2)):
        search = Scripted(lambda worlds: [5.1])
        assert rule.run(search).stopped_by == "rule"
        assert search.ends() == [(2, count, "test"), (3, count, "test")]


@pytest.mark.parametrize(("confidence", "cap"), [(0.95, 19), (0.99, 99)])
def test_spread_values_end_a_level_at_the_cap_with_the_printed_limit(confidence, cap):
    search = Scripted(lambda worlds: [4.0, 5.0, 6.0])
    verdict = RossiTarim(confidence=confidence).run(search)
    values, tail = np.resize([4.0, 5.0, 6.0], cap), (1 - confidence) / 2
    mean_limit = values.mean() + stats.t.isf(tail, cap - 1) * stats.sem(values)
    variance_limit = (cap - 1) * values.var(ddof=1) / stats.chi2.ppf(tail, cap - 1)
    assert search.ends() == [(2, cap, "cap"), (3, cap, "cap")]
    assert search.levels[0]["upper"] == pytest.approx(mean_limit + 3 * variance_limit**0.5)
    assert (verdict.candidate, verdict.bound) == (6.0, pytest.approx(mean_limit + 0.5))


def test_an_earlier_incumbent_can_end_a_later_level():
    search = Scripted(lambda worlds: [9.0, 1.0] if worlds == 2 else [5.0, 5.1])
    assert RossiTarim().run(search).candidate == 9.0
    assert search.ends() == [(2, 19, "cap"), (3, 10, "test")]


@pytest.mark.parametrize("shift", [0, -100])
def test_the_sample_grows_while_the_limit_rises_by_more_than_tau(shift):
    search = Scripted(lambda worlds: [shift + {2: 1.0, 3: 1.5, 4: 1.7, 5: 1.75}[worlds]])
    assert RossiTarim().run(search).candidate == shift + 1.75
    assert [level["worlds"] for level in search.levels] == [2, 3, 4, 5]


def test_a_percentage_is_taken_of_the_incumbent():
    search = Scripted(lambda worlds: [-1000.0 + {2: 0, 3: 20, 4: 25}[worlds]])
    assert RossiTarim(tau="1%").run(search).candidate == -975


def test_only_the_default_stops_at_the_ceiling():
    mended, printed = (Scripted(lambda worlds: [6.0, 6.95], ceiling=7) for _ in range(2))
    assert RossiTarim().run(mended).bound == 7
    RossiTarimPaper().run(printed)
    assert mended.ends() == [(2, 2, "ceiling")] and len(printed.levels) == 2


def test_limits_on_levels_and_worlds():
    for rule, facts in ((RossiTarim(max_levels=3), {}), (RossiTarim(), {"max_worlds": 4})):
        verdict = rule.run(Scripted(lambda worlds: [float(worlds)], **facts))
        assert (verdict.stopped_by, verdict.candidate) == ("limit", 4.0)


def test_no_candidate_and_no_bound():
    assert RossiTarim().run(Scripted(lambda worlds: [None])).candidate is None
    assert RossiTarim().run(Scripted(lambda worlds: [1.0, 2.0], no_bound="reason")).bound is None
    assert RossiTarim().run(Scripted(lambda worlds: [1.0, 2.0, None])).bound is None


@pytest.mark.parametrize("wrong", [{"confidence": 1}, {"confidence": 95}, {"tau": 0}, {"tau": "a%"}, {"step": 0.5}])
def test_impossible_parameters(wrong):
    with pytest.raises(RuleError, match=next(iter(wrong))):
        RossiTarim(**wrong)
