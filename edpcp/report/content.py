"""What the terminal, the notebook and the page say about a result, a sweep or a comparison."""

from __future__ import annotations

from edpcp.report.reading_content import is_of_files
from edpcp.report.render.parts import Content
from edpcp.report.schedule.content import schedule_content
from edpcp.report.study.comparison_content import comparison_content
from edpcp.report.study.grid_content import grid_content
from edpcp.report.study.plans_content import plans_content
from edpcp.report.study.quote_content import quote_content
from edpcp.report.study.sweep_content import sweep_content
from edpcp.report.study.what_if_content import what_if_content
from edpcp.report.summary import decision_content
from edpcp.saa.result import Result
from edpcp.scheduling.analysis.view import ScheduleView, view_of
from edpcp.study import Comparison, PlanComparison, Quote, Sweep, WhatIf
from edpcp.study.tally import notes_on

Found = Result | Sweep | Comparison | PlanComparison | WhatIf | Quote


def content_of(found: Found) -> Content:
    """Return the content that suits what was found, with the notes on the reading moved to the top as cautions."""
    if isinstance(found, Result):
        view = view_of(found)
        content = schedule_content(view) if isinstance(view, ScheduleView) else decision_content(view)
        readings = [view.reading]
    elif isinstance(found, Sweep):
        content, readings = grid_content(found) if found.grid else sweep_content(found), [found.reading]
    elif isinstance(found, PlanComparison):
        content, readings = plans_content(found), [found.reading]
    elif isinstance(found, Quote):
        content, readings = quote_content(found), [found.reading]
    elif isinstance(found, WhatIf):
        content, readings = what_if_content(found), found.readings[:1]
    else:
        content, readings = comparison_content(found), list(found.readings)
    known = [each for each in readings if each]  # A result that an earlier release stored has none.
    above = [*notes_on(known), *content.cautions]
    facts = [(label, text) for label, text in content.facts if text not in above]
    return content._replace(facts=facts, cautions=above, readings=list(filter(is_of_files, known)))
