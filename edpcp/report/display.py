"""How a result, a sweep or a comparison shows itself in Python. `saa.shown` calls these functions."""

from __future__ import annotations

from edpcp.report.content import Found, content_of
from edpcp.report.pictures import in_a_notebook
from edpcp.report.render import terminal
from edpcp.report.render.parts import Content
from edpcp.report.render.templates import rendered
from edpcp.report.schedule.frames import jobs_frame, plan_frame
from edpcp.support.console import for_console, printable

__all__ = ["as_html", "as_text", "jobs_frame", "plan_frame"]
_REST_OF_A_PLAN = "result.plan and result.jobs have every row, and edpcp.report.write_report draws them"
_REST_OF_A_DECISION = 'result["name"] has every entry of a variable, and edpcp.report.write_table writes them all'


def as_text(found: Found) -> str:
    """Return the text that `repr` gives. Its lines are not wrapped."""
    return for_console(printable(terminal.as_text(_content(found), wrap=False)))


def as_html(found: Found) -> str:
    """Return the fragment of HTML that a notebook shows."""
    return rendered("notebook.html", content=_content(found), pictures=in_a_notebook(found))


def _content(found: Found) -> Content:
    content = content_of(found)
    rest = _REST_OF_A_DECISION if content.decision else _REST_OF_A_PLAN
    return content._replace(facts=[*content.facts, ("More", rest)]) if content.abridged else content
