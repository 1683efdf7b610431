"""The HTML report, tables for other tools, and plots, each a function that takes `ax`."""

from edpcp.report.exports import write_table
from edpcp.report.page import write_report
from edpcp.report.pictures import write_plots
from edpcp.report.plots.results import plot_outcomes, plot_trace
from edpcp.report.schedule.plots import plot_gantt, plot_risk
from edpcp.report.study.comparison_plots import plot_coverage, plot_regret
from edpcp.report.study.plans_plots import plot_plans
from edpcp.report.study.progress_plots import plot_progress, plot_solved
from edpcp.report.study.sensitivity_plot import plot_sensitivity
from edpcp.report.study.sweep_plots import plot_sweep

__all__ = [
    "plot_coverage",
    "plot_gantt",
    "plot_outcomes",
    "plot_plans",
    "plot_progress",
    "plot_regret",
    "plot_risk",
    "plot_sensitivity",
    "plot_solved",
    "plot_sweep",
    "plot_trace",
    "write_plots",
    "write_report",
    "write_table",
]
