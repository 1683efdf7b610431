"""The command as a process: its output streams, its errors and its exit status."""

from __future__ import annotations

import contextlib
import gc
import io
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from typing import Any, TextIO

from edpcp.cli import signals
from edpcp.solvers.native import SolverThread
from edpcp.support.console import for_console, printable
from edpcp.support.errors import EdpcpError, InfeasibleError, InputError

INFEASIBLE, BAD_INPUT, FAILED, INTERRUPTED, CLOSED_PIPE = 1, 2, 3, 130, 141
_OBJECTS_BETWEEN_COLLECTIONS = 100_000  # At the usual 700, imports spend a tenth of their time looking for cycles.
_results: list[TextIO] = []


def say(text: str) -> None:
    """Print to the real standard output, which is kept for results, with control characters made visible."""
    stream = _results[0] if _results else sys.stdout
    try:
        stream.write(printable(for_console(text, stream)) + "\n")
        stream.flush()
    except OSError as error:
        if signals.hung_up():  # Nobody is left to read it.
            return
        if isinstance(error, BrokenPipeError):
            raise SystemExit(CLOSED_PIPE) from None
        raise InputError(f"cannot write to standard output: {error.strerror}") from None


class _FailSafeStream:
    """A stream for progress and remarks that ignores errors, so that a closed terminal does not end a run."""

    def __init__(self, stream: TextIO | None) -> None:
        self._stream = stream or io.StringIO()  # Python has None for one that was closed from the start.

    def write(self, text: str) -> int:
        with contextlib.suppress(OSError):
            self._stream.write(text)
        return len(text)

    def flush(self) -> None:
        with contextlib.suppress(OSError):
            self._stream.flush()

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)


def _reserve_output() -> None:
    """Keep standard output for results. What solvers, workers or a user's model print goes to standard error."""
    with contextlib.suppress(OSError, AttributeError):
        _results.append(os.fdopen(os.dup(1), "w", encoding=sys.stdout.encoding, errors="backslashreplace"))
        os.dup2(2, 1)
        sys.stdout, sys.stderr = _FailSafeStream(sys.stdout), _FailSafeStream(sys.stderr)


@contextlib.contextmanager
def guarded() -> Iterator[None]:
    """Keep standard output for results, and turn an error inside the block into one message and an exit status."""
    _reserve_output()
    try:
        yield
    except KeyboardInterrupt:
        _fail("interrupted before there was a result", INTERRUPTED)
    except MemoryError:
        _fail("out of memory; lower --worlds or --workers, or raise --step", FAILED)
    except Exception as error:
        from edpcp.support.usercode import located

        if isinstance(error, ImportError) and isinstance(error.__cause__, KeyboardInterrupt):
            _fail("interrupted before there was a result", INTERRUPTED)
        if not (message := located(error)) and not isinstance(error, EdpcpError):
            raise
        status = BAD_INPUT if message or isinstance(error, InputError) else FAILED
        _fail(message or str(error), INFEASIBLE if isinstance(error, InfeasibleError) else status)


def _fail(message: str, status: int) -> None:
    with contextlib.suppress(OSError):
        print(f"edpcp: {printable(message)}", file=sys.stderr, flush=True)
    raise SystemExit(status)


def run(app: Callable[[], Any]) -> None:
    """Run the application with the signal handlers installed, and end the process promptly with its status."""
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    signals.listen()
    status: Any = 0
    try:
        app()
    except SystemExit as ending:
        status = ending.code
    except KeyboardInterrupt:
        status = INTERRUPTED
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    with contextlib.suppress(OSError):
        sys.stdout.flush()
    if any(isinstance(thread, SolverThread) for thread in threading.enumerate()):
        os._exit(status or 0)  # A solver that is still running would hold up the exit, or abort it.
    for stream in _results:
        with contextlib.suppress(OSError):
            stream.close()
    gc.freeze()  # This spares the exit a collection of every library's objects.
    sys.exit(status)
