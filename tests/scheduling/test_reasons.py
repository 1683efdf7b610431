"""Why a job is late: on shops that are built to have one cause, and on random ones against the plain simulation."""

import numpy as np
import pandas as pd
import pytest
from plain_shop import PlainShop
from scipy import stats

import edpcp
from edpcp.report.schedule.page import schedule_page
from edpcp.scheduling.analysis.view import ScheduleView

WEEK = {"start": "2027-03-05 08:00", "unit": "hours", "shifts": "Mon-Fri 08:00-16:00"}  # from a Friday


def shop_of(jobs, **options):
    """Each job is its options and its route, of (machine, duration) or (machine, duration, options)."""
    shop = edpcp.Shop(**{"cv": 0.01} | options)
    for name, (own, *route) in jobs.items():
        job = shop.add_job(name, **own)
        for machine, duration, *more in route:
            job.add_operation(duration, machine=machine, **dict(*more))
    return shop


def risks(result):
    return schedule_page(ScheduleView(result._explained())).risks


def why(result):
    return {row[0]: row[-1] for row in risks(result).rows}


def in_order(shop, *rows):
    return edpcp.evaluate(
        shop, pd.DataFrame(rows, columns=["job", "machine"]), policy="right-shift", time_limit=5, seed=1
    )


def test_a_job_is_held_up_where_it_waits_and_not_where_its_path_has_most_work():
    # B waits for A at the grinder, and A came from a long time on the lathe, which B never visits.
    shop = shop_of({"A": ({"due": 99}, ("Lathe", 20), ("Grinder", 1)), "B": ({"due": 9}, ("Saw", 1), ("Grinder", 1))})
    result = in_order(shop, ("A", "Lathe"), ("B", "Saw"), ("A", "Grinder"), ("B", "Grinder"))
    assert why(result) == {"B": "waits at Grinder for other jobs"}


def test_a_wait_that_begins_after_the_due_date_is_no_cause():
    jobs = {
        "A": ({"due": 99}, ("Saw", 5)),
        "B": ({"due": 4}, ("Saw", 1), ("Mill", 1)),
        "C": ({"due": 99}, ("Mill", 50)),
    }
    result = in_order(shop_of(jobs), ("A", "Saw"), ("B", "Saw"), ("C", "Mill"), ("B", "Mill"))
    assert why(result) == {"B": "waits at Saw for other jobs"}


def test_a_job_that_misses_the_last_shift_waits_for_closed_hours():
    jobs = {"A": ({}, ("Oven", 4)), "B": ({"due": "2027-03-05 16:00"}, ("Oven", 2, {"wait": 3}), ("Mill", 1))}
    result = in_order(shop_of(jobs, **WEEK), ("A", "Oven"), ("B", "Oven"), ("B", "Mill"))
    assert why(result) == {"B": "waits at Oven for other jobs"}  # It reaches the mill only after it is due.
    jobs["B"][0]["due"] = "2027-03-08 08:30"
    result = in_order(shop_of(jobs, **WEEK), ("A", "Oven"), ("B", "Oven"), ("B", "Mill"))
    assert why(result) == {"B": "waits at Mill for closed hours"}


@pytest.mark.parametrize(("jobs", "options", "reason"), [
    ({"J": ({"due": "2027-03-01 08:00"}, ("M", 1))}, WEEK, "it was overdue before the start"),
    ({"J": ({"due": 5}, ("M", 3), ("N", 3))}, {}, "its own work cannot fit before it is due"),
    ({"J": ({"due": 6}, ("M", 3), ("N", 3))}, {}, "its own work leaves no time to spare"),
    ({"J": ({"due": "2027-03-07 16:00"}, ("N", 1), ("M", 9))}, WEEK, "cannot fit, as it waits for M to open"),
    ({"P": ({}, ("N", 9)), "J": ({"due": 5, "after": "P"}, ("M", 1))}, {}, "waits at M for its predecessor P"),
    ({"J": ({"due": 5}, ("M", 1, {"setup": 6}))}, {}, "waits at M for its set-up"),
    ({"A": ({"due": 9}, ("M", 8)), "J": ({"due": 5, "weight": 0.1}, ("M", 1, {"setup": 6}))}, {}, "for its set-up"),
    ({"R": ({}, ("M", 10, {"started": -1})), "J": ({"due": 4}, ("M", 1))}, {"start": 0}, "is already running"),
    ({"P": ({}, ("N", 7)), "J": ({"due": "2027-03-05 16:00", "after": "P"}, ("M", 2))}, WEEK, "its predecessor P"),
    ({"J": ({"due": 20, "due_sd": 20}, ("M", 1))}, {}, "its release or its due date is uncertain"),
    ({"J": ({"due": 20, "due_sd": 20}, ("M", 1), ("N", 1))}, {}, "its release or its due date is uncertain"),
    ({"J": ({"due": 5, "due_sd": 0.1}, ("M", 50))}, {}, "its own work cannot fit before it is due"),
])  # fmt: skip
def test_what_no_plan_can_mend_is_not_called_given_up(jobs, options, reason):
    result = edpcp.solve(shop_of(jobs, **options), rule="fixed:replications=1", polish=False, seed=1)
    assert why(result)["J"].endswith(reason) and "raise its weight" not in risks(result).note


