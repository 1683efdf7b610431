"""The best starts for an order of jobs under the abort policy, by dynamic programming over the ticks."""

from __future__ import annotations

import functools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from edpcp.scheduling.abort.descent import Offers
from edpcp.scheduling.abort.prizes import Prizes, Windows
from edpcp.scheduling.shop.plans import Order

_KEPT_VALUES = 15_000_000
_EQUAL = 1e-11


class _Tables(NamedTuple):
    """A row for each slot: the gaps between jobs, then the place of each job.

    `before` is the best value of the jobs ahead of the slot if they end by each tick, and `after` that of the
    jobs behind it if they start from each tick. `base` is the machine's value with the slot empty.
    """

    before: np.ndarray
    after: np.ndarray
    base: np.ndarray


class Timing:
    """Scores orders for `Descent`. A job in an order is skipped where that is best."""

    def __init__(self, prizes: Prizes) -> None:
        self._prizes, grid = prizes, prizes.grid
        self._first, self._width = grid.first.tolist(), grid.ticks + int(grid.longest.max()) + 1
        self.scale = prizes.ceiling / len(self._first) or 1.0
        rows = 1 + len(self._first) // grid.longest.shape[1]
        self._tables = functools.lru_cache(max(grid.longest.shape[1] + 4, _KEPT_VALUES // (4 * rows * self._width)))(
            self._build
        )
        self._recent: dict[int, tuple[Order, _Tables]] = {}
        self.offers = functools.lru_cache(200_000)(self._offers)

    def value(self, machine: int, order: Order) -> float:
        return float(self._tables(machine, order).base[0])

    def most(self, machine: int, job: int) -> float:
        found = self._prizes.matrix(job, machine)
        return found[2] if found else 0.0

    def _build(self, machine: int, order: Order) -> _Tables:
        count = len(order)
        before, after = np.empty((2, 2 * count + 1, self._width))
        before[0] = after[count] = 0
        head = tail = 0
        if machine in self._recent:  # Orders tried in a row mostly share their two ends.
            other, known = self._recent[machine]
            head, tail = _shared(order, other), _shared(order[::-1], other[::-1])
            before[: head + 1] = known.before[: head + 1]
            after[count - tail : count + 1] = known.after[len(other) - tail : len(other) + 1]
        for position in range(head, count):
            self._forward(machine, order[position], before[position], before[position + 1])
        for position in reversed(range(count - tail)):
            self._backward(machine, order[position], after[position + 1], after[position])
        before[count + 1 :], after[count + 1 :] = before[:count], after[1 : count + 1]
        base = np.full(2 * count + 1, before[count, -1])
        base[count + 1 :] = (before[count + 1 :] + after[count + 1 :]).max(axis=1)
        self._recent[machine] = order, _Tables(before, after, base)
        return self._recent[machine][1]

    def _forward(self, machine: int, job: int, known: np.ndarray, row: np.ndarray) -> None:
        row[:] = known
        if found := self._prizes.matrix(job, machine):
            shortest, prizes, _ = found
            (lengths, starts), first = prizes.shape, self._first[job]
            # Rows one cell too long, read back at their true length, line up by the tick that they end on.
            skewed = np.zeros((lengths, starts + lengths))
            np.add(prizes, known[first : first + starts], out=skewed[:, :starts])
            ending = skewed.ravel()[:-lengths].reshape(lengths, -1).max(axis=0)
            later = row[first + shortest :]
            np.maximum(later[: len(ending)], ending, out=later[: len(ending)])
            np.maximum.accumulate(later, out=later)

    def _starting(self, job: int, shortest: int, prizes: np.ndarray, known: np.ndarray) -> np.ndarray:
        shifted = np.ndarray(prizes.shape, float, known, 8 * (self._first[job] + shortest), (8, 8))
        return prizes + shifted

    def _backward(self, machine: int, job: int, known: np.ndarray, row: np.ndarray) -> None:
        row[:] = known
        if found := self._prizes.matrix(job, machine):
            starting, first = self._starting(job, found[0], found[1], known).max(axis=0), self._first[job]
            earlier = row[: first + len(starting)]
            np.maximum(earlier[first:], starting, out=earlier[first:])
            np.maximum.accumulate(earlier[::-1], out=earlier[::-1])

    def _offers(self, machine: int, order: Order, job: int) -> Offers:
        if not (found := self._prizes.matrix(job, machine)):
            return Offers(-math.inf, 0)
        (shortest, prizes, _), (before, after, base) = found, self._tables(machine, order)
        first, (lengths, starts) = self._first[job], prizes.shape
        ahead = before[:, first : first + starts]
        hope = ahead + after[:, first + shortest : first + shortest + starts] + prizes[-1]
        slots, columns = np.nonzero(hope > base[:, None] + _EQUAL)
        if not len(slots):
            return Offers(-math.inf, 0)
        behind = np.ndarray(
            (lengths, len(base), starts), float, after, 8 * (first + shortest), (8, after.strides[0], 8)
        )
        best = np.zeros(len(base))
        np.maximum.at(best, slots, (behind[:, slots, columns] + prizes[:, columns]).max(axis=0) + ahead[slots, columns])
        gaps = len(order) + 1
        position, places = int(best[:gaps].argmax()), np.flatnonzero(best[gaps:] > base[gaps:])
        value = float(best[position]) if best[position] > base[0] else -math.inf
        return Offers(value, position, list(zip(best[gaps:][places].tolist(), places.tolist(), strict=True)))

    def plan(self, orders: Sequence[Order]) -> Windows:
        """Return the best window of each job that is worth running. Ties go to the earliest and shortest."""
        rows = []
        for machine, order in enumerate(orders):
            after, free = self._tables(machine, order).after, 0
            for position, job in enumerate(order):
                found = self._prizes.matrix(job, machine)
                if not found or after[position, free] <= after[position + 1, free] + _EQUAL:
                    continue
                skipped = max(0, free - self._first[job])
                values = self._starting(job, found[0], found[1], after[position + 1]).T[skipped:]
                start, length = divmod(int(np.argmax(values >= values.max() - _EQUAL)), values.shape[1])
                tick = self._first[job] + skipped + start
                rows.append((job, machine, found[0] + length, tick, tick, found[1][length, skipped + start]))
                free = tick + found[0] + length
        table = np.array(rows).reshape(-1, 6).T
        return Windows(*table[:5].astype(int), table[5])  # type: ignore[call-arg]


def _shared(a: Order, b: Order) -> int:
    return next((k for k, (x, y) in enumerate(zip(a, b, strict=False)) if x != y), min(len(a), len(b)))
