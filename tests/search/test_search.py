import numpy as np
import pytest
from scipy import stats

import edpcp
from edpcp.sampling import Worlds
from edpcp.search import BufferLine, NestedPartitions, Partitioned


def throughput(line, allocations, count, seed=0):
    worlds = line.sample(count, np.random.default_rng(seed), "mc")
    return line.evaluate_many([{"buffers": each} for each in allocations], worlds).mean(axis=1)


def test_the_throughputs_of_the_thesis():
    small = throughput(edpcp.load("buffers-3"), [(3, 2, 0), (3, 1, 1), (4, 1, 0), (2, 2, 1)], 15_000)
    large = throughput(
        edpcp.load("buffers-5"), [(2, 4, 3, 1, 0), (2, 3, 3, 2, 0), (2, 4, 4, 0, 0), (3, 1, 4, 1, 1)], 4000
    )
    assert small == pytest.approx([0.1799, 0.1793, 0.1758, 0.1770], abs=0.002)
    assert large == pytest.approx([0.2395, 0.2396, 0.2319, 0.2291], abs=0.002)


@pytest.mark.parametrize("buffers", [(0, 0), (1, 0), (1, 2)])
def test_an_exact_markov_chain(buffers):
    arrival, first, second = 1.0, 1.3, 0.9
    # A state is the jobs at each station. One more than the second holds means that the first is blocked.
    room = buffers[0] + 1, buffers[1] + 1
    states = [(a, b) for a in range(room[0] + 1) for b in range(room[1] + 2) if a + (b > room[1]) <= room[0]]
    rates = np.zeros((len(states), len(states)))
    for k, (a, b) in enumerate(states):
        for target, rate in (((a + 1, b), arrival), ((a - 1, b + 1), first), ((a, b - 1), second)):
            if target in states:
                rates[k, states.index(target)] += rate
                rates[k, k] -= rate
    steady = np.linalg.lstsq(np.vstack([rates.T, np.ones(len(states))]), np.eye(len(states) + 1)[-1])[0]
    line = BufferLine([first, stats.expon(scale=1 / second)], arrival_rate=arrival, places=sum(buffers), horizon=2000)
    assert throughput(line, [buffers], 400)[0] == pytest.approx(second * steady @ [b > 0 for _, b in states], abs=0.002)


class Bowl(Partitioned):
    dimensions, sense, tau = 3, "min", 0.1

    def sample(self, count, rng, sampler):
        return Worlds({"noise": rng.normal(size=(count, 3))})

    def evaluate(self, decision, worlds):
        return ((decision["x"] - [2, 7, 4] + worlds["noise"]) ** 2).sum(axis=1)

    def split(self, region, order):
        fixed = region or {}
        return [{**fixed, order[len(fixed)]: k} for k in range(9)] if len(fixed) < 3 else []

    def pick(self, region, rng):
        return {"x": np.array([(region or {}).get(k, rng.integers(9)) for k in range(3)])}


@pytest.mark.parametrize(("backtrack", "order"), [("parent", "reverse"), ("parent", (2, 1, 3)), ("root", "forward")])
def test_nested_partitions_on_a_problem_of_ones_own(backtrack, order):
    result = edpcp.solve(
        Bowl(), method=NestedPartitions(backtrack=backtrack, order=order, iterations=60, worlds=4), seed=1
    )
    assert result["x"].tolist() == [2, 7, 4] and result.value.estimate == pytest.approx(3, abs=0.03)
    assert result.gap is None and result.details["backtracks"] > 0


@pytest.mark.parametrize(
    ("name", "method", "least"), [("buffers-5", "nested-partitions", 0.2388), ("buffers-3", "saa", 0.178)]
)
def test_good_allocations_are_found(name, method, least):
    assert edpcp.solve(name, method=method, seed=4, workers=1).value.estimate >= least


def test_refusals():
    with pytest.raises(edpcp.InputError, match="cannot be split"):
        edpcp.solve("rare-world", method="nested-partitions")
    with pytest.raises(edpcp.InputError, match="too many to enumerate"):
        edpcp.solve(BufferLine([1] * 10, arrival_rate=1, places=30, horizon=10))
    with pytest.raises(edpcp.InputError, match="never negative"):
        BufferLine([stats.norm()], arrival_rate=1, places=1, horizon=10)
