"""The trace of a run: a row for each sample that was solved, and for each iteration of a search by simulation."""

from __future__ import annotations

import math
import time
from collections.abc import Iterable, Mapping
from enum import StrEnum
from typing import Any

TraceRow = dict[str, Any]


class Kind(StrEnum):
    """What a row stands for. An assessment is a sample that was solved only to measure a candidate's gap."""

    REPLICATION = "replication"
    ASSESSMENT = "assessment"
    ITERATION = "iteration"


# A row has these columns, which docs/experiments.md explains. The values stand for those that do not apply.
BLANK_ROW: TraceRow = {
    "level": None,
    "worlds": 0,
    "replication": None,
    "candidate": None,
    "sample_value": math.nan,
    "sample_bound": math.nan,
    "status": None,
    "estimate": math.nan,
    "seconds": math.nan,
    "kind": Kind.REPLICATION.value,
    "gap": math.nan,
    "incumbent": None,
    "worlds_solved": math.nan,
    "worlds_evaluated": math.nan,
}


class Trace:
    """The rows so far, and the incumbent: the candidate that was last `declared`, or else the last one found."""

    def __init__(self) -> None:
        self.rows: list[TraceRow] = []
        self.declared: int | None = None
        self._latest: int | None = None
        self._began = time.time()

    @property
    def incumbent(self) -> int | None:
        """The candidate with which the run would answer if its budget ended now."""
        return self._latest if self.declared is None else self.declared

    def add(self, kind: Kind, **columns: Any) -> None:
        """Add a row. `complete` gives it its incumbent and its worlds evaluated, once the rule has dealt with it."""
        if kind is not Kind.ASSESSMENT and columns["candidate"] is not None:
            self._latest = columns["candidate"]
        self.rows.append(BLANK_ROW | columns | {"kind": kind.value, "seconds": time.time() - self._began})

    def complete(self, worlds_evaluated: int) -> None:
        """Enter the state of the run in the last row."""
        if self.rows:
            self.rows[-1].update(incumbent=self.incumbent, worlds_evaluated=worlds_evaluated)


def of_kind(rows: Iterable[Mapping[str, Any]], *kinds: Kind) -> list[TraceRow]:
    """Return the rows of these kinds. A result that an earlier release stored has only replications, and no `kind`."""
    return [dict(row) for row in rows if row.get("kind", Kind.REPLICATION) in kinds]
