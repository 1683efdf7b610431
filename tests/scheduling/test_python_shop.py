"""A shop that is built in Python: the same as its table, and strict about its arguments."""

import copy
import dataclasses
import datetime
import inspect
import math
import pickle
import re
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import edpcp
from edpcp.catalog import shop_file
from edpcp.scheduling.shop.settings import ShopSettings
from edpcp.study.fingerprint import fingerprint

DATED = {"start": "2027-03-01 08:00", "unit": "hours"}


def frame(text):
    header, *rows = (line.split(",") for line in text.split())
    return pd.DataFrame(rows, columns=header)


def same_arrays(first, second):
    """Only the numbers of the rows and of the calls may differ, and they must be in one order."""

    def digest(problem):
        shop = problem.shop
        order = np.unique(np.where(shop.eligible, shop.operations.row, 0).max(axis=1), return_inverse=True)[1]
        return fingerprint(
            dataclasses.replace(shop, name="", operations=dataclasses.replace(shop.operations, row=order))
        )

    return digest(first) == digest(second) and first.policy == second.policy


def one_job(*durations, **options):
    shop = edpcp.Shop(**options)
    job = shop.add_job("A")
    for duration in durations:
        job.add_operation(duration, machine="M")
    return shop


def notes(shop, **options):
    return " ".join(edpcp.check(shop, **options)["notes"])


def workshop():
    table, shop = pd.read_csv(shop_file("workshop")), edpcp.Shop(unit="hours")
    table.columns = [name.split(" (")[0] for name in table.columns]
    for name, rows in table.groupby("job", sort=False):
        facts = rows[["release", "due", "type"]].bfill().iloc[0]
        job = shop.add_job(name, **facts)
        for step, modes in rows.set_index("machine").groupby("operation"):
            job.add_operation(modes["duration"], operation=step, setup=modes["setup"], wait=modes["wait"])
    return shop


def test_the_built_in_workshop_gets_the_plan_of_its_table():
    results = [edpcp.solve(source, seed=3, worlds=8, work_limit=0.2, workers=1) for source in (workshop(), "workshop")]
    assert results[0].plan.equals(results[1].plan) and results[0].value == results[1].value
    assert results[0].settings["command"] is None


def test_a_plain_shop_gets_the_policy_of_its_table_and_says_why():
    shop = edpcp.Shop(budget=7)
    shop.add_job("A", due=5, weight=2).add_operation({"M1": 3, "M2": 4}, cost={"M1": 5, "M2": 1}, sd=0.5)
    shop.add_job("B", release=1, due=6, due_sd=0.1).add_operation({"M1": 2, "M2": None}, cost=2, cv="10%")
    table = frame("""job,release,due,weight,due_sd,machine,duration,cost,sd,cv
        A,,5,2,,M1,3,5,0.5, A,,5,2,,M2,4,1,0.5, B,1,6,1,0.1,M1,2,2,,10%""")
    assert same_arrays(edpcp.load(shop), edpcp.load(table, budget=7))
    for options, said in [
        ({}, "abort, since each job is one operation"),
        ({"policy": "right-shift"}, "right-shift, since it was asked"),
        ({"objective": "makespan"}, "right-shift, since the makespan"),
        ({"closed": "20..30"}, "right-shift, since the shop has closed days"),
        ({"step": 0.5}, "abort, since --step"),
        ({"objective": "cost"}, "abort, since the objective"),
    ]:
        account = edpcp.check(shop, **options)
        assert f"{account['policy']}, since {account['policy_reason']}".startswith(said)
    assert "Policy" in str(edpcp.solve(shop, seed=1)).partition("abort, since each job")[0].splitlines()[-1]


