"""The dispatch policy as users meet it: its rules, its search and bound, its plans, and the advice to use it."""

import itertools
import math
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from helpers import ROOT, command
from plain_dispatch import floor_of_machines
from plain_shop import PlainShop
from scipy import stats

import edpcp
from edpcp.report import write_report
from edpcp.sampling import Worlds
from edpcp.scheduling import write_plan
from edpcp.scheduling.advice import with_advice
from edpcp.scheduling.dispatch.rules import RuleFactors
from edpcp.scheduling.io.options import TableOptions
from edpcp.scheduling.io.plans.reading import read_plan

QUICK = {"seed": 1, "time_limit": 0.3}
CREW = {
    "resources": ROOT / "examples" / "crew-resources.csv",
    "start": "2027-03-01 08:00",
    "shifts": "Mon-Fri 08:00-17:00",
}


def project(seed, tasks=6, **options):
    rng, shop = np.random.default_rng(seed), edpcp.Shop(layout="project", distribution="exponential", **options)
    shop.add_resource("Fitter", count=3)
    for k in range(tasks):
        job = shop.add_job(f"T{k}", after=[f"T{other}" for other in range(k) if rng.random() < 0.2])
        job.add_operation(int(rng.integers(1, 10)), cost=1, needs={"Fitter": int(rng.integers(1, 3))})
    return shop


def two_queues(jobs=8):
    """Like jobs on two like machines, where a fixed order leaves one machine idle while the other overruns."""
    rows = [(f"J{k}", machine, 4, 0) for k in range(jobs) for machine in "AB"]
    return pd.DataFrame(rows, columns=["job", "machine", "duration", "release"])


def starts(result):
    return result.plan.set_index("job")["start"].to_dict()


def test_atcs_follows_its_formula():
    look_ahead, setup_scale, lead, compared = 1.5, 0.7, 2.0, 0
    for plain in (PlainShop(seed, jobs=8, links=0) for seed in range(400)):
        if plain.shifts or plain.own_hours or plain.closed or plain.waits or plain.busy:
            continue
        floor, problem = floor_of_machines(plain), plain.load(policy="dispatch", objective="tardiness", cv=0)
        k1, k2 = (each * problem.shop.typical_duration for each in (look_ahead, setup_scale))

        def rank(task, machine, setup, now, arrival, floor=floor, plain=plain, k1=k1, k2=k2):
            ahead = [each for each in floor.tasks[floor.tasks.index(task) :] if each.job == task.job]
            remaining = sum(min(way[0] for way in each.ways.values()) for each in ahead)
            slack = 0 if task.due is None else max(task.due - now - lead * remaining, 0)
            density = plain.jobs[task.job].weight / (task.ways[machine][0] or 1e-6 * k1 / look_ahead)
            return task.due is None, round(slack / k1 + setup / k2 - math.log(density), 6)

        plan = problem._rules.atcs(RuleFactors(look_ahead, setup_scale, lead, 1.0)).decision(problem.shop)
        done, course = (
            floor.run(rank, lambda task, at: task.ways[at][0]),
            problem._course(plan, problem.shop.mean_world()),
        )
        assert (course.end[:, 0] + floor.start).tolist() == [done[each].end for each in floor.tasks]
        compared += 1
    assert compared >= 3


def test_lft_takes_the_task_with_the_longest_chain_behind_it():
    shop = edpcp.Shop(layout="project", cv=0)
    for name, length in [("Short", 1), ("Long", 6), ("Lagged", 2), ("Begun", 4)]:
        shop.add_job(name).add_operation(length, operator="Ana")
    # The latest finishes are 0, −3, −1 − 4 and −8 + 4 before the end.
    for name, length, after in [("A", 3, "Long"), ("B", 1, "Lagged FS+4"), ("C", 8, "Begun SS")]:
        shop.add_job(name, after=after).add_operation(length)
    found = starts(edpcp.evaluate(shop, "lft", **QUICK))
    assert [found[name] for name in ("Lagged", "Begun", "Long", "Short")] == [0, 2, 6, 12]


