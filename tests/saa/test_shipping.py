"""What workers get is what was sent."""

import multiprocessing
import pickle
import subprocess
import sys

import numpy as np
import pytest
from scipy import stats

import edpcp
from edpcp.catalog import load
from edpcp.saa import workers
from edpcp.saa.shipping import Unshippable, parcel_of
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
    with pytest.raises(Unshippable, match="--workers 1"):
        parcel_of(problem).opened()
    with workers.Workers(2, problem, eager=True) as pool:
        assert list(pool.in_order(mean_drawn, [0, 1])) == pytest.approx([100, 100], abs=0.1)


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
