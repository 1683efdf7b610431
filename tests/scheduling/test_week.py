"""Carrying an old plan on, and planning again from it."""

import itertools

import numpy as np
import pandas as pd
import pytest
from plain_crews import PlainCrews

import edpcp
from edpcp.report import write_report

STEPS = ["job", "operation", "machine", "duration", "due"]
PLAN = ["job", "operation", "machine", "position"]
MONDAY = pd.DataFrame(
    [
        ("Axle", 10, "Saw", 1, 30),
        ("Axle", 20, "Lathe", 2, 30),
        ("Bolt", 10, "Saw", 3, 20),
        ("Bolt", 20, "Lathe", 4, 20),
        ("Cam", 10, "Lathe", 5, 10),
    ],
    columns=STEPS,
)
OLD = pd.DataFrame(
    [
        ("Axle", 10, "Saw", 1),
        ("Bolt", 10, "Saw", 2),
        ("Axle", 20, "Lathe", 1),
        ("Bolt", 20, "Lathe", 2),
        ("Cam", 10, "Lathe", 3),
    ],
    columns=PLAN,
)
QUICK = {"seed": 1, "workers": 1, "time_limit": 2}


def orders(result):
    plan = result.plan.dropna(subset="machine").sort_values("position")
    return {name: list(zip(own["job"], own["operation"], strict=True)) for name, own in plan.groupby("machine")}


def jobs_on(result, machine):
    return [job for job, _ in orders(result)[machine]]


def carried_on(jobs, plan=OLD, **options):
    result = edpcp.evaluate(jobs, plan, cv=0, **options)
    return result, " ".join(result.notes)


def test_steps_that_are_done_leave_the_plan_with_their_machine():
    result, notes = carried_on(MONDAY.assign(status=["done", "", "done", "", ""]))
    assert list(orders(result)) == ["Lathe"] and jobs_on(result, "Lathe") == ["Axle", "Bolt", "Cam"]
    assert result.plan["end"].max() == 11 and "2 steps were dropped, being done" in notes


def test_running_work_goes_first_and_new_work_last_by_due_date():
    new = pd.DataFrame([("Disc", 10, "Lathe", 1, 9), ("Elbow", 10, "Lathe", 1, 8)], columns=STEPS)
    result, notes = carried_on(pd.concat([MONDAY.assign(started=[None] * 4 + [0]), new]), start=2)
    assert jobs_on(result, "Lathe") == ["Cam", "Axle", "Bolt", "Elbow", "Disc"]
    assert "1 operation went first" in notes and "2 operations joined it" in notes


@pytest.mark.parametrize("number", [1, 2])
def test_running_work_stays_with_the_machine_and_the_person_that_the_plan_gave_it(number):
    """Were it put with the others, it would hold up Bolt and Cam, which are due as soon as they can be done."""
    jobs = pd.DataFrame({"job": ["Axle", "Bolt", "Cam"], "machine": ["Lathe", "Lathe", "Saw"], "duration": [9, 2, 2]})
    jobs = jobs.assign(due=[9, 3, 3], started=[0, None, None], operator=["Fitter", "", "Fitter"])
    plan = jobs[["job"]].assign(machine=[f"Lathe {number}", f"Lathe {3 - number}", "Saw"], position=1)
    plan["holds"] = [f"Fitter {number}", "", f"Fitter {3 - number}"]
    shop = {"start": 1, "capacity": "Lathe=2,Fitter=2", "cv": 0}
    assert edpcp.evaluate(jobs, plan, **shop).value.estimate == 3
    offer = edpcp.quote(jobs, jobs[1:2].assign(job="Rush"), from_plan=plan, **shop).offers[0]
    assert offer["p90"]["Rush"] == 5 and offer["cost"]["estimate"] == 0
    unplanned = jobs[:1].assign(job="Nut", duration=1)  # It is running too, and ends at once.
    assert edpcp.evaluate(pd.concat([unplanned, jobs]), plan, **shop).value.estimate == 4
    mirrored = plan.replace({"Lathe 1": "Lathe 2", "Lathe 2": "Lathe 1"})
    assert list(edpcp.evaluate(jobs, plan, mirrored, **shop).table["estimate"]) == [3, 3]


def test_running_work_waits_for_its_person_or_its_machine_under_a_rule_too():
    """Axle has had 2 of its 6 hours when Ana goes home, or when Lathe 1 fails. Either is back on Tuesday at 06:00."""
    jobs = pd.DataFrame({"job": ["Axle"], "machine": "Lathe", "duration (h)": 6, "started": "2027-03-01 12:00"})
    plan = pd.DataFrame({"job": ["Axle"], "machine": "Lathe 1", "position": 1})
    shop = {"start": "2027-03-01 15:00", "shifts": "Mon-Fri 06:00-22:00", "cv": 0}
    people = pd.DataFrame({"name": ["Ana", "Ben"], "skills": "weld", "shifts": ["06:00-14:00", "14:00-22:00"]})
    result = edpcp.evaluate(jobs.assign(skill="weld"), plan.assign(holds="Ana"), people=people, **shop)
    assert result.value.estimate == 19 and "who does it" not in " ".join(result.notes)
    lathes = pd.DataFrame([("Lathe", 2, None), ("Lathe 1", None, "2027-03-01 14:00..2027-03-02 06:00")])
    found = edpcp.evaluate(jobs, "edd", plan, resources=lathes.set_axis(["machine", "count", "closed"], axis=1), **shop)
    assert list(found.table["estimate"]) == [19, 19] and "running on Lathe 1, which is closed" in " ".join(found.notes)