def test_the_value_and_the_promise_are_those_of_a_queue_with_two_servers():
    """With exponential times, the first n − 1 jobs end at twice the rate of one machine, and the last at its own."""
    result = edpcp.evaluate(two_queues(), "fifo", policy="dispatch", distribution="exponential", seed=1, time_limit=2)
    assert result.value.low - 0.05 <= 7 * 2 + 4 <= result.value.high + 0.05
    last = stats.gamma(6, scale=2).rvs(200_000, 1) + stats.expon(scale=4).rvs(200_000, 2)
    assert result.jobs["p90"].iloc[-1] == pytest.approx(np.quantile(last, 0.9), rel=0.03)


def test_the_search_finds_the_best_list_of_priorities_and_the_bound_holds():
    regrets, gains = [], []
    for seed in range(5):
        problem = edpcp.load(project(seed, tasks=5))
        result = edpcp.solve(problem, seed=seed, workers=1, time_limit=0.4)
        worlds, rule = problem.shop.sample_scores(1000, np.random.default_rng(seed), "lhs"), problem.dispatched("lft")
        lists = [rule | {"points": np.array(each, dtype=float)} for each in itertools.permutations(range(5))]
        values = [problem.evaluate(each, worlds).mean() for each in lists]
        assert result.bound <= min(values)
        regrets.append(problem.evaluate(result.decision, worlds).mean() / min(values) - 1)
        gains.append(problem.evaluate(rule, worlds).mean() / min(values) - 1)
    assert max(regrets) < 0.005 < max(gains)


def test_the_optimum_on_mean_durations_is_not_taken_for_a_bound():
    """On means, three jobs on two machines take 8. If A is nearly always over at once, the floor needs less."""
    shop = edpcp.Shop(cv=0)
    for name in "ABC":
        shop.add_job(name).add_operation(stats.gamma(0.02, scale=200) if name == "A" else 4, machine=["M", "N"])
    result = edpcp.solve(shop, policy="dispatch", seed=1, workers=1, time_limit=1)
    assert result.bound < 8 and "relaxation_bound" not in result.details


@pytest.mark.parametrize("objective", ["on-time", "all-on-time", "tardiness", "makespan"])
def test_each_objective_is_searched_to_at_least_the_best_rule(objective):
    problem = edpcp.load("workshop", policy="dispatch", objective=objective, due_sd=0.5 * (objective == "tardiness"))
    result = edpcp.solve(problem, seed=1, workers=1, time_limit=0.8)
    worlds = problem.sample_to_evaluate(2000, np.random.default_rng(0), "mc")
    plans = [result.decision, *map(problem.dispatched, ("edd", "spt", "fifo", "lft", "atcs"))]
    own, *rules = (problem.sign * problem.evaluate(each, worlds).mean() for each in plans)
    assert own >= max(rules) - 0.01 * abs(own) and problem.sign * result.bound >= own - 0.01


def test_a_seed_gives_the_same_plan_on_any_number_of_workers():
    one, two = (edpcp.solve(project(3, tasks=10), seed=4, workers=count, tau="3%") for count in (1, 2))
    assert one.stopped_by == "rule" and one.details["priorities"] == two.details["priorities"]
    assert 0 <= one.details["headroom"] <= one.gap


@pytest.mark.parametrize("how", [{"rule": "fixed:worlds=8"}, {"worlds": 8}, {"cv": 0}])
def test_other_rules_and_certain_shops_are_planned_too(how):
    result = edpcp.solve("workshop", policy="dispatch", workers=1, **QUICK | how)
    assert result.value.estimate > edpcp.evaluate("workshop", "spt", policy="dispatch", **QUICK).value.estimate - 0.1


@pytest.mark.parametrize("ending", ["csv", "xlsx", "json"])
def test_a_plan_reads_back_as_it_was(ending, tmp_path):
    source, options, path = ROOT / "examples" / "crew-jobs.csv", CREW | {"cv": 0.4}, tmp_path / f"plan.{ending}"
    problem = edpcp.load(source, policy="dispatch", **options)
    result = edpcp.solve(problem, workers=1, **QUICK)
    result.save(path) if ending == "json" else write_plan(result, path)
    again = edpcp.evaluate(source, path, **options | QUICK)
    worlds = problem.sample_to_evaluate(300, np.random.default_rng(0), "mc")
    assert again.details["policy"] == "dispatch" and again.details["priorities"]
    assert problem.completions(again.decision, worlds) == pytest.approx(problem.completions(result.decision, worlds))


