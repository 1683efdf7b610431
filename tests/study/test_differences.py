"""Paired intervals, by how often they cover a known difference."""

import numpy as np
import pandas as pd
import pytest

import edpcp
from edpcp.study.differences import differences_of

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
