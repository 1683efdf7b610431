"""Which plots a page or a notebook gets, as images. A plot that would show nothing is left out."""

from __future__ import annotations

import base64
import io
import itertools
import os
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

from edpcp.report.content import Found
from edpcp.report.plots import results as result_plots
from edpcp.report.plots.axes import NO_TEX
from edpcp.report.schedule import plots as schedule_plots
from edpcp.report.study import comparison_plots, grid_content, plans_content, plans_plots, progress_plots, sweep_plots
from edpcp.report.study.sensitivity_plot import plot_sensitivity, varied_in
from edpcp.report.study.series import NO_REGRET
from edpcp.report.study.what_if_plot import plot_cases
from edpcp.saa.result import Result
from edpcp.scheduling.analysis.view import ScheduleView, view_of
from edpcp.study import Comparison, PlanComparison, Quote, Sweep, WhatIf
from edpcp.support.files import make_folder, write_whole

_WIDE, _NARROW = 9.0, 4.2  # inches: for a desk, and for a phone
_ON_PAPER = 6.5  # inches, the width of a journal's text
_FEWEST_REPLICATIONS = 5  # for a plot of the search
_MOST_IN_A_NOTEBOOK = 300  # operations in a Gantt chart
_MOST_MACHINES = 25


class _Plot(NamedTuple):
    name: str  # of its file
    title: str
    draw: Callable[..., Any]
    height: float = 3.2  # inches, without a legend beneath the plot


class Picture(NamedTuple):
    """A plot as SVG in base 64: `wide` for a desktop, and `narrow` for a phone."""

    title: str
    wide: str
    narrow: str | None = None


def on_a_page(found: Found) -> list[Picture]:
    """Return the pictures of the report. A schedule's Gantt chart is not among them, since a script draws it."""
    return [Picture(each.title, _svg(each, _WIDE), _svg(each, _NARROW)) for each in _plots(found)]


def in_a_notebook(found: Found) -> list[Picture]:
    """Return the pictures for a notebook. It runs no script, so Matplotlib draws a schedule's Gantt chart."""
    if not isinstance(found, Result):
        return [Picture(each.title, _svg(each, _WIDE)) for each in _plots(found)]
    if not isinstance(view := view_of(found), ScheduleView):
        return []
    if len(view.plan) > _MOST_IN_A_NOTEBOOK or sum(bool(lane.plan) for lane in view.lanes) > _MOST_MACHINES:
        return []
    chart = _Plot("schedule", "The schedule", partial(schedule_plots.plot_gantt, found), schedule_plots.height_of(view))
    return [Picture(chart.title, _svg(chart, _WIDE))]


def write_plots(found: Found, folder: str | os.PathLike[str]) -> list[str]:
    """Write each plot of the report into a folder, as a PDF with embedded TrueType fonts. Return the files' names."""
    make_folder(folder)
    paths = []
    for plot in _plots(found):
        paths.append(os.path.join(folder, f"{plot.name}.pdf"))
        write_whole(paths[-1], _drawn(plot, _ON_PAPER, "pdf", {"CreationDate": None, "Title": plot.title}))
    return paths


def _plots(found: Found) -> Iterator[_Plot]:
    if isinstance(found, Result):
        return _of_result(found)
    if isinstance(found, Sweep):
        return _of_grid(found) if found.grid else _of_sweep(found)
    if isinstance(found, WhatIf):
        return iter(
            [_Plot("cases", "What does each case gain?", partial(plot_cases, found), 1.2 + 0.4 * len(found.cases))]
        )
    if isinstance(found, Quote):
        return iter([])
    return _of_plans(found) if isinstance(found, PlanComparison) else _of_comparison(found)


def _of_result(result: Result) -> Iterator[_Plot]:
    view = view_of(result)
    if len(view.distribution) > 1:
        yield _Plot("outcomes", "What may happen?", partial(result_plots.plot_outcomes, result))
    # Under the other policies the plan comes from recombining the searches, which the trace does not show.
    if isinstance(view, ScheduleView) and not view.aborts:
        return
    if (
        len(trace := result_plots.searching_rows(result)) >= _FEWEST_REPLICATIONS
        and trace[["estimate", "sample_value"]].nunique().max() > 1
    ):
        yield _Plot("trace", "How did the search go?", partial(result_plots.plot_trace, result))


