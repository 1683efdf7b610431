"""The price of moving operations away from an old plan, which `simulation/carrying.py` defines."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from edpcp.scheduling.right_shift.kernels.state import SearchState
from edpcp.scheduling.timing.kernels.compiling import inner, shared

FORBIDDEN = 1e30  # as a price
# For each machine: how many operations have not moved, the same under a move, and the number of that move.
TALLY = np.dtype([("kept", np.int64), ("trial", np.int64), ("move", np.int64)])


class Mooring(NamedTuple):
    """Each operation's `home` machine and its `rank` there, and the loss for each that moves. `piles` is scratch."""

    home: np.ndarray
    rank: np.ndarray
    price: float
    tallies: np.recarray
    piles: np.ndarray


@inner
def _kept_on(state: SearchState, mooring: Mooring, machine: int) -> int:
    """Return the length of a longest sequence that a machine's order shares with its old one, by patience sorting."""
    operation, length = state.nodes[len(state.order) + machine].later, 0
    while operation < len(state.order):
        if mooring.home[operation] == machine:
            pile = length
            while pile > 0 and mooring.piles[pile - 1] > mooring.rank[operation]:
                pile -= 1
            mooring.piles[pile], length = mooring.rank[operation], max(length, pile + 1)
        operation = state.nodes[operation].later
    return length


@shared
def price_of_move(state: SearchState, mooring: Mooring) -> float:
    """Return by how much a move raises the price of all that has moved."""
    log, more = state.log[0], 0
    for k in range(2 * log.saved if mooring.price > 0 else 0):
        saved = state.saved[k // 2]
        machine = saved.machine if k % 2 else state.nodes[saved.node].machine
        tally = mooring.tallies[machine]
        if saved.node < len(state.order) and tally.move != log.move:
            tally.trial, tally.move = _kept_on(state, mooring, machine), log.move
            more += tally.kept - tally.trial
    return mooring.price * more


@inner
def keep_tallies(state: SearchState, mooring: Mooring) -> None:
    """Accept the counts of a move."""
    for k in range(2 * state.log[0].saved if mooring.price > 0 else 0):
        saved = state.saved[k // 2]
        tally = mooring.tallies[saved.machine if k % 2 else state.nodes[saved.node].machine]
        if tally.move == state.log[0].move:
            tally.kept = tally.trial
