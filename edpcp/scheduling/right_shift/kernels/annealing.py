"""Simulated annealing of a draft, on fixed worlds and at one temperature."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from edpcp.scheduling.right_shift.kernels.compiling import inner, kernel, signed
from edpcp.scheduling.right_shift.kernels.draft import Draft, begin_move, keep, relocate, sort_by_time, take_back
from edpcp.scheduling.right_shift.kernels.moves import Chooser, propose, trace_path, uniform
from edpcp.scheduling.right_shift.kernels.records import Hours, Network
from edpcp.scheduling.right_shift.kernels.scoring import NO_PEAK, Guide, mark_changes, peak_loss, retime

STEPS_IN_A_MOVE = 10  # choosing and undoing a move takes about as long as timing this many operations
_PLACES_IN_A_STEP = 8  # and shifting this many in the list, as long as timing one
_MOVES_ON_A_PATH = 4
_SORTS = 4  # of the list, in as many kept moves as it has operations


class Spell(NamedTuple):
    """`steps` is the work to do, in operations timed. A move is dropped once it has lost `margin` too much."""

    steps: int
    temperature: float
    margin: float
    room: float  # for extra cost
    toll: np.ndarray  # a loss for each mode
    best: np.ndarray  # takes the modes of the draft with the least loss, in the order of its list; may be empty


@inner
def _mark_all(draft: Draft) -> int:
    tally = draft.tally[0]
    for operation in range(len(draft.order)):
        draft.nodes[operation].untimed = draft.nodes[operation].touched = tally.move
    tally.low, tally.high = 0, len(draft.order) - 1
    return tally.high


@inner
def _charges(net: Network, draft: Draft, spell: Spell) -> tuple[float, float]:
    """Return what a move adds in tolls, and in cost."""
    toll, cost = 0.0, 0.0
    for k in range(draft.tally[0].saved):
        new, old = draft.nodes[draft.saved[k].node].mode, draft.saved[k].mode
        if new != old:
            toll += spell.toll[new] - spell.toll[old]
            cost += net.modes[new].extra - net.modes[old].extra
    return toll, cost


@kernel
def anneal(
    net: Network, hours: Hours, draft: Draft, guide: Guide, chooser: Chooser, spell: Spell, spare: np.ndarray
) -> tuple[int, int, float]:
    """Return the moves tried, those kept, and the loss at the end without the tolls."""
    tally, room, between_sorts = draft.tally[0], spell.room, len(draft.order) // _SORTS + 1
    steps, moves, kept, path_length = signed(0), 0, 0, signed(0)
    loss, peak, least = 0.0, 0.0, np.inf
    while steps < spell.steps:
        begin_move(draft)
        if moves == 0:  # The worlds and the guide are new.
            last, allowed = _mark_all(draft), np.inf
        else:
            if moves % _MOVES_ON_A_PATH == 1:
                path_length = trace_path(net, draft, guide, chooser)
            for k in range(propose(net, draft, guide, chooser, path_length)):
                relocate(net, draft, chooser.move[k].mode, chooser.move[k].target)
            last, allowed = mark_changes(net, draft), -spell.temperature * np.log(1 - uniform(chooser.dice[0]))
        moves += 1
        steps += STEPS_IN_A_MOVE + max(tally.high - tally.low, 0) // _PLACES_IN_A_STEP
        (toll, cost), change, new_peak = _charges(net, draft, spell), np.inf, peak
        if last >= 0 and cost <= room:
            change, timed = retime(net, hours, draft, guide, last, allowed - toll + spell.margin, spare)
            steps += timed
        if change < np.inf and guide.peak != NO_PEAK:
            new_peak = peak_loss(net, hours, draft, guide, spare)
        if change + toll + new_peak - peak > allowed:
            take_back(draft)
            continue
        keep(draft)
        if kept % between_sorts == 0:
            sort_by_time(net, draft, guide.work, chooser.time_at)
        kept, loss, peak, room = kept + 1, loss + change, new_peak, room - cost
        if loss + peak < least:
            least = loss + peak
            for k in range(len(spell.best)):
                spell.best[k] = draft.nodes[draft.order[k]].mode
    return moves, kept, loss + peak
