"""Plans and jobs as DataFrames, and shops made of them."""

import numpy as np
import pandas as pd
import pytest
from helpers import ROOT

import edpcp
from edpcp.scheduling import write_plan

ROUTE = pd.DataFrame({"job": "007", "operation": ["cut", "drill"], "machine": "M", "duration (h)": [3, 6], "setup": 1})


def test_dates_come_back_as_timestamps():
    shop = {"start": "2027-03-05 08:00", "shifts": "Mon-Fri 08:00-16:00", "due": "2027-03-08 12:00", "cv": 0}
    result = edpcp.evaluate(ROUTE, "edd", **shop)
    assert result.plan[["job", "operation", "position"]].to_numpy().tolist() == [["007", "cut", 1], ["007", "drill", 2]]
    assert result.plan["start"].tolist() == [pd.Timestamp("2027-03-05 09:00"), pd.Timestamp("2027-03-05 13:00")]
    assert result.plan["end"].iloc[1] == result.jobs["p90"].iloc[0] == pd.Timestamp("2027-03-08 11:00")
    assert (result.jobs["due"] - result.jobs["p90"]).tolist() == [pd.Timedelta(hours=1)]
    assert result.details["plan"][0]["start"] == 1


@pytest.mark.parametrize("policy", ["abort", "right-shift"])
@pytest.mark.parametrize(
    ("release", "due", "kind"), [(8, 11, "f"), ("08:00", "11:00", "m"), ("2027-03-05 08:00", "2027-03-05 11:00", "M")]
)
def test_the_plan_can_be_evaluated_again(policy, release, due, kind):
    table = pd.DataFrame({"job": list("ABC"), "machine": "M", "release": release, "due": due, "duration (h)": 1.3})
    result = edpcp.solve(table, policy=policy, rule="fixed:replications=2", seed=1)
    assert result.plan["start"].dtype.kind == result.jobs["p90"].dtype.kind == kind
    again = edpcp.evaluate(table, result.plan, policy=policy, seed=1)
    for name, values in result.decision.items():
        assert again.decision[name] == pytest.approx(values, nan_ok=True)


def test_a_shop_of_dataframes_is_the_shop_of_its_workbook():
    path, sheets = (
        ROOT / "examples" / "workshop.xlsx",
        {"routes": "Routes", "changeovers": "Changeovers", "resources": "Machines"},
    )
    frames = pd.read_excel(path, sheet_name=None, engine="calamine")
    shop = edpcp.load(frames["Orders"], **{name: frames[sheet] for name, sheet in sheets.items()})
    own, from_file = shop.describe(shop.dispatched("edd")), edpcp.load(path)
    assert own["plan"] == from_file.describe(from_file.dispatched("edd"))["plan"]


def test_a_result_of_the_first_release_has_frames_too():
    result = edpcp.Result.load(ROOT / "tests" / "formats" / "schedule-1.json")
    assert result.jobs["on_time"].sum() == pytest.approx(1.9521, abs=1e-4) and result.jobs["p90"].isna().all()
    assert np.isnan(result.plan.set_index("job").loc["J1", "start"])


def test_what_is_no_schedule_has_no_plan():
    with pytest.raises(AttributeError, match="rare-world is not a schedule"):
        edpcp.solve("rare-world").plan  # noqa: B018


def test_a_workbook_of_operations_has_real_dates(tmp_path):
    result = edpcp.evaluate(ROUTE, "edd", start="2027-03-05 08:00", cv=0)
    write_plan(result, tmp_path / "plan.xlsx")
    assert pd.read_excel(tmp_path / "plan.xlsx", engine="calamine")["end"].tolist() == result.plan["end"].tolist()
