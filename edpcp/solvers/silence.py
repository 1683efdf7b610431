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

_lock = threading.Lock()
_replaced: list[int | None] = []  # a stack, so that the last thread to leave puts back the stream that the first found


@functools.cache
def _streams() -> tuple[ctypes.c_void_p, int | None]:
    """Return C's `stdout` variable, or a stand-in where it cannot be set, and a stream to the null device."""
    if sys.platform != "darwin" and platform.libc_ver()[0] != "glibc":
        return ctypes.c_void_p(), None
    library = ctypes.CDLL(None)
    stdout = ctypes.c_void_p.in_dll(library, "__stdoutp" if sys.platform == "darwin" else "stdout")
    library.fopen.restype = ctypes.c_void_p
    return stdout, library.fopen(os.fsencode(os.devnull), b"w")


@contextlib.contextmanager
def without_c_output() -> Iterator[None]:
    """Discard what C code prints to standard output inside. What Python prints, in any thread, still appears."""
    with _lock:
        stdout, null_stream = _streams()
        _replaced.append(stdout.value)
        stdout.value = null_stream or stdout.value
    try:
        yield
    finally:
        with _lock:
            stdout.value = _replaced.pop()
