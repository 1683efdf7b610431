"""What is said of a result that is no schedule."""

from __future__ import annotations

from edpcp.report.render.parts import NEARLY_NEVER, Content, TextTable, chance, outcome_label
from edpcp.saa.result import Result


def decision_content(result: Result) -> Content:
    subject = "this decision" if result.settings.get("method") == "evaluate" else "the best decision found"
    answer = f"For {subject}, the {result.objective} is {result._value_text()}."
    outcomes = result.details.get("distribution", [])
    shares = [[outcome_label(row), chance(max(row["probability"], NEARLY_NEVER))] for row in outcomes]
    tables = (
        [TextTable("The distribution of the outcome", ["Outcome", "Chance"], shares, 1, long=True)] if shares else []
    )
    facts = [*result._decision_rows(), *result._summary()]
    return Content(f"{result.problem}: {result.sense}imise the {result.objective}", [answer], tables, facts)
