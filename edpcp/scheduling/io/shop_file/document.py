"""A shop file as TOML: parsing it, merging it with the files that it extends, and finding the line of a key."""

from __future__ import annotations

import os
import re
import tomllib
from collections.abc import Mapping
from typing import Any, NamedTuple

from edpcp.scheduling.io.stated import Key
from edpcp.support.errors import InputError
from edpcp.support.files import read_bytes
from edpcp.tables.encodings import decoded

FORMAT = 1
MAX_LINES = 20_000
_LONGEST_VALUE = 500  # lines; the search for a key's line looks this far for the end of its value
_BARE_KEY = re.compile(r"[A-Za-z0-9_-]+")


class _Layer(NamedTuple):
    """One file of a chain of `extend`."""

    path: str
    lines: list[str]
    data: dict[str, Any]


class Document:
    """The keys of a shop file over those of the files that it extends. Tables merge key by key; lists are replaced."""

    def __init__(self, path: str) -> None:
        self._layers = [_layer(path)]
        while True:
            self._check_format(last := self._layers[-1])
            if (base := last.data.get("extend")) is None:
                break
            place = _place(last, ("extend",))
            if not isinstance(base, str):
                raise InputError(f"{place}: it must be the name of another shop file, in quotes")
            if not os.path.isfile(base := _beside(last.path, base)):
                raise InputError(f"{place}: there is no file {base}")
            if any(os.path.samefile(base, each.path) for each in self._layers):
                chain = " extends ".join([*(each.path for each in self._layers), base])
                raise InputError(f"{place}: these files form a loop: {chain}")
            self._layers.append(_layer(base))
        self.data: dict[str, Any] = {}
        for layer in reversed(self._layers):
            self.data = _merged(self.data, layer.data)

    @staticmethod
    def _check_format(layer: _Layer) -> None:
        if "format" not in layer.data:
            raise InputError(f"{layer.path} is not a shop file, or lacks its first line: format = {FORMAT}")
        version = layer.data["format"]
        if type(version) is not int or version != FORMAT:
            advice = "upgrade edpcp" if type(version) is int and version > FORMAT else f"write format = {FORMAT}"
            raise InputError(
                f"{_place(layer, ('format',))}: this edpcp reads format {FORMAT}, not {version!r}; {advice}"
            )

    def _layer_with(self, key: Key) -> _Layer | None:
        return next((each for each in self._layers if _holds(each.data, key)), None)

    def age_of(self, key: Key) -> int:
        """Return how many steps of `extend` lead to the file that gives a key its value."""
        return next(steps for steps, each in enumerate(self._layers) if _holds(each.data, key))

    def place_of(self, key: Key) -> str:
        """Return the file, the line and the name of a key. For one that is missing, the line is that of its table."""
        for length in range(len(key), 0, -1):
            if layer := self._layer_with(key[:length]):
                return f"{layer.path}, line {_line_of(layer, key[:length])}, {_dotted(key)}"
        return f"{self._layers[0].path}, {_dotted(key)}"

    def path_at(self, key: Key, written: str) -> str:
        """Return a path that stands under a key, and so leads from the folder of the file that has that key."""
        return _beside((self._layer_with(key) or self._layers[0]).path, written)


def _layer(path: str) -> _Layer:
    text = decoded(path, read_bytes(path), None)[0]
    if text.count("\n") > MAX_LINES:
        raise InputError(f"{path} has more than the limit of {MAX_LINES:,} lines for a shop file")
    try:
        return _Layer(path, text.split("\n"), tomllib.loads(text))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(
            f"{path} is not valid TOML: {error}. Text needs straight quotes around it, a path is written with /, "
            "and each key may stand only once."
        ) from None


def _beside(file: str, written: str) -> str:
    return os.path.normpath(os.path.join(os.path.dirname(file), os.path.expanduser(written.replace("\\", "/"))))


def _merged(base: Mapping[str, Any], over: Mapping[str, Any]) -> dict[str, Any]:
    merged = dict(base)
    for name, value in over.items():
        are_tables = isinstance(value, dict) and isinstance(merged.get(name), dict)
        merged[name] = _merged(merged[name], value) if are_tables else value
    return merged


def _holds(data: Any, key: Key) -> bool:
    for part in key:
        if not (part in data if isinstance(data, dict) else isinstance(data, list) and part in range(len(data))):
            return False
        data = data[part]
    return True


def _place(layer: _Layer, key: Key) -> str:
    return f"{layer.path}, line {_line_of(layer, key)}, {_dotted(key)}"


def _line_of(layer: _Layer, key: Key) -> int:
    """Return the line on which a key is given. `tomllib` keeps no lines, so the beginnings of the file are parsed."""
    name = next(part for part in reversed(key) if isinstance(part, str))
    mentions = [number for number, line in enumerate(layer.lines, 1) if name in line.partition(" # ")[0]]
    for number in (each for each in mentions if not layer.lines[each - 1].lstrip().startswith("#")):
        for end in range(number, min(number + _LONGEST_VALUE, len(layer.lines)) + 1):
            try:
                if _holds(tomllib.loads("\n".join(layer.lines[:end])), key):
                    return number
                break
            except tomllib.TOMLDecodeError:  # The line ends inside a value.
                continue
    return mentions[0] if mentions else 1


def _dotted(key: Key) -> str:
    """Write a key as in tables.jobs.lookups[1].path. The items of a list count from 1."""
    parts = [
        f"[{part + 1}]" if isinstance(part, int) else f".{part if _BARE_KEY.fullmatch(part) else repr(part)}"
        for part in key
    ]
    return "".join(parts).removeprefix(".")
