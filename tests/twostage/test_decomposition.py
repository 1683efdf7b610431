"""The L-shaped method against an extensive form built here, and the sizes that noisy programs get."""

import time

import numpy as np
import pytest
from scipy import optimize, sparse, stats

from edpcp.saa import Limits
from edpcp.solvers import lshaped
from edpcp.twostage import Random, Stage, TwoStage, solvers

ROWS, FIRST, SECOND, WORLDS = 4, 3, 5, 30


class Case:
    """Rows of each sense, with a random side, cost, matrix entry and technology entry. Slack keeps them feasible."""

    def __init__(self, seed, slack=np.inf):
        rng = np.random.default_rng(seed)
        self.price, self.technology = rng.normal(size=FIRST), rng.normal(size=(ROWS, FIRST))
        self.matrix = np.hstack([rng.normal(size=(ROWS, SECOND)), np.eye(ROWS), -np.eye(ROWS)])
        self.cost, self.rhs = np.append(rng.normal(size=SECOND), [4] * 2 * ROWS), rng.normal(size=ROWS)
        self.high = [*[2] * SECOND, *[slack] * 2 * ROWS]
        first = Stage(cost=self.price, matrix=[[1] * FIRST], rhs=[4], low=-3, high=5)
        second = Stage(cost=self.cost, matrix=self.matrix, senses=["<=", ">=", "=", "="], rhs=self.rhs, high=self.high)
        entries = [("rhs", 2), ("cost", 0), ("matrix", 3, 1), ("technology", 0, 2)]
        self.problem = TwoStage(first, second, technology=self.technology, random=[Random(entries, stats.norm(0, 2))])
        self.worlds = self.problem.sample(WORLDS, rng, "mc")

    def optimum(self):
        cost, rhs, matrix, technology = (
            np.array([each] * WORLDS) for each in (self.cost, self.rhs, self.matrix, self.technology)
        )
        rhs[:, 2], cost[:, 0], matrix[:, 3, 1], technology[:, 0, 2] = self.worlds["entries"].T
        rows = sparse.block_array([[np.ones((1, FIRST)), None], [np.vstack(technology), sparse.block_diag(matrix)]])
        sides = np.append(-np.inf, rhs - [np.inf, 0, 0, 0]), np.append(4, rhs + np.array([0, np.inf, 0, 0]))
        bounds = [-3] * FIRST + [0] * cost.size, [5] * FIRST + self.high * WORLDS
        return optimize.milp(np.append(self.price, cost / WORLDS), constraints=(rows, *sides), bounds=bounds).fun


@pytest.fixture
def answers(monkeypatch):
    """Decompose small programs too, and keep what the method answers."""
    kept = []
    monkeypatch.setattr(solvers, "LARGE", 0)
    monkeypatch.setattr(solvers, "_FEWEST_DECOMPOSED", WORLDS)
    monkeypatch.setattr(solvers, "decomposed", lambda *given: kept.append(lshaped.decomposed(*given)) or kept[-1])
    return kept


def check(case):
    found, truth = case.problem.solve(case.worlds, Limits()), case.optimum()
    if truth is None:
        assert found.status == "infeasible"
        return
    value = case.problem.evaluate(found.decision, case.worlds).mean()
    assert found.status == "optimal" and found.bound <= truth + 1e-8
    assert [found.value, found.bound, value] == pytest.approx([truth] * 3, abs=2e-5)


def test_the_optimum_is_that_of_the_extensive_form(answers):
    for seed in range(20):
        check(Case(seed))
    assert len(answers) == 20 and None not in answers


def test_a_second_stage_that_can_fail_goes_to_the_extensive_form(answers):
    for seed in range(12):
        check(Case(seed, slack=1.0))
    assert None in answers


def test_a_search_that_is_out_of_time_claims_no_bound(answers, monkeypatch):
    case, inner = Case(0), solvers.decomposed
    monkeypatch.setattr(
        solvers, "decomposed", lambda stages, start, _: inner(stages, start, Limits(deadline=time.time()))
    )
    found = case.problem.solve(case.worlds, Limits())
    assert (found.status, found.bound) == ("limit", -np.inf)


@pytest.mark.parametrize(("offset", "grows"), [(0, True), (1e4, False)])
def test_only_a_noisy_program_gets_larger_samples(offset, grows):
    shortfalls = Stage(cost=np.ones(400), matrix=sparse.eye(400), senses=">=", rhs=np.zeros(400))
    demand = Random([("rhs", 0)], stats.lognorm(1.5))
    problem = TwoStage(Stage(cost=[0.5]), shortfalls, technology=np.ones((400, 1)), random=[demand], offset=offset)
    assert (problem.piloted(Limits()).start_worlds > problem.start_worlds) == grows
