"""What all plots share: colours, the bands of risk, safe text, legends and the time axis."""

from __future__ import annotations

import functools
import math
import textwrap
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, NamedTuple, ParamSpec

from edpcp.scheduling.shop.clock import UNITS, Clock, is_clock_time

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from matplotlib.text import Text

BLUE, ORANGE, GREY = "#2166ac", "#d95f02", "#8c8c8c"
LONGEST_OBJECTIVE = 120  # letters
_NARROW = 5.0  # inches
_SYMBOL = 0.55  # inches, for a legend's symbol and the space around it
_USUAL_MARGIN = 0.7  # inches, for the y axis's ticks and label; a wider one narrows the axes
_SHARE_OF_HEIGHT = 0.8  # that the axes are taken to keep, once the legend has its room
_FEWEST_LETTERS = 12  # in a wrapped line
_TRUETYPE: dict[Any, Any] = {"pdf.fonttype": 42, "ps.fonttype": 42}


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
CRITICALITIES = (  # the same, for the chance that a task lies on a longest path
    Band(0.0, "#deebf7", "black", "under 5%"),
    Band(0.05, "#fee090", "black", "5 to 50%"),
    Band(0.5, "#fc8d59", "black", "50 to 95%"),
    Band(0.95, "#d73027", "white", "95% or more"),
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
    whole: Any = ax.figure.figure  # The axes may be in a subfigure.
    whole.savefig = functools.partial(_save_with_truetype, whole)
    return ax


def _save_with_truetype(figure: Figure, fname: Any, **options: Any) -> None:
    """Save a figure without Type 3 fonts, which publishers refuse. Matplotlib has only a global setting for that.

    `PdfPages` embeds its fonts when it is closed, under the user's setting, so its pages must be drawn under that too.
    """
    import matplotlib
    from matplotlib.backends.backend_pdf import PdfPages

    with matplotlib.rc_context({} if isinstance(fname, PdfPages) else _TRUETYPE):
        type(figure).savefig(figure, fname, **options)


def literal(text: str, most: int | None = 60) -> str:
    """Return a user's text as Matplotlib must be given it: dollars would start a formula."""
    shown = "".join(each if each.isprintable() else "?" for each in text)
    return (shown if most is None or len(shown) <= most else shown[: most - 1] + "…").replace("$", r"\$")


def criticality_band(share: float) -> Band:
    """Return the band that a chance of being critical falls in."""
    return next(band for band in reversed(CRITICALITIES) if share >= band.least)


def risk_band(on_time: float) -> Band:
    """Return the band that a chance of being on time falls in."""
    return next(band for band in RISKS if on_time >= band.least)


def inches(ax: Axes) -> float:
    """Return the figure's width."""
    return float(ax.figure.bbox.width / ax.figure.dpi)


def is_narrow(ax: Axes) -> bool:
    """Say whether the figure is as narrow as a phone."""
    return inches(ax) < _NARROW


def add_legend(ax: Axes, note: str = "") -> None:
    """Put a note on how to read the plot, and the legend, beneath it. Wrap them and the axes' labels to its size.

    Call this last, once the ticks and labels are set.
    """
    from matplotlib.transforms import ScaledTranslation

    dpi = ax.figure.dpi
    wrap(ax.yaxis.label, _SHARE_OF_HEIGHT * ax.bbox.height)
    margin = ax.bbox.x0 - (ax.yaxis.get_tightbbox() or ax.bbox).x0
    width = ax.bbox.width - max(0, margin - _USUAL_MARGIN * dpi)
    wrap(ax.xaxis.label, width)
    by_label = {label: handle for handle, label in zip(*ax.get_legend_handles_labels(), strict=True)}
    handles = list(by_label.values())
    trial = ax.legend(handles, list(by_label), fontsize="small").get_texts()
    widest = max((wrap(text, width - _SYMBOL * dpi) for text in trial), default=0) + _SYMBOL * dpi
    depth = (ax.bbox.y0 - (ax.xaxis.get_tightbbox() or ax.bbox).y0) / dpi
    legend = ax.legend(
        handles,
        [text.get_text() for text in trial],
        ncols=max(1, int(width // widest)),
        loc="upper left",
        bbox_to_anchor=(0, 0),
        bbox_transform=ax.transAxes + ScaledTranslation(0, -depth, ax.figure.dpi_scale_trans),
        title=note.strip(),
        alignment="left",
        frameon=False,
        borderpad=0,
        columnspacing=1,
        labelspacing=0.8,
        fontsize="small",
        title_fontsize="small",
    )
    wrap(legend.get_title(), width)


def wrap(text: Text, room: float) -> float:
    """Break a `literal` text into lines of at most `room` pixels. Return the length of the longest."""

    def length() -> float:
        box = text.get_window_extent()
        return box.height if text.get_rotation() else box.width

    whole = text.get_text().replace(r"\$", "$")  # No break may part a dollar from its backslash.
    letters = len(whole)
    while length() > room and letters > _FEWEST_LETTERS:
        letters = max(_FEWEST_LETTERS, int(letters * room / length()))
        text.set_text(textwrap.fill(whole, letters).replace("$", r"\$"))
    return length()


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
