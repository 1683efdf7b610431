"""What one table has and another lacks is never dropped in silence."""

import pytest

import edpcp

JOBS = "job,type,machine,duration,due\nA,Shaft,M1,2,9\n"
ROUTED = "job,type,operation,machine,duration\nA,Shaft,10,Saw,5\nA,Shaft,20,Mill,5\nA,Shaft,30,Mill,5\n"
SHAFT = "job,type,due\nA,{},30\n"


def routes(steps):
    """Write a table of routes from text such as "Shaft,10|Shaft,20". Each row has a machine of its own."""
    rows = (f"{step},M{k},5\n" for k, step in enumerate(steps.split("|")))
    return "type,operation,machine,duration\n" + "".join(rows)


@pytest.mark.parametrize(("steps", "stray"), [
    ("Shfat,10|Shaft,20", "Shfat"), ("Shaft,Cut|Gear,Cut|Shft,Turn", "Shft"), ("Shaft,10|Shaft,20|Shafd,10", "Shafd"),
    ("Shaft,10|Shfat,10", "Shfat"), ("Shaft,10|**Shaft**,10", "**Shaft**"),
    ("<b>Shaft</b>&nbsp;,Cut|Shaft,Turn", "<b>Shaft</b>&nbsp;"), ("Shaft,10|Welle,20|Shaft,30", "Welle"),
    ("Gear,10|Gear,20|Welle,10|Shaft,20|Shaft,30", "Welle"), ("Shaft,1|Shaft,2|ditto,3|Gear,1", "ditto"),
    ("P12,10|P12,30|Gear,10|P21,20", "P21"), ("Shaft,0|Shaft,1|x,2|x,3|Gear,0", "x"),
])  # fmt: skip
def test_a_stray_part_of_a_route_gets_a_note(load, steps, stray):
    own = "P12" if "P12" in steps else "Shaft"
    account = load(SHAFT.format(own), routes=routes(steps)).account()
    (note,) = account["notes"]
    assert "No job uses these routes" in note and stray in note and stray in account["left_out"][0]


def test_the_shortest_spare_route_is_named_first_and_a_shop_file_ends_the_note(files, tmp_path):
    whole = "|".join(f"P{number},{step}" for number in range(40) for step in (10, 20))
    source, options = files(SHAFT.format("Shaft"), routes=routes(f"{whole}|Shaft,10|Shfat,20"))
    (note,) = edpcp.check(source, save=tmp_path / "shop.toml", **options)["notes"]
    assert ": Shfat, P0" in note
    account = edpcp.check(tmp_path / "shop.toml")
    assert not account["notes"] and account["left_out"][0].startswith("the routes that no job uses (Shfat, P0")


@pytest.mark.parametrize("header", ["initial_available_time", "Ready time", "AvailableAt"])
def test_other_names_for_when_a_machine_is_free(load, header):
    problem = load(JOBS, resources=f"machine_id,machine_name,{header}\nM1,Machine 1,4\n", ignore="machine_name")
    assert problem.shop.resources.available.tolist() == [4] and not problem.account()["notes"]


@pytest.mark.parametrize(("header", "advice"), [
    ("machine,available_time", "Rename a column to 'available'.*leave out --resources"),
    ("Anlage,count", "Rename the column .* to 'machine'"),
])  # fmt: skip
def test_resources_that_cannot_be_read_are_refused_with_a_remedy(load, header, advice):
    with pytest.raises(edpcp.InputError, match=advice):
        load(JOBS, resources=f"{header}\nM1,4\n")


@pytest.mark.parametrize("copies", [1, 7])
def test_a_record_with_no_operation_goes_by_a_machine_that_is_visited_once(load, copies):
    history = "type,operation,machine,actual\n" + "Shaft,,Saw,9\nShaft,10,Saw,6\nShaft,10,Saw,6\n" * copies
    problem = load(ROUTED, history=history)
    assert problem.shop.durations.mean.ravel().tolist() == [7, 5, 5] and not problem.account()["left_out"]


def test_records_that_match_no_operation_are_counted(load):
    rows = "A,Shaft,10,Saw,6\nA,Shaft,,Mill,6\nZ,Gear,10,Saw,6\nA,Shaft,40,Saw,6\nZ,Shaft,20,,6\n"
    (left_out,) = load(ROUTED, history="job,type,operation,machine,actual\n" + rows).account()["left_out"]
    assert left_out.startswith("3 records of") and left_out.endswith("matching no operation (rows 3, 4, 5)")


@pytest.mark.parametrize(("table", "history", "message", "mended_by"), [
    (JOBS, "caseid,task,actual\nCase1,shaft,2", "job column 'task' has 'shaft'; the shop has 'A'", {"type": "task"}),
    (JOBS, "type,actual\nGear,2", "type column 'type' has 'Gear'; the shop has 'Shaft'", {}),
    (JOBS, "job,machine,Cell,actual\nA,M01,M1,2", "'machine' has 'M01'; the shop has 'M1'", {"machine": "Cell"}),
    (ROUTED, "job,op,Pos,actual\nA,Cut,20,10", "column 'op' has 'Cut'; the shop has '10', '20'", {"operation": "Pos"}),
    (ROUTED, "job,machine,actual\nA,Mill,2", "it has no operation column", {}),
    (JOBS, "job,actual", "no records", {}),
])  # fmt: skip
def test_a_history_that_matches_nothing_is_refused_with_the_names_that_differ(load, table, history, message, mended_by):
    with pytest.raises(edpcp.InputError, match=message):
        load(table, history=history + "\n")
    for field, header in mended_by.items():
        load(table, history=history + "\n", columns={f"history.{field}": header})


def test_a_plan_may_write_a_step_as_a_spreadsheet_does(load, tmp_path):
    (plan := tmp_path / "plan.csv").write_text("job,operation,machine\nA,1.0E+01,Saw\nA,2.00e+01,Mill\nA,30,Mill\n")
    assert edpcp.evaluate(load(ROUTED, cv=0), plan).value.estimate == pytest.approx(15)
    assert load(ROUTED.replace(",20,", ",1E1,")).shop.operations.names == ("10", "1E1", "30")
