"""The L-shaped method against an extensive form built here, and the sizes that noisy programs get."""

import numpy as np
import pytest
from scipy import optimize, sparse, stats

from edpcp.saa import Limits
from edpcp.solvers import lshaped
from edpcp.solvers.work import metered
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
    assert len(answers) == 20 and not any(each.stuck for each in answers)


def test_a_second_stage_that_can_fail_goes_to_the_extensive_form(answers):
    for seed in range(12):
        check(Case(seed, slack=1.0))
    assert any(each.stuck for each in answers)


def check_cut_off(case, found):
    value = case.problem.evaluate(found.decision, case.worlds).mean()
    assert found.status == "limit" and found.value == pytest.approx(value)
    assert -np.inf < found.bound <= case.optimum() + 1e-8 <= value + 2e-8


def time_ends_after(monkeypatch, rounds):
    at, left = lshaped._Subproblems.at, iter(range(rounds, -1, -1))
    monkeypatch.setattr(
        lshaped._Subproblems,
        "at",
        lambda worlds, x, limits: at(worlds, x, limits if next(left) else Limits(deadline=0)),
    )


@pytest.mark.parametrize("seed", range(4))
def test_a_search_obeys_the_work_limit_repeatably_and_keeps_a_bound(answers, seed):
    case = Case(seed)
    with metered() as least:
        first = case.problem.solve(case.worlds, Limits(work=1e-9))
    with metered() as whole:
        case.problem.solve(case.worlds, Limits())
    limits = Limits(work=(least.work + whole.work) / 2)
    with metered() as spent:
        found = case.problem.solve(case.worlds, limits)
    check_cut_off(case, first)
    check_cut_off(case, found)
    assert least.work <= spent.work <= limits.work and first.bound <= found.bound + 1e-9
    assert case.problem.solve(case.worlds, limits)[1:4] == found[1:4]


@pytest.mark.parametrize("seed", range(4))
def test_a_search_that_is_out_of_time_keeps_its_decision_and_a_bound(answers, monkeypatch, seed):
    case = Case(seed)
    time_ends_after(monkeypatch, rounds=2)
    check_cut_off(case, case.problem.solve(case.worlds, Limits()))


def test_a_search_with_no_time_for_a_round_gives_its_start_and_claims_nothing(answers, monkeypatch):
    case = Case(0)
    time_ends_after(monkeypatch, rounds=0)
    found = case.problem.solve(case.worlds, Limits())
    assert found.decision is not None and found[1:4] == (np.inf, -np.inf, "limit")


def test_an_extensive_form_that_is_out_of_time_keeps_what_the_search_found(answers, monkeypatch):
    case, minimise = Case(0), solvers.minimise
    monkeypatch.setattr(lshaped, "_MOST_ROUNDS", 1)
    monkeypatch.setattr(
        solvers, "minimise", lambda program, limits: minimise(program, Limits(deadline=0) if answers else limits)
    )
    check_cut_off(case, case.problem.solve(case.worlds, Limits()))
    assert answers[0].stuck


def test_the_default_work_cuts_off_no_search():
    shortfalls = Stage(cost=np.ones(400), matrix=sparse.eye(400), senses=">=", rhs=np.zeros(400))
    problem = TwoStage(Stage(cost=[1]), shortfalls, technology=np.ones((400, 1)), random=[])
    assert problem.work > (1 + lshaped._MOST_ROUNDS) * lshaped._WORK_OF_AN_ENTRY * solvers._MOST_DECOMPOSED


@pytest.mark.parametrize(("offset", "grows"), [(0, True), (1e4, False)])
def test_only_a_noisy_program_gets_larger_samples(offset, grows):
    shortfalls = Stage(cost=np.ones(400), matrix=sparse.eye(400), senses=">=", rhs=np.zeros(400))
    demand = Random([("rhs", 0)], stats.lognorm(1.5))
    problem = TwoStage(Stage(cost=[0.5]), shortfalls, technology=np.ones((400, 1)), random=[demand], offset=offset)
    assert (problem.piloted(Limits()).start_worlds > problem.start_worlds) == grows
