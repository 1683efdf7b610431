"""Shortening labels for a table, and names for a chart so that they can still be told apart."""

from __future__ import annotations

import itertools
from collections import Counter
from collections.abc import Sequence

_ELLIPSIS = "…"


def clipped(text: str, most: int) -> str:
    """Return a text in at most `most` letters, with a mark where its end is cut off."""
    return text if len(text) <= most else text[: most - 1].rstrip() + _ELLIPSIS


def shortened(names: Sequence[str], most: int) -> dict[str, str]:
    """Return each name in at most `most` letters, keeping the part in which it differs from its nearest neighbour.

    Names that would then look alike all the same stay whole.
    """
    shared = dict.fromkeys(names, 0)  # how many of its first letters each name shares with another
    for one, other in itertools.pairwise(sorted(shared)):
        length = sum(1 for _ in itertools.takewhile(bool, map(str.__eq__, one, other)))
        shared[one], shared[other] = max(shared[one], length), length
    short = {name: _around_the_difference(name, length, most) for name, length in shared.items()}
    counts = Counter(short.values())
    return {name: text if counts[text] == 1 else name for name, text in short.items()}


def _around_the_difference(name: str, shared: int, most: int) -> str:
    if len(name) <= most:
        return name
    if shared < most - 1:
        return name[: most - 1] + _ELLIPSIS
    kept = (most - 2) // 2  # letters from the difference and just before it
    end = min(len(name), shared + max(1, kept // 2))
    tail = name[end - kept : end] + (_ELLIPSIS if end < len(name) else "")
    return name[: most - len(tail) - 1] + _ELLIPSIS + tail
