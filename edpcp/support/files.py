"""Reads and writes users' files safely: a write is atomic, and an output never overwrites an input.

Every error of the operating system becomes an `InputError` that names the file.
"""

from __future__ import annotations

import codecs
import contextlib
import datetime
import errno
import math
import os
import secrets
import stat
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from contextvars import ContextVar
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from edpcp.support.errors import InputError

MAX_BYTES = 50_000_000
_HEAD = 400  # bytes in which to look for the zeros of UTF-16


class Output(NamedTuple):
    """A file that a command will write, and the flag that names it."""

    flag: str
    path: str

    def clash(self, other: str) -> InputError:
        """Return the error for an output that is also something else."""
        return InputError(f"{self.flag} would overwrite {self.path}, which is {other}; choose another name")


_reserved: ContextVar[Sequence[Output]] = ContextVar("outputs", default=())


def check_not_an_output(path: str | os.PathLike[str]) -> None:
    """Refuse an input that the running command would overwrite."""
    for output in _reserved.get():
        if _same_file(path, output.path):
            raise output.clash("an input" if os.fspath(path) == output.path else f"the input {path}")


def read_bytes(path: str | os.PathLike[str]) -> bytes:
    """Return the whole of an input file."""
    check_not_an_output(path)
    with _explained("read", path), open(path, "rb") as file:
        data = file.read(MAX_BYTES + 1)
    if len(data) > MAX_BYTES:
        raise InputError(f"{path} is larger than the limit of {MAX_BYTES // 10**6} MB; split it or drop unused columns")
    return data


def marked_encoding(data: bytes) -> str | None:
    """Return the Unicode encoding that a byte-order mark, or a pattern of zero bytes, gives away."""
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    if data.startswith(codecs.BOM_UTF8):
        return "utf-8-sig"
    head = data[:_HEAD]
    if head.count(0) > len(head) / 4:  # In Latin text, every other byte is zero.
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    return None


def is_unicode(path: str | os.PathLike[str]) -> bool:
    """Say whether a file is marked as Unicode, or is valid UTF-8."""
    data = read_bytes(path) if os.path.isfile(path) else b"\xff"  # A pipe can be read only once.
    return bool(marked_encoding(data)) or data.decode(errors="ignore").encode() == data


def check_name(path: str | os.PathLike[str], action: str = "read") -> None:
    """Refuse a name that is too long or a loop of links, which `os.path.exists` would take for a missing file."""
    try:
        os.stat(path)
    except OSError as error:
        if error.errno in (errno.ENAMETOOLONG, errno.ELOOP):
            raise InputError(f"cannot {action} {path}: {error.strerror}") from None


def check_writable(path: str | os.PathLike[str]) -> None:
    """Refuse, before any work is done, a path that could not be written afterwards."""
    with _explained("write", path):
        mode = _mode_of(path)
        if mode is not None and stat.S_ISDIR(mode):
            raise InputError(f"cannot write {path}: it is a folder")
        if mode is not None and not os.access(path, os.W_OK):
            raise InputError(f"cannot write {path}: it is read-only")
        if mode is None or stat.S_ISREG(mode):
            with _beside(_target(path)) as trial:
                trial.touch()


def make_folder(path: str | os.PathLike[str]) -> None:
    """Make a folder for outputs, unless it exists. Refuse one in which no file can be written."""
    if os.path.exists(path) and not os.path.isdir(path):
        raise InputError(f"cannot write into {path}: it is a file, and not a folder")
    with _explained("write", path):
        os.makedirs(path, exist_ok=True)
        with _beside(Path(path, "trial")) as trial:
            trial.touch()


def write_whole(path: str | os.PathLike[str], data: bytes) -> None:
    """Write a file atomically: under a temporary name, which replaces the file once it is complete on disk."""
    with _explained("write", path):
        mode = _mode_of(path)
        if mode is not None and not stat.S_ISREG(mode):  # A device or a pipe must stay what it is.
            Path(path).write_bytes(data)
            return
        target = _target(path)
        with _beside(target) as successor:
            with open(successor, "xb") as file:
                file.write(data)
                file.flush()
                os.fsync(file.fileno())
            if mode is not None:
                successor.chmod(mode)
            successor.replace(target)


@contextlib.contextmanager
def reserved(outputs: Sequence[Output]) -> Iterator[None]:
    """Check that a command's outputs can all be written, and inside refuse to read any of them as an input.

    Inputs are checked as they are read, because a name does not show them all: one SMPS file stands for three.
    """
    for place, output in enumerate(outputs):
        check_writable(output.path)
        for earlier in outputs[:place]:
            with _explained("write", output.path):
                if _same_file(earlier.path, output.path) or _same_once_written(earlier.path, output.path):
                    raise output.clash(f"the file of {earlier.flag}")
    token = _reserved.set(outputs)
    try:
        yield
    finally:
        _reserved.reset(token)


def _same_file(first: str | os.PathLike[str], second: str | os.PathLike[str]) -> bool:
    """Say whether two names lead to one existing file, through links or because the disk ignores case."""
    try:
        one, other = os.stat(first), os.stat(second)
    except OSError:
        return False
    if one.st_ino == 0:  # Some network drives do not number their files.
        return _target(first) == _target(second)
    return os.path.samestat(one, other)


def _same_once_written(first: str, second: str) -> bool:
    """Say whether two new names would be one file. Only the disk knows which names it tells apart, so it is tried."""
    one, other = _target(first), _target(second)
    if one.exists() or other.exists() or not _same_file(one.parent, other.parent):
        return False
    with tempfile.TemporaryDirectory(prefix=".", dir=one.parent) as trial:
        Path(trial, one.name).touch()
        return Path(trial, other.name).exists()


def _target(path: str | os.PathLike[str]) -> Path:
    return Path(os.path.realpath(path))


def _mode_of(path: str | os.PathLike[str]) -> int | None:
    try:
        return Path(path).stat().st_mode
    except FileNotFoundError:
        return None


@contextlib.contextmanager
def _beside(target: Path) -> Iterator[Path]:
    """Yield an unused name in the target's folder, and leave nothing under it."""
    spare = target.with_name(f".edpcp-{secrets.token_hex(4)}.part")
    try:
        yield spare
    finally:
        spare.unlink(missing_ok=True)


@contextlib.contextmanager
def _explained(action: str, path: str | os.PathLike[str]) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"cannot {action} {path}: {error.strerror}") from None


def plain(value: Any) -> Any:
    """Return data that strict JSON can hold. Numbers that are not finite become None."""
    if isinstance(value, np.ndarray | np.generic):
        return plain(value.tolist())
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, datetime.date):
        return value.isoformat()
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    return value if value is None or isinstance(value, int | str) else repr(value)