def test_work_on_a_machine_that_is_gone_goes_to_the_end_of_another():
    plan = OLD.assign(machine=["Saw", "Saw", "Lathe 2", "Lathe 1", "Lathe 1"])
    result, notes = carried_on(MONDAY, plan)
    assert jobs_on(result, "Lathe") == ["Bolt", "Cam", "Axle"] and "no Lathe 2" in notes
    frozen = edpcp.solve(MONDAY, from_plan=plan, freeze=99, **QUICK).details["frozen"]
    assert len(frozen) == 4 and {"job": "Axle", "operation": "20"} not in frozen


def test_a_machine_is_the_first_of_its_kind_once_it_has_a_twin():
    result, _ = carried_on(MONDAY, resources=pd.DataFrame({"machine": ["Lathe", "Saw"], "count": [2, 1]}))
    assert jobs_on(result, "Lathe 1") == ["Axle", "Bolt", "Cam"]


@pytest.mark.parametrize(("jobs", "options", "cause"), [
    (MONDAY.replace({"Axle": "Disc", "Bolt": "Elbow"}), {}, "only 1 of the 5 open operations"),
    (MONDAY.replace({"Bolt": "Boltt"}), {}, "no job 'Bolt', and the plan has no 'Boltt'"),
    (MONDAY.replace({"Saw": "Press", "Lathe": "Oven"}), {}, "none of the machines"),
    (MONDAY, {"policy": "dispatch"}, "right-shift"),
    (MONDAY, {"freeze": "soon"}, "such as 4h"),
    (MONDAY, {"freeze": -1}, "freeze"),
    (MONDAY, {"change_cost": -1}, "change cost"),
    (MONDAY, {"method": "exact"}, "default search"),
    (MONDAY, {"from_plan": None, "freeze": 2}, "--from-plan"),
])  # fmt: skip
def test_a_replan_is_refused_with_the_cause(jobs, options, cause):
    with pytest.raises(edpcp.InputError, match=cause):
        edpcp.solve(jobs, **{"from_plan": OLD, **options})


def longest_shared(one, other):
    lengths = np.zeros((len(one) + 1, len(other) + 1), int)
    for i, j in itertools.product(range(len(one)), range(len(other))):
        lengths[i + 1, j + 1] = lengths[i, j] + 1 if one[i] == other[j] else max(lengths[i, j + 1], lengths[i + 1, j])
    return lengths[-1, -1]


@pytest.mark.parametrize("seed", range(6))
def test_a_replan_has_the_least_tardiness_and_cost_of_moves_by_brute_force(seed):
    rng, price = np.random.default_rng(seed), 0.5 + 2 * seed
    durations, due = rng.integers(1, 9, 6), rng.integers(3, 25, 6)

    def loss(order):
        tardiness = (durations[list(order)].cumsum() - due[list(order)]).clip(0).sum()
        return tardiness + price * (6 - longest_shared(order, range(6)))

    jobs = pd.DataFrame({"job": list("ABCDEF"), "machine": "M", "duration": durations, "due": due})
    old = jobs[["job", "machine"]].assign(position=range(6))
    result = edpcp.solve(jobs, from_plan=old, change_cost=price, objective="tardiness", cv=0, **QUICK)
    best = min(map(loss, itertools.permutations(range(6))))
    assert result.value.estimate + price * len(result.details["moved"]) == best
    assert result.details["carried_on"]["estimate"] == loss(range(6))
    assert result.details["gain"]["estimate"] == loss(range(6)) - result.value.estimate


def test_frozen_work_keeps_its_machine_its_people_and_its_times():
    frozen_in_all = moved_in_all = 0
    for plain in filter(PlainCrews.is_possible, map(PlainCrews, range(16))):
        old = plain.random_plan()
        options = {"objective": "makespan", "cv": 0, "freeze": "16h"}
        result = edpcp.solve(
            plain.shop, from_plan=plain.table(old), change_cost=0, **options, **QUICK | {"time_limit": 0.5}
        )
        new = plain.plan_of(result.details["plan"])
        (old_start, old_end), (new_start, new_end) = plain.simulate(old), plain.simulate(new)
        frozen = [plain.routes[each["job"]][int(each["operation"]) - 1] for each in result.details["frozen"]]
        ways = [{step: (machine, set(units)) for step, machine, units, _ in plan} for plan in (old, new)]
        for step in frozen:
            assert (ways[0][step], old_start[step], old_end[step]) == (ways[1][step], new_start[step], new_end[step])
        frozen_in_all, moved_in_all = frozen_in_all + len(frozen), moved_in_all + len(result.details["moved"])
    assert frozen_in_all > 10 and moved_in_all > 5


