"""Local search over the order of jobs on each machine, within the budget."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple, Protocol

import numpy as np

from edpcp.scheduling.shop.plans import Order
from edpcp.scheduling.shop.shop import Shop
from edpcp.solvers.limits import Limits

MAX_PASSES = 8
_GAIN = 1e-7


class Offers(NamedTuple):
    """A machine's value with one more job: at the best position, and in place of the job at each position."""

    value: float
    position: int
    replacements: Sequence[tuple[float, int]] = ()


class Scorer(Protocol):
    """Values of single machines. `scale` is the size of one job's share."""

    scale: float

    def value(self, machine: int, order: Order) -> float: ...

    def offers(self, machine: int, order: Order, job: int) -> Offers: ...

    def most(self, machine: int, job: int) -> float:
        """Return a limit on what the job can add to the machine."""


class Descent:
    """Moves, swaps and ejects jobs while that gains. A job on no machine is given up, at its cheapest cost."""

    def __init__(self, shop: Shop, scorer: Scorer, orders: Sequence[Order]) -> None:
        self._scorer, self._room, self._bin = scorer, shop.room, len(shop.machines)
        self._extra = [[*row, 0.0] for row in shop.extra.tolist()]
        self._choices = [np.flatnonzero(row).tolist() for row in shop.usable]
        self._thrift = 100 * _GAIN * scorer.scale / max(float(shop.extra[shop.usable].max()), 1e-300)
        self._blocked = 0.0
        self._set(list(orders))

    def _set(self, orders: list[Order]) -> None:
        self.orders = orders
        self._values = [self._scorer.value(machine, order) for machine, order in enumerate(orders)]
        self._place = [self._bin] * len(self._extra)
        for machine, order in enumerate(orders):
            for job in order:
                self._place[job] = machine
        self._spent = math.fsum(extra[machine] for extra, machine in zip(self._extra, self._place, strict=True))

    @property
    def value(self) -> float:
        return sum(self._values)

    def run(self, rng: np.random.Generator, limits: Limits, prices: Sequence[float] = (0.7, 0.3)) -> list[Order]:
        """Descend. Where the budget blocks a gain, put a price on cost for a while, which frees some of it."""
        self._descend(0.0, rng, limits)
        for share in prices:
            if not self._blocked or limits.expired():
                break
            before, value, blocked = list(self.orders), self.value, self._blocked
            self._descend(share * blocked, rng, limits)
            self._descend(0.0, rng, limits)
            if self.value < value:
                self._set(before)
                self._blocked = blocked
        return self.orders

    def _descend(self, price: float, rng: np.random.Generator, limits: Limits) -> None:
        price += self._thrift if self._room < math.inf else 0.0
        for _ in range(MAX_PASSES):
            self._blocked, before = 0.0, self.value - price * self._spent
            for job in rng.permutation(len(self._place)).tolist():
                if limits.expired():
                    return
                self._improve(job, price)
            if self.value - price * self._spent - before <= 1e-4 * self._scorer.scale * len(self._place):
                return

    def _improve(self, job: int, price: float) -> None:
        self._best, chosen = _GAIN * self._scorer.scale, None
        for gain, cost, changes in self._moves(job, price):
            if gain - price * cost > self._best:
                if self._spent + cost <= self._room or cost <= 0:
                    self._best, chosen = gain - price * cost, (cost, changes)
                else:
                    self._blocked = max(self._blocked, gain / cost)
        if chosen is None:
            return
        self._spent += chosen[0]
        for machine, _ in chosen[1]:
            for each in self.orders[machine]:
                self._place[each] = self._bin
        for machine, order in chosen[1]:
            self.orders[machine], self._values[machine] = order, self._scorer.value(machine, order)
            for each in order:
                self._place[each] = machine

    def _moves(self, job: int, price: float) -> Iterator[tuple[float, float, list[tuple[int, Order]]]]:
        """Yield the gain, the added cost and the new orders of each promising move of a job."""
        scorer, home, extra = self._scorer, self._place[job], self._extra
        placed = home != self._bin
        rest = tuple(each for each in self.orders[home] if each != job) if placed else ()
        left = [(home, rest)] if placed else []
        loss = self._values[home] - scorer.value(home, rest) if placed else 0.0
        if placed:
            yield -loss, -extra[job][home], left
        for machine in self._choices[job]:
            order = rest if machine == home else self.orders[machine]
            offers, cost = scorer.offers(machine, order, job), extra[job][machine] - extra[job][home]
            base = self._values[machine] + (0.0 if machine == home else loss)
            others = [] if machine == home else left
            if offers.value - base - price * cost > self._best:
                yield offers.value - base, cost, [*others, (machine, _with(order, offers.position, job))]
            for value, position in offers.replacements:
                other = order[position]
                freed = cost - extra[other][machine]
                if value - base - price * freed > self._best:
                    yield value - base, freed, [*others, (machine, _instead(order, position, job))]
                swapped = freed + extra[other][home]
                if (
                    not others
                    or swapped == math.inf
                    or value - base + scorer.most(home, other) - price * swapped <= self._best
                ):
                    continue
                back = scorer.offers(home, rest, other)
                changes = [(home, _with(rest, back.position, other)), (machine, _instead(order, position, job))]
                yield value - base + back.value - self._values[home] + loss, swapped, changes


def _with(order: Order, position: int, job: int) -> Order:
    return (*order[:position], job, *order[position:])


def _instead(order: Order, position: int, job: int) -> Order:
    return (*order[:position], job, *order[position + 1 :])


def greedy(shop: Shop) -> list[Order]:
    """Take jobs by due date, each to the cheapest machine that ends it safely, or else to the soonest done."""
    free = np.full(len(shop.machines), -math.inf)
    orders: list[list[int]] = [[] for _ in shop.machines]
    late, room, needed = [], max(shop.room, 0.0), shop.durations.mean + shop.durations.sd
    for job in np.argsort(shop.due, kind="stable").tolist():
        ends = np.where(
            shop.usable[job] & (shop.extra[job] <= room), np.maximum(free, shop.release[job]) + needed[job], math.inf
        )
        safe = ends <= shop.due[job] + shop.tolerance
        machine = int(np.lexsort((ends, np.where(safe, shop.extra[job] if room < math.inf else 0, math.inf)))[0])
        if ends[machine] - 2 * shop.durations.sd[job, machine] > shop.due[job] + shop.tolerance:
            late.append(job)
            continue
        orders[machine].append(job)
        free[machine], room = ends[machine], room - shop.extra[job, machine]
    for job in late:
        orders[int(shop.cost[job].argmin())].append(job)
    return [tuple(order) for order in orders]
