"""Printing what a command found, and writing its files."""

from __future__ import annotations

import json
from typing import Any

from edpcp.cli import process, signals
from edpcp.cli.declaring import listed
from edpcp.cli.progress import progress_bar
from edpcp.support.errors import InputError

_FILES = ("plan", "table", "differences", "traces", "plots", "report")  # in the order of writing: the slowest last
_REST_OF_A_PLAN = {
    "plan": "--plan FILE writes every operation",
    "table": "--table FILE writes every job",
    "report": "--report FILE draws them",
}
_REST_OF_A_DECISION = {"table": "--table FILE writes every entry", "report": "--report FILE shows them all"}


def pop_outputs(options: dict[str, Any]) -> dict[str, Any]:
    """Remove the flags that say where the result goes, and return them."""
    return {name: options.pop(name) for name in ("json", *_FILES) if name in options}


def check_for(problem: Any, outputs: dict[str, Any]) -> None:
    """Refuse `--plan` for a problem that is not a schedule, before any time is spent on solving it."""
    from edpcp.scheduling.simulation.problem import SchedulingProblem

    if "plan" in outputs and not isinstance(problem, SchedulingProblem):
        raise InputError(f"{problem.name} is not a schedule, so it has no plan; use --table or --json")


def deliver(found: Any, outputs: dict[str, Any]) -> None:
    """Write the files that `outputs` names, and then print the result. A file that fails does not stop the others."""
    signals.outlast_terminal()
    written, faults, interrupted = [], [], False
    files = [(name, path) for name in _FILES for path in listed(outputs, name)]
    for name, path in files:
        try:
            written += _write(name, found, path, outputs.get("offer"))
        except InputError as error:
            faults.append(str(error))
        except KeyboardInterrupt:
            interrupted = True
    process.say(json.dumps(found.to_dict(), allow_nan=False) if outputs.get("json") else _text(found, outputs, written))
    if faults:
        raise InputError("\n".join(faults))
    if interrupted or getattr(found, "interrupted", False) or getattr(found, "stopped_by", None) == "interrupt":
        raise SystemExit(process.INTERRUPTED)


def _write(name: str, found: Any, path: str, offer: int | None) -> list[str]:
    """Write one output, and return the names of its files. A quote's plan is that of one `offer`."""
    from edpcp.report import write_plots, write_report, write_table
    from edpcp.report.exports import write_offer
    from edpcp.scheduling import write_plan

    if name == "plots":
        with progress_bar("drawing the plots"):
            return write_plots(found, path) or [f"nothing into {path} (no plot would show anything)"]
    if name == "plan" and offer is not None:
        write_offer(found, offer, path)
        return [f"{path} (the plan of offer {offer}; to follow it, first add the new jobs to the shop's job table)"]
    if name == "plan":
        write_plan(found, path)
    elif name == "report":
        with progress_bar("writing the report"):
            write_report(found, path)
    else:
        write_table(found, path, differences=name == "differences", traces=name == "traces")
    return [path]


def _text(found: Any, outputs: dict[str, Any], written: list[str]) -> str:
    from edpcp.report.content import content_of
    from edpcp.report.reading_content import reading_facts
    from edpcp.report.render import terminal

    content, last = content_of(found), []
    rest = _REST_OF_A_DECISION if content.decision else _REST_OF_A_PLAN
    offers = [text for name, text in rest.items() if name not in outputs]
    if offers and content.abridged:
        last.append(("More", "; ".join(offers)))
    if written:
        last.append(("Wrote", ", ".join(written)))
    blocks = filter(None, [*map(reading_facts, content.readings), last])
    return "\n\n".join([terminal.as_text(content), *map(terminal.labelled, blocks)])
