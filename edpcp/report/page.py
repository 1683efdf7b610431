"""One self-contained HTML file."""

from __future__ import annotations

import base64
import io
import json
import os
import platform
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import edpcp
from edpcp.files import plain, write_whole
from edpcp.report import comparison_plots, schedule_plots
from edpcp.report.axes import NO_TEX
from edpcp.report.content import content_of
from edpcp.report.operation_chart import width_for
from edpcp.report.reading_content import reading_content
from edpcp.saa.result import Result
from edpcp.scheduling.reading.plan_files import has_operations
from edpcp.study import Comparison, Sweep

_MACHINES_IN_A_CHART = 25


class _Picture(NamedTuple):
    title: str
    draw: Callable[..., Any]
    height: float = 3.4
    width: float = 9.5


def write_report(found: Result | Sweep | Comparison, path: str | os.PathLike[str]) -> None:
    """Write the answer, its pictures and tables, and the settings and versions needed to repeat it."""
    from importlib import metadata

    import jinja2

    pictures = _of_result(found) if isinstance(found, Result) else _of_study(found)
    settings = {
        **found.settings,
        **({"seed": found.seed, "confidence": found.confidence} if isinstance(found, Result) else {}),
    }
    versions = {"edpcp": edpcp.__version__, "Python": platform.python_version()}
    versions |= {name: metadata.version(name) for name in ("ortools", "numpy", "scipy")}
    content = content_of(found)
    template = jinja2.Environment(autoescape=True).from_string(Path(__file__).with_name("page.html").read_text("utf-8"))
    page = template.render(
        content=content,
        readings=[reading_content(each) for each in content.readings],
        pictures=[(picture, _svg(picture)) for picture in pictures],
        settings={
            name: value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
            for name, value in plain(settings).items()
            if value is not None
        },
        versions=versions,
    )
    write_whole(path, page.encode("utf-8", "replace"))


def _of_result(result: Result) -> Iterator[_Picture]:
    if plan := result.details.get("plan"):
        detailed = has_operations(result)
        used, roomy = (
            list(dict.fromkeys(row["machine"] for row in plan)),
            len(plan) <= schedule_plots.ROW_A_JOB and not detailed,
        )
        size = len(used) if roomy else _MACHINES_IN_A_CHART
        for start in range(0, len(used), size):
            machines = used[start : start + size]
            height = 1.5 + (0.36 * len(plan) if roomy else 0.48 * len(machines))
            width = 9.5 if roomy else min(80, max(9.5, 0.7 * len(plan) / len(used)))
            if detailed:
                width = width_for(plan)
            yield _Picture("The schedule", partial(schedule_plots.plot_gantt, result, machines=machines), height, width)
        if dated := {row["job"] for row in plan if row["due"] is not None}:
            yield _Picture(
                "The riskiest jobs", partial(schedule_plots.plot_risk, result), 0.9 + 0.26 * min(12, len(dated))
            )
    if "distribution" in result.details:
        yield _Picture("What may happen", partial(schedule_plots.plot_outcomes, result))
    if len(result.trace):
        yield _Picture("The search", partial(schedule_plots.plot_trace, result))


def _of_study(study: Sweep | Comparison) -> Iterator[_Picture]:
    if isinstance(study, Sweep):
        for by in dict.fromkeys(study.table["varied"]):
            yield _Picture(f"Reliability against {by}", partial(comparison_plots.plot_sweep, study, by=by), 4)
        return
    for name in dict.fromkeys(study.table.get("problem", [])):
        rows = int((study.table["problem"] == name).sum())
        yield _Picture(
            f"{name}: promised against observed confidence",
            partial(comparison_plots.plot_coverage, study, problem=name),
            1.2 + 0.35 * rows,
        )
        yield _Picture(f"{name}: regret against effort", partial(comparison_plots.plot_regret, study, problem=name))
        for by in ("replication", "seconds"):
            yield _Picture(
                f"{name}: progress by {by}", partial(comparison_plots.plot_progress, study, problem=name, by=by)
            )


def _svg(picture: _Picture) -> str:
    import matplotlib
    from matplotlib.figure import Figure

    output = io.BytesIO()
    # Text stays text, so the browser supplies the letters that Matplotlib's font lacks.
    with matplotlib.rc_context({"svg.fonttype": "none", "svg.hashsalt": "edpcp", **NO_TEX}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure = Figure((picture.width, picture.height), layout="constrained")
        picture.draw(ax=figure.subplots())
        figure.savefig(output, format="svg", metadata={"Date": None})
    return base64.b64encode(output.getvalue()).decode()
