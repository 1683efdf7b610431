"""The plan that the search works on, and how an operation moves in it.

It is one list of all operations, in which each comes after all that it waits for. Every such list is free of
cycles. A move changes the list and marks what must be timed again; it is then kept, or taken back.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from edpcp.scheduling.right_shift.kernels.compiling import inner, shared, signed, single, unsigned
from edpcp.scheduling.right_shift.kernels.records import INDEX, Network

NODE = np.dtype(
    [
        # What a move changes:
        ("earlier", INDEX),  # its neighbours on the machine
        ("later", INDEX),
        ("mode", INDEX),
        ("machine", INDEX),
        ("setup", np.float32),
        ("position", INDEX),
        ("row", INDEX),  # of `Draft.end`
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
# The move has changed the list from `low` to `high`. The first `pinned` operations are running, and stay there.
TALLY = np.dtype([(name, np.int64) for name in ("move", "shift", "saved", "flipped", "low", "high", "pinned")])


class Draft(NamedTuple):
    """The nodes are the operations, a node for each machine, one for each job's release, and a spare one.

    A machine's node closes the ring of its operations. An operation has two rows of `end`, an even one and the next,
    so that taking a move back copies no times; `flipped` lists those that the move has given their other row. Each
    other node has one row, and the last row is for scratch.
    """

    order: np.ndarray
    kept_order: np.ndarray
    nodes: np.recarray
    end: np.ndarray
    saved: np.recarray
    flipped: np.ndarray
    tally: np.recarray


@inner
def release_of(net: Network, draft: Draft, job: int) -> int:
    """Return the row of a job's release."""
    return draft.nodes[len(draft.nodes) - 1 - len(net.jobs) + job].row


@inner
def begin_move(draft: Draft) -> None:
    tally = draft.tally[0]
    tally.move, tally.saved, tally.flipped, tally.low, tally.high = tally.move + 1, 0, 0, len(draft.order), -1


@inner
def save(draft: Draft, index: int) -> None:
    node, tally = draft.nodes[index], draft.tally[0]
    if node.touched != tally.move:
        saved = draft.saved[tally.saved]
        saved.node, saved.earlier, saved.later = index, node.earlier, node.later
        saved.mode, saved.machine, saved.setup = node.mode, node.machine, node.setup
        node.touched, tally.saved = tally.move, tally.saved + 1


@inner
def _join(draft: Draft, earlier: int, later: int) -> None:
    save(draft, earlier)
    save(draft, later)
    draft.nodes[earlier].later, draft.nodes[later].earlier = later, earlier


@inner
def _place(draft: Draft, operation: int, position: int) -> None:
    draft.order[position], draft.nodes[operation].position = operation, position


@inner
def _drag_neighbours(net: Network, draft: Draft, operation: int, backward: bool) -> None:
    own = net.operations[operation]
    for k in range(own.earlier if backward else own.later, own.later if backward else own.stop):
        draft.nodes[net.neighbours[k]].dragged = draft.tally[0].shift


@inner
def _shift(net: Network, draft: Draft, operation: int, target: int) -> None:
    """Move an operation through the list to `target`. What it cannot pass is dragged along ahead of it."""
    tally, source = draft.tally[0], signed(draft.nodes[operation].position)
    tally.shift, tally.low, tally.high = (
        tally.shift + 1,
        min(tally.low, source, target),
        max(tally.high, source, target),
    )
    step, shift, vacant, dragged = -1 if target < source else 1, tally.shift, source, 0
    _drag_neighbours(net, draft, operation, step < 0)
    for passed in range(1, abs(target - source) + 1):
        other = draft.order[source + step * passed]
        node = draft.nodes[other]
        if node.dragged == shift:
            draft.flipped[dragged] = other  # Nothing has been flipped yet, so the list is free.
            dragged += 1
            _drag_neighbours(net, draft, other, step < 0)
            draft.nodes[node.earlier if step < 0 else node.later].dragged = shift
        else:
            _place(draft, other, vacant)
            vacant += step
    _place(draft, operation, vacant)
    for k in range(dragged):
        _place(draft, draft.flipped[k], vacant + step * (k + 1))


@inner
def last_before(draft: Draft, machine: int, position: int) -> int:
    """Return the machine's last operation before a position in the list, or else the machine's own node."""
    for k in range(position - 1, -1, -1):
        if draft.nodes[draft.order[k]].machine == machine:
            return draft.order[k]
    return unsigned(len(draft.order) + machine)


@inner
def relocate(net: Network, draft: Draft, mode: int, target: int) -> None:
    """Give an operation this mode, at about this position. No other two operations change their order on a machine."""
    operation, machine, pinned = net.modes[mode].operation, net.modes[mode].machine, draft.tally[0].pinned
    node = draft.nodes[operation]
    if node.position < pinned:
        return
    _join(draft, node.earlier, node.later)
    _shift(net, draft, operation, min(max(target, pinned), len(draft.order) - 1))
    earlier = last_before(draft, machine, node.position)
    _join(draft, operation, draft.nodes[earlier].later)
    _join(draft, earlier, operation)
    node.mode, node.machine = mode, machine


@inner
def keep(draft: Draft) -> None:
    for position in range(draft.tally[0].low, draft.tally[0].high + 1):
        draft.kept_order[position] = draft.order[position]


@inner
def take_back(draft: Draft) -> None:
    tally = draft.tally[0]
    for position in range(tally.low, tally.high + 1):
        _place(draft, draft.kept_order[position], position)
    for k in range(tally.flipped):
        draft.nodes[draft.flipped[k]].row ^= 1
    for k in range(tally.saved):
        saved = draft.saved[k]
        node = draft.nodes[saved.node]
        node.earlier, node.later = saved.earlier, saved.later
        node.mode, node.machine, node.setup = saved.mode, saved.machine, saved.setup


@shared
def sort_by_time(net: Network, draft: Draft, work: np.ndarray, time_at: np.ndarray) -> None:
    """Bring the list into the order of time, which changes no plan, and fill `time_at` for each position."""
    nodes, pinned = draft.nodes, draft.tally[0].pinned
    for position in range(pinned, len(draft.order)):
        operation = draft.order[position]
        node, total = nodes[operation], single(0)
        for w in range(work.shape[1]):
            total += draft.end[node.row, w] - single(0.5) * work[node.mode, w]
        middle, vacant = total / work.shape[1], position
        earliest = max(pinned, nodes[node.earlier].position + 1 if node.earlier < len(draft.order) else 0)
        for k in range(net.operations[operation].earlier, net.operations[operation].later):
            earliest = max(earliest, nodes[net.neighbours[k]].position + 1)
        while vacant > earliest and time_at[vacant - 1] > middle:
            _place(draft, draft.order[vacant - 1], vacant)
            time_at[vacant] = time_at[vacant - 1]
            vacant -= 1
        _place(draft, operation, vacant)
        time_at[vacant] = middle
    for position in range(len(draft.order)):
        draft.kept_order[position] = draft.order[position]