def test_work_that_waits_for_a_new_step_does_not_return_ahead_of_frozen_work():
    """Axle would be on time in its old place, but the two jobs behind it have closed up, and are frozen."""
    rows = [("Axle", 1, "Drill", 1, 4), ("Axle", 2, "Saw", 2, 4), *((job, 1, "Saw", 2, 50) for job in "BCD")]
    jobs = pd.DataFrame(rows, columns=STEPS)
    old = jobs[1:].assign(position=[1, 2, 3, 4])[PLAN]
    for freeze, ahead in ((1, ["B"]), (3, ["B", "C"])):
        result = edpcp.solve(jobs, from_plan=old, freeze=freeze, cv=0.1, **QUICK)
        assert jobs_on(result, "Saw")[: len(ahead)] == [each["job"] for each in result.details["frozen"]] == ahead
        assert [each["job"] for each in result.details["moved"]] == ["Axle"]


def test_a_freeze_counts_working_hours_and_lets_work_leave_a_broken_machine():
    rows = [(job, machine, 3, "2027-03-08 17:00") for job in "ABC" for machine in ("Saw", "Mill")]
    jobs = pd.DataFrame(rows, columns=["job", "machine", "duration (h)", "due"])
    old = pd.DataFrame({"job": list("ABC"), "machine": ["Saw", "Saw", "Mill"], "position": [1, 2, 1]})
    shop = {"start": "2027-03-05 16:00", "shifts": "Mon-Fri 08:00-17:00", "cv": 0}
    down = pd.DataFrame({"machine": ["Saw", "Mill"], "closed": [None, "2027-03-05..2027-03-09"]})
    details = edpcp.solve(jobs, from_plan=old, freeze="4h", resources=down, **shop, **QUICK).details
    assert [[each["job"] for each in details[name]] for name in ("frozen", "moved")] == [["A", "B"], ["C"]]


def test_a_replan_names_the_people_whose_order_changes():
    rows = [("A", "Saw", "Ana", 4, 20), ("B", "Mill", "Ana", 2, 3), ("C", "Lathe", "Ben", 2, 20)]
    jobs = pd.DataFrame(rows, columns=["job", "machine", "operator", "duration", "due"])
    old = jobs[["job", "machine"]].assign(position=1, sequence=[1, 2, 3])
    result = edpcp.solve(jobs, from_plan=old, cv=0, **QUICK)
    assert (result.value.estimate, result.details["moved"], result.details["rearranged"]) == (3, [], ["Ana"])


def test_the_default_cost_of_a_move_reaches_the_workers():
    jobs = pd.DataFrame({"job": range(30), "machine": "M", "duration": 1, "due": [99] * 29 + [2]})
    old = jobs[["job", "machine"]].assign(position=range(30))
    result = edpcp.solve(jobs, from_plan=old, policy="right-shift", seed=1, workers=2)
    assert [each["job"] for each in result.details["moved"]] == ["29"]


@pytest.mark.parametrize("people", [{}, {"operator": "Ana"}])
def test_one_urgent_job_among_twenty_costs_one_move_on_each_of_its_machines(people):
    rows = [
        (job, step, name, 1, 200 if job < 19 else 3) for job in range(20) for step, name in ((1, "Saw"), (2, "Mill"))
    ]
    jobs = pd.DataFrame(rows, columns=STEPS).assign(**people)
    old = jobs[PLAN[:3]].assign(position=jobs["job"])
    result = edpcp.solve(jobs, from_plan=old, change_cost=0.01, cv=0.05, **QUICK | {"time_limit": 30})
    assert result.value.estimate > 19.9 and [each["job"] for each in result.details["moved"]] == ["19", "19"]


def test_a_replan_lists_what_moved_and_leaves_a_good_plan_alone(tmp_path):
    old = edpcp.solve("workshop", **QUICK)
    assert edpcp.solve("workshop", from_plan=old, **QUICK).details["moved"] == []
    before, result = edpcp.evaluate("workshop", "spt"), edpcp.solve("workshop", from_plan="spt", freeze=2, **QUICK)
    kept = sum(longest_shared(order, orders(result).get(name, [])) for name, order in orders(before).items())
    assert len(result.details["moved"]) == len(result.plan) - kept > 0
    gain = result.details["gain"]
    assert 0 < gain["low"] - 0.05 < result.value.estimate - before.value.estimate < gain["high"] + 0.05
    result.save(tmp_path / "result.json")
    write_report(edpcp.Result.load(tmp_path / "result.json"), tmp_path / "page.html")
    assert "What has moved" in (tmp_path / "page.html").read_text()
