"""Counts and lists as they stand in a sentence."""

from __future__ import annotations

from collections.abc import Collection, Iterable

LONG_LIST = 15  # names that a message shows of a list in which the user must find one, such as a header


def plural(noun: str, count: float) -> str:
    """Return the noun with an s, unless the count is 1."""
    return noun if count == 1 else f"{noun}s"


def counted(count: float, noun: str) -> str:
    """Write a count with its noun, as in "1 job" or "1,200 jobs"."""
    return f"{count:,.15g} {plural(noun, count)}"


def listed(words: list[str], last: str = "and") -> str:
    """Write all the words, as in "a, b and c"."""
    return f" {last} ".join(filter(None, [", ".join(words[:-1]), words[-1]]))


def some(names: Iterable[object], most: int = 8) -> str:
    """List the first few names, and count the rest."""
    texts = [str(name) for name in names]
    return ", ".join(texts[:most]) + (f" and {len(texts) - most:,} more" if len(texts) > most else "")


def named(noun: str, names: Collection[object], most: int = 8) -> str:
    """List the first few names after their noun, as in "row 3" or "rows 3, 4"."""
    return f"{plural(noun, len(names))} {some(names, most)}"
