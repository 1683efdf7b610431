"""How a result, a sweep or a comparison shows itself in Python."""

from __future__ import annotations

from edpcp.report.content import Found, content_of
from edpcp.report.pictures import in_a_notebook
from edpcp.report.render import terminal
from edpcp.report.render.parts import Content
from edpcp.report.render.templates import rendered
from edpcp.report.schedule.content import is_summarised
from edpcp.saa.result import Result
from edpcp.support.console import for_console, printable

_THE_REST = ("More", "result.plan and result.jobs have every row, and edpcp.report.write_report draws them")


def as_text(found: Found) -> str:
    return for_console(printable(terminal.as_text(_content(found), wrap=False)))


def as_html(found: Found) -> str:
    return rendered("notebook.html", content=_content(found), pictures=in_a_notebook(found))


def _content(found: Found) -> Content:
    content = content_of(found)
    if isinstance(found, Result) and is_summarised(found):
        return content._replace(facts=[*content.facts, _THE_REST])
    return content
