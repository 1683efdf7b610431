"""Tables for other tools."""

import csv

import pandas as pd
import pytest
from markdown_it import MarkdownIt

import edpcp
from edpcp.report import write_table

NAMES = ["</script>", "=1+1", '"><img src=x>', r"a|b_*c* [d](e) \input{f} 5% & $g$ #~^`h`"]


@pytest.fixture(scope="module", params=["comparison", "schedule"])
def found(request):
    if request.param == "schedule":
        return edpcp.solve(pd.DataFrame({"job": NAMES, "machine": "M", "due": 9, "duration": 2}), method="exact")
    return edpcp.compare(dict.fromkeys(NAMES, "rare-world"), rules={"-a": "fixed"}, runs=1, workers=1)


def test_a_spreadsheet_gets_text_and_every_digit(found, tmp_path):
    frame, figure = (found.table, "mean_regret") if hasattr(found, "table") else (found.jobs, "on_time")
    write_table(found, tmp_path / "t.csv")
    write_table(found, tmp_path / "t.xlsx")
    header, *rows = csv.reader((tmp_path / "t.csv").open(encoding="utf-8-sig"))
    assert [row[0] for row in rows] == [NAMES[0], "'=1+1", *NAMES[2:]]
    assert [float(row[header.index(figure)]) for row in rows] == frame[figure].tolist()
    assert pd.read_excel(tmp_path / "t.xlsx", engine="calamine").iloc[:, 0].tolist() == NAMES


def test_markdown_shows_the_names_as_they_are(found, tmp_path):
    write_table(found, tmp_path / "t.md")
    tokens = MarkdownIt().enable("table").parse((tmp_path / "t.md").read_text("utf-8"))
    cells = [each.children for each in tokens if each.type == "inline"]
    assert {part.type for cell in cells for part in cell} == {"text"}
    assert set(NAMES) <= {"".join(part.content for part in cell) for cell in cells}


def test_latex_gets_no_command_from_a_name(found, tmp_path):
    write_table(found, tmp_path / "t.tex")
    text = (tmp_path / "t.tex").read_text("ascii")
    assert r"a\textbar{}b\_{*}c{*} {[}d](e) \textbackslash{}input\{f\} 5\% \& \$g\$ \#" in text
    assert r"\textless{}/script\textgreater{}" in text and r"\input" not in text


def test_latex_keeps_two_hyphens_apart(tmp_path):
    table = pd.DataFrame({"job": ["A--1"], "machine": "M", "due": 5, "duration": 2})
    write_table(edpcp.evaluate(table, "edd", seed=1), tmp_path / "t.tex")
    assert "A-{}-1" in (tmp_path / "t.tex").read_text("ascii")


def test_an_unknown_ending_is_refused(found, tmp_path):
    with pytest.raises(edpcp.InputError, match=r"end in \.csv"):
        write_table(found, tmp_path / "t.docx")


def test_a_rules_name_stays_text_in_a_tables_note(tmp_path):
    found = edpcp.compare("rare-world", rules={"<b>\n\\input{f}": "fixed"}, runs=1, workers=1)
    for name, unsafe in (("t.md", "<b>"), ("t.tex", "\n\\input")):
        write_table(found, tmp_path / name)
        text = (tmp_path / name).read_text("utf-8")
        assert "not promised by" in text and unsafe not in text
