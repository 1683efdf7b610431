"""What-if studies and quotes, against closed forms and plain simulations."""

import json

import numpy as np
import pandas as pd
import pytest
from helpers import command
from plain_crews import PlainCrews, Step
from scipy import stats

import edpcp
from edpcp.evaluation.gains import mean_difference
from edpcp.report.exports import write_offer
from edpcp.study import what_if

QUICK = {"seed": 1, "time_limit": 2}
# Two like jobs share a machine. Each takes a gamma time of shape 4, so both together take one of shape 8.
PAIR = pd.DataFrame({"job": ["A", "B"], "machine": "Lathe", "duration": 4, "due": [7, 8]})
GAMMA = {"policy": "right-shift", "distribution": "gamma", "cv": 0.5}


def test_the_interval_of_a_second_machine_holds_its_gain():
    case, truth = PAIR.assign(machine=["Lathe", "Mill"]), stats.gamma.cdf(8, 4) - stats.gamma.cdf(8, 8)
    edpcp.load(PAIR, **GAMMA).compile()  # Otherwise the first study spends its time on that.
    gains = [
        edpcp.whatif(PAIR, case, seed=seed, workers=1, time_limit=1, **GAMMA).cases[0]["gain"] for seed in range(5)
    ]
    assert sum(each["low"] <= truth <= each["high"] for each in gains) >= 4
    assert max(each["high"] - each["low"] for each in gains) < 0.03


def test_the_interval_of_a_gain_allows_for_searches_that_fall_short():
    """The true gain is 1. A search of the base falls short by 0.5 on average, and one of the case by 0.1."""
    rng, held = np.random.default_rng(1), 0

    def searched(optimum, shortfall):
        values = optimum - rng.exponential(shortfall, 6)
        return what_if._Valued(values[:, None], values, np.zeros((6, 0)))

    for _ in range(400):
        gain = what_if._gain(searched(30, 0.5), searched(31, 0.1), 0.95)
        held += gain.low <= 1 <= gain.high
    assert held >= 380


def test_the_interval_of_a_cost_holds_it_nineteen_times_in_twenty():
    """The rush job goes before a job that is due at 7, which is then late more often."""
    rng, cost = np.random.default_rng(1), stats.gamma.cdf(7, 4) - stats.gamma.cdf(7, 8)
    worlds = rng.gamma(4, size=(400, 2, 1000))
    found = [mean_difference(1.0 * (own <= 7), 1.0 * (own + rush <= 7), 0.95) for own, rush in worlds]
    assert 372 <= sum(each.low <= cost <= each.high for each in found) < 400


def test_the_best_case_and_its_jobs_are_named_and_a_copy_is_a_tie():
    cases = PAIR[::-1], PAIR.assign(machine=["Lathe", "Mill"]), PAIR.assign(duration=6)
    found = edpcp.whatif(PAIR, *cases, workers=1, **GAMMA, **QUICK)
    copy, second_machine, slower = found.cases
    assert list(found.table["verdict"]) == ["base", "tie", "better", "worse"] and found.best == second_machine["name"]
    assert copy["gain"]["estimate"] == 0  # The same operation meets the same luck, in whichever row it stands.
    assert [each["job"] for each in second_machine["wins"]] == ["B"] and slower["loses"] and not second_machine["loses"]
    assert second_machine["wins"][0]["case"] == pytest.approx(stats.gamma.cdf(8, 4), abs=0.01)


@pytest.mark.parametrize("policy", ["right-shift", "dispatch"])
def test_a_second_person_is_worth_the_shift_that_it_saves(policy):
    def shop(fitters):
        made = edpcp.Shop(start="2027-03-01 08:00", unit="hours", shifts="Mon-Fri 08:00-16:00")
        made.add_resource("Fitter", count=fitters)
        for name in "AB":
            made.add_job(name).add_operation(6, needs="Fitter")
        return made

    found = edpcp.whatif(shop(1), shop(2), policy=policy, cv=0, workers=1, **QUICK)
    assert (found.base["value"], *found.cases[0]["gain"].values()) == (28, 22, 22, 22)


def test_overtime_that_nobody_stays_for_gets_a_note():
    def shop(lathe, ben):
        made = edpcp.Shop(start="2027-03-01 08:00", unit="hours")
        made.add_machine("Lathe", shifts=f"Mon-Fri 08:00-{lathe}:00")
        made.add_resource("Ben", shifts=f"Mon-Fri 08:00-{ben}:00")
        made.add_job("A").add_operation({"Lathe": 10}, needs="Ben")
        return made

    found = edpcp.whatif(shop(16, 16), shop(18, 16), shop(18, 18), shop(14, 16), cv=0, workers=1, **QUICK)
    assert [case["verdict"] for case in found.cases] == ["tie", "better", "worse"]
    assert [note[:6] for note in found.notes if "overtime for Lathe but not for Ben" in note] == ["case 1"]


