"""Reading and writing users' files without losing anything."""

from __future__ import annotations

import codecs
import datetime
import math
import os
import secrets
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from edpcp.errors import InputError

MAX_BYTES = 50_000_000
_HEAD = 400  # bytes in which to look for the zeros of UTF-16


def read_bytes(path: str | os.PathLike[str]) -> bytes:
    try:
        with open(path, "rb") as file:
            data = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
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


def check_writable(path: str | os.PathLike[str]) -> None:
    """Refuse, before any work is done, a path that could not be written afterwards."""
    target = Path(path)
    if target.is_dir():
        raise InputError(f"cannot write {path}: it is a folder")
    if target.exists() and not os.access(target, os.W_OK):
        raise InputError(f"cannot write {path}: it is read-only")
    if not _is_device(target):
        _write_beside(target.resolve(), b"", path).unlink()


def write_whole(path: str | os.PathLike[str], data: bytes) -> None:
    """Replace a file only once its successor is complete on disk."""
    target = Path(path)
    try:
        if _is_device(target):
            target.write_bytes(data)
            return
        target = target.resolve()
        successor = _write_beside(target, data, path)
        try:
            if target.exists():
                successor.chmod(target.stat().st_mode)
            successor.replace(target)
        finally:
            successor.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None


def _is_device(target: Path) -> bool:
    return target.exists() and not target.is_file() and not target.is_dir()


def _write_beside(target: Path, data: bytes, shown: object) -> Path:
    successor = target.with_name(f".edpcp-{secrets.token_hex(4)}.part")
    try:
        with open(successor, "xb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
    except BaseException as error:
        if successor.exists():
            successor.unlink()
        if isinstance(error, OSError):
            raise InputError(f"cannot write {shown}: {error.strerror}") from None
        raise
    return successor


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
