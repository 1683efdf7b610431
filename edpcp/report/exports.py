"""Tables for other tools: every digit for a spreadsheet, and the figures as shown for a paper."""

from __future__ import annotations

import math
import os
import re
from collections.abc import Collection, Iterable
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

from edpcp import tables
from edpcp.report.content import Found, content_of
from edpcp.report.decision_tables import entry_rows, whole_tables
from edpcp.report.render.parts import TextTable
from edpcp.report.schedule.tables import jobs_table
from edpcp.report.study.comparison_content import differences_table, effort_table, main_table
from edpcp.report.study.plans_content import pairs_table
from edpcp.saa.result import Result
from edpcp.saa.view import ResultView
from edpcp.scheduling.analysis.view import ScheduleView, view_of
from edpcp.study import Comparison, PlanComparison, Quote, Sweep, WhatIf
from edpcp.support.errors import InputError
from edpcp.support.files import write_whole

DATA_ENDINGS = (".csv", ".tsv", ".xlsx")
ENDINGS = (*DATA_ENDINGS, ".md", ".tex")
_DATED = re.compile(r"\d{4}-\d\d-\d\d")
_IN_LATEX = {
    **{letter: f"\\{letter}" for letter in "&%$#_{}"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': r"\texttt{\char34}",
    "[": "{[}",  # At the start of a row, this and the star would belong to the line break before it.
    "*": "{*}",
    "τ": r"$\tau$",
}


def write_table(found: Found, path: str | os.PathLike[str], *, differences: bool = False, traces: bool = False) -> None:
    """Write a schedule's jobs, any other decision, a sweep's points, or the table of any other study.

    With `differences` or `traces`, write that table of a comparison instead.

    The file's ending chooses CSV, TSV, XLSX, Markdown (.md) or LaTeX (.tex). For a decision, the first three have a
    row for every entry, and the other two the tables of the report.
    """
    check_ending(path)
    if differences and not isinstance(found, Comparison | PlanComparison):
        raise InputError("only a comparison has differences")
    if traces and not isinstance(found, Comparison):
        raise InputError("only a comparison of rules has traces")
    if traces and isinstance(found, Comparison):
        _write_traces(found, path)
        return
    if isinstance(found, Result) and not isinstance(view_of(found), ScheduleView):
        _write_decision(view_of(found), path)
        return
    if style := {".md": _as_markdown, ".tex": _as_latex}.get(Path(path).suffix.lower()):
        _write_text(path, map(style, _shown(found, differences)))
        return
    frame = found.jobs if isinstance(found, Result) else found.table
    if isinstance(found, Comparison | PlanComparison) and differences:
        frame = found.differences
    write_frame(frame, path)


def check_ending(path: str | os.PathLike[str], endings: Collection[str] = ENDINGS) -> None:
    """Raise `InputError` unless the file name ends in a format that `write_table` knows."""
    if Path(path).suffix.lower() not in endings:
        raise InputError(f"cannot tell the format of {path}; let its name end in {', '.join(endings)}")


def _write_traces(comparison: Comparison, path: str | os.PathLike[str]) -> None:
    if comparison.traces is None:
        raise InputError("this study kept no traces; run it with traces=True")
    check_ending(path, DATA_ENDINGS)
    write_frame(comparison.traces, path)


def write_frame(frame: Any, path: str | os.PathLike[str]) -> None:
    """Write a DataFrame as CSV, TSV or XLSX."""
    tables.write_table(path, list(frame.columns), [list(map(_plain, row)) for row in frame.itertuples(index=False)])


def write_offer(found: Quote, offer: int, path: str | os.PathLike[str]) -> None:
    """Write the plan of an offer. In a workbook its times are dates, as they are in any other plan."""
    plan = found.plan(offer)
    if Path(path).suffix.lower() == ".xlsx" and "end" in plan:
        for name in ("setup_start", "start", "end"):
            plan[name] = [datetime.fromisoformat(each) if _DATED.match(str(each)) else each for each in plan[name]]
    write_frame(plan, path)


def _write_decision(view: ResultView, path: str | os.PathLike[str]) -> None:
    ending = Path(path).suffix.lower()
    if ending == ".md":  # There may be many tables, and only their titles tell them apart.
        _write_text(path, (f"{_in_markdown(table.title)}\n\n{_as_markdown(table)}" for table in whole_tables(view)))
    elif ending == ".tex":
        _write_text(path, map(_as_latex, whole_tables(view)))
    else:
        header, rows = entry_rows(view)
        tables.write_table(path, header, [list(map(_plain, row)) for row in rows])


def _write_text(path: str | os.PathLike[str], blocks: Iterable[str]) -> None:
    write_whole(path, "\n".join(blocks).encode("utf-8", "replace"))


def _shown(found: Found, differences: bool) -> list[TextTable]:
    """Return the tables as the report shows them, with rounded figures."""
    if isinstance(found, Result):
        view = ScheduleView(found)
        return [jobs_table(view, view.jobs, "The jobs")]
    if isinstance(found, Sweep | WhatIf | Quote):
        return content_of(found).tables
    if isinstance(found, PlanComparison):
        return [pairs_table(found)] if differences else content_of(found).tables
    if differences:
        return [differences_table(found, found.differences.to_dict("records"))]
    return [main_table(found), effort_table(found)]


def _plain(cell: Any) -> Any:
    import pandas as pd

    if isinstance(cell, dict):
        return ", ".join(f"{name} {count}" for name, count in cell.items())
    if pd.isna(cell) or (isinstance(cell, float) and math.isinf(cell)):
        return None
    if isinstance(cell, timedelta):  # a clock time
        minutes, seconds = divmod(round(cell.total_seconds()), 60)
        return f"{minutes // 60:02d}:{minutes % 60:02d}:{seconds:02d}"
    return cell.to_pydatetime() if isinstance(cell, pd.Timestamp) else cell


def _one_line(text: str) -> str:
    return re.sub(r"[\x00-\x1f\x7f-\x9f\u2028\u2029]+", " ", text).strip()


def _in_markdown(text: str) -> str:
    marked = re.sub(r"[\\`*_\[\]|$~@]", r"\\\g<0>", _one_line(text))
    return marked.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")


def _as_markdown(table: TextTable) -> str:
    sides = [":--" if k < table.left else "--:" for k in range(len(table.header))]
    lines = [list(map(_in_markdown, table.header)), sides, *(list(map(_in_markdown, row)) for row in table.rows)]
    note = f"\n{_in_markdown(table.note)}\n" if table.note else ""
    return "".join(f"| {' | '.join(line)} |\n" for line in lines) + note


def _as_latex(table: TextTable) -> str:
    def line(cells: list[str]) -> str:
        texts = [_one_line(cell).translate(str.maketrans(_IN_LATEX)) for cell in cells]
        texts = [re.sub("-(?=-)", "-{}", text) for text in texts]  # Two hyphens would merge into a dash.
        figures = [re.sub(r"(?<![\w-])-(?=\d)", "$-$", text) for text in texts[table.left :]]
        return " & ".join([*texts[: table.left], *figures]) + r" \\"

    sides = "l" * table.left + "r" * (len(table.header) - table.left)
    comment = "% " + _one_line(f"{table.title}. {table.note}").translate(str.maketrans(_IN_LATEX))
    lines = [comment, rf"\begin{{tabular}}{{{sides}}}", r"\hline", line(table.header)]
    return "\n".join([*lines, r"\hline", *map(line, table.rows), r"\hline", r"\end{tabular}", ""])
