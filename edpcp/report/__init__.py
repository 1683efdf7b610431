"""Plots, each a function that takes `ax`, and the HTML report."""

from edpcp.report.comparison_plots import plot_coverage, plot_progress, plot_regret, plot_sweep
from edpcp.report.page import write_report
from edpcp.report.schedule_plots import plot_gantt, plot_outcomes, plot_risk, plot_trace

__all__ = [
    "plot_coverage",
    "plot_gantt",
    "plot_outcomes",
    "plot_progress",
    "plot_regret",
    "plot_risk",
    "plot_sweep",
    "plot_trace",
    "write_report",
]
