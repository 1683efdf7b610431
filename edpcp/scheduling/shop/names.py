"""Matching the names of jobs, types and machines where they are spelt a little differently."""

from __future__ import annotations

import itertools
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from edpcp.scheduling.shop.provenance import Remarks
from edpcp.support.errors import suggestion
from edpcp.support.text import unguarded
from edpcp.support.wording import some

_MOST_HINTS = 40  # Finding the nearest name is slow, and only so many faults are shown.
_LONG_WORD = 4  # letters; shorter words often differ in just one
_LIKE_DIGITS = str.maketrans("oil", "011")
_MOST_DIGITS = 100  # A longer name is not read as a number, since int() refuses very long ones.


class Names:
    """Finds a name, also after a spreadsheet has turned 007 into 7 or a person has changed its case or spacing."""

    def __init__(self, names: Sequence[str]) -> None:
        self.names, self._hints = names, 0
        self._exact = {name: k for k, name in enumerate(names)}
        self._near: list[dict[str, int]] = []
        self._found: dict[str, int | None] = {}
        for loose in (_without_case, _without_marks):
            keys = [loose(name) for name in names]
            counts = Counter(keys)
            self._near.append({key: k for k, key in enumerate(keys) if key and counts[key] == 1})

    def find(self, text: str) -> int | None:
        """Return the position of the name that a text stands for. Each text is looked up once."""
        if text not in self._found:
            self._found[text] = self._look_up(text)
        return self._found[text]

    def _look_up(self, text: str) -> int | None:
        found = self._exact.get(unguarded(text), self._exact.get(text))
        if found is None:
            found = self._near[0].get(_without_case(text), self._near[1].get(_without_marks(text)))
        return self._near[0].get(without_exponent(text)) if found is None else found

    def spelling(self, text: str) -> str:
        """Return the name that a text stands for, or else the text."""
        return text if (found := self.find(text)) is None else self.names[found]

    def hint(self, text: str) -> str:
        """Return " Did you mean X?" for a text that was not found, if a name is near."""
        self._hints += 1
        return suggestion(text, self.names) if self._hints <= _MOST_HINTS else ""


class UnitNames(Names):
    """The names of machines, or of people and tools. "Lathe" and "Lathe 1" are one, as counts come and go."""

    def _look_up(self, text: str) -> int | None:
        found, other = super()._look_up(text), text.removesuffix(" 1") if text.endswith(" 1") else f"{text} 1"
        return super()._look_up(other) if found is None else found

    def all_of(self, text: str) -> list[int | None]:
        """Return the position of a name; or for a station such as "Lathe", those of all its machines."""
        if (exact := Names._look_up(self, text)) is not None:
            return [exact]
        numbered = (Names._look_up(self, f"{text} {number}") for number in itertools.count(1))
        return [*itertools.takewhile(lambda each: each is not None, numbered)] or [self.find(text)]


class Unit(NamedTuple):
    """One of a station's identical machines. `number` counts from 1."""

    station: str
    number: int


def units_among(names: Iterable[str], counts: Mapping[str, float]) -> dict[str, Unit]:
    """Return the names such as "Oven 2" that stand for one machine of a station, given each listed machine's count."""
    listed, units = Names(list(counts)), {}
    for name in names:
        found = re.fullmatch(r"(.+) ([1-9]\d{0,3})", name)
        if found and listed.find(name) is None:
            station, number = listed.spelling(found[1]), int(found[2])
            if counts.get(station, 1) >= max(2, number):
                units[name] = Unit(station, number)
    return units


def stations_among(names: Sequence[str], counts: Mapping[str, float]) -> tuple[list[str], dict[str, Unit]]:
    """Return the names with each unit's station in its place, and the units. The spelling in `names` holds."""
    units = units_among(names, counts)
    plain = Names([name for name in names if name not in units])
    units = {name: unit._replace(station=plain.spelling(unit.station)) for name, unit in units.items()}
    return list(dict.fromkeys(units[name].station if name in units else name for name in names)), units


def absent_types(types: Names, before: Iterable[str], after: Iterable[str], remarks: Remarks) -> set[str]:
    """Return the types that a standing list of changeovers has and today's jobs lack, as against misspelt ones.

    Such a type stands both `before` and `after` a changeover, and so does every one of today's `types`.
    """
    both = set(before) & set(after)
    if len(set(map(types.find, both)) - {None}) < len(types.names):
        return set()
    if absent := {name for name in both if name and types.find(name) is None}:
        remarks.left_out.append(f"the changeovers of types that no job has ({some(sorted(absent))})")
    return absent


def look_alikes(names: Sequence[str]) -> list[str]:
    """Return the first names that differ only in case or spacing."""
    groups: dict[str, list[str]] = {}
    for name in names:
        groups.setdefault(_without_marks(name), []).append(name)
    return next((group for group in groups.values() if len(group) > 1), [])


def misspelling_of(text: str, names: Iterable[str]) -> str | None:
    """Return a name of which a text is probably a slip of the pen. W101 is none of W102, nor Order A of Order B."""

    def words(name: str) -> list[str]:
        return re.findall(r"[^\W\d_]+|\d+", name.casefold())

    def is_a_slip(one: str, other: str) -> bool:
        if max(len(one), len(other)) < _LONG_WORD or one.isdecimal() or other.isdecimal():
            return False
        head = next((k for k, (a, b) in enumerate(zip(one, other, strict=False)) if a != b), min(len(one), len(other)))
        one, other = one[head:], other[head:]
        is_a_swap = one[:2] == other[1::-1] and one[2:] == other[2:]
        return is_a_swap or one[1:] in (other, other[1:]) or one == other[1:]

    own, blurred = words(text), "".join(words(text)).translate(_LIKE_DIGITS)
    for name in names:
        theirs = words(name)
        differing = [pair for pair in zip(own, theirs, strict=False) if pair[0] != pair[1]]
        if len(own) == len(theirs) and len(differing) == 1 and is_a_slip(*differing[0]):
            return name
        if blurred == "".join(theirs).translate(_LIKE_DIGITS) and "".join(own) != "".join(theirs):
            return name
    return None


def without_exponent(text: str) -> str:
    """Return 2 for a spreadsheet's 2.00E+00, and any other text as it is."""
    is_whole = re.fullmatch(r"\d\.\d+E\+\d\d", text) and float(text).is_integer()
    return str(int(float(text))) if is_whole else text


def _without_case(name: str) -> str:
    return str(int(name)) if name.isdecimal() and len(name) < _MOST_DIGITS else name.casefold()


def _without_marks(name: str) -> str:
    """Mill 1 and Mill-1 are one name, but 1-2 and 12 are two."""
    return re.sub(r"(?<=[^\W\d_])[ #_-]+(?=\w)", "", unicodedata.normalize("NFKC", name).casefold().rstrip("."))
