"""Right-shift with people, tools and lags, against a plain simulation and against trying every plan."""

import itertools
import math

import numpy as np
import pytest
from plain_crews import PlainCrews

import edpcp
from edpcp.saa import Limits
from edpcp.saa.capabilities import SearchStage
from edpcp.sampling import Worlds
from edpcp.scheduling.io.options import TableOptions
from edpcp.scheduling.io.plans.reading import read_plan


def possible(seeds, **sizes):
    return filter(PlainCrews.is_possible, (PlainCrews(seed, **sizes) for seed in seeds))


def decision_of(plain, problem, plan):
    return read_plan(plain.table(plan), problem, TableOptions(), [])


def loaded(plain, **options):
    return edpcp.load(plain.shop, **options)


def assert_no_unit_is_in_two_places(rows):
    spans = {}
    for row in rows:
        begins = row["start"] if row["setup_start"] is None else row["setup_start"]
        for name in (row["machine"], *row["holds"]):
            spans.setdefault(name, []).append((begins, row["end"]))
        if row["setter"] not in row["holds"]:
            spans.setdefault(row["setter"], []).append((begins, row["setup_end"]))
    for own in (sorted(own) for name, own in spans.items() if name):
        assert all(earlier[1] <= later[0] + 1e-9 for earlier, later in itertools.pairwise(own))


@pytest.mark.parametrize("part", range(4))
@pytest.mark.usefixtures("rough_job_figures")
def test_the_kernels_agree_with_a_plain_simulation(part):
    with_crews = ((each, loaded(each, objective="makespan", cv=0)) for each in possible(itertools.count(1000 * part)))
    for plain, problem in itertools.islice((each for each in with_crews if each[1].shop.crews), 75):
        plan, extras = plain.random_plan(), np.random.default_rng(0).integers(12, size=(2, len(plain.steps)))
        worlds = Worlds({"duration": problem.shop.durations.mean + extras[:, :, None]})
        run = problem._simulator.run(problem._simulator.activities(decision_of(plain, problem, plan)), worlds)
        for world, extra in enumerate(extras):
            start, end = plain.simulate(plan, dict(zip(plain.steps, extra.tolist(), strict=True)))
            assert run.start[:, world].tolist() == [start[each] for each in plain.steps]
            assert run.end[:, world].tolist() == [end[each] for each in plain.steps]
        # The plans of the search and of a rule are ones that the shop allows, with the times that it gives them.
        found = problem.search(None, SearchStage(0, 1, 1e-3), Limits(), np.random.default_rng(0)).decision
        rows = problem.describe(found if part % 2 else problem.dispatched("fifo"))["plan"]
        assert_no_unit_is_in_two_places(rows)
        own = plain.plan_of(rows)
        assert all(
            any(way[:2] == (m, tuple(sorted(u))) and s in (None, way[2]) for way in plain.ways(step))
            for step, m, u, s in own
        )
        assert sorted(plain.simulate(own)[1].values()) == sorted(row["end"] for row in rows)


def test_a_shop_that_no_plan_can_staff_is_refused():
    impossible = [each for each in map(PlainCrews, range(60)) if not each.is_possible()]
    assert len(impossible) > 5
    for plain in impossible:
        with pytest.raises(edpcp.InputError, match="never work at the same time|there are too few"):
            loaded(plain)


def tiniest(seeds, most_plans, **sizes):
    for plain in possible(seeds, jobs=3, steps=2, **sizes):
        ways = math.prod(len(plain.ways(step)) for step in plain.steps)
        if (
            3 <= len(plain.steps) <= 4
            and 1 < ways <= most_plans
            and 8 <= len(plans := list(plain.all_plans())) <= most_plans
        ):
            yield plain, plans


@pytest.mark.parametrize("objective", ["makespan", "tardiness", "on-time"])
def test_the_search_finds_the_optimum_and_no_bound_passes_it(objective):
    for plain, plans in itertools.islice(tiniest(itertools.count(len(objective) * 1000), 150), 12):
        values = []
        for plan in plans:
            end = plain.simulate(plan)[1]
            complete = {job: end[route[-1]] + route[-1].wait for job, route in plain.routes.items()}
            late = [max(0, complete[job] - plain.due[job]) for job in complete]
            values.append({"makespan": -max(complete.values()), "tardiness": -sum(late)}.get(objective, late.count(0)))
        problem = loaded(plain, objective=objective, cv=0)
        found = problem.search(None, SearchStage(0, 1, 0.03), Limits(), np.random.default_rng(0)).decision
        assert problem.sign * problem.true_value(found) == max(values)
        solved = problem.optimum(Limits(1))
        assert problem.sign * solved.bound >= max(values) - 1e-6 and problem.sign * solved.value <= max(values)


def test_under_uncertainty_a_whole_run_finds_the_best_plan():
    for plain, plans in itertools.islice(tiniest(itertools.count(), 40, shifts=False), 4):
        problem = loaded(plain, objective="makespan", cv=0.4, policy="right-shift")
        worlds = problem.sample(5000, np.random.default_rng(0), "lhs")
        best = min(problem.evaluate(decision_of(plain, problem, each), worlds).mean() for each in plans)
        result = edpcp.solve(problem, seed=1, workers=1)
        assert problem.evaluate(result.decision, worlds).mean() <= best * 1.003 and result.bound <= best * 1.003
