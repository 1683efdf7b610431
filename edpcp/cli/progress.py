"""The progress bar of a long command."""

from __future__ import annotations

import contextlib
import math
import sys
import time
from collections.abc import Callable, Iterator
from datetime import timedelta
from typing import Any

_BAR_WIDTH = 20
_DRAWINGS_A_SECOND = 4


class ProgressLine:
    """The state of a progress bar: the current activity, the best value, and an estimate of the time left.

    The estimate extrapolates from how fast the share that is done has grown, and never passes the deadline.
    """

    def __init__(self, doing: str, clock: Callable[[], float] = time.time) -> None:
        self._clock, self._began = clock, clock()
        self._doing, self._best, self._deadline = doing, None, math.inf
        self._since: tuple[float, float] | None = None  # when the share that is done was first known, and that share
        self._done, self._expected_end = 0.0, math.inf

    def update(self, text: str) -> None:
        """Record a message from the library. An `Update` is text that also has a deadline, a best value and a share."""
        self._doing, self._best = getattr(text, "doing", text), getattr(text, "best", self._best)
        self._deadline, done, now = getattr(text, "deadline", math.inf), getattr(text, "done", None), self._clock()
        if done is None or self._since is None or done < self._done:
            self._since, self._expected_end = None if done is None else (now, done), math.inf
        elif done > self._done:
            then, done_then = self._since
            self._expected_end = now + (1 - done) * (now - then) / (done - done_then)
        self._done = done or 0.0

    def share(self) -> float | None:
        """Return how much of the time has passed, or None if the end is unknown."""
        elapsed, left = self._clock() - self._began, self._left()
        return None if math.isinf(left) else elapsed / (elapsed + left or 1.0)

    def line(self) -> str:
        """Return the text beside the bar: the time spent and left, the best value so far, and the activity."""
        parts = [_as_clock(self._clock() - self._began)]
        if math.isfinite(left := self._left()):
            parts.append(f"{'about' if self._expected_end < self._deadline else 'at most'} {_as_clock(left)} left")
        if self._best is not None:
            parts.append(f"best so far {self._best:,.5g}")
        return ", ".join([*parts, self._doing])

    def _left(self) -> float:
        return max(0.0, min(self._expected_end, self._deadline) - self._clock())


def _as_clock(seconds: float) -> str:
    return str(timedelta(seconds=round(min(seconds, timedelta.max.days))))


@contextlib.contextmanager
def progress_bar(doing: str = "reading") -> Iterator[Callable[[str], None] | None]:
    """Yield what the library takes as `progress`. Only a terminal gets a bar."""
    if not sys.stderr.isatty():
        yield None
        return
    from rich.console import Console
    from rich.live import Live
    from rich.progress_bar import ProgressBar
    from rich.table import Table
    from rich.text import Text

    status, console = ProgressLine(doing), Console(stderr=True)

    def drawn() -> Any:
        share, text, row = status.share(), Text(status.line()), Table.grid(padding=(0, 1))
        text.truncate(max(1, console.width - _BAR_WIDTH - 2), overflow="ellipsis")
        row.add_row(ProgressBar(None if share is None else 1.0, share or 0.0, _BAR_WIDTH), text)
        return row

    with Live(
        get_renderable=drawn,
        console=console,
        refresh_per_second=_DRAWINGS_A_SECOND,
        transient=True,
        redirect_stdout=False,
    ):
        yield status.update
