"""Finding the three SMPS files that a folder, one of the files, or a list of them stands for."""

from __future__ import annotations

import os
from pathlib import Path
from typing import NamedTuple

from edpcp.support.doubt import Ambiguity
from edpcp.support.errors import InputError
from edpcp.support.wording import some
from edpcp.twostage.lines import read_text

SUFFIXES = {"core": (".cor", ".core", ".mps"), "time": (".tim", ".time"), "stochastic": (".sto", ".stoch", ".stoc")}
LIST = ".smps"


class Files(NamedTuple):
    """The paths of the three files of one SMPS program."""

    core: Path
    time: Path
    stochastic: Path


def _unzipped(path: Path) -> Path:
    return path.with_suffix("") if path.suffix.lower() == ".gz" else path


def stem(path: Path) -> str:
    """Return a file's name without its suffix and any .gz after that."""
    return _unzipped(path).stem


def _kind(path: Path) -> str | None:
    return next((kind for kind, endings in SUFFIXES.items() if _unzipped(path).suffix.lower() in endings), None)


def files_for(source: str | os.PathLike[str]) -> Files:
    """Return the files for a folder, one file of a set, or a .smps list. Raise `Ambiguity` if several could fit."""
    path = Path(source)
    if path.suffix.lower() == LIST and not path.is_dir():
        return _listed(path)
    folder = path if path.is_dir() else path.parent
    try:
        present = sorted(each for each in folder.iterdir() if not each.name.startswith(".") and not each.is_dir())
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    if _kind(path) and not path.exists():
        raise InputError(f"cannot read {path}: there is no such file")
    present = _without_equivalents(source, present)
    return Files(*(_one(kind, source, present) for kind in SUFFIXES))


def _without_equivalents(source: str | os.PathLike[str], present: list[Path]) -> list[Path]:
    """Leave out .mps files that are no core, such as the extensive form that is often kept beside the three files.

    Such a file has neither the column nor the row at which the time file starts the second stage.
    """
    path = Path(source)
    cores = [each for each in present if _kind(each) == "core"]
    if len(cores) < 2 or _kind(path) == "core":
        return present
    try:
        lines = map(str.split, read_text(_one("time", source, present)).splitlines())
    except InputError:  # It is reported in its turn.
        return present
    starts = [set(words[:2]) for words in lines if len(words) > 1 and not words[0].startswith(("*", "$"))]
    if not path.is_dir():  # A folder may hold a large collection, which need not be read.
        cores = [each for each in cores if _akin(path, [each])]
    others = [
        each
        for each in cores
        if starts and _unzipped(each).suffix.lower() == ".mps" and not _mentions(each, starts[-1])
    ]
    return present if others == cores else [each for each in present if each not in others]


def _mentions(path: Path, names: set[str]) -> bool:
    """Say whether a file holds one of the names. One that cannot be read, as when it is too large, does not."""
    try:
        return not names.isdisjoint(read_text(path).split())
    except InputError:
        return False


def _one(kind: str, source: str | os.PathLike[str], present: list[Path]) -> Path:
    path = Path(source)
    found = [each for each in present if _kind(each) == kind]
    if not path.is_dir():
        if _kind(path) == kind:
            return path
        found = _akin(path, found)
    if not found:
        raise InputError(f"{path}: there is no SMPS {kind} file ({', '.join(SUFFIXES[kind])}) that belongs to it")
    if len(found) == 1 or len({tuple(read_text(each).split()) for each in found}) == 1:
        return found[0]
    doubt = f"{path} has several {kind} files ({some(each.name for each in found)})"
    if not path.is_dir() and _kind(path) == "stochastic":  # Naming the other would only lose this one.
        raise InputError(f"{doubt}; list the three that you mean in a file that ends in {LIST}, and give that")
    raise Ambiguity(f"{doubt}; name the one you mean", *({os.fspath(source): str(each)} for each in found))


def _akin(named: Path, others: list[Path]) -> list[Path]:
    """Return the files with the longest name that equals or begins this one's, or else those that extend it."""
    name = stem(named).lower()
    if starts := [each for each in others if _extends(name, stem(each).lower())]:
        longest = max(len(stem(each)) for each in starts)
        return [each for each in starts if len(stem(each)) == longest]
    return [each for each in others if _extends(stem(each).lower(), name)]


def _extends(name: str, start: str) -> bool:
    """Say whether a name is `start` plus a new part: news-large and news2 extend news, but newsboy does not.

    Nor does prob10 extend prob1.
    """
    last, following = start[-1:], name[len(start) : len(start) + 1]
    joined = (last.isalpha() and following.isalpha()) or (last.isdigit() and following.isdigit())
    return name.startswith(start) and not joined


def _listed(path: Path) -> Files:
    lines = (line.strip() for line in read_text(path).splitlines())
    files = [path.parent / line for line in lines if line and not line.startswith(("*", "#"))]
    if len(files) != len(SUFFIXES):
        raise InputError(f"{path} must name the core, time and stochastic files, one on each line; it has {len(files)}")
    by_kind = {_kind(each): each for each in files}
    return Files(*(by_kind[kind] for kind in SUFFIXES)) if set(by_kind) == set(SUFFIXES) else Files(*files)
