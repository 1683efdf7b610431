"""Moving each job in turn to its best place: between two others, in place of one, or out of the plan."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from edpcp.scheduling.abort.kernels.compiling import inner, kernel, shared, signed
from edpcp.scheduling.abort.kernels.rows import NONE, WindowTable
from edpcp.scheduling.abort.kernels.sequences import (
    Sequences,
    job_at,
    may_go_between,
    put_in,
    take_out,
    value_between,
    value_of,
)

MOVE = np.dtype(
    [
        ("score", np.float64),  # its gain less the price of its cost
        ("cost", np.float64),
        ("machine", np.int64),
        ("position", np.int64),
        ("ejected", np.int64),  # the job that it replaces
        ("back", np.int64),  # that job's position on the mover's old machine
    ]
)
BUDGET = np.dtype(
    [
        ("price", np.float64),  # of a unit of cost
        ("slack", np.float64),  # what is left of the budget
        ("blocked", np.float64),  # the best gain for a unit of cost among the moves that the budget forbade
    ]
)


class MoveSearch(NamedTuple):
    """`extra` is the cost by job and machine, and infinite where the job cannot run. The others are one record each."""

    extra: np.ndarray
    budget: np.ndarray
    best: np.ndarray


@inner
def _offer(search: MoveSearch, gain: float, cost: float, machine: int, position: int, ejected: int, back: int) -> None:
    budget, best = search.budget[0], search.best[0]
    if gain - budget["price"] * cost <= best["score"]:
        return
    if cost > max(budget["slack"], 0.0):
        budget["blocked"] = max(budget["blocked"], gain / cost)
        return
    best["score"], best["cost"] = gain - budget["price"] * cost, cost
    best["machine"], best["position"], best["ejected"], best["back"] = machine, position, ejected, back


@inner
def _to_beat(search: MoveSearch, cost: float) -> float:
    return search.best[0]["score"] + search.budget[0]["price"] * cost


@shared
def _best_gap(
    table: WindowTable, sequences: Sequences, job: int, machine: int, needed: float, barred: int
) -> tuple[float, int]:
    """Return the machine's best value with one more job, and its position; or −∞ if `needed` is not passed."""
    best, chosen = -np.inf, NONE
    if value_of(sequences, machine) + table.top[machine, job] > needed:
        for position in range(sequences.sizes[machine] + 1):
            earlier, later = job_at(sequences, machine, position - 1), job_at(sequences, machine, position)
            if position != barred and may_go_between(table, job, earlier, later):
                value = value_between(table, sequences, job, machine, earlier, later, max(needed, best))
                if value > best:
                    best, chosen = value, position
    return best, chosen


@inner
def _try_ejecting(
    table: WindowTable, sequences: Sequences, search: MoveSearch, job: int, machine: int, home: int, base: float
) -> None:
    """Offer the job in each other's place. That one is given up, or goes to the `home` that the job has left."""
    extra = search.extra
    cost = extra[job, machine] - (0.0 if home == NONE else extra[job, home])
    for position in range(sequences.sizes[machine]):
        earlier, later = job_at(sequences, machine, position - 1), job_at(sequences, machine, position + 1)
        if not may_go_between(table, job, earlier, later):
            continue
        other = sequences.order[machine, position]
        freed, swapped = cost - extra[other, machine], np.inf
        needed = base + _to_beat(search, freed)
        if home != NONE and home != machine and extra[other, home] < np.inf:
            swapped = freed + extra[other, home]
            needed = min(needed, base + _to_beat(search, swapped) - table.top[home, other])
        gain = value_between(table, sequences, job, machine, earlier, later, needed) - base
        _offer(search, gain, freed, machine, position, other, NONE)
        if swapped < np.inf and gain > -np.inf:
            without = value_of(sequences, home)
            needed = without + _to_beat(search, swapped) - gain
            value, back = _best_gap(table, sequences, other, home, needed, signed(NONE))
            _offer(search, gain + value - without, swapped, machine, position, other, back)


@kernel
def sweep(table: WindowTable, sequences: Sequences, search: MoveSearch, jobs: np.ndarray, least: float) -> None:
    """Make each job's best move, if its score is above `least`."""
    extra, best = search.extra, search.best[0]
    for job in jobs:
        home, place, loss, paid = sequences.home[job], signed(NONE), 0.0, 0.0
        if home != NONE:
            loss, paid = value_of(sequences, home), extra[job, home]
            place = take_out(table, sequences, job)
            loss -= value_of(sequences, home)
        best["score"], best["cost"] = least, 0.0
        best["machine"], best["position"], best["ejected"], best["back"] = home, place, NONE, NONE
        if home != NONE:
            _offer(search, -loss, -paid, NONE, NONE, NONE, NONE)
        for machine in range(len(sequences.sizes)):
            if extra[job, machine] < np.inf:
                base, cost = value_of(sequences, machine) + loss, extra[job, machine] - paid
                barred = place if machine == home else NONE
                value, position = _best_gap(table, sequences, job, machine, base + _to_beat(search, cost), barred)
                _offer(search, value - base, cost, machine, position, NONE, NONE)
                _try_ejecting(table, sequences, search, job, machine, home, base)
        search.budget[0]["slack"] -= best["cost"]
        if best["ejected"] != NONE:
            take_out(table, sequences, best["ejected"])
        if best["back"] != NONE:
            put_in(table, sequences, best["ejected"], home, best["back"])
        if best["machine"] != NONE:
            put_in(table, sequences, job, best["machine"], best["position"])
