"""The plot of a what-if study."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from edpcp.report.plots.axes import BLUE, GREY, add_legend, literal, prepared, without_tex
from edpcp.report.study.plans_plots import name_rows
from edpcp.report.study.what_if_content import ranked
from edpcp.study import WhatIf

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@without_tex
def plot_cases(found: WhatIf, *, ax: Axes | None = None) -> Axes:
    """Draw each case's gain over the base, with its interval."""
    ax, cases = prepared(ax), ranked(found)
    middle, low, high = np.array([list(case["gain"].values()) for case in cases]).T
    ax.axvline(0, color=GREY, linestyle="--", zorder=1)
    ax.errorbar(middle, range(len(cases)), xerr=[middle - low, high - middle], fmt="o", color=BLUE, capsize=4)
    name_rows(ax, [case["name"] for case in cases])
    ax.set_xlabel(f"gain in the {literal(found.objective)}")
    add_legend(ax, f"The dashed line is {literal(found.base['name'])}. Bars are {100 * found.confidence:g}% intervals.")
    return ax
