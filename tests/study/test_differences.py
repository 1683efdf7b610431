"""Paired intervals, by how often they cover a known difference."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import edpcp
import stopping
from edpcp.study.differences import differences_of, holm
from edpcp.study.seed_means import SeedMeans

STUDIES = 100


def study(rng, problems, seeds, miss, size):
    """Rule b misses with this chance, by `size` τ on average. Its problems mostly fail together."""
    frames = []
    for shared, problem in zip([rng.random(seeds)] * problems, range(problems), strict=True):
        luck, base = np.where(rng.random(seeds) < 0.9, shared, rng.random(seeds)), 0.5 * rng.random(seeds)
        worse = base + (luck < miss) * rng.uniform(1, 2 * size - 1, seeds)
        for rule, regret, worlds in (("a", base, rng.lognormal(5, 1, seeds)), ("b", worse, 100)):
            figures = {"regret": 2 * regret, "hit": regret <= 1, "worlds_solved": worlds, "seconds": 1.0}
            frames.append(pd.DataFrame({"problem": f"p{problem}", "rule": rule, "seed": range(seeds), **figures}))
    runs = pd.concat(frames).assign(sampler="lhs")
    return runs[["problem", "rule", "sampler"]].drop_duplicates().assign(tau=2.0, runs=seeds), runs


@pytest.mark.parametrize(("problems", "seeds", "miss", "size"), [(1, 20, 0.05, 2), (1, 20, 0.4, 5), (4, 100, 0.5, 3)])
def test_the_intervals_cover(problems, seeds, miss, size):
    truth = {"hit": miss, "regret_in_tau": -miss * size, "worlds_solved": np.exp(5.5) - 100, "seconds": 0}
    rng, held = np.random.default_rng(0), []
    for _ in range(STUDIES):
        found = differences_of(*study(rng, problems, seeds, miss, size), 0.95).drop_duplicates("measure")
        held.append(found["measure"].map(truth).between(found["low"], found["high"]).to_numpy())
    assert (np.mean(held, axis=0) >= 0.92).all()


def pair(regrets, other_regrets):
    """Return the table and the runs of two rules with these regrets on each seed, where τ = 1."""
    frames = [
        pd.DataFrame({"rule": rule, "seed": range(len(its)), "regret": its, "hit": its <= 1})
        for rule, its in (("a", regrets), ("b", other_regrets))
    ]
    runs = pd.concat(frames).assign(problem="p", sampler="lhs", worlds_solved=10, seconds=1.0)
    return runs[["problem", "rule", "sampler"]].drop_duplicates().assign(tau=1.0, runs=len(regrets)), runs


@pytest.mark.parametrize("seeds", [5, 20, 100])
def test_equal_rules_are_seldom_told_apart(seeds):
    rng, shape = np.random.default_rng(1), (2, 4000, seeds)
    for regrets in (rng.lognormal(0, 2, shape), 5.0 * (rng.random(shape) < 0.1), 2.0 * (rng.random(shape) < 0.5)):
        differences = regrets[0] - regrets[1]
        reach = np.maximum(abs(differences).max(axis=1), 1)
        assert (SeedMeans(differences, reach, reach).p_values() < 0.05).mean() <= 0.06


@pytest.mark.parametrize("seeds", [5, 10, 20, 50])
def test_a_difference_of_hit_rates_is_covered_at_every_rate(seeds):
    wins, rates = np.arange(seeds + 1), np.linspace(0.005, 0.995, 199)[:, None]
    low, high = SeedMeans(1.0 * (np.arange(seeds) < wins[:, None]), *np.ones((2, seeds + 1))).limits(0.05)
    assert (stats.binom.pmf(wins, seeds, rates) * ((low <= rates) & (rates <= high))).sum(axis=1).min() >= 0.935


def test_the_interval_and_the_test_are_students_where_many_seeds_differ_evenly():
    regrets = 4 + stats.norm.ppf((np.arange(20) + 0.5) / 20)
    row = differences_of(*pair(regrets, np.full(20, 3.3)), 0.95).set_index("measure").loc["regret_in_tau"]
    test = stats.ttest_1samp(regrets - 3.3, 0)
    assert [row["low"], row["high"], row["p_value"]] == pytest.approx([*test.confidence_interval(), test.pvalue])
    assert row["adjusted_p_value"] == pytest.approx(3 * test.pvalue) and row["significant"]


def test_holms_correction_by_hand():
    assert holm(np.array([0.04, np.nan, 0.01, 0.03, 0.005])) == pytest.approx(
        [0.06, np.nan, 0.03, 0.06, 0.02], nan_ok=True
    )


def test_a_rule_that_wins_on_every_seed_is_starred_whatever_else_is_in_the_study(tmp_path):
    rules = ["fixed:worlds=16:replications=2", "fixed:worlds=2:replications=1", "fixed:worlds=1:replications=1"]
    two, three = (
        edpcp.compare("knapsack-20", rules=rules[:k], runs=12, workers=1, store=tmp_path / "s") for k in (2, 3)
    )
    for found in (two, three):
        assert f"{rules[0]} had clearly less regret than {rules[1]}" in " ".join(repr(found).split())
    assert two.differences[["low", "high"]].equals(three.differences[["low", "high"]][:4])


def test_rules_that_return_the_same_decisions_score_the_same():
    rules = ["fixed:worlds=2:tau=0.01", stopping.Fixed(worlds=2, tau=50), "fixed:worlds=2"]
    table = edpcp.compare("rare-world", rules=rules, tau=2, runs=3, workers=1).table
    assert list(table["rule_tau"]) == [0.01, 50, 2] and set(table["tau"]) == {2} and set(table["hit_rate"]) == {1}


def test_a_clear_difference_is_found_and_named():
    found = edpcp.compare("rare-world", rules=["fixed", "fixed-width"], runs=10, workers=1)
    rows = found.differences.set_index("measure")
    # Ten worlds at a time never show the rare one, so fixed takes the decision that is 20/21 worse, with τ = 0.5.
    assert rows.loc["hit", "difference"] == -1 and rows.loc["hit", "high"] < 0
    assert rows.loc["regret_in_tau", "difference"] == pytest.approx(40 / 21, abs=0.01)
    shown = " ".join(repr(found).split())
    assert "fixed-width ended within τ of the optimum in every run" in shown
    assert "fixed-width had clearly less regret than fixed" in shown and "(10 runs)" in shown
    assert "fixed solved clearly fewer worlds than fixed-width" in shown


def test_patterns_match_built_in_names_and_files(tmp_path):
    for name in ("a[1].csv", "b.csv", "~$b.csv"):
        (tmp_path / name).write_text("job,machine,due,duration\nA,M,5,2\n")
    quick = {"rules": "fixed:replications=2", "runs": 1, "workers": 1}
    found = edpcp.compare(["jg-3x2-*", tmp_path / "*.csv", tmp_path / "a[1].csv"], **quick)
    assert found.table["problem"].tolist() == ["jg-3x2-hard", "jg-3x2-easy", "a[1]", "b", "a[1] (2)"]
    with pytest.raises(edpcp.InputError, match="matches no file and no built-in"):
        edpcp.compare("gj-*")


def test_an_interrupted_study_ranks_only_what_all_rules_reached():
    def interrupt(text):
        if text.startswith("3 of"):
            raise KeyboardInterrupt

    found = edpcp.compare(
        ["rare-world", "jg-3x2-hard"], rules=["fixed", "fixed:worlds=9"], workers=1, progress=interrupt
    )
    assert len(found.table) == 3 and "more often" not in repr(found) and "50%" not in repr(found)
