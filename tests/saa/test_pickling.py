"""What workers get is what was sent."""

import ctypes
import multiprocessing
import os
import pickle
import resource
import subprocess
import sys

import numpy as np
import psutil
import pytest
from helpers import SLOW_IMPORTS
from scipy import stats

import edpcp
from edpcp.catalog import load
from edpcp.saa.parallel import workers
from edpcp.saa.parallel.cluster import Cluster
from edpcp.saa.parallel.pickling import NotPicklable, parcel_of
from edpcp.sampling import stream


def newsvendor(demand):
    m = edpcp.Model("newsvendor")
    order = m.int_var("order", 0, 200)
    m.maximize(edpcp.expectation(15 * edpcp.minimum(order, m.uncertain("demand", demand))) - 5 * order)
    return m.problem()


def mean_drawn(problem, _=None):
    (values,) = problem.sample(4000, stream(1, "test"), "mc").values.values()
    return values.mean()


def test_scipys_newer_normal_keeps_its_parameters():
    normal, shifted = stats.Normal(mu=100, sigma=20), 2 * stats.Normal(mu=50, sigma=10) + 1
    for demand, mean in ((lambda rng, count: normal.sample(count, rng=rng), 100), (shifted, 101)):
        assert mean_drawn(pickle.loads(parcel_of(newsvendor(demand)).payload)) == pytest.approx(mean, abs=1.5)


def test_scipys_newer_discrete_classes_are_enumerated():
    result = edpcp.solve(newsvendor(stats.Binomial(n=10, p=0.3)), method="exact")
    demand = np.arange(11)
    values = [stats.binom.pmf(demand, 10, 0.3) @ (15 * np.minimum(order, demand)) - 5 * order for order in demand]
    assert result.value.estimate == pytest.approx(max(values))


class Forgetful:
    def __init__(self, mean=0):
        self.mean = mean

    def __call__(self, rng, count):
        return rng.normal(self.mean, 1, count)

    def __reduce__(self):
        return Forgetful, ()


def test_a_problem_that_a_pickle_changes_stays_in_this_process():
    problem = newsvendor(Forgetful(100))
    with pytest.raises(NotPicklable, match="--workers 1"):
        parcel_of(problem).opened()
    with workers.Workers(2, problem, eager=True) as pool:
        assert list(pool.in_order(mean_drawn, [0, 1])) == pytest.approx([100, 100], abs=0.1)


class OneWay:
    """It pickles, and then cannot be made again."""

    def __reduce__(self):
        return OneWay, ("an argument too many",)


UNPICKLABLE = {
    "ValueError": lambda: ctypes.pointer(ctypes.c_int(1)),
    "RuntimeError": multiprocessing.Lock,
    "TypeError": OneWay,
}


@pytest.mark.parametrize("error", UNPICKLABLE)
def test_a_problem_that_cannot_be_pickled_stays_here_and_a_cluster_says_why(error):
    held = UNPICKLABLE[error]()
    problem = newsvendor(lambda rng, count: held and rng.normal(100, 1, count))
    with workers.Workers(2, problem, eager=True) as pool:
        assert list(pool.in_order(mean_drawn, [0, 1])) == pytest.approx([100, 100], abs=0.1)
    with pytest.raises(edpcp.InputError, match=f"{error}.*leave out --scheduler"):
        Cluster(scheduler=None, shared=problem)


def test_tasks_results_and_errors_that_cannot_be_pickled_stay_here():
    class Refusal(Exception):  # A local class reaches the worker without an import of this file.
        def __init__(self, message, code):
            super().__init__(message)

    def work(_, task):
        if task == "error":
            raise Refusal("its own message", 2)
        return ctypes.pointer(ctypes.c_int(7)) if task == "result" else task

    def results(*tasks):
        with workers.Workers(2, None, eager=True) as pool:
            return list(pool.in_order(work, tasks))

    lock = multiprocessing.Lock()
    assert results(1, lock, 3) == [1, lock, 3]
    first, pointer, last = results(1, "result", 3)
    assert (first, pointer.contents.value, last) == (1, 7, 3)
    with pytest.raises(Refusal, match="its own message"):
        results("error")


@pytest.mark.parametrize(("spare", "elsewhere"), [(10, False), (45, True)])
def test_few_file_descriptors_mean_fewer_workers(spare, elsewhere):
    limits = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (psutil.Process().num_fds() + spare, limits[1]))
    try:
        with workers.Workers(50, 10, eager=True) as pool:
            found = list(pool.in_order(lambda shared, task: (shared * task, os.getpid()), range(4)))
    finally:
        resource.setrlimit(resource.RLIMIT_NOFILE, limits)
    assert [value for value, _ in found] == [0, 10, 20, 30] and (found[0][1] != os.getpid()) == elsewhere


def test_a_worker_follows_its_parent_where_getppid_never_changes():
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload(SLOW_IMPORTS)
    with subprocess.Popen(["cat"], stdin=subprocess.PIPE) as parent:
        worker = context.Process(target=workers._follow, args=(parent.pid,), daemon=True)
        worker.start()
        worker.join(0.6)
        assert worker.is_alive()
        parent.kill()
        worker.join(30)
    assert worker.exitcode == 1


@pytest.mark.parametrize(("module", "decorator", "printed"), [
    ("beside", "", "m"), ("folder_beside.demand", "", "m"), ("cached_beside", "@functools.cache", "cannot import"),
])  # fmt: skip
def test_a_model_travels_with_its_neighbours_or_says_why_not(tmp_path, module, decorator, printed):
    (neighbour := tmp_path / f"{module.replace('.', '/')}.py").parent.mkdir(exist_ok=True)
    neighbour.write_text(
        f"import functools\n{decorator}\ndef mean():\n    return 100\n"
        "def draw(rng, count):\n    return rng.normal(mean(), 1, count)\n"
    )
    (tmp_path / "model.py").write_text(
        f"import edpcp\ndef build():\n    from {module} import draw\n    m = edpcp.Model('m')\n"
        "    m.maximize(edpcp.expectation(m.int_var('x', 0, 1) * m.uncertain('d', draw)))\n    return m\n"
    )
    parcel = pickle.dumps(parcel_of(load(f"{tmp_path}/model.py:build")))
    elsewhere = (
        "import edpcp, pickle, sys\ntry: print(pickle.load(sys.stdin.buffer).opened().name)\n"
        "except edpcp.EdpcpError as error: print(error)"
    )
    said = subprocess.run([sys.executable, "-c", elsewhere], input=parcel, capture_output=True).stdout.decode()
    assert printed in said and (printed != "m" or said.strip() == "m")


def test_a_study_runs_inside_a_worker_of_a_pool():
    with multiprocessing.get_context("forkserver").Pool(1) as pool:
        found = pool.apply(edpcp.compare, ["rare-world"], {"rules": "fixed", "runs": 3, "workers": 2})
    assert len(found.runs) == 3 and found.runs["estimate"].notna().all()
