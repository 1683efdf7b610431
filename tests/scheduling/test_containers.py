"""Workbooks, DataFrames and encodings, where their libraries would misread them."""

import io
import subprocess
import sys
import zipfile
from datetime import datetime
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest
import xlsxwriter
from helpers import CASES

import edpcp

TABLES = CASES / "tables"
ROWS = [["job", "due", "M1", "M2"], ["A", 9, 2, 3], ["B", 9, 4, 1]]
MEANS = [[2, 3], [4, 1]]


@pytest.fixture
def book(tmp_path):
    def saved(edit):
        with xlsxwriter.Workbook(tmp_path / "book.xlsx") as workbook:
            sheet = workbook.add_worksheet("Today")
            for line, cells in enumerate(ROWS):
                sheet.write_row(line, 0, cells)
            edit(workbook, sheet)
        return tmp_path / "book.xlsx"

    return saved


def means(source, **options):
    return edpcp.load(source, **options).shop.durations.mean.tolist()


@pytest.mark.parametrize(("name", "message"), [
    ("error-cell.xlsx", r"row 2, column 'Lathe' \(cell C2\): it holds the error #N/A"),
    ("uncalculated.xlsx", r"\(cell D2\): its formula was never calculated"),
    ("millimetres.csv", "mm, which is no unit of time"),
])  # fmt: skip
def test_the_cases_that_are_refused(name, message):
    with pytest.raises(edpcp.InputError, match=message):
        edpcp.load(TABLES / name)


@pytest.mark.parametrize(("cell", "value"), [("A2", "#REF!"), ("B3", "#DIV/0!"), ("D2", "#VALUE!"), ("B2", "")])
def test_a_formula_with_no_value_is_refused_in_any_column_that_is_used(book, cell, value):
    with pytest.raises(edpcp.InputError, match=f"cell {cell}"):
        edpcp.load(book(lambda _, sheet: sheet.write_formula(cell, "=1+1", None, value)))


def test_formulas_with_values_and_errors_in_unused_columns_are_read(book, load):
    def edit(_, sheet):
        sheet.write_formula("C2", "=1+1", None, 2)
        sheet.write_column("E1", ["Customer"])
        sheet.write_formula("E2", "=NA()", None, "#N/A")

    assert means(book(edit)) == MEANS
    with pytest.raises(edpcp.InputError, match="row 2, column 'machine': it holds the error #N/A"):
        load("job,machine,duration,due\nA,#N/A,1,2\n")


def test_a_hidden_sheet_is_read_only_when_it_is_named_or_alone(book):
    def edit(workbook, _):
        old = workbook.add_worksheet("Old")
        old.write_row(0, 0, ["job", "release", "due", "machine", "duration"])
        old.write_row(1, 0, ["Z", 0, 9, "M", 7])
        old.hide()

    path = book(edit)
    assert means(path) == MEANS and "from Today, and not from Old (hidden)" in edpcp.check(path)["notes"][0]
    assert means(path, sheet="Old") == [[7]] and not edpcp.check(path, sheet="Old")["notes"]
    assert "Old, a hidden sheet" in edpcp.check(path, ignore="Today")["notes"][0]


def test_hidden_rows_get_a_note(book):
    source = book(lambda _, sheet: sheet.set_row(2, options={"hidden": True}))
    (note,) = edpcp.check(source, layout="alternatives")["notes"]
    assert "hidden or filtered out, and they were read: 3" in note


def test_a_far_cell_is_dropped_if_blank_or_else_refused_in_little_memory(book):
    far = book(lambda workbook, _: workbook.add_worksheet("Scrap").write("XFD1048576", "x"))
    assert means(far, sheet="Today") == means(far, ignore="Scrap") == MEANS
    with pytest.raises(edpcp.InputError, match="sheet Scrap.*XFD1048576 lies far"):
        edpcp.load(far)
    if sys.platform == "linux":
        program = "import edpcp, sys; print(edpcp.check(sys.argv[1])['jobs'], open('/proc/self/status').read())"
        words = subprocess.check_output([sys.executable, "-c", program, TABLES / "far-cell.xlsx"], text=True).split()
        assert words[0] == "2" and int(words[words.index("VmHWM:") + 1]) < 300_000


