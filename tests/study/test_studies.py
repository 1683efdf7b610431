import ctypes
import sqlite3
import sys
import threading
import time
import types
from dataclasses import dataclass

import numba
import numpy as np
import pandas as pd
import pytest
from helpers import fresh_command
from scipy import stats

import edpcp
import stopping
from edpcp.catalog import PROBLEMS, shop_file
from edpcp.study.fingerprint import fingerprint


def stored(path):
    with sqlite3.connect(path) as database:
        return database.execute("SELECT count(*) FROM runs").fetchone()[0]


def timeless(frame):
    return frame.drop(columns=[name for name in frame if "seconds" in name])


@dataclass(frozen=True)
class Claims:
    """Takes the first candidate, and claims a fixed gap."""

    gap: float

    def run(self, search):
        replication = next(search.replicate(12, 1))
        if self.gap < 0:
            raise ZeroDivisionError("no luck")
        return stopping.Verdict(replication.candidate, "it was first", gap=self.gap)


def test_rates_and_failures_are_counted():
    found = edpcp.compare(
        "rare-world", rules={"bold": Claims(0.1), "safe": Claims(1), "broken": Claims(-1)}, runs=200, workers=1
    )
    bold, safe, broken = found.table.to_dict("records")
    # Twelve worlds find the optimum exactly when one of them is the rare one.
    assert bold["hit_rate_low"] < 12 / 21 < bold["hit_rate_high"] and bold["hit_rate"] == safe["hit_rate"]
    assert bold["mean_regret"] == pytest.approx((1 - bold["hit_rate"]) * 20 / 21)
    assert (bold["coverage"], safe["coverage"], bold["mean_worlds_solved"]) == (bold["hit_rate"], 1, 12)
    assert (broken["runs"], broken["failed"], broken["hit_rate"]) == (200, 200, 0) and "no luck" in found.notes[0]


def test_without_an_optimum_the_best_found_is_the_reference():
    found = edpcp.compare(
        edpcp.load("shortest-path-3"),
        rules="fixed:replications=1:worlds=1",
        samplers=["mc", "sobol"],
        runs=4,
        workers=1,
    )
    assert set(found.table["reference"]) == {"best found"} and "best decision found" in found.notes[0]
    assert found.runs["regret"].min() == 0


def test_a_store_resumes_and_never_mixes_settings(tmp_path):
    store, table = tmp_path / "study.sqlite", tmp_path / "jobs.csv"
    table.write_bytes(shop_file("jg-3x2-hard").read_bytes())

    def added(**change):
        before = stored(store) if store.exists() else 0
        found = edpcp.compare(
            table, **{"rules": "fixed:replications=1", "runs": 2, "workers": 1, "store": store, **change}
        )
        assert found.table["runs"].tolist() == [change.get("runs", 2)]
        return stored(store) - before

    assert [added(), added(), added(runs=3)] == [3, 0, 1]  # The optimum is stored too.
    assert [added(tau=0.2), added(polish=False), added(samplers="mc"), added(cv=0.2)] == [2, 2, 2, 3]
    table.write_text(table.read_text().replace("J1,M1,2,16,10,10", "J1,M1,2,16,10,11"))
    assert added() == 3


def test_fingerprints_follow_content():
    def model(mean, shift):
        m = edpcp.Model()
        total = m.uncertain("a", stats.norm(mean)) + m.uncertain("b", lambda rng, count: rng.random(count) + shift)
        m.maximize(edpcp.probability(total >= m.bool_var("x")))
        return fingerprint(m.problem())

    assert model(0, 0) == model(0, 0) and len({model(0, 0), model(1, 0), model(0, 1)}) == 3
    digests = [fingerprint(edpcp.load(name)) for name in PROBLEMS]
    np.random.random()
    assert digests == [fingerprint(edpcp.load(name)) for name in PROBLEMS] and len(set(digests)) == len(digests)


def test_other_files_are_not_taken_for_a_store(tmp_path):
    (tmp_path / "text").write_text("job,machine\n" * 99)
    with sqlite3.connect(tmp_path / "other") as database:
        database.execute("CREATE TABLE mine (x)")
    for name in ("text", "other"):
        before = (tmp_path / name).read_bytes()
        with pytest.raises(edpcp.InputError, match="not an edpcp store"):
            edpcp.compare("rare-world", store=tmp_path / name)
        assert (tmp_path / name).read_bytes() == before


def test_dask_gives_the_local_results_even_when_a_worker_is_killed():
    import psutil
    from distributed import Client, LocalCluster

    study = {"rules": ["fixed", "kleywegt"], "runs": 10}
    local = edpcp.compare(["jg-3x2-hard", "rare-world"], workers=1, **study)
    quiet = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    options = {
        "host": "127.0.0.1",
        "dashboard_address": None,
        "scheduler_kwargs": quiet,
        "worker_dashboard_address": "127.0.0.1:0",
    }
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        victims = [psutil.Process(cluster.workers[0].pid)]

        def kill_midway(text):
            if text.startswith("10 of"):
                victims.pop().kill()

        remote = edpcp.compare(["jg-3x2-hard", "rare-world"], scheduler=client, progress=kill_midway, **study)
        solved = edpcp.solve("jg-3x2-hard", seed=1, scheduler=cluster.scheduler_address)
    assert not victims and solved.value == edpcp.solve("jg-3x2-hard", seed=1, workers=1).value
    pd.testing.assert_frame_equal(timeless(remote.runs), timeless(local.runs))


