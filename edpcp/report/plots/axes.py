"""What all plots share: colours, the bands of risk, safe text, legends and the time axis."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, NamedTuple, ParamSpec

from edpcp.scheduling.shop.clock import UNITS, Clock, is_clock_time

if TYPE_CHECKING:
    from matplotlib.axes import Axes

BLUE, ORANGE, GREY = "#2166ac", "#d95f02", "#8c8c8c"
_NARROW = 5.0  # inches


class Band(NamedTuple):
    """The colour of jobs whose chance of being on time is at least `least`. `ink` is legible on that colour."""

    least: float
    colour: str
    ink: str
    label: str


RISKS = (
    Band(0.95, "#92c5de", "black", "95% or more"),
    Band(0.8, "#fee090", "black", "80 to 95%"),
    Band(0.5, "#fc8d59", "black", "50 to 80%"),
    Band(0.0, "#d73027", "white", "under 50%"),
)
NO_TEX: dict[Any, Any] = {"text.usetex": False, "text.parse_math": True}
Arguments = ParamSpec("Arguments")
_HOURS_BETWEEN_TICKS = (1 / 12, 0.25, 0.5, 1, 2, 4, 6, 12, 24, 48, 168, 336, 672, 2184, 8736)


def without_tex(plot: Callable[Arguments, Axes]) -> Callable[Arguments, Axes]:
    """Keep a user's Matplotlib settings from running the names in a plot as TeX."""

    @functools.wraps(plot)
    def drawn(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> Axes:
        import matplotlib
        from matplotlib.text import Text

        with matplotlib.rc_context(NO_TEX):
            ax = plot(*arguments, **keywords)
            for text in ax.findobj(Text):  # The caller's axes may have been made under the other settings.
                text.set(usetex=False, parse_math=True)
        return ax

    return drawn


def prepared(ax: Axes | None) -> Axes:
    """Return these axes, or those of a new figure, in the style of all plots."""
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


def risk_band(on_time: float) -> Band:
    """Return the band that a chance of being on time falls in."""
    return next(band for band in RISKS if on_time >= band.least)


def inches(ax: Axes) -> float:
    """Return the figure's width."""
    return float(ax.figure.bbox.width / ax.figure.dpi)


def is_narrow(ax: Axes) -> bool:
    """Say whether the figure is as narrow as a phone."""
    return inches(ax) < _NARROW


def add_legend(ax: Axes) -> None:
    """Put the legend beside the plot, or above one that is narrow."""
    if is_narrow(ax):
        ax.legend(frameon=False, loc="lower right", bbox_to_anchor=(1, 1), fontsize="small", ncols=2, columnspacing=1)
    else:
        ax.legend(frameon=False, loc="center left", bbox_to_anchor=(1, 0.5), fontsize="small")


def time_axis(ax: Axes, clock: Clock) -> None:
    """Label the x axis, whose limits must be set, as the table writes times. Dates get ticks on whole hours or days."""
    from matplotlib.ticker import FuncFormatter, MaxNLocator

    ax.set_xlabel(f"time in {clock.unit}" if clock.unit and not clock.origin else "time")
    if clock.origin is None or clock.unit is None:
        ax.xaxis.set_major_locator(MaxNLocator(10, steps=[1, 2, 5, 10]))
        ax.xaxis.set_major_formatter(FuncFormatter(lambda number, _: clock.text(number, exact=False)))
        return
    (first, last), hour = ax.get_xlim(), UNITS["hours"] / UNITS[clock.unit]
    fewest_hours = (last - first) / hour / max(4, int(inches(ax)))  # between ticks, for about one an inch
    hours = next((each for each in _HOURS_BETWEEN_TICKS if each >= fewest_hours), fewest_hours)
    midnight = clock.number(clock.origin.replace(hour=0, minute=0, second=0, microsecond=0))
    monday, step = midnight - 24 * hour * clock.origin.weekday(), hours * hour
    counts = range(math.ceil(max(first - monday, 0) / step), math.floor((last - monday) / step) + 1)
    ticks = [monday + count * step for count in counts]
    if hours >= 24 and not is_clock_time(clock.origin):
        just_after = hour / 120  # so that rounding cannot give the day before
        ax.set_xticks(ticks, [f"{clock.moment(each + just_after):%a\n%Y-%m-%d}" for each in ticks])
    else:
        ax.set_xticks(ticks, [clock.text(each, exact=False).replace(" ", "\n") for each in ticks])