def open_document(path, rows):
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest:manifest/>")
        table = "".join(f"<table:table-row{row}</table:table-row>" for row in rows)
        archive.writestr("content.xml", f'<office:body><table:table table:name="S">{table}</table:table></office:body>')
    return path


def test_an_open_document_sheet_has_the_same_guards(tmp_path):
    text = '<table:table-cell office:value-type="string"{}><text:p>{}</text:p></table:table-cell>'.format
    header, row = (">" + "".join(text("", cell) for cell in cells) for cells in (ROWS[0], ROWS[1][:3]))
    assert means(open_document(tmp_path / "a.ods", [header, row + text("", 3)])) == MEANS[:1]
    error = text(' office:string-value="" calcext:value-type="error"', "#N/A")
    with pytest.raises(edpcp.InputError, match="cell D2.*#N/A"):
        edpcp.load(open_document(tmp_path / "a.ods", [header, row + error]))
    gaps = (
        ' table:number-rows-repeated="900000"><table:table-cell/>',
        '><table:table-cell table:number-columns-repeated="9"/>',
    )
    with pytest.raises(edpcp.InputError, match="J900003 lies far"):
        edpcp.load(open_document(tmp_path / "a.ods", [header, row, gaps[0], gaps[1] + text("", "x")]))


FRAME = pd.DataFrame(ROWS[1:], columns=ROWS[0])
HOUR = pd.Timedelta(hours=1)
LONG = FRAME.melt(["job", "due"], var_name="machine", value_name="duration")


def with_levels(*labels):
    return FRAME.set_axis(pd.MultiIndex.from_tuples(labels), axis=1)


@pytest.mark.parametrize(("frame", "options"), [
    (FRAME.set_index("job"), {}), (FRAME.set_index("job").rename_axis(None), {}),
    (FRAME.set_index("job", drop=False), {}),
    (FRAME.set_axis([7, 3]), {}), (FRAME.set_axis(["x", "y"]), {}), (LONG.set_index(["job", "machine"]), {}),
    (with_levels(("job", ""), ("due", ""), ("duration", "M1"), ("duration", "M2")), {}),
    (with_levels(("About", "job"), ("About", "due"), ("M1", "duration"), ("M2", "duration")), {}),
    (LONG.pivot(index=["job", "due"], columns="machine"), {}),
    (LONG.assign(duration=LONG["duration"].map(Decimal)), {}), (LONG.convert_dtypes().astype({"job": "category"}), {}),
    (LONG.assign(duration=HOUR * LONG["duration"]), {"unit": "hours"}),
    (LONG.assign(duration=HOUR * LONG["duration"], due=9 * HOUR), {"start": "0:00"}),
])  # fmt: skip
def test_frames_as_people_keep_them(frame, options):
    shop = edpcp.load(frame, **options).shop
    assert (shop.jobs, shop.machines, shop.durations.mean.tolist()) == (("A", "B"), ("M1", "M2"), MEANS)
    assert (shop.due - shop.start).tolist() == [9, 9]


@pytest.mark.parametrize(("encoding", "names"), [
    *(("cp1250", each) for each in ("Hřídel Frézka", "Wałek", "Łożysko", "Šroub Čep", "Erőmű", "Şurub", "Kućište")),
    *(("gbk", each) for each in ("车床 铣床", "轴 齿轮", "车床", "订单一 钻床")),
    *(("cp1252", each) for each in ("Größe", "Pièce", "Produção", "Cigüeñal", "Bøsning", "Ø20 90°", "m³ 5€", "Unità")),
    ("cp1251", "Вал Токарный"), ("cp1254", "Dişli Kasnağ\u0131"), ("cp1253", "Τόρνος"), ("cp932", "旋盤 フライス"),
    ("cp949", "선반 밀링 연삭기 드릴"),
])  # fmt: skip
def test_the_encoding_of_a_short_table(tmp_path, encoding, names):
    text = "job,machine,due,duration\n" + "".join(f"{name},M,5,2\n" for name in names.split())
    (tmp_path / "jobs.csv").write_bytes(text.encode(encoding))
    problem = edpcp.load(tmp_path / "jobs.csv")
    assert list(problem.shop.jobs) == names.split() and "--encoding" in problem.account()["notes"][0]