def test_a_study_waits_for_another_that_holds_the_store(tmp_path):
    store = tmp_path / "study.sqlite"
    edpcp.compare("rare-world", runs=1, rules="fixed", store=store, workers=1)
    other = sqlite3.connect(store, check_same_thread=False)
    other.execute("BEGIN EXCLUSIVE")
    threading.Thread(target=lambda: (time.sleep(0.7), other.close())).start()
    edpcp.compare("rare-world", runs=2, rules="fixed", store=store, workers=1)
    assert stored(store) == 3


def test_a_budget_sweep_rises_and_finds_the_least_budget():
    found = edpcp.sweep("jg-7x3-easy", budgets=[40, 44, 52, 60], target=6.9, method="exact", step=1, workers=1)
    values = found.table["estimate"]
    assert np.isnan(values[0]) and "cheapest" in found.table["error"][0]
    assert values[1:].is_monotonic_increasing and (values[1], values.iloc[-1]) == pytest.approx((5.9724, 7), abs=1e-3)
    below, at = (
        edpcp.solve("jg-7x3-easy", budget=found.least_budget - less, method="exact", step=1).value.estimate
        for less in (1, 0)
    )
    assert below < 6.9 <= at


def test_sampled_sweeps_have_intervals_and_never_get_worse():
    found = edpcp.sweep(
        "jg-5x2-hard",
        budgets=[32, 36, 40, 44],
        cvs=[0.05, 0.3],
        policy="right-shift",
        objective="tardiness",
        rule="fixed:replications=2",
        workers=1,
    ).table
    assert ((found["low"] < found["estimate"]) & (found["estimate"] < found["high"])).all()
    assert found["estimate"][:4].is_monotonic_decreasing and found["estimate"][4] < found["estimate"][5]


def test_fingerprints_see_inside_scipy_and_shared_objects():
    a, b = stats.norm(1), stats.norm(2)
    joint = [stats.multivariate_normal([0, 0], np.eye(2) * scale) for scale in (1, 9)]
    values = [[a, a, b], [b, a, b], *joint, stats.gaussian_kde([1, 2, 4]), stats.gaussian_kde([1, 2, 9])]
    assert len(set(map(fingerprint, values))) == len(values)


def test_fingerprints_take_any_pandas_object():
    def objects():
        kinds = (pd.Index, pd.Categorical, pd.array, pd.to_datetime, lambda each: pd.MultiIndex.from_arrays([each] * 2))
        return [kind([1, last]) for kind in kinds for last in (2, 3)] + [pd.Timestamp(2027, 3, day) for day in (1, 2)]

    digests = list(map(fingerprint, objects()))
    assert digests == list(map(fingerprint, objects())) and len(set(digests)) == len(digests)


@pytest.mark.parametrize("compiled", [numba.njit, numba.vectorize])
def test_fingerprints_follow_the_code_of_a_compiled_function(compiled):
    def shifted(shift):
        return compiled(lambda x: x + shift)

    used = shifted(1.0)
    used(1.0)
    assert fingerprint(used) == fingerprint(shifted(1.0)) != fingerprint(shifted(2.0))


def test_fingerprints_take_cycles_of_sets_and_what_cannot_be_pickled():
    class Node:
        pass

    def ring(*sizes):
        nodes = [Node() for _ in sizes]
        for place, node in enumerate(nodes):
            node.size, node.others = sizes[place], set(nodes) - {node}
            node.held = ctypes.pointer(ctypes.c_int())
        return nodes[0]

    assert fingerprint(ring(1, 2, 3)) == fingerprint(ring(1, 3, 2)) != fingerprint(ring(1, 2, 4))


@pytest.mark.parametrize(("folder", "recorded", "installed"), [
    (".local/lib/python3.11/site-packages", "", True), ("target", "demand.py", True), ("target", "other.py", False),
])  # fmt: skip
def test_fingerprints_tell_a_library_from_the_users_code_wherever_it_lies(
    tmp_path, monkeypatch, folder, recorded, installed
):
    (about := tmp_path / folder / "some-1.0.dist-info").mkdir(parents=True)
    (about / "RECORD").write_text(f"{recorded},sha256=,9\n")
    module = types.ModuleType("demand")
    module.__file__ = str(tmp_path / folder / "demand.py")
    monkeypatch.setitem(sys.modules, "demand", module)
    digests = set()
    for mean in (1, 2):
        exec(f"def mean(): return {mean}", vars(module))
        digests.add(fingerprint(module.mean))
    assert len(digests) == (1 if installed else 2)


def test_a_study_resumes_in_another_process(tmp_path):
    for _ in range(2):
        fresh_command(
            "compare",
            "knapsack-20",
            "detectors-10",
            "--rules",
            "fixed:replications=1",
            "--runs",
            1,
            "--workers",
            1,
            "--store",
            tmp_path / "s",
        )
    assert stored(tmp_path / "s") == 4


def test_the_bound_allows_for_a_rare_world_that_was_never_drawn():
    m = edpcp.Model()
    hit, base = m.scenarios("hit", [0, 1], weights=[0.99, 0.01]), m.scenarios("base", np.linspace(99, 101, 7))
    m.maximize(edpcp.expectation(base + m.bool_var("insured") * (1100 * hit - 1)))
    assert edpcp.compare(m, rules="fixed", runs=30, workers=1).table["bound_coverage"][0] >= 0.95


def test_a_sweep_passes_on_what_reading_the_shop_at_each_cv_noted():
    jobs = pd.DataFrame({"job": ["A", "B"], "machine": "M", "duration": 2, "sd": [0.5, None], "due": [3, 6]})
    found = edpcp.sweep(jobs, cvs=[0.1, 0.2], method="exact", workers=1)
    assert found.reading["notes"] == ["The cv applies only to rows that give no spread of their own."]
