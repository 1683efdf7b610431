"""The plan that the search works on, and the relocation of one operation in it.

The plan is an activity list, in which each operation comes after all that it waits for. Relocations keep that true, so
no move can create a cycle. A move logs what it changes, and is then either kept or taken back.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from edpcp.scheduling.timing.kernels.compiling import inner, signed, unsigned
from edpcp.scheduling.timing.kernels.records import INDEX, ShopNetwork

NODE = np.dtype(
    [
        # What a move changes:
        ("earlier", INDEX),  # its neighbours on the machine
        ("later", INDEX),
        ("mode", INDEX),
        ("machine", INDEX),
        ("setup", np.float32),
        ("position", INDEX),
        ("row", INDEX),  # of `SearchState.end`
        # What is fixed:
        ("source", INDEX),  # the node whose end is its job's arrival; the spare node if there are several, or a wait
        ("follower", INDEX),  # the next operation of its job, or the spare node
        # The number of the last move, or shift, that did this to the node:
        ("touched", INDEX),
        ("untimed", INDEX),
        ("dragged", INDEX),
    ],
    align=True,
)
# A node's state before the move.
SAVED = np.dtype([(name, INDEX) for name in ("node", "earlier", "later", "mode", "machine")] + [("setup", np.float32)])
# The move has changed the list from `low` to `high`. The first `pinned` operations are running or frozen, and stay.
MOVE_LOG = np.dtype([(name, np.int64) for name in ("move", "shift", "saved", "flipped", "low", "high", "pinned")])


class SearchState(NamedTuple):
    """An activity list, with its operations linked by machine, their end times, and the log of the current move.

    `order` is the list, and `kept_order` the list before the move. The `nodes` are the operations, then one for each
    machine, one for each job's release, and a spare one. A machine's node closes the ring of its operations.

    An operation has two rows of `end`, an even one and the next, so that taking a move back copies no times. `flipped`
    lists the operations that the move has switched to their other row. Each other node has one row, and the last row is
    scratch.
    """

    order: np.ndarray
    kept_order: np.ndarray
    nodes: np.recarray
    end: np.ndarray
    saved: np.recarray
    flipped: np.ndarray
    log: np.recarray


@inner
def release_of(net: ShopNetwork, state: SearchState, job: int) -> int:
    """Return the row of a job's release."""
    return state.nodes[len(state.nodes) - 1 - len(net.jobs) + job].row


@inner
def begin_move(state: SearchState) -> None:
    """Give the next move its number, and clear the log."""
    log = state.log[0]
    log.move, log.saved, log.flipped, log.low, log.high = log.move + 1, 0, 0, len(state.order), -1


@inner
def save(state: SearchState, index: int) -> None:
    """Log a node's links, mode and set-up, unless this move has already logged them."""
    node, log = state.nodes[index], state.log[0]
    if node.touched != log.move:
        saved = state.saved[log.saved]
        saved.node, saved.earlier, saved.later = index, node.earlier, node.later
        saved.mode, saved.machine, saved.setup = node.mode, node.machine, node.setup
        node.touched, log.saved = log.move, log.saved + 1


@inner
def _join(state: SearchState, earlier: int, later: int) -> None:
    save(state, earlier)
    save(state, later)
    state.nodes[earlier].later, state.nodes[later].earlier = later, earlier


@inner
def place(state: SearchState, operation: int, position: int) -> None:
    state.order[position], state.nodes[operation].position = operation, position


@inner
def _drag_neighbours(net: ShopNetwork, state: SearchState, operation: int, backward: bool) -> None:
    own = net.operations[operation]
    for k in range(own.earlier if backward else own.later, own.later if backward else own.stop):
        state.nodes[net.neighbours[k]].dragged = state.log[0].shift


@inner
def _shift(net: ShopNetwork, state: SearchState, operation: int, target: int) -> None:
    """Move an operation through the list to `target`. What it cannot pass is dragged along ahead of it."""
    log, source = state.log[0], signed(state.nodes[operation].position)
    log.shift, log.low, log.high = (
        log.shift + 1,
        min(log.low, source, target),
        max(log.high, source, target),
    )
    step, shift, vacant, dragged = -1 if target < source else 1, log.shift, source, 0
    _drag_neighbours(net, state, operation, step < 0)
    for passed in range(1, abs(target - source) + 1):
        other = state.order[source + step * passed]
        node = state.nodes[other]
        if node.dragged == shift:
            state.flipped[dragged] = other  # Nothing has been flipped yet, so the list is free.
            dragged += 1
            _drag_neighbours(net, state, other, step < 0)
            state.nodes[node.earlier if step < 0 else node.later].dragged = shift
        else:
            place(state, other, vacant)
            vacant += step
    place(state, operation, vacant)
    for k in range(dragged):
        place(state, state.flipped[k], vacant + step * (k + 1))


@inner
def last_before(state: SearchState, machine: int, position: int) -> int:
    """Return the machine's last operation before a position in the list, or else the machine's own node."""
    for k in range(position - 1, -1, -1):
        if state.nodes[state.order[k]].machine == machine:
            return state.order[k]
    return unsigned(len(state.order) + machine)


@inner
def relocate(net: ShopNetwork, state: SearchState, mode: int, target: int) -> None:
    """Give an operation this mode, at about this position. No other two operations change their order on a machine."""
    operation, machine, pinned = net.modes[mode].operation, net.modes[mode].machine, state.log[0].pinned
    node = state.nodes[operation]
    if node.position < pinned:
        return
    _join(state, node.earlier, node.later)
    _shift(net, state, operation, min(max(target, pinned), len(state.order) - 1))
    earlier = last_before(state, machine, node.position)
    _join(state, operation, state.nodes[earlier].later)
    _join(state, earlier, operation)
    node.mode, node.machine = mode, machine


@inner
def keep(state: SearchState) -> None:
    """Accept the move, by copying the changed part of the list to `kept_order`."""
    for position in range(state.log[0].low, state.log[0].high + 1):
        state.kept_order[position] = state.order[position]


@inner
def take_back(state: SearchState) -> None:
    """Undo the move: restore the list, the end times and the logged nodes."""
    log = state.log[0]
    for position in range(log.low, log.high + 1):
        place(state, state.kept_order[position], position)
    for k in range(log.flipped):
        state.nodes[state.flipped[k]].row ^= 1
    for k in range(log.saved):
        saved = state.saved[k]
        node = state.nodes[saved.node]
        node.earlier, node.later = saved.earlier, saved.later
        node.mode, node.machine, node.setup = saved.mode, saved.machine, saved.setup