def test_a_result_prints_on_a_windows_console(monkeypatch):
    result = edpcp.solve(FRAME.assign(job=["轴", "B"]), seed=1, workers=1)
    assert "τ" in str(result)
    monkeypatch.setattr(sys, "stdout", console := io.TextIOWrapper(io.BytesIO(), "cp1252", write_through=True))
    print(result)
    assert b"tau" in console.buffer.getvalue()


def test_a_frame_may_hold_lists():
    frame = pd.DataFrame({"job": ["A", "B"], "machine": [["M1", "M2"], ["M1"]], "duration": 1})
    shop = edpcp.load(frame.assign(after=[np.array([]), np.array(["A"])])).shop
    assert shop.machines == ("M1", "M2") and shop.operations.after == ((), (0,))


def test_spaces_in_a_header_do_not_outvote_its_commas(load):
    shop = load(
        "job,due,Borer,Big lathe duration machine\nA,9,3,4\nB,9,4,5\n", ignore="Big lathe duration machine"
    ).shop
    assert list(shop.machines) == ["Borer"]


@pytest.mark.parametrize(("name", "hours"), [
    ("east-asian-times.xlsx", [1.5, 6]), ("over-a-day.xlsx", [1.5, 30]), ("over-a-day.ods", [1.5, 30]),
])  # fmt: skip
def test_a_duration_in_a_format_for_times_is_read_in_full(name, hours):
    assert edpcp.load(CASES / "reading" / name).shop.durations.mean.ravel().tolist() == hours


@pytest.mark.parametrize("code", [20, "hh:mm:ss", "[$-409]h:mm AM/PM", "[h]:mm", "yyyy-mm-dd hh:mm"])
def test_only_a_format_for_times_makes_a_number_of_days_a_duration(tmp_path, code):
    with xlsxwriter.Workbook(path := tmp_path / "jobs.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["job", "machine", "duration (h)", "due"])
        for line, days in enumerate([1, 2.5], 1):
            sheet.write_row(line, 0, [f"J{line}", "M"])
            sheet.write(line, 2, days, book.add_format({"num_format": code}))
            sheet.write_datetime(line, 3, datetime(2027, 3, 9, 6), book.add_format({"num_format": "h:mm"}))
    if code == "yyyy-mm-dd hh:mm":
        with pytest.raises(edpcp.InputError, match="is not a number"):
            edpcp.load(path, start="2027-03-01")
    else:
        shop = edpcp.load(path, start="2027-03-01").shop
        assert shop.durations.mean.ravel().tolist() == [24, 60] and shop.due.tolist() == [8 * 24 + 6] * 2


@pytest.mark.parametrize("code", [
    r"_-* #,##0.00\ _C_H_F_-;\-* #,##0.00\ _C_H_F_-;_-@_-", "0.0_h", "0.0*h", r"0.0\h", '0.0" h"', "[White]0.0",
    "[$CHF-807] 0.00", "[$-zh-CN]0.0", "General_h", '0.0;"hh:mm"',
])  # fmt: skip
def test_an_h_in_a_format_for_numbers_leaves_them_as_they_are(tmp_path, code):
    with xlsxwriter.Workbook(path := tmp_path / "jobs.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["job", "machine", "duration (h)"])
        sheet.write_row(1, 0, ["A", "M", 2.5], book.add_format({"num_format": code}))
    assert edpcp.load(path).shop.durations.mean.item() == 2.5
