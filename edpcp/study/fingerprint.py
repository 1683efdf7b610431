"""A digest of what a run depends on, which is the same in every process."""

from __future__ import annotations

import contextlib
import dataclasses
import functools
import hashlib
import itertools
import sys
import sysconfig
import types
from collections.abc import Iterable, Mapping, Set
from pathlib import Path
from typing import Any

import numpy as np

_STANDARD_LIBRARY = sysconfig.get_path("stdlib")
_PACKAGE_FOLDERS = frozenset({"site-packages", "dist-packages"})
_SET_LEVELS = 2  # how deep sets within sets are digested; there must be a limit, since a member may refer to its set


def fingerprint(value: Any, levels: int = _SET_LEVELS) -> str:
    """Digest data by its content, and a user's own functions and classes by their code.

    The walk uses no recursion, except to order sets, to a depth of `levels`. An object that is met again is digested as
    its number, so that cycles end.
    """
    digest, stack, numbers = hashlib.sha256(), [value], itertools.count()
    seen: dict[int, tuple[int, Any]] = {}
    while stack:
        item = stack.pop()
        if isinstance(item, np.generic):
            item = item.item()
        if isinstance(item, int | float):
            digest.update(f"{int(item) if item % 1 == 0 else item};".encode())  # A budget of 60 is one of 60.0.
        elif item is None or isinstance(item, str | bytes | complex):
            digest.update(f"{item!r};".encode())
        elif isinstance(item, np.ndarray) and item.dtype != object:
            digest.update(f"{item.dtype}{item.shape}".encode() + item.tobytes())
        elif id(item) in seen and not isinstance(item, tuple):
            digest.update(f"@{seen[id(item)][0]};".encode())
        else:
            seen[id(item)] = next(numbers), item
            parts = _members(item, levels) if isinstance(item, set | frozenset) else list(_parts(item))
            digest.update(f"{type(item).__name__}/{len(parts)};".encode())
            stack += parts
    return digest.hexdigest()


def _members(items: Set[Any], levels: int) -> list[Any]:
    """Put a set in an order that is the same in every process: that of its members' digests."""
    return sorted(items, key=lambda each: fingerprint(each, levels - 1)) if levels else []


def _is_library(item: Any) -> bool:
    name = item.__name__ if isinstance(item, types.ModuleType) else getattr(item, "__module__", None) or ""
    if name.partition(".")[0] in ("edpcp", "stopping", *sys.builtin_module_names):
        return True
    file = getattr(sys.modules.get(name), "__file__", None)
    return isinstance(file, str) and _is_installed(file)


@functools.cache
def _is_installed(file: str) -> bool:
    """Say whether a file came with Python or a package, wherever that was put: `pip install --user` or `--target`."""
    path = Path(file)
    if path.is_relative_to(_STANDARD_LIBRARY) or _PACKAGE_FOLDERS.intersection(path.parts):
        return True
    return any(path.relative_to(folder).as_posix() in _recorded_in(folder) for folder in path.parents)


@functools.cache
def _recorded_in(folder: Path) -> frozenset[str]:
    """Return the files that an installer put in a folder. The user's own may lie among them."""
    files: set[str] = set()
    with contextlib.suppress(OSError):
        for record in folder.glob("*.dist-info/RECORD"):
            files.update(line.partition(",")[0] for line in record.read_text("utf-8", "replace").splitlines())
    return frozenset(files)


def _parts(item: Any) -> Iterable[Any]:
    """Return the values that an object is digested by."""
    if isinstance(item, list | tuple):
        return item
    if isinstance(item, Mapping):
        return list(item.items())
    if isinstance(item, np.ndarray):
        return item.shape, item.tolist()
    if isinstance(item, types.ModuleType):
        return item.__name__, {} if _is_library(item) else _own_names(item)
    if isinstance(item, functools.partial):
        return item.func, item.args, item.keywords
    if isinstance(item, types.CodeType):
        return item.co_code, item.co_consts, item.co_names
    if isinstance(item, types.MethodType):
        return item.__func__, item.__self__
    if isinstance(item, type | types.FunctionType | types.BuiltinFunctionType | np.ufunc):
        return _code_parts(item)
    if isinstance(item, property | staticmethod | classmethod | functools.cached_property):
        return [getattr(item, name, None) for name in ("fget", "func", "__func__")]
    if type(item).__module__.startswith("numba.") and hasattr(item, "__wrapped__"):
        return [item.__wrapped__]  # The rest of a compiled function differs from process to process.
    if hasattr(item, "to_numpy"):
        return item.to_numpy(), [list(map(str, axis)) for axis in getattr(item, "axes", ())]
    if hasattr(item, "tocoo"):
        return item.shape, item.tocoo().coords, item.tocoo().data
    return type(item), _state(item)


def _own_names(item: Any) -> dict[str, Any]:
    return {key: each for key, each in vars(item).items() if key[:2] != "__" and key != "_abc_impl"}


def _code_parts(item: Any) -> list[Any]:
    """Return a library's function or class by its name, and a user's own by its code and all that this refers to."""
    name = getattr(item, "__qualname__", item.__name__)
    if isinstance(item, type):
        return [name] if _is_library(item) else [name, item.__bases__, _own_names(item)]
    if not isinstance(item, types.FunctionType):
        return [name]
    cells = list(map(_contents, item.__closure__ or ()))
    if _is_library(item):
        return [name, cells]
    codes = [item.__code__]
    for code in codes:
        codes += [each for each in code.co_consts if isinstance(each, types.CodeType)]
    used = {key: item.__globals__[key] for code in codes for key in code.co_names if key in item.__globals__}
    return [item.__code__, item.__defaults__, item.__kwdefaults__, cells, used]


def _contents(cell: types.CellType) -> Any:
    try:
        return cell.cell_contents
    except ValueError:  # The enclosing function has not set this variable.
        return None


def _state(item: Any) -> Any:
    if dataclasses.is_dataclass(item):
        return {each.name: getattr(item, each.name) for each in dataclasses.fields(item) if each.compare}
    if isinstance(item, np.random.Generator | np.random.RandomState):
        return None
    try:
        return item.__getstate__() or item.__reduce_ex__(2)[1:3]
    except Exception:  # It cannot be pickled, for which each object chooses its own error.
        return None