def test_a_shop_with_everything_equals_its_tables():
    options = DATED | {"shifts": "Mon-Fri 08:00-17:00", "closed": "2027-03-03", "per": "piece", "weights": "High=3"}
    shop = edpcp.Shop(**options)
    shop.add_machine("Lathe", count=2, mtbf=40, mttr=1)
    shop.add_machine("Oven", shifts="24/7", available="2027-03-01 10:00", closed=["2027-03-06"])
    first = shop.add_job("A", due=datetime.date(2027, 3, 5), type="Shaft", quantity=2, priority="High")
    first.add_operation(1, machine="Oven", wait=5, finished="2027-03-01 06:00")
    first.add_operation(machine="Lathe", low=1, mode=2, high=4, setup=0.5)
    second = shop.add_job("B", due=np.datetime64("2027-03-04T12:00"), type="Hub", quantity=3, after=first)
    second.add_operation({"Lathe": 2, "Mill": 3})
    third = shop.add_job("C", due=pd.NaT, type="Hub", quantity=1)
    third.add_operation(6, machine="Lathe 2", started=pd.Timestamp("2027-02-26 15:00"))
    shop.add_changeover("Shaft", "Hub", 0.75, machine="Lathe")
    shop.add_changeover("Hub", "Shaft", 0.25)
    jobs = frame("""job,operation,machine,duration,low,mode,high,setup,wait,status,finished,started
        A,1,Oven,1,,,,,5,done,2027-03-01T06:00,  A,2,Lathe,,1,2,4,0.5,,,,
        B,1,Lathe,2,,,,,,,,  B,1,Mill,3,,,,,,,,  C,1,Lathe_2,6,,,,,,,,2027-02-26T15:00""").replace("Lathe_2", "Lathe 2")
    facts = frame(
        "job,due,type,quantity,priority,after A,2027-03-05,Shaft,2,High, B,2027-03-04T12:00,Hub,3,,A C,,Hub,1,,"
    )
    tables = {
        "resources": frame("""machine,count,mtbf,mttr,shifts,available,closed
            Lathe,2,40,1,,, Oven,,,,24/7,2027-03-01T10:00,2027-03-06"""),
        "changeovers": frame("from,to,time,machine Shaft,Hub,0.75,Lathe Hub,Shaft,0.25,"),
    }
    built, read = edpcp.load(shop), edpcp.load(jobs.merge(facts), **options, **tables)
    assert same_arrays(built, read)
    assert built.shop.release[0] == 3 and built.shop.operations.worked[-1] == 2
    assert not same_arrays(edpcp.load(shop, cv=0.3), read)


def test_every_setting_is_an_argument_and_an_option_overrides_it():
    assert {each.name for each in dataclasses.fields(ShopSettings)} <= set(inspect.signature(edpcp.Shop).parameters)
    shop = edpcp.Shop(machines=1, cv=0.5)
    for name in "ABCD":
        shop.add_job(name).add_operation(3)
    before = fingerprint(edpcp.load(shop))
    assert [edpcp.solve(shop, cv=0, machines=count).value.estimate for count in (None, 2, ["X", "Y", "Z"])] == [
        12,
        6,
        6,
    ]
    assert fingerprint(edpcp.load(pickle.loads(pickle.dumps(copy.deepcopy(shop))))) == before


def test_every_function_takes_a_shop(tmp_path):
    shop = edpcp.Shop("pair", cv=0.1)
    shop.add_job("A", due=3).add_operation({"Old": 3, "New": 1}, cost={"Old": 1, "New": 2})
    assert edpcp.evaluate(shop, frame("job,machine,start A,Old,0"), seed=1).value.estimate == pytest.approx(
        0.5, abs=0.02
    )
    assert edpcp.evaluate(shop, "spt", seed=1).value.estimate == 1
    curve = edpcp.sweep(shop, budgets=[1, 2], seed=1, workers=1).table
    assert curve["estimate"].tolist() == pytest.approx([0.5, 1], abs=0.02)
    assert set(edpcp.compare(shop, rules="fixed", runs=2, workers=1).table["problem"]) == {"pair"}
    (tmp_path / "mine.py").write_text("import edpcp\nshop = edpcp.Shop()\nshop.add_job(7).add_operation({'M': 2})")
    assert edpcp.evaluate(f"{tmp_path / 'mine.py'}:shop", "fifo", cv=0).value.estimate == 2


@pytest.mark.parametrize("policy", ["abort", "right-shift"])
@pytest.mark.parametrize("frozen", [
    stats.gamma(3), stats.weibull_min(0.8, scale=3), stats.poisson(3), stats.norm(1, 3), stats.cauchy(3),
    stats.levy(), stats.rv_discrete(values=([1, 4.2, 9], [0.2, 0.5, 0.3])),
    stats.rv_histogram(([1, 3], [0, 3, 6])),
])  # fmt: skip
def test_the_chance_of_a_lone_job_is_its_distributions(frozen, policy):
    result = edpcp.solve(one_job(frozen, due=4.5), policy=policy, seed=1, workers=1)
    assert result.value.estimate == pytest.approx(frozen.cdf(4.5), abs=0.01)