@pytest.mark.parametrize(("policy", "said"), [("abort", "the budget allows"), ("right-shift", "too long on Slow")])
def test_a_job_that_the_budget_keeps_on_a_slow_machine(policy, said):
    shop = edpcp.Shop(cv=0.01, budget=3)
    shop.add_job("J", due=5).add_operation({"Fast": 2, "Slow": 10}, cost={"Fast": 9, "Slow": 1})
    assert said in why(edpcp.solve(shop, policy=policy, rule="fixed:replications=1", seed=1))["J"]


def test_breakdowns_and_the_predecessor_that_ends_last_when_the_job_is_late():
    jobs = {"Steady": ({}, ("A", 7)), "Wild": ({}, ("B", stats.lognorm(1, scale=3))), "K": ({"due": 20}, ("N", 2))}
    shop = shop_of(jobs | {"J": ({"due": 9, "after": ["Steady", "Wild"]}, ("M", 1))})
    shop.add_machine("N", mtbf=5, mttr=40)
    found = why(edpcp.evaluate(shop, "edd", time_limit=5, seed=1))
    assert found == {"J": "waits at M for its predecessor Wild", "K": "breakdowns of N"}


def test_a_short_set_up_that_ends_the_day_is_not_blamed_for_the_queue_before_it():
    jobs = {"A": ({}, ("M", 7.8)), "J": ({"due": "2027-03-05 16:00"}, ("M", 3, {"setup": 0.5}))}
    assert why(in_order(shop_of(jobs, **WEEK), ("A", "M"), ("J", "M"))) == {"J": "waits at M for other jobs"}


def test_a_machine_that_comes_late():
    shop = shop_of({"J": ({"due": 5}, ("N", 1), ("M", 1))})
    shop.add_machine("M", available=8)
    assert why(edpcp.evaluate(shop, "edd", seed=1)) == {"J": "waits at M until that is first available"}


@pytest.mark.parametrize(("policy", "remedy"), [("abort", "--policy right-shift"), ("right-shift", "tardiness")])
def test_a_job_is_given_up_only_if_it_could_have_been_on_time(policy, remedy):
    jobs = {
        "heavy": ({"due": 5, "weight": 2}, ("M", 4)),
        "light": ({"due": 5}, ("M", 4)),
        "long": ({"due": 5}, ("M", 9)),
    }
    result = edpcp.solve(shop_of(jobs), policy=policy, seed=1)
    assert why(result) == {"light": "the plan gives it up", "long": "its own work cannot fit before it is due"}
    assert remedy in risks(result).note


@pytest.mark.parametrize("cv", [0, 0.3])
def test_the_machine_named_for_a_late_job_is_on_its_route(cv):
    kinds = set()
    for seed in range(60):
        plain = PlainShop(seed, jobs=6)
        problem, orders = plain.load(cv=cv), plain.random_orders()
        reasons = problem.reasons(plain.decision(problem, orders), np.zeros(6, dtype=bool))
        for job, reason in reasons.items():
            route = {machine for machine, order in orders.items() if any(each.job == job for each in order)}
            assert reason.machine is None or reason.machine in route, seed
            assert reason.predecessor is None or reason.predecessor in plain.jobs[job].after, seed
            assert (reason.kind == "overdue") == (plain.jobs[job].due < plain.start), seed
            if reason.kind == "other jobs":
                assert any(each.job != job for each in orders[reason.machine][:-1]), seed
            kinds.add(reason.kind)
        if cv == 0:
            complete = plain.completions(orders, plain.certain_work)
            late = {name for name, job in plain.jobs.items() if job.due is not None and complete[name] > job.due + 1e-6}
            assert set(reasons) == late, seed
    assert kinds >= {"other jobs", "closed hours", "predecessor", "cannot fit"}
