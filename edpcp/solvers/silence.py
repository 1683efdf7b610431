"""Discarding what a native solver prints with C's `printf`, which no option of HiGHS turns off.

Redirecting the file descriptor would also swallow what other threads print meanwhile. So we point C's `stdout`
variable elsewhere, which Python's own streams do not use. Only glibc and macOS allow that.
"""

from __future__ import annotations

import contextlib
import ctypes
import functools
import os
import platform
import sys
import threading
from collections.abc import Iterator


class _Diversion:
    """C's `stdout`, pointed at the null device for as long as any thread asks for it."""

    def __init__(self, variable: ctypes.c_void_p, null_stream: int) -> None:
        self._variable, self._null_stream, self._usual_stream = variable, null_stream, variable.value
        self._lock, self._users = threading.Lock(), 0

    def __enter__(self) -> None:
        with self._lock:
            if not self._users:
                self._usual_stream, self._variable.value = self._variable.value, self._null_stream
            self._users += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._users -= 1
            if not self._users:
                self._variable.value = self._usual_stream


_making = threading.Lock()


@functools.cache
def _diversion() -> contextlib.AbstractContextManager[None]:
    if sys.platform != "darwin" and platform.libc_ver()[0] != "glibc":
        return contextlib.nullcontext()
    library = ctypes.CDLL(None)
    variable = ctypes.c_void_p.in_dll(library, "__stdoutp" if sys.platform == "darwin" else "stdout")
    library.fopen.restype = ctypes.c_void_p
    null_stream = library.fopen(os.fsencode(os.devnull), b"w")
    return _Diversion(variable, null_stream) if null_stream else contextlib.nullcontext()


@contextlib.contextmanager
def without_c_output() -> Iterator[None]:
    """Discard what C code prints to standard output inside. What Python prints, in any thread, still appears."""
    with _making:  # Two diversions would each restore the other's stream.
        diversion = _diversion()
    with diversion:
        yield