def test_the_better_machine_is_chosen_by_the_whole_distribution():
    shop = edpcp.Shop()  # The skewed machine is slower on average, but likelier to be on time.
    shop.add_job("A", due=2).add_operation({"Even": stats.uniform(1, 2), "Skewed": stats.lognorm(1.5)})
    for policy in ("abort", "right-shift"):
        assert edpcp.solve(shop, policy=policy, seed=1, workers=1).plan["machine"].tolist() == ["Skewed"]


def test_distributions_add_up_scale_with_quantities_and_are_cut_off_at_zero():
    shop = edpcp.Shop(per="piece")
    job = shop.add_job("A", due=14, quantity=2)
    job.add_operation(stats.gamma(2), machine="M1")
    job.add_operation(stats.gamma(4), machine="M2", setup=0)
    assert edpcp.evaluate(shop, "edd", seed=1).value.estimate == pytest.approx(stats.gamma(6).cdf(7), abs=0.01)
    half_normal = one_job(stats.norm(0, 1))
    assert edpcp.load(half_normal).shop.durations.mean.item() == pytest.approx(1 / math.sqrt(2 * math.pi), rel=1e-3)
    assert edpcp.evaluate(half_normal, "fifo", seed=1).value.estimate == pytest.approx(0.3989, abs=0.01)


def test_running_work_is_conditioned_on_its_age():
    shop = edpcp.Shop(start=10)
    shop.add_job("A", due=12).add_operation(stats.expon(scale=3), machine="M", started=4)
    assert edpcp.evaluate(shop, "edd", seed=1).value.estimate == pytest.approx(1 - math.exp(-2 / 3), abs=0.01)


def test_a_heavy_tail_is_refused_or_noted_where_a_mean_time_is_asked_for():
    with pytest.raises(edpcp.InputError, match="no finite mean, so the expected makespan is infinite"):
        edpcp.check(one_job(stats.pareto(0.9)))
    for shape, is_noted in ((1.5, True), (4, False)):
        said = edpcp.evaluate(one_job(stats.pareto(shape)), "fifo", seed=1).notes
        assert any("no finite variance" in note for note in said) == is_noted


@pytest.mark.parametrize(("records", "mean", "chance"), [(25, 5, 1), (4, 5, stats.expon(scale=5).cdf(6))])
def test_a_history_replaces_or_stretches_a_distribution(records, mean, chance):
    problem = edpcp.load(one_job(stats.expon(scale=4), due=6), history=frame("job,actual" + " A,5" * records))
    assert problem.shop.durations.mean.item() == mean
    assert problem.shop.durations.cdf(np.array([0]), np.array([[6.0]])).item() == pytest.approx(chance)


@pytest.mark.parametrize(("arguments", "message"), [
    ({"duration": {"M": -1}}, " on 'M', duration: -1 is negative"),
    ({"duration": math.inf}, ", duration: inf is past the limit"),
    ({"duration": "3"}, ", duration: it must be a number; got '3'"),
    ({"duration": True}, ", duration: it must be a number"),
    ({"duration": datetime.timedelta(hours=1)}, ", duration: it must be a number in the shop's unit"),
    ({"duration": math.nan, "machine": "M"}, " on 'M': it has no duration"),
    ({"duration": {}}, ": it has no duration on any machine"),
    ({"duration": stats.norm}, ", duration: give a SciPy distribution of one variable with its parameters"),
    ({"duration": stats.gamma}, ", duration: give a SciPy distribution"),
    ({"duration": stats.multivariate_normal([1, 1])}, ", duration: give a SciPy distribution"),
    ({"duration": stats.norm([1, 2])}, ", duration: its distribution's parameters must be single numbers"),
    ({"duration": stats.norm(3, -1)}, ", duration: its distribution has impossible parameters"),
    ({"duration": stats.norm(-3)}, ", duration: its distribution has a median of -3"),
    ({"duration": stats.norm(3), "cv": 0.1}, ": it gives the spread twice"),
    ({"duration": 3, "cv": 15}, ", cv: a cv is a share"),
    ({"duration": 3, "cv": "wide"}, ": the cv must be a share"),
    ({"low": 3}, ": three points need both low and high"),
    ({"low": 3, "high": 2}, ", low: the low, likeliest and high durations must not fall"),
    ({"duration": {"M": 1}, "setup": {"N": 1}}, ", setup: it names 'N', on which the operation is not done"),
    ({"duration": {"M": 1}, "machine": "N"}, ", duration: it names 'M', on which"),
    ({"duration": 1, "machine": ["M", "M"]}, ", machine: it names a machine twice"),
    ({"duration": 1, "status": "paused"}, ", status: 'paused' is none of open, running, done, cancelled"),
    ({"duration": 1, "status": "open", "started": 1}, ", status: it is open, but its times say that it is running"),
    ({"duration": 1, "started": "yesterday"}, ", started: 'yesterday' is not a number, a date"),
])  # fmt: skip
def test_a_wrong_operation_is_refused_by_name_and_changes_nothing(arguments, message):
    shop = edpcp.Shop()
    job = shop.add_job("A")
    job.add_operation({"M": 1})
    before = fingerprint(edpcp.load(shop))
    with pytest.raises(edpcp.InputError, match=re.escape("job 'A', operation '2'" + message)):
        job.add_operation(**arguments)
    assert fingerprint(edpcp.load(shop)) == before