@pytest.mark.parametrize("rule", ["edd", "spt", "fifo", "lft", "atcs"])
def test_each_rule_is_whole_in_its_file(rule, tmp_path):
    for seed in range(4):
        problem = PlainShop(seed, jobs=8).load(policy="dispatch", cv=0.3)
        problem.deadline, plan = 0, problem.dispatched(rule)  # The figures of one batch are enough.
        write_plan(SimpleNamespace(details=problem.describe(plan)), tmp_path / "plan.csv")
        read = read_plan(tmp_path / "plan.csv", problem, TableOptions(), [])
        worlds = problem.sample_to_evaluate(50, np.random.default_rng(0), "mc")
        assert problem.completions(read, worlds) == pytest.approx(problem.completions(plan, worlds))


def test_ways_on_one_machine_are_told_apart_by_their_needs(tmp_path):
    table = pd.DataFrame({"job": "A", "operation": 1, "machine": "M", "operator": ["Ana", "Ben"], "duration": [2, 3]})
    plan = pd.DataFrame({"job": "A", "machine": "M", "needs": ["Ana", "ben"], "points": [0, 1]})
    assert edpcp.evaluate(table, plan, policy="dispatch", cv=0).plan["holds"].tolist() == [["Ben"]]
    with pytest.raises(edpcp.InputError, match="row 2.*does not need 'Cy'; its ways need 'Ana', 'Ben'"):
        edpcp.evaluate(table, plan.replace("ben", "Cy"), policy="dispatch", cv=0)


def test_points_for_whole_jobs_are_a_plan():
    plan = pd.DataFrame({"Job": ["J0", "J1", "J2"], "Points": [-1, 5, 2.5]})
    assert starts(edpcp.evaluate(two_queues(3), plan, policy="dispatch", cv=0)) == {"J1": 0, "J2": 0, "J0": 4}


@pytest.mark.parametrize(("change", "message"), [
    (lambda plan: plan.iloc[1:], "these have no row: J0 on A"),
    (lambda plan: plan.iloc[[0, 0, 1, 2, 3]], "row 2.*J0 on A is also in row 1"),
    (lambda plan: plan.assign(points=[1, None, 1, 1]), "row 2, column 'points': it is blank"),
    (lambda plan: plan.assign(per_setup=-1), "row 1, column 'per_setup'.*negative"),
    (lambda plan: plan.assign(urgent_from=[1, 2, 3, 3]), "row 2.*same for an operation on all its machines"),
    (lambda plan: plan.assign(per_wait=[1, 1, 1, 0]), "row 4.*same for all rows"),
    (lambda plan: plan.assign(machine="C"), "the shop has no machine 'C'"),
    (lambda plan: plan.assign(format=4), "later format"),
    (lambda plan: plan.drop(columns="points"), "no column points.*--policy right-shift"),
])  # fmt: skip
def test_a_faulty_plan_is_refused_with_its_place(change, message):
    plan = two_queues(2)[["job", "machine"]].assign(points=1)
    with pytest.raises(edpcp.InputError, match=message):
        edpcp.evaluate(two_queues(2), change(plan), policy="dispatch")


def test_a_plan_keeps_its_policy_or_is_refused(tmp_path):
    shop = project(1)
    reacting, fixed = (edpcp.solve(shop, workers=1, **QUICK | each) for each in ({}, {"policy": "right-shift"}))
    write_plan(fixed, tmp_path / "fixed.csv")
    assert reacting.details["policy"] == "dispatch"
    assert edpcp.evaluate(shop, tmp_path / "fixed.csv", **QUICK).details["policy"] == "right-shift"
    compared = edpcp.evaluate(shop, reacting, tmp_path / "fixed.csv", "edd", "lft", **QUICK)
    assert compared.table["policy"].tolist() == ["dispatch", "right-shift", "dispatch", "dispatch"]
    with pytest.raises(edpcp.InputError, match="priorities for the dispatch policy.*under right-shift"):
        edpcp.evaluate(shop, reacting, policy="right-shift")
    with pytest.raises(edpcp.InputError, match="no priorities for the dispatch policy"):
        edpcp.evaluate(shop, fixed, policy="dispatch")
    with pytest.raises(edpcp.InputError, match="lft.*needs --policy dispatch"):
        edpcp.evaluate(shop, "lft", policy="right-shift")