def test_a_second_machine_that_is_down_with_the_first_gets_a_note(tmp_path):
    PAIR.assign(machine=["Lathe", "Mill"]).to_csv(tmp_path / "jobs.csv", index=False)
    shops = {"base": ('"Lathe 1"', 1), "both": ("Lathe", 2), "first": ('"Lathe 1"', 2)}
    shops["second"] = '"Lathe 2"', 2
    for name, (down, count) in shops.items():
        text = (
            f'format = 1\ntables.jobs.path = "jobs.csv"\nmachine.{down}.closed = "0..9"\nmachine.Lathe.count = {count}'
        )
        (tmp_path / f"{name}.toml").write_text(text)
    found = edpcp.whatif(*(tmp_path / f"{name}.toml" for name in shops), cv=0, workers=1, **QUICK)
    assert [case["gain"]["estimate"] for case in found.cases] == [0, 1, 1]
    assert [note.partition(",")[0] for note in found.notes if "closed along with" in note] == ["In both.toml"]


@pytest.mark.parametrize(("base", "case", "cause"), [
    ({}, {"objective": "makespan"}, "makespan.*one --objective"),
    ({"policy": "right-shift"}, {"policy": "abort"}, "one policy"),
    ({"objective": "makespan"}, {"objective": "makespan", "start": 2}, "one --start"),
])  # fmt: skip
def test_cases_that_cannot_be_compared_are_refused(base, case, cause):
    shops = [edpcp.load(PAIR, **options) for options in (base, case)]
    with pytest.raises(edpcp.InputError, match=cause):
        edpcp.whatif(*shops)


def test_each_offer_has_the_date_and_the_cost_of_its_place_in_the_order():
    found = edpcp.quote(PAIR, PAIR[:1].assign(job="Rush", due=None), from_plan="edd", **GAMMA, **QUICK)
    places = [list(found.plan(k + 1).sort_values("position")["job"]).index("Rush") for k in range(len(found.offers))]
    assert places == [2, 1, 0]
    for place, offer in zip(places, found.offers, strict=True):
        assert stats.gamma.cdf(offer["p90"]["Rush"], 4 * (place + 1)) == pytest.approx(0.9, abs=0.012)
        delayed = [(7, 4), (8, 8)][place:]
        cost = sum(stats.gamma.cdf(due, shape) - stats.gamma.cdf(due, shape + 4) for due, shape in delayed)
        assert offer["cost"]["low"] <= cost <= offer["cost"]["high"] < cost + 0.03
        assert {each["job"] for each in offer["hurts"]} == set("AB"[place:])


def test_a_quote_finds_the_same_offers_when_it_is_run_again_to_write_one():
    first, second = (edpcp.quote(PAIR, PAIR[:1].assign(job="Rush"), from_plan="edd", **GAMMA) for _ in range(2))
    assert first.offers == second.offers


def test_a_quote_does_not_go_ahead_of_frozen_work():
    found = edpcp.quote(PAIR, PAIR[:1].assign(job="Rush"), from_plan="edd", freeze=1, **GAMMA, **QUICK)
    assert [[each["job"] for each in offer["hurts"]] for offer in found.offers] == [[], ["B"]]


def test_a_quote_with_people_and_shifts_holds_in_a_plain_simulation():
    for plain in filter(PlainCrews.is_possible, map(PlainCrews, range(8))):
        old, rush = plain.random_plan(), edpcp.Shop(unit="hours")
        rush.add_job("Rush").add_operation({"Saw": 3}, needs="Ana")
        step = Step("Rush", "1", {"Saw": 3}, 0, 0, {"Ana": 1}, None)
        plain.routes["Rush"], plain.release["Rush"], plain.types["Rush"] = [step], 0, ""
        if not plain.ways(step):
            continue
        found = edpcp.quote(plain.shop, rush, from_plan=plain.table(old), cv=0, objective="tardiness", **QUICK)
        for offer in found.offers:
            rows = [row | {"holds": row["holds"].split("; ") if row["holds"] else []} for row in offer["plan"]]
            assert plain.simulate(plain.plan_of(rows))[1][step] == offer["p90"]["Rush"]


@pytest.mark.parametrize(("new", "options", "cause"), [
    (PAIR[:1], {}, "already"),
    (PAIR.assign(job=["", "Rush"]), {}, "first new job has no name"),
    (PAIR[:1].assign(job="Rush", machine="Lahte"), {}, "Is that 'Lathe'"),
    (PAIR[:1].assign(job="Rush").rename(columns={"duration": "duration (min)"}), {}, "same headers"),
    (PAIR[:1].assign(job="Rush"), {"policy": "abort"}, "quote is for the right-shift policy"),
])  # fmt: skip
def test_a_quote_is_refused_with_the_cause(new, options, cause):
    with pytest.raises(edpcp.InputError, match=cause):
        edpcp.quote(PAIR, new, from_plan="edd", **GAMMA | options)


