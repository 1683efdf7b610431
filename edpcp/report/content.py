"""What the terminal, the notebook and the page say about a result, a sweep or a comparison."""

from __future__ import annotations

from edpcp.report.decision_content import decision_content
from edpcp.report.reading_content import is_of_files
from edpcp.report.render.parts import Content
from edpcp.report.schedule.content import schedule_content
from edpcp.report.study.comparison_content import comparison_content
from edpcp.report.study.sweep_content import sweep_content
from edpcp.saa.result import Result
from edpcp.study import Comparison, Sweep
from edpcp.study.tally import notes_on

Found = Result | Sweep | Comparison


def content_of(found: Found) -> Content:
    if isinstance(found, Result):
        content = schedule_content(found) if "plan" in found.details else decision_content(found)
        readings = [found.details.get("reading")]
    elif isinstance(found, Sweep):
        content, readings = sweep_content(found), [found.reading]
    else:
        content, readings = comparison_content(found), list(found.readings)
    known = [each for each in readings if each]  # A result that an earlier release stored has none.
    above = notes_on(known)
    facts = [(label, text) for label, text in content.facts if text not in above]
    return content._replace(facts=facts, cautions=above, readings=list(filter(is_of_files, known)))