@pytest.mark.parametrize(("call", "message"), [
    (lambda shop, job: shop.add_job("A"), "job 'A': the shop already has a job of that name"),
    (lambda shop, job: shop.add_job(None), "a name is text or a number"),
    (lambda shop, job: shop.add_job("B", due="01/03/2027"), "job 'B', due: in '01/03/2027' the day"),
    (lambda shop, job: shop.add_job("B", weight=-1), "job 'B', weight: -1 is negative"),
    (lambda shop, job: shop.add_job("B", after=edpcp.Shop().add_job("A")), "a job of another shop"),
    (lambda shop, job: job.add_operation({"N": 1}, operation=10.0), "operation '10': the job already has an operation"),
    (lambda shop, job: job.add_operation({"N": 1}, operation=5), "job 'A', operation '5': .* add 5 before 10"),
    (lambda shop, job: shop.add_machine("M"), "machine 'M': the shop already has a machine"),
    (lambda shop, job: shop.add_machine("N", count=1.5), "machine 'N', count: a count is a whole number"),
    (lambda shop, job: shop.add_machine("N", mtbf=5), "machine 'N', mtbf: breakdowns need an mttr"),
    (lambda shop, job: shop.add_machine("N", shifts="Mon"), "machine 'N', shifts: 'mon' has no hours"),
    (lambda shop, job: shop.add_changeover("A", "A", 2), "from 'A' to 'A', time: .* another time"),
    (lambda shop, job: edpcp.Shop(shifts="Mon"), "--shifts: 'mon' has no hours"),
    (lambda shop, job: edpcp.Shop(start="soon"), "the shop, start: 'soon' is not"),
    (lambda shop, job: edpcp.Shop(unit="ticks"), "unknown unit 'ticks'"),
    (lambda shop, job: edpcp.check(shop, resources="r.csv"), "--resources applies only to job tables"),
    (lambda shop, job: edpcp.check(shop, machines=2), "leave out --machines"),
    (lambda shop, job: edpcp.check(shop, budget=2), "has no costs"),
    (lambda shop, job: edpcp.check(shop, per="piece"), "job 'A', quantity: .* needs a quantity"),
    (lambda shop, job: edpcp.check(edpcp.Shop()), "the shop 'shop' has no jobs"),
])  # fmt: skip
def test_other_wrong_calls_are_refused_by_name_and_change_nothing(call, message):
    shop = edpcp.Shop()
    job = shop.add_job("A")
    job.add_operation({"M": 1}, operation=10)
    shop.add_machine("M", count=2)
    shop.add_changeover("A", "A", 1)
    before = fingerprint(edpcp.load(shop))
    with pytest.raises(edpcp.InputError, match=message):
        call(shop, job)
    assert fingerprint(edpcp.load(shop)) == before


def test_the_faults_of_the_whole_shop_come_at_once():
    shop = edpcp.Shop()
    shop.add_job("A", after="B", type="Shaft").add_operation({"Mill": 1})
    shop.add_job("B", after=["A", "Z"], release=5, due=3).add_operation(1)
    shop.add_job("C")
    shop.add_changeover("Shaft", "Shatf", 1, machine="Mil")
    with pytest.raises(edpcp.InputError) as caught:
        edpcp.solve(shop)
    for fault in [
        "job 'A', after: these jobs wait for each other in a cycle: A after B after A",
        "job 'B', after: there is no job 'Z'.",
        "job 'B', operation '1': it names no machine",
        "job 'B', due: job 'B' is due at 3, before its release at 5",
        "job 'C': it has no operation",
        "the shop has no type 'Shatf'. Did you mean Shaft?",
        "the shop has no machine 'Mil'. Did you mean Mill?",
    ]:
        assert fault in str(caught.value)


