"""No step outlasts the time limit, and Ctrl-C loses nothing that is known. A slow step here would take an hour."""

import sys
import threading
import time

import numpy as np
import pytest

import edpcp
from edpcp.report import write_report
from edpcp.saa import clock
from edpcp.solvers.limits import Limits, TimeUp


@pytest.fixture(autouse=True)
def short_grace(monkeypatch):
    monkeypatch.setattr(clock, "GRACE", 0.1)


def for_an_hour():
    for _ in range(360_000):
        try:  # noqa: SIM105
            time.sleep(0.01)
        except Exception:  # A user's own guard must not swallow the alarm.
            pass


def test_an_overdue_step_ends_and_one_in_time_does_not():
    assert isinstance(clock.in_time(for_an_hour, Limits(deadline=0), lambda stop: stop), TimeUp)
    assert clock.in_time(lambda: "done", Limits(), lambda stop: stop) == "done"
    assert "alarm" not in [thread.name for thread in threading.enumerate()]


def test_a_step_that_nothing_could_replace_runs_on():
    found = clock.in_time(lambda: time.sleep(0.3) or "done", Limits(deadline=0), repr, may_end=lambda: False)
    assert found == "done"


def test_an_import_is_never_left_half_done(tmp_path, monkeypatch):
    (tmp_path / "slow_import.py").write_text("import time\nfor _ in range(30):\n    time.sleep(0.01)\nwhole = True\n")
    monkeypatch.syspath_prepend(tmp_path)
    clock.in_time(lambda: __import__("slow_import") and for_an_hour(), Limits(deadline=0), repr)
    assert sys.modules.pop("slow_import").whole


def newsvendor(draw):
    m = edpcp.Model()
    order, demand = m.int_var("order", 0, 100), m.uncertain("demand", draw)
    m.maximize(edpcp.expectation(4 * np.minimum(order, demand)) - order)
    return m


def slow_for_many(rng, count):
    if count > 100:
        for_an_hour()
    return rng.uniform(0, 100, count)


def test_a_sampler_that_is_too_slow_for_a_batch_still_gives_a_value():
    model = newsvendor(slow_for_many)
    for result in (
        edpcp.solve(model, time_limit=0.3, seed=1, workers=1),
        edpcp.evaluate(model, {"order": 75}, time_limit=0.3, seed=1),
    ):
        order = result["order"]
        assert order > 0 and result.value.low <= 3 * order - order**2 / 50 <= result.value.high
    assert result.details["vss"] == {"unavailable": "the time limit was reached"}


def interrupting(text):
    def progress(message):
        if text in str(message):
            raise KeyboardInterrupt

    return progress


def test_an_interrupted_evaluation_of_a_model_keeps_what_it_has():
    model = newsvendor(lambda rng, count: rng.uniform(0, 100, count))
    result = edpcp.evaluate(model, {"order": 75}, seed=1, progress=interrupting("mean world"))
    assert result.stopped_by == "interrupt" and result.value.estimate == pytest.approx(112.5, abs=1)
    assert result.details["quantiles"] and "EVPI" in repr(result)
    assert result.details["vss"] == result.details["evpi"] == {"unavailable": "it was interrupted"}


def test_an_interrupted_evaluation_of_a_plan_keeps_its_value(tmp_path):
    whole = edpcp.evaluate("jg-5x2-hard", "edd", seed=1)
    result = edpcp.evaluate("jg-5x2-hard", "edd", seed=1, progress=interrupting("mean durations"))
    assert (result.stopped_by, result.value, result.details["jobs"]) == (
        "interrupt",
        whole.value,
        whole.details["jobs"],
    )
    write_report(result, tmp_path / "page.html")
    assert "interrupted before this plan was compared" in (tmp_path / "page.html").read_text("utf-8")
    assert "interrupted" in repr(result)


def test_ctrl_c_while_a_plan_is_described_keeps_the_plan(monkeypatch):
    problem = edpcp.load("jg-5x2-hard")
    figures, calls = type(problem).figures, []

    def once_interrupted(self, plan):
        calls.append(1)
        if len(calls) == 1:
            raise KeyboardInterrupt
        return figures(self, plan)

    monkeypatch.setattr(type(problem), "figures", once_interrupted)
    result = edpcp.solve(problem, seed=1)
    assert result.stopped_by == "interrupt" and result.value.estimate == pytest.approx(3.3994, abs=1e-4)
