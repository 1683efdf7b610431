"""Routes that no job uses. A master table has many, but one may be rows of another route under a misspelt name."""

from __future__ import annotations

import html
import itertools
import re
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Mapping
from typing import NamedTuple

from edpcp.scheduling.io.columns.unused import words_of
from edpcp.scheduling.io.context import Reading
from edpcp.scheduling.io.headers import key_of
from edpcp.scheduling.io.jobs.steps import StepRows
from edpcp.scheduling.shop.names import look_alikes
from edpcp.scheduling.shop.records import step_key
from edpcp.support.wording import named, some

_SHORTEST_WORD = 4  # A shorter one that differs is a variant's code, as in Shaft-A and Shaft-B.
_LONGEST_NAME = 100  # The search for near names grows with the square of their length.
_TAG = re.compile(r"</?[a-zA-Z][^<>]*>")


class _Route(NamedTuple):
    """`plain` is the name without markup. `numbers` are the steps', and there are none unless all have one."""

    name: str
    plain: str
    steps: list[float | str]
    numbers: list[float]
    lines: list[int]


def enter_spare_routes(
    routes: Mapping[str, list[StepRows]], used: Collection[str], table: str, reading: Reading
) -> None:
    """List the routes that are not `used` as left out, and note those that look like part of one that is."""
    if not routes.keys() - used:
        return
    described = {key: _described(steps) for key, steps in routes.items()}
    spare = [route for key, route in described.items() if key not in used]
    reading.left_out.append(f"the routes that no job uses ({some(route.name for route in spare)})")
    finder = _Owners(list(described.values()), [route for key, route in described.items() if key in used])
    noted = look_alikes([route.name for route in described.values()])
    strays = [
        f"{route.name!r} ({named('row', route.lines, 3)}) may be part of {owner.name!r}"
        for route in spare
        if (owner := finder.owner_of(route)) and not (route.name in noted and owner.name in noted)
    ]
    if strays:
        reading.notes.append(
            f"Left out of {table}, since no job has that name: {some(strays, 4)}. If so, spell them alike."
        )


def _described(steps: list[StepRows]) -> _Route:
    name, keys = steps[0].entry.job, [step_key(step.name) for step in steps]
    numbers = [key for key in keys if isinstance(key, float)]
    lines = {step.entry.row.line for step in steps}
    lines |= {each.origin.line for step in steps for each in step.modes.values()}
    plain = words_of(_TAG.sub("", html.unescape(name)))
    return _Route(name, plain, keys, numbers if len(numbers) == len(keys) else [], sorted(lines))


class _Owners:
    """Finds the route in use to which a spare one may belong, among those near it by name or by row."""

    def __init__(self, routes: list[_Route], used: list[_Route]) -> None:
        self._used = {route.name: route for route in used}
        self._by_spelling: dict[str, list[_Route]] = defaultdict(list)
        for route in used:
            for spelling in _with_a_letter_less(route.plain):
                self._by_spelling[spelling].append(route)
        self._beside: dict[str, list[str]] = defaultdict(list)
        rows = sorted((line, route.name) for route in routes for line in route.lines)
        for (_, above), (_, below) in itertools.pairwise(rows):
            self._beside[above].append(below)
            self._beside[below].append(above)
        self._firsts = Counter(route.numbers[0] for route in routes if route.numbers)
        self._numbered = self._firsts.total()
        self._usual_first = min(self._firsts, key=lambda first: (-self._firsts[first], first), default=None)

    def owner_of(self, spare: _Route) -> _Route | None:
        near = [route for each in _with_a_letter_less(spare.plain) for route in self._by_spelling.get(each, ())]
        beside = [self._used[name] for name in self._beside[spare.name] if name in self._used]
        by_name = (route for route in near if _is_misspelt(spare, route))
        by_number = (route for route in (*beside, *near) if self._fills_a_gap(spare.numbers, route.numbers))
        return next(itertools.chain(by_name, by_number), None)

    def _fills_a_gap(self, spare: list[float], own: list[float]) -> bool:
        if not (spare and own) or any(spare[0] <= number <= spare[-1] for number in own):
            return False
        if own[0] < spare[0] < own[-1]:
            return spare[0] != self._usual_first
        earlier, later = sorted((spare, own))
        # Some tables number their steps straight through, so that each route goes on from the one before.
        runs_on = len(self._firsts) == self._numbered
        if later[0] == self._usual_first or (runs_on and (self._numbered > 2 or min(len(spare), len(own)) > 1)):
            return False
        spacings = [second - first for part in (earlier, later) for first, second in itertools.pairwise(part)]
        return not spacings or later[0] - earlier[-1] <= max(spacings)


def _with_a_letter_less(name: str) -> Iterator[str]:
    """Yield a name, and the name without each of its letters. Names that are one typing slip apart share one."""
    yield (letters := key_of(name))
    if len(letters) <= _LONGEST_NAME:
        yield from (letters[:k] + letters[k + 1 :] for k in range(len(letters)))


def _is_misspelt(spare: _Route, own: _Route) -> bool:
    """Say whether one of two similar names is a misspelling. Bolt and Belt are not, if each has a whole route."""
    first, second = (re.findall(r"\d+|[^\d ]+", route.plain) for route in (spare, own))
    if "".join(first) == "".join(second) and list(filter(str.isdecimal, first)) == list(filter(str.isdecimal, second)):
        return True
    words = [pair for pair in zip(first, second, strict=False) if pair[0] != pair[1]]
    if len(first) != len(second) or len(words) != 1:
        return False
    word, other = words[0]
    if not (word + other).isalpha() or max(len(word), len(other)) < _SHORTEST_WORD:
        return False
    return sorted(word) == sorted(other) or not _is_whole(spare, own)


def _is_whole(spare: _Route, own: _Route) -> bool:
    begins_alike = spare.steps[0] == own.steps[0]
    if len(spare.steps) == 1:
        return begins_alike and len(own.steps) == 1
    return begins_alike or not spare.numbers
