"""Compiling a policy's kernels with numba, and keeping their machine code on disk.

numba's own cache notices a change only in the file that defines a kernel, although the machine code includes the
functions that the kernel calls and the constants that it reads. This cache is keyed on all of a policy's kernel files
together. Importing this module does not import numba.
"""

from __future__ import annotations

import contextlib
import functools
import hashlib
import importlib
import logging
import os
import pickle
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from edpcp.scheduling.simulation.quick_compiling import quick_compiling
from edpcp.support.errors import InputError
from edpcp.support.files import check_writable, write_whole

_CONTENTS = "contents"  # the file that lists the files which a warm-up needs
_NAME_LENGTH = 16  # Windows allows a whole path only 260 characters.
_CHECKSUM_LENGTH = hashlib.sha256().digest_size
_ADVICE = "Set NUMBA_CACHE_DIR to a folder that can keep it"


class KernelCache:
    """The compiled code of one policy.

    `sources` is the folder of its kernels, `warm_up` names the module whose import runs each of them once, and `notice`
    is what the user is told when they are compiled. They may also call the kernels of the cache that it `builds_on`.
    """

    def __init__(self, sources: Path, warm_up: str, notice: str = "", builds_on: KernelCache | None = None) -> None:
        self.sources, self.warm_up, self.notice, self._base = sources, warm_up, notice, builds_on
        self._names: set[str] = set()
        self._complete = self._announced = self._unwritable = False

    @property
    def source_files(self) -> list[Path]:
        """The files on which the machine code depends: this one, all under `sources`, and those that it builds on.

        A kernel must therefore take no function or constant from another file of the project. A test checks that.
        """
        return [*(self._base.source_files if self._base else [Path(__file__)]), *sorted(self.sources.rglob("*.py"))]

    @functools.cached_property
    def folder(self) -> Path | None:
        """The folder that keeps the code, in the first place that can be written to; or None if there is none.

        Its name is a digest of the `source_files`, the processor and the versions of Python and numba.
        """
        import numba
        from numba.core.registry import cpu_target

        processor = cpu_target.target_context.codegen().magic_tuple()
        texts = [path.read_bytes() for path in self.source_files]
        name = _name_for(str(self.sources), self.warm_up, sys.version, numba.__version__, processor, texts)
        for place in self._places():
            with contextlib.suppress(OSError, InputError):
                folder = place / f"edpcp-{name}"
                folder.mkdir(parents=True, exist_ok=True)
                check_writable(folder / _CONTENTS)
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

        compiled: Any = numba.njit(nogil=True, **options)(function)
        compiled._cache = _KeptCode(self, f"{function.__module__}.{function.__qualname__}")
        return compiled

    def is_compiled(self) -> bool:
        """Say whether the kernels are ready, in this process or undamaged on disk."""
        if not self._complete and (contents := self.read(_CONTENTS)):
            self._complete = all(map(self.read, contents.decode().split()))
        return self._complete

    def compile(self) -> None:
        """Compile, unless an earlier run has. Where no folder can keep the code, each process compiles for itself."""
        if self._base:
            self._base.compile()
        if not self.is_compiled():
            importlib.import_module(self.warm_up)

    @contextlib.contextmanager
    def warming_up(self) -> Iterator[None]:
        """Enclose the first call of every kernel. Afterwards, record which files a later run needs."""
        if self._base:
            importlib.import_module(self._base.warm_up)
        with _signals_between_passes(), quick_compiling():
            yield
        if not self.is_compiled():
            self.write(_CONTENTS, " ".join(sorted(self._names)).encode())
            self._complete = True

    def announce(self) -> None:
        """Tell the user, once, that kernels are being compiled."""
        if self.notice and not self._announced:
            self._announced = True
            logging.getLogger("edpcp").warning("%s. %s.", self.notice, "This happens once" if self.folder else _ADVICE)

    def needs(self, *key: object) -> str:
        """Return the name of the file for a piece of code, and count it among those that a warm-up needs."""
        name = _name_for(*key)
        self._names.add(name)
        return name

    def read(self, name: str) -> bytes | None:
        """Return what `write` kept, or None if the file is missing or damaged."""
        if self.folder is None:
            return None
        try:
            stored = (self.folder / name).read_bytes()
        except OSError:
            return None
        checksum, data = stored[:_CHECKSUM_LENGTH], stored[_CHECKSUM_LENGTH:]
        return data if hashlib.sha256(data).digest() == checksum else None

    def write(self, name: str, data: bytes) -> None:
        """Keep data if that is possible. The run does not depend on it."""
        if self.folder is None or self._unwritable:
            return
        try:
            write_whole(self.folder / name, hashlib.sha256(data).digest() + data)
        except InputError as error:
            self._unwritable = True
            logging.getLogger("edpcp").warning("The compiled code is not kept (%s). %s.", error, _ADVICE)


class _KeptCode:
    """A replacement for numba's `FunctionCache` on one kernel, with the methods that numba calls.

    numba's class raises if it cannot save, raises or crashes on a damaged file, and has paths too long for Windows.
    """

    def __init__(self, cache: KernelCache, kernel: str) -> None:
        self._cache, self._kernel = cache, kernel

    @property
    def cache_path(self) -> Path | None:
        return self._cache.folder

    def load_overload(self, signature: Any, context: Any) -> Any:
        from numba.core.compiler import CompileResult
        from numba.core.runtime import rtsys

        rtsys.initialize(context)  # numba's own cache loads its whole compiler here, which takes most of a second.
        if data := self._cache.read(self._cache.needs(self._kernel, str(signature))):
            return CompileResult._rebuild(context, *pickle.loads(data))
        self._cache.announce()
        return None

    def save_overload(self, signature: Any, result: Any) -> None:
        from numba.core.serialize import dumps

        if not result.library.has_dynamic_globals:  # Those are addresses in this process.
            self._cache.write(self._cache.needs(self._kernel, str(signature)), dumps(result._reduce()))


def _name_for(*key: object) -> str:
    return hashlib.sha256(repr(key).encode()).hexdigest()[:_NAME_LENGTH]


@contextlib.contextmanager
def _signals_between_passes() -> Iterator[None]:
    """Put off Ctrl-C and its like until numba begins its next compiler pass.

    LLVM calls back into Python. An exception that is raised there is lost, and LLVM may then crash.
    """
    from numba.core import event

    if threading.current_thread() is not threading.main_thread():  # Only that thread runs signal handlers.
        yield
        return
    numbers = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)]
    handlers = {number: handler for number in numbers if callable(handler := signal.getsignal(number))}
    pending: list[int] = []

    def deliver() -> None:
        while pending and threading.current_thread() is threading.main_thread():
            number = pending.pop(0)
            handlers[number](number, None)

    class Passes(event.Listener):
        def on_start(self, _: Any) -> None:
            deliver()

        def on_end(self, _: Any) -> None:
            pass

    try:
        for number in handlers:
            signal.signal(number, lambda received, _: pending.append(received))
        with event.install_listener("numba:run_pass", Passes()):
            yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
    deliver()