def test_what_would_silently_make_another_shop_is_refused_or_noted():
    shop = one_job(2, **DATED)
    shop.add_machine("Mm", count=3)
    shop.add_job("B", due="2027-03-01 12:00", quantity=5, priority="High").add_operation({"M": 1})
    for note in ("No operation names the machine 'Mm'", "quantities were not used", "priorities were not used"):
        assert note in notes(shop)
    costly, zoned, mixed = (copy.deepcopy(shop) for _ in range(3))
    costly.add_job("C").add_operation({"M": 1}, cost=3)
    zoned.add_job("C", due=pd.Timestamp("2027-03-02 12:00", tz="UTC")).add_operation({"M": 1})
    mixed.add_job("C", due=8).add_operation({"M": 1})
    for faulty, message in [
        (costly, "job 'A', operation '1' has no cost on 'M'"),
        (zoned, "different time zones"),
        (mixed, "job 'C', due: this is a number, but most times in the shop are dates"),
    ]:
        with pytest.raises(edpcp.InputError, match=message):
            edpcp.check(faulty)


def makespan(shop, **options):
    return edpcp.evaluate(shop, "edd", cv=0, objective="makespan", **options).value.estimate


def test_an_iterator_counts_at_every_use():
    shop = edpcp.Shop(start="2027-03-01 08:00", unit="hours", shifts=["08:00-17:00"], closed=map(str, ["2027-03-01"]))
    shop.add_job(1).add_operation(3, machine="M")
    shop.add_job(2, after=filter(None, ["1", ""])).add_operation(3, machine=iter("N"))
    assert makespan(shop) == makespan(shop) == 24 + 6


@pytest.mark.parametrize("machines", [3, "3", "a, b, c", {"a", "b", "c"}, ["a", None, np.nan, 2.0, "c"], range(3)])
def test_the_shops_machines_as_people_give_them(machines):
    shop = edpcp.Shop(machines=machines, cv=np.nan, start=pd.NaT, shifts="", closed=[pd.NaT])
    for job in range(4):
        shop.add_job(job, after=[np.nan]).add_operation(Decimal(3))
    assert makespan(shop) == 6 and edpcp.check(shop)["machines"] == 3


@pytest.mark.parametrize("duplicate", [copy.copy, copy.deepcopy, lambda shop: pickle.loads(pickle.dumps(shop))])
def test_a_copy_is_the_same_shop_and_apart_from_it(duplicate):
    shop = edpcp.Shop()
    shop.add_job("A", due=9).add_operation(stats.Normal(mu=10, sigma=1), machine="M")
    twin = duplicate(shop)
    assert edpcp.solve(twin, method="exact").value.estimate == pytest.approx(stats.norm.cdf(-1))
    twin.add_job("B").add_operation(1, machine="M")
    assert edpcp.check(shop)["jobs"] == 1


def test_a_dispatching_rules_last_tie_and_a_machines_spelling_are_as_in_a_table():
    shop = edpcp.Shop()
    shop.add_job("A").add_operation(5, machine="Mill")
    shop.add_job("B").add_operation({"Saw": 3, "Mill": 3})
    assert makespan(shop) == makespan(frame("job,machine,duration A,Mill,5 B,Saw,3 B,Mill,3")) == 5
    shop.add_job("C").add_operation(5, machine="Mill")
    shop.add_machine("mill", count=2)
    assert makespan(shop) == 5


@pytest.mark.parametrize(("call", "said"), [
    (lambda job: job.add_operation(np.timedelta64(5, "h"), machine="M"), "unit of time"),
    (lambda job: job.add_operation(3, machine="M;N"), "as a list"),
    (lambda job: job.add_operation(3, machine={"M": 4}), "no mapping"),
    (lambda job: edpcp.Shop().add_job("B", due=np.timedelta64(5, "h")), "is not a number"),
    (lambda job: edpcp.Shop().add_job("B", due="03/04/2027"), "the day or the month"),
    (lambda job: edpcp.Shop().add_job("B", after={1: 5}), "no mapping"),
    (lambda job: edpcp.Shop(machines={"Lathe": 3}), "no mapping"),
    (lambda job: edpcp.Shop(round_durations="no"), "True or False"),
    (lambda job: edpcp.evaluate(job, "edd"), "must be a Shop"),
])  # fmt: skip
def test_a_value_that_could_be_misread_is_refused(call, said):
    with pytest.raises(edpcp.InputError, match=said):
        call(edpcp.Shop().add_job("A"))
