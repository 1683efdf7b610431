"""Rare worlds that no corner shows. `scripts/accuracy.py directions` is the long version."""

import numpy as np
import pytest
from claims.battery import held
from claims.rare_directions import RARE_DIRECTIONS, STAKE, beyond
from helpers import CASES
from scipy import stats

import edpcp
from edpcp.sampling.scores import ScoreSpace
from edpcp.sampling.sources import Marginals
from edpcp.twostage import Random, Stage, TwoStage


def quick(problem, **options):
    problem.max_worlds, problem.max_estimate_worlds, problem.max_final_worlds = 64, 1060, 1060
    return edpcp.solve(problem, seed=0, workers=1, **options)


@pytest.mark.parametrize("name", RARE_DIRECTIONS)
def test_the_gap_and_the_interval_of_a_decision_that_misses_them_hold(name):
    case = RARE_DIRECTIONS[name]
    result = quick(case.model().problem(), rule="fixed:worlds=8:replications=4", sampler="mc")
    assert result["x"] == 0 and all(held(case, result))


@pytest.mark.parametrize("name", ["3 of 40, too dear to insure", "4 of 20, through four rows"])
def test_the_default_rule_weighs_them_rightly(name):
    case = RARE_DIRECTIONS[name]
    assert quick(case.model().problem())["x"] == case.values.argmin()


def test_it_insures_against_two_parameters_that_go_opposite_ways():
    result = quick(edpcp.load(f"{CASES}/models/rare_direction.py:model"))
    assert result["insure"] == 1 and result.value.estimate == pytest.approx(105, abs=0.05) and result.bound <= 105


def test_a_two_stage_program_finds_the_direction_through_its_rows():
    """Twelve rows copy a random entry each, and the last charges for the excess of the first over the ninth."""
    edge, excess = beyond(1e-5)
    matrix, technology = np.eye(13), np.zeros((13, 1))
    matrix[12, [0, 8]], technology[12] = [-(0.5**0.5), 0.5**0.5], 20
    second = Stage(
        cost=[*[0.05] * 12, STAKE / excess],
        matrix=matrix,
        senses=[*"=" * 12, ">="],
        rhs=[*[0] * 12, -edge],
        low=[*[-np.inf] * 12, 0],
    )
    random = Random([("rhs", k) for k in range(12)], stats.norm())
    program = TwoStage(
        Stage(cost=[5], high=1, integer=True), second, technology=technology, random=[random], offset=100
    )
    missed = quick(program, rule="fixed")
    assert missed["x"] == 0 and missed.gap >= STAKE - 5 and missed.value.high >= 100 + STAKE
    assert quick(program)["x"] == 1


def test_worlds_that_only_the_final_estimate_meets_widen_the_gap():
    """The loss lies in a narrow band of one parameter, which no extreme world shows."""
    m = edpcp.Model()
    insure, u = m.bool_var("insure"), m.uncertain("u", stats.uniform(0, 1), shape=2)
    loss = m.real_var("loss", 0, second_stage=True)
    m.add(loss >= (abs(u[0] - 0.3) <= 0.0005) - insure)
    m.minimize(100 + 5 * insure + edpcp.expectation(u[1] + 16_000 * loss))
    problem = m.problem()
    problem.max_worlds, problem.max_estimate_worlds, problem.batch, problem.max_final_worlds = 32, 140, 7, 20_000
    result = edpcp.solve(problem, seed=0, workers=1)
    assert result["insure"] == 0 and result.value.estimate > 105 and result.gap >= 11


def test_tilted_worlds_estimate_a_rare_chance():
    space, direction = ScoreSpace({"u": Marginals(stats.norm(), (4,), None)}), np.array([0.5, -0.5, 0.5, 0.5])
    worlds = space.tilted(direction[None], 20_000, np.random.default_rng(0))
    assert worlds.weights @ (worlds["u"] @ direction > 5) == pytest.approx(stats.norm.sf(5), rel=0.15)


def test_a_loss_counts_where_its_world_alone_is_unbounded():
    m, (edge, excess) = edpcp.Model(), beyond(1e-5)
    insure, bet = m.bool_var("insure"), m.real_var("bet", 0)
    u, loss = m.uncertain("u", stats.norm(np.zeros(12), 1)), m.real_var("loss", 0, second_stage=True)
    m.add(loss >= (u[0] - u[8]) / 2**0.5 - edge - 20 * insure)
    m.minimize(100 + 5 * insure + edpcp.expectation((1 + u[3] / 4 - u[0] / 4) * bet + STAKE / excess * loss))
    result = quick(m.problem(), rule="fixed:worlds=16:replications=4")
    assert result["insure"] == 0 and result.gap >= STAKE - 5
