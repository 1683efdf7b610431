"""Where the compiled kernels are kept. This module does not import numba."""

from __future__ import annotations

import contextlib
import functools
import hashlib
import os
import sys
import tempfile
from collections.abc import Iterator
from importlib import metadata
from pathlib import Path

_KERNELS = Path(__file__).with_name("right_shift") / "kernels"
_COMPLETE = "complete"


@functools.cache
def kernel_folder() -> Path | None:
    """Return the first place that can be written to, or None.

    Its name has a digest of all the kernels, since numba would miss a change in one that another calls.
    """
    digest = hashlib.sha256(f"{_KERNELS} {sys.version} {metadata.version('numba')}".encode())
    for path in sorted(_KERNELS.glob("*.py")):
        digest.update(path.read_bytes())
    for place in _places():
        with contextlib.suppress(OSError):
            folder = place / f"edpcp-kernels-{digest.hexdigest()[:16]}"
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
            return folder
    return None


def _places() -> Iterator[Path]:
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(chosen)
    yield _KERNELS / "__pycache__"
    with contextlib.suppress(RuntimeError):  # A user may have no home.
        yield (
            Path(os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA") or Path.home() / ".cache") / "edpcp"
        )


def is_compiled() -> bool:
    folder = kernel_folder()
    return folder is not None and (folder / _COMPLETE).exists()


def mark_compiled() -> None:
    if (folder := kernel_folder()) is not None:
        with contextlib.suppress(OSError):
            (folder / _COMPLETE).touch()
