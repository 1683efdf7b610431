"""Where a policy's compiled kernels are kept. Importing this module does not import numba."""

from __future__ import annotations

import contextlib
import hashlib
import importlib
import logging
import os
import sys
import tempfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from importlib import metadata
from pathlib import Path
from typing import Any

_COMPLETE = "complete"


@dataclass
class KernelCache:
    """`sources` is the kernels' folder, and `warm_up` the module whose import runs each of them once."""

    sources: Path
    warm_up: str
    notice: str

    @cached_property
    def folder(self) -> Path | None:
        """The first place that can be written to.

        Its name has a digest of all the kernels, since numba would miss a change in one that another calls.
        """
        digest = hashlib.sha256(f"{self.sources} {sys.version} {metadata.version('numba')}".encode())
        for path in sorted(self.sources.glob("*.py")):
            digest.update(path.read_bytes())
        for place in self._places():
            with contextlib.suppress(OSError):
                folder = place / f"edpcp-kernels-{digest.hexdigest()[:16]}"
                folder.mkdir(parents=True, exist_ok=True)
                tempfile.TemporaryFile(dir=folder).close()
                return folder
        return None

    def _places(self) -> Iterator[Path]:
        if chosen := os.environ.get("NUMBA_CACHE_DIR"):
            yield Path(chosen)
        yield self.sources / "__pycache__"
        with contextlib.suppress(RuntimeError):  # A user may have no home.
            own = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA") or Path.home() / ".cache"
            yield Path(own) / "edpcp"

    def kept(self, function: Callable[..., Any], **options: Any) -> Any:
        """Return a function that is compiled at its first call, and whose code is kept on disk."""
        import numba

        config: Any = numba.config
        usual, config.CACHE_DIR = config.CACHE_DIR, str(self.folder)  # It is read here, once.
        try:
            return numba.njit(cache=self.folder is not None, nogil=True, **options)(function)
        finally:
            config.CACHE_DIR = usual

    def is_compiled(self) -> bool:
        return self.folder is not None and (self.folder / _COMPLETE).exists()

    def mark_compiled(self) -> None:
        if self.folder is not None:
            with contextlib.suppress(OSError):
                (self.folder / _COMPLETE).touch()

    def compile(self) -> None:
        """Compile, unless an earlier run has. Where no folder can keep the code, each process compiles for itself."""
        if self.warm_up not in sys.modules and not self.is_compiled():
            kept = "This happens once" if self.folder else "Set NUMBA_CACHE_DIR to a folder that can keep it"
            logging.getLogger("edpcp").warning("%s. %s.", self.notice, kept)
            importlib.import_module(self.warm_up)