def test_points_beside_a_fixed_order_get_a_note():
    plan = pd.DataFrame({"job": ["J0", "J1"], "machine": "A", "points": [1, 2]})
    result = edpcp.evaluate(two_queues(2), plan, cv=0)
    assert starts(result) == {"J0": 0, "J1": 4} and "the points were not read" in result.notes[0]


def test_the_default_is_dispatch_only_for_uncertain_work_on_resources_alone(tmp_path):
    def policy(source, **options):
        return edpcp.check(source, **options)["policy"]

    free = edpcp.Shop(layout="project")
    free.add_job("A").add_operation(2)
    assert policy(project(0)) == "dispatch"
    assert {policy(project(0), distribution="normal", cv=0), policy(project(0), budget=6), policy(free)} == {
        "right-shift"
    }
    two_queues().to_csv(tmp_path / "jobs.csv", index=False)
    edpcp.check(tmp_path / "jobs.csv", policy="dispatch", save=tmp_path / "shop.toml")
    assert edpcp.evaluate(tmp_path / "shop.toml", "edd", **QUICK).details["policy"] == "dispatch"
    assert edpcp.evaluate(tmp_path / "jobs.csv", "edd", **QUICK).details["policy"] == "right-shift"


def test_a_budget_is_refused_and_the_cost_is_a_mean():
    with pytest.raises(edpcp.InputError, match="no budget can be kept"):
        edpcp.load("jg-3x2-hard", policy="dispatch", budget=30)
    with pytest.raises(edpcp.InputError, match="no budget can be kept"):
        edpcp.sweep("jg-3x2-hard", policy="dispatch", budgets=[30])
    table = two_queues(3).assign(cost=[0, 10] * 3)  # The third job goes to either machine, as luck has it.
    result = edpcp.evaluate(table, "fifo", policy="dispatch", **QUICK)
    assert result.details["cost"] == pytest.approx(15, abs=0.5) and "on average" in str(result)


def test_a_sweep_holds_priorities_fixed():
    found = edpcp.sweep(two_queues(4), plan="lft", cvs=[0, 0.3], workers=1, time_limit=1)
    assert found.table["estimate"][0] == 8 < found.table["low"][1]


def test_the_page_has_the_rule_the_lists_and_the_reasons(tmp_path):
    shop = edpcp.Shop(unit="hours", cv=0.1)
    shop.add_job("<Long>", due=9).add_operation(8, machine="Saw", operator="Ana")
    shop.add_job("Queued", due=9.5).add_operation(3, machine="Saw")
    shop.add_job("Unmanned", due=9.5).add_operation(3, machine="Mill", operator="Ana")
    result = edpcp.evaluate(shop, "edd", policy="dispatch", **QUICK)
    write_report(result, tmp_path / "page.html")
    page, found = (tmp_path / "page.html").read_text("utf-8"), result.details["explanation"]
    assert [
        (each["kind"], each["machine"] or each["resource"])
        for each in map(found["reasons"].get, ("Queued", "Unmanned"))
    ] == [("other jobs", "Saw"), ("resource", "Ana")]
    assert found["operations"][0] == {"job": "<Long>", "operation": "1", "machine": "Saw", "on_path": pytest.approx(1)}
    assert "Priorities for each machine" in page and "take that with the most points" in page and "<Long>" not in page


def test_a_task_is_critical_as_often_as_slowing_it_delays_the_finish():
    problem = edpcp.load(project(2, tasks=8))
    plan, worlds = problem.dispatched("lft"), problem.sample(3000, np.random.default_rng(0), "mc")
    finish = problem.evaluate(plan, worlds)
    felt = [
        (problem.evaluate(plan, Worlds({"duration": worlds["duration"] + 1e-5 * each[:, None]})) > finish + 5e-6).mean()
        for each in np.eye(8)
    ]
    assert problem.figures(plan).operations["critical"] == pytest.approx(felt, abs=0.03)


