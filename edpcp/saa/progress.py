"""The lines of progress that a run passes to a listener."""

from __future__ import annotations

import math
from collections.abc import Callable

Progress = Callable[[str], None]


class Update(str):
    """A line of text, which also holds its parts for a progress bar.

    `done` is the share of the work that is behind, where that is known. `deadline` is a `time.time()`.
    """

    doing: str
    best: float | None
    done: float | None
    deadline: float

    def __new__(
        cls, doing: str, best: float | None = None, done: float | None = None, deadline: float = math.inf
    ) -> Update:
        update = super().__new__(cls, doing if best is None else f"{doing}, best so far {best:.6g}")
        update.doing, update.best, update.done, update.deadline = doing, best, done, deadline
        return update


class Reporter:
    """A listener that adds the deadline and the best value so far to each line, and passes it on."""

    def __init__(self, listener: Progress, deadline: float) -> None:
        self._listener, self._last = listener, Update("searching", deadline=deadline)

    def __call__(self, text: str) -> None:
        self._send(text, self._last.best, text.done if isinstance(text, Update) else None)

    def found(self, best: float) -> None:
        """Repeat the last line with a new best value."""
        if best != self._last.best:
            self._send(self._last.doing, best, self._last.done)

    def _send(self, doing: str, best: float | None, done: float | None) -> None:
        self._last = Update(str(doing), best, done, self._last.deadline)
        self._listener(self._last)
