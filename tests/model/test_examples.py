"""Each example against a truth that does not use the modelling layer."""

import itertools
import runpy
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from helpers import command_json
from scipy import optimize, stats

import edpcp
from edpcp.saa import Limits

EXAMPLES = Path(__file__).parents[2] / "examples"


def example(name):
    return SimpleNamespace(**runpy.run_path(str(EXAMPLES / f"{name}.py")))


def on_a_sample(model, count):
    problem = model.problem()
    worlds = problem.sample(count, np.random.default_rng(0), "lhs")
    return worlds, problem.solve(worlds, Limits())


def test_the_farmer_has_the_textbooks_figures(tmp_path):
    best = edpcp.solve(example("farmer").model)
    assert best["acres"].to_dict() == pytest.approx({"wheat": 170, "corn": 80, "beets": 250})
    best.save(tmp_path / "best.json")
    (tmp_path / "drought.json").write_text('{"weather": 0.8}')
    files = tmp_path / "best.json", "--world", tmp_path / "drought.json", "--report", tmp_path / "page.html"
    found = command_json("evaluate", f"{EXAMPLES}/farmer.py:model", *files)
    assert [round(found[key]["estimate"]) for key in ("value", "vss", "evpi")] == [-108_390, 1150, 7016]
    assert found["world"]["second_stage"]["bought"] == pytest.approx([0, 48, 0])
    assert "7,015.5" in (tmp_path / "page.html").read_text("utf-8")


def test_the_portfolio_nears_the_normal_closed_form():
    case = example("portfolio")
    mean, market, own = case.assets.to_numpy().T

    def cvar(share):
        return (
            stats.norm.pdf(stats.norm.ppf(0.95)) / 0.05 * np.hypot(market @ share, np.linalg.norm(own * share))
            - mean @ share
        )

    rows = optimize.LinearConstraint(np.ones(4), 1, 1), optimize.LinearConstraint(mean, 0.05)
    best = optimize.minimize(cvar, np.full(4, 0.25), bounds=[(0, 1)] * 4, constraints=rows, tol=1e-10)
    result = edpcp.solve(case.model, seed=0, worlds=2000)
    assert result.value.low <= cvar(result["share"].to_numpy()) <= min(result.value.high, best.fun + 0.001)


def test_facility_location_matches_a_transport_problem_for_each_choice():
    case = example("facility_location")
    worlds, found = on_a_sample(case.model, 3)
    fixed, capacity = case.depots.to_numpy().T
    rows = np.vstack([np.kron(np.eye(4), np.ones(5)), np.tile(np.eye(5), 4)])

    def cost(opened, demand):
        saved = optimize.linprog(case.freight.to_numpy().ravel() - case.BUYING_IN, rows, [*capacity * opened, *demand])
        return fixed @ opened + case.BUYING_IN * demand.sum() + saved.fun

    choices = itertools.product((0, 1), repeat=4)
    assert found.value == pytest.approx(min(np.mean([cost(x, d) for d in worlds["demand"]]) for x in choices))


def test_unit_commitment_matches_dynamic_programming():
    case = example("unit_commitment")
    worlds, found = on_a_sample(case.model, 10)
    least, most, start, running, fuel = case.units.to_numpy().T

    def dispatch(on, load):
        cost, left = (running + fuel * least) @ on, np.maximum(load - least @ on, 0)
        for price, room in zip(fuel, (most - least) * on, strict=True):  # cheapest first
            cost, left = cost + price * np.minimum(left, room), np.maximum(left - room, 0)
        return np.mean(cost + case.LOST_LOAD * left)

    best = {(0, 0, 0): 0}
    for load in (np.outer(worlds["weather"], case.forecast) + worlds["error"]).T:
        best = {
            on: dispatch(on, load) + min(cost + start @ np.greater(on, before) for before, cost in best.items())
            for on in itertools.product((0, 1), repeat=3)
        }
    assert found.value == pytest.approx(min(best.values()))


def test_appointments_match_a_linear_program_in_the_starts():
    case, count = example("appointments"), 20
    worlds, found = on_a_sample(case.model, count)
    visits, size = np.exp(worlds["log of a visit"]), case.PATIENTS
    # The columns are when each later patient is called, and the closing; then, in each world, when those really come.
    follows = np.kron(np.eye(count), np.eye(size, k=-1) - np.eye(size))
    rows = np.block(
        [[np.zeros((count * size, size)), follows], [np.tile(np.eye(size), (count, 1)), -np.eye(count * size)]]
    )
    weights = np.array([1] * (size - 1) + [case.OVERTIME_WEIGHT])
    bounds = [(0, None)] * (size - 1) + [(case.CLOSING, case.CLOSING)] + [(0, None)] * (count * size)
    sides = [*-visits.ravel(), *np.zeros(count * size)]
    assert found.value == pytest.approx(
        optimize.linprog([*-weights, *np.tile(weights, count) / count], rows, sides, bounds=bounds).fun
    )


def test_the_tour_is_the_best_of_all_orders():
    case = example("tour")
    worlds, found = on_a_sample(case.model, 30)
    legs = [([0, *order], [*order, 0]) for order in itertools.permutations(range(1, len(case.places)))]
    assert found.value == pytest.approx(
        max((worlds["travel"][:, a, b].sum(axis=1) <= case.DEADLINE).mean() for a, b in legs)
    )
    taken = found.decision["arc"] == 1
    chance = stats.norm.cdf(case.DEADLINE, case.minutes[taken].sum(), np.linalg.norm(case.spread[taken]))
    estimate = case.model.estimate(
        edpcp.probability(case.back_in_time), SimpleNamespace(decision=found.decision, confidence=0.99)
    )
    assert estimate.low <= chance <= estimate.high


def test_the_project_matches_list_scheduling_in_every_order():
    case = example("project")
    worlds, found = on_a_sample(case.model, 4)
    names, people = list(case.tasks.index), case.tasks["people"]
    orders = [o for o in itertools.permutations(names) if all(o.index(a) > o.index(b) for a, b in case.follows)]

    def makespan(order, days, crew):
        busy, ends = np.zeros(100), {}
        for task in order:
            now = max((ends[before] for after, before in case.follows if after == task), default=0)
            while busy[now : now + days[task]].max() + people[task] > crew:
                now += 1
            ends[task] = now + days[task]
            busy[now : ends[task]] += people[task]
        return max(ends.values())

    def cost(crew):
        lengths = [dict(zip(names, map(int, row), strict=True)) for row in worlds["days"]]
        return case.HIRE * crew + case.DAY * np.mean([min(makespan(o, days, crew) for o in orders) for days in lengths])

    assert found.value == pytest.approx(min(map(cost, range(3, 8))))