def test_advice_comes_where_a_rule_beats_the_fixed_order():
    """A fixed order needs the longer of two sums of four exponentials, on average 20.375; the floor needs 18."""
    options = {"seed": 1, "workers": 1, "time_limit": 0.5}
    result = edpcp.solve(two_queues(), distribution="exponential", **options)
    gain = result.details["advice"]["gain"]
    assert gain["low"] <= 20.375 - 18 <= gain["high"] and "--policy dispatch" in result.notes[-1]
    problem = edpcp.load(two_queues(), distribution="exponential")
    gains = [with_advice(replace(result, seed=seed), problem, 0.1).details["advice"]["gain"] for seed in range(60)]
    assert sum(each["low"] <= 20.375 - 18 <= each["high"] for each in gains) >= 54
    for calm in (
        {"cv": 0.002},
        {"distribution": "exponential", "budget": 1},
        {"distribution": "exponential", "tau": 5},
    ):
        assert "advice" not in edpcp.solve(two_queues().assign(cost=0), **options | calm).details


def test_the_command_writes_a_plan_that_it_reads_back(tmp_path):
    made = command("evaluate", "workshop", "atcs", "--plan", tmp_path / "plan.csv", "--seed", 1, "--time-limit", 0.5)
    again = command("evaluate", "workshop", tmp_path / "plan.csv", "--seed", 1, "--time-limit", 0.5)
    assert "dispatch policy" in made.stdout and "dispatch, since the plan gives priorities" in again.stdout
    assert (
        made.stdout.split("The plan")[1].split("The jobs")[0] == again.stdout.split("The plan")[1].split("The jobs")[0]
    )


# Whoever starts Long at once holds up Short and Tail. On mean durations that takes 21, and waiting for Short takes 12.
IDLING = pd.DataFrame(
    [("Long", 10, "", "Fitter"), ("Short", 1, "Wait", "Fitter"), ("Wait", 1, "", ""), ("Tail", 10, "Short", "")],
    columns=["task", "duration", "predecessors", "needs"],
)


def test_a_project_that_is_dispatched_unasked_is_told_of_a_fixed_order():
    result = edpcp.solve(IDLING, capacity="Fitter=1", seed=1, time_limit=1)
    assert any("compare --policy right-shift" in note for note in result.notes)


def test_an_order_with_a_column_of_points_stays_an_order():
    plan = pd.DataFrame({"job": ["Wait", "Short", "Long", "Tail"], "start": [0, 1, 2, 2], "points": [1, 1, 8, 3]})
    usual = {"capacity": "Fitter=1", "cv": 0.01}
    assert edpcp.evaluate(IDLING, plan, **usual).value.estimate == pytest.approx(12, abs=0.1)
    assert "not read: 'start'" in " ".join(edpcp.evaluate(IDLING, plan, policy="dispatch", **usual).notes)


@pytest.mark.parametrize(("points", "makespan"), [({"cvs": [0, 0.01]}, 21), ({"grid": {"budget": [5, None]}}, 12)])
def test_a_sweep_of_a_project_keeps_one_policy(points, makespan):
    usual = {"capacity": "Fitter=1", "workers": 1, "time_limit": 0.5} | ({} if "cvs" in points else {"cv": 0.01})
    assert list(edpcp.sweep(IDLING.assign(cost=1), **points, **usual).table["estimate"]) == pytest.approx(
        [makespan] * 2, abs=0.1
    )


def test_a_row_of_priorities_stands_for_all_that_it_leaves_open():
    jobs = pd.DataFrame({"job": list("ABC"), "machine": "Lathe", "duration": [1, 2, 4]})
    plan = pd.DataFrame({"job": list("ABC"), "machine": ["Lathe", "", "lathe"], "points": [3, 2, 1], "per_wait": 0})
    two = pd.DataFrame({"machine": ["Lathe"], "count": [2]})
    assert edpcp.evaluate(jobs, plan, resources=two, cv=0).value.estimate == 5
