"""Binary heaps, laid end to end in one array of entries. Nodes count from 1."""

from __future__ import annotations

import numpy as np

from edpcp.scheduling.timing.kernels.compiling import inner, unsigned


@inner
def _precedes(key: float, tag: int, other: np.record) -> bool:
    return bool((key < other.key) | ((key == other.key) & (tag < other.tag)))


@inner
def entry_at(entries: np.recarray, heap: np.record, node: int) -> np.record:
    """Return the entry of a node."""
    return entries[unsigned(heap.first + node)]


@inner
def _put(entries: np.recarray, heap: np.record, node: int, key: float, tag: int) -> None:
    entry = entry_at(entries, heap, node)
    entry.key, entry.tag = key, tag


@inner
def push(entries: np.recarray, heap: np.record, key: float, tag: int) -> None:
    """Add an entry."""
    heap.count += 1
    node = heap.count
    while node > 1:
        parent = entry_at(entries, heap, node >> 1)
        if not _precedes(key, tag, parent):
            break
        _put(entries, heap, node, parent.key, parent.tag)
        node >>= 1
    _put(entries, heap, node, key, tag)


@inner
def remove(entries: np.recarray, heap: np.record, node: int) -> None:
    """Remove a node's entry. Only the nodes below it change, so that a walk through the heap can go on from there.

    The last entry fills a gap at the root. Any other gap gets an entry with an infinite key, which sinks to a leaf.
    """
    key, tag = entry_at(entries, heap, heap.count).key, entry_at(entries, heap, heap.count).tag
    if node == heap.count or node == 1:
        heap.count -= 1
    else:
        key = np.inf
    while 2 * node <= heap.count:
        child = 2 * node
        right = entry_at(entries, heap, min(child + 1, heap.count))
        child += _precedes(right.key, right.tag, entry_at(entries, heap, child))
        least = entry_at(entries, heap, child)
        if _precedes(key, tag, least):
            break
        _put(entries, heap, node, least.key, least.tag)
        node = child
    _put(entries, heap, node, key, tag)


@inner
def next_node(node: int, count: int, descends: bool) -> int:
    """Return the next of `count` nodes depth first, or 0. Unless it `descends`, pass over this one's subtree."""
    if descends and 2 * node <= count:
        return 2 * node
    while node > 0 and (node & 1 or node >= count):
        node >>= 1
    return node + (node > 0)
