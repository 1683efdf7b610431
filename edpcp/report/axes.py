"""What all plots share."""

from __future__ import annotations

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from matplotlib.axes import Axes

BLUE, ORANGE, GREY = "#2166ac", "#d95f02", "#8c8c8c"


def prepared(ax: Axes | None) -> Axes:
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(layout="constrained")[1]
    ax.spines[["top", "right"]].set_visible(False)
    ax.set_axisbelow(True)
    return ax


def literal(text: str, most: int = 60) -> str:
    """Return a user's text as Matplotlib must be given it: dollars would start a formula."""
    shown = "".join(each if each.isprintable() else "?" for each in text)
    return (shown if len(shown) <= most else shown[: most - 1] + "…").replace("$", r"\$")
