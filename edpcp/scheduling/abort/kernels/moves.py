"""Moving each job in turn to its best place: between two others, in place of one, or out of the plan."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from edpcp.scheduling.abort.kernels.board import (
    Board,
    job_at,
    may_go_between,
    put_in,
    take_out,
    value_between,
    value_of,
)
from edpcp.scheduling.abort.kernels.compiling import inner, kernel, shared, signed
from edpcp.scheduling.abort.kernels.rows import NONE, Table

MOVE = np.dtype(
    [
        ("score", np.float64),  # its gain less the price of its cost
        ("cost", np.float64),
        ("machine", np.int64),
        ("position", np.int64),
        ("ousted", np.int64),  # the job that it replaces
        ("back", np.int64),  # that job's position on the mover's old machine
    ]
)
PURSE = np.dtype(
    [
        ("price", np.float64),  # of a unit of cost
        ("room", np.float64),  # what is left of the budget
        ("blocked", np.float64),  # the best gain for a unit of cost among the moves that the budget forbade
    ]
)


class Market(NamedTuple):
    """`extra` is the cost by job and machine, and infinite where the job cannot run. The others are one record each."""

    extra: np.ndarray
    purse: np.ndarray
    best: np.ndarray


@inner
def _offer(market: Market, gain: float, cost: float, machine: int, position: int, ousted: int, back: int) -> None:
    purse, best = market.purse[0], market.best[0]
    if gain - purse["price"] * cost <= best["score"]:
        return
    if cost > max(purse["room"], 0.0):
        purse["blocked"] = max(purse["blocked"], gain / cost)
        return
    best["score"], best["cost"] = gain - purse["price"] * cost, cost
    best["machine"], best["position"], best["ousted"], best["back"] = machine, position, ousted, back


@inner
def _to_beat(market: Market, cost: float) -> float:
    return market.best[0]["score"] + market.purse[0]["price"] * cost


@shared
def _best_gap(table: Table, board: Board, job: int, machine: int, needed: float, barred: int) -> tuple[float, int]:
    """Return the machine's best value with one more job, and its position; or −∞ if `needed` is not passed."""
    best, chosen = -np.inf, NONE
    if value_of(board, machine) + table.top[machine, job] > needed:
        for position in range(board.sizes[machine] + 1):
            earlier, later = job_at(board, machine, position - 1), job_at(board, machine, position)
            if position != barred and may_go_between(table, job, earlier, later):
                value = value_between(table, board, job, machine, earlier, later, max(needed, best))
                if value > best:
                    best, chosen = value, position
    return best, chosen


@inner
def _try_ousting(table: Table, board: Board, market: Market, job: int, machine: int, home: int, base: float) -> None:
    """Offer the job in each other's place. That one is given up, or goes to the `home` that the job has left."""
    extra = market.extra
    cost = extra[job, machine] - (0.0 if home == NONE else extra[job, home])
    for position in range(board.sizes[machine]):
        earlier, later = job_at(board, machine, position - 1), job_at(board, machine, position + 1)
        if not may_go_between(table, job, earlier, later):
            continue
        other = board.order[machine, position]
        freed, swapped = cost - extra[other, machine], np.inf
        needed = base + _to_beat(market, freed)
        if home != NONE and home != machine and extra[other, home] < np.inf:
            swapped = freed + extra[other, home]
            needed = min(needed, base + _to_beat(market, swapped) - table.top[home, other])
        gain = value_between(table, board, job, machine, earlier, later, needed) - base
        _offer(market, gain, freed, machine, position, other, NONE)
        if swapped < np.inf and gain > -np.inf:
            without = value_of(board, home)
            needed = without + _to_beat(market, swapped) - gain
            value, back = _best_gap(table, board, other, home, needed, signed(NONE))
            _offer(market, gain + value - without, swapped, machine, position, other, back)


@kernel
def sweep(table: Table, board: Board, market: Market, jobs: np.ndarray, least: float) -> None:
    """Make each job's best move, if its score is above `least`."""
    extra, best = market.extra, market.best[0]
    for job in jobs:
        home, place, loss, paid = board.home[job], signed(NONE), 0.0, 0.0
        if home != NONE:
            loss, paid = value_of(board, home), extra[job, home]
            place = take_out(table, board, job)
            loss -= value_of(board, home)
        best["score"], best["cost"] = least, 0.0
        best["machine"], best["position"], best["ousted"], best["back"] = home, place, NONE, NONE
        if home != NONE:
            _offer(market, -loss, -paid, NONE, NONE, NONE, NONE)
        for machine in range(len(board.sizes)):
            if extra[job, machine] < np.inf:
                base, cost = value_of(board, machine) + loss, extra[job, machine] - paid
                barred = place if machine == home else NONE
                value, position = _best_gap(table, board, job, machine, base + _to_beat(market, cost), barred)
                _offer(market, value - base, cost, machine, position, NONE, NONE)
                _try_ousting(table, board, market, job, machine, home, base)
        market.purse[0]["room"] -= best["cost"]
        if best["ousted"] != NONE:
            take_out(table, board, best["ousted"])
        if best["back"] != NONE:
            put_in(table, board, best["ousted"], home, best["back"])
        if best["machine"] != NONE:
            put_in(table, board, job, best["machine"], best["position"])