def test_the_new_jobs_have_their_own_decimal_mark_and_leave_the_start_alone(tmp_path):
    (tmp_path / "jobs.csv").write_text("job,machine,duration (h),release\nA,Lathe,2.125,2027-03-01 08:00\n")
    (tmp_path / "new.csv").write_text("job;machine;duration (h);release\nN;Lathe;1,375;\nO;Saw;0,5;2027-03-01 05:00\n")
    found = edpcp.quote(tmp_path / "jobs.csv", tmp_path / "new.csv", from_plan="edd", freeze=1, cv=0, **QUICK)
    assert found.offers[0]["p90_time"] == {"N": "2027-03-01 11:30", "O": "2027-03-01 08:30"}
    assert "Only the new jobs use Saw" in " ".join(found.notes)


def test_the_commands_lead_with_their_answer_and_keep_names_as_text(tmp_path):
    name = "<b>Rush"
    tables = {"jobs": PAIR, "two": PAIR.assign(machine=["Lathe", "Mill"]), "rush": PAIR[:1].assign(job=name)}
    tables["both"] = pd.concat([PAIR, tables["rush"]])
    for file, table in tables.items():
        table.to_csv(tmp_path / f"{file}.csv", index=False)
    usual = ["--policy", "right-shift", "--seed", 1, "--report", "page.html", "--table", "table.csv"]
    done = command("whatif", "jobs.csv", "two.csv", *usual, cwd=tmp_path)
    assert "two.csv" in done.stdout.split("\n\n")[1] and len(pd.read_csv(tmp_path / "table.csv")) == 2
    flags = ["--from-plan", "edd", "--plan", "plan.csv", "--offer", 2, "--json"]
    found = json.loads(command("quote", "jobs.csv", "rush.csv", *flags, *usual, cwd=tmp_path).stdout)
    page = (tmp_path / "page.html").read_text()
    assert name not in page and "&lt;b&gt;Rush" in page
    jobs = edpcp.evaluate(tmp_path / "both.csv", tmp_path / "plan.csv", policy="right-shift").jobs.set_index("job")
    assert jobs["p90"][name] == pytest.approx(found["offers"][1]["p90"][name], rel=0.02)


def test_a_new_job_brings_its_steps_where_the_routes_are_listed_by_job():
    orders = pd.DataFrame({"order": ["A"], "due": 4})
    steps = pd.DataFrame({"job": "A", "step": [1, 2], "machine": ["Saw", "Lathe"], "duration": 2})
    rush = steps.assign(job=["Rush", ""], duration=[1, 3], due=[9, None])
    offer = edpcp.quote(orders, rush, routes=steps, from_plan="edd", cv=0).offers[0]
    assert offer["p90"] == {"Rush": 7} and offer["on_time"] == {"Rush": 1}
    assert edpcp.quote(orders, rush.assign(wait=10), routes=steps, from_plan="edd", cv=0).offers[0]["p90"]["Rush"] == 26
    with_an_old_route = pd.concat([steps, steps.assign(job="Rush")])
    for new, routes, cause in (
        (steps, steps, "already has a job 'A'"),
        (rush, with_an_old_route, "already has a job 'Rush'"),
        (rush.drop(columns="step"), steps, "numbers each job's steps"),
        (rush.rename(columns={"duration": "duration (min)"}), steps, "the same headers and units"),
    ):
        with pytest.raises(edpcp.InputError, match=cause):
            edpcp.quote(orders, new, routes=routes, from_plan="edd", cv=0)


def test_an_offers_plan_has_real_dates_in_a_workbook(tmp_path):
    jobs = PAIR.assign(due="2027-03-02 08:00", setup=1)
    shop = {"start": "2027-03-01 08:00", "unit": "hours", "cv": 0}
    write_offer(edpcp.quote(jobs, jobs[:1].assign(job="Rush"), from_plan="edd", **shop), 1, tmp_path / "plan.xlsx")
    assert pd.read_excel(tmp_path / "plan.xlsx", engine="calamine")["end"].max() == pd.Timestamp("2027-03-01 23:00")


@pytest.mark.parametrize("family", ["gamma", "lognormal"])
def test_promises_from_four_records_hold_nine_times_in_ten(family):
    """Without the error of the fit, about eight in ten hold."""
    rng, means, held = np.random.default_rng(1), np.linspace(2, 5, 16), []
    truth = stats.gamma(11, scale=means / 11) if family == "gamma" else stats.lognorm(0.3, scale=means)
    names = list("ABCDEFGHIJKLMNOP")
    jobs = pd.DataFrame({"job": names, "machine": names, "duration": means, "due": 9})
    for _ in range(30):
        history = pd.DataFrame({"job": names * 4, "duration": truth.rvs((4, 16), random_state=rng).ravel()})
        problem = edpcp.load(jobs, history=history, policy="right-shift")
        problem.deadline = 0  # One batch of worlds is enough.
        held.append(truth.cdf(problem.figures(problem.dispatched("edd")).jobs["p90"]))
    assert 0.87 < np.mean(held) < 0.94