def _of_sweep(sweep: Sweep) -> Iterator[_Plot]:
    questions = {"budget": "What does a larger budget buy?", "cv": "What does variability cost?"}
    for by, points in sweep.table.groupby("varied", sort=False)["estimate"].count().items():
        if points > 1:
            yield _Plot(str(by), questions[str(by)], partial(sweep_plots.plot_sweep, sweep, by=by))


def _of_grid(sweep: Sweep) -> Iterator[_Plot]:
    axes, further = grid_content.usual_axes(sweep), grid_content.further_options(sweep)
    question = f"How does the value depend on the {' and the '.join(map(grid_content.option_text, axes))}"
    height = 3.2 if len(axes) == 1 else min(6.0, 2.2 + 0.25 * len(sweep.grid[axes[1]]))
    combinations = itertools.product(*(sweep.grid[name] for name in further))
    for number, values in enumerate(itertools.islice(combinations, grid_content.MOST_PLOTS), 1):
        at = dict(zip(further, values, strict=True))
        if sweep.table["estimate"][(sweep.table[further] == values).all(axis=1)].count() > 1:
            name = "-".join([*axes, str(number)] if at else axes)
            title = f"{question}, at {grid_content.place_text(at, at)}?" if at else f"{question}?"
            yield _Plot(name, title, partial(sweep_plots.plot_sweep, sweep, at=at), height)


def _of_plans(found: PlanComparison) -> Iterator[_Plot]:
    draw = partial(plans_plots.plot_plans, found)
    yield _Plot("plans", "How far is each plan from the best?", draw, 1.2 + 0.3 * len(found.table))
    if jobs := plans_content.listed_jobs(plans_content.changed_jobs(found)):
        yield _Plot("jobs", "Which jobs gain or lose?", partial(draw, by="job"), 1.2 + 0.25 * len(jobs))


def _of_comparison(comparison: Comparison) -> Iterator[_Plot]:
    if not len(comparison.runs):
        return
    table = comparison.table[comparison.table["runs"] > 0]
    rules, pooled = len(table.groupby(["rule", "sampler"])), table["problem"].nunique() > 1
    has_regret = (table["mean_regret"] > NO_REGRET * table["tau"]).any()
    for name in (name for name, values in varied_in(comparison).items() if len(values) > 1):
        for measure, subject in (("regret", "regret"), ("worlds_solved", "effort")):
            draw = partial(plot_sensitivity, comparison, parameter=name, measure=measure)
            yield _Plot(f"{subject}-by-{name}", f"How does the {subject} depend on {name}?", draw)
    if rules > 1 and has_regret:
        draw = partial(comparison_plots.plot_regret, comparison, pooled=pooled)
        yield _Plot("regret", "Does more effort buy a better decision?", draw)
    steps = comparison.progress
    by = "worlds_solved" if steps["worlds_solved"].notna().all() else "seconds"
    if len(comparison.runs) > 1 and (steps["regret"] > NO_REGRET * table["tau"].min()).any():
        draw = partial(progress_plots.plot_progress, comparison, by=by, pooled=pooled)
        yield _Plot("progress", "Which rule is ahead at equal effort?", draw)
    if len(steps) and table["hit_rate"].any():
        draw = partial(progress_plots.plot_solved, comparison, by=by)
        yield _Plot("solved", "What share is solved to τ with a given effort?", draw)
    draw = partial(comparison_plots.plot_coverage, comparison, pooled=pooled)
    yield _Plot("coverage", "Does each rule keep its stated confidence?", draw, 0.8 + 0.75 * rules)


def _svg(plot: _Plot, width: float) -> str:
    return base64.b64encode(_drawn(plot, width, "svg", {"Date": None})).decode()


def _drawn(plot: _Plot, width: float, kind: str, metadata: dict[str, Any]) -> bytes:
    import matplotlib
    from matplotlib.figure import Figure

    output = io.BytesIO()
    # In SVG text stays text, so the browser supplies the letters that Matplotlib's font lacks.
    with matplotlib.rc_context({"svg.fonttype": "none", "svg.hashsalt": "edpcp", **NO_TEX}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|constrained_layout not applied")
        figure = Figure((width, plot.height), layout="constrained")
        ax = plot.draw(ax=figure.subplots())
        if (legend := ax.get_legend()) and (box := legend.get_window_extent()).y1 < ax.bbox.y0:
            figure.set_figheight(plot.height + box.height / figure.dpi)
        figure.savefig(output, format=kind, metadata=metadata)
    return output.getvalue()
