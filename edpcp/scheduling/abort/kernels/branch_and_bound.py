"""Depth-first branch and bound for set partitioning: choose sets that hold each job once, for the least loss.

It branches on the job that the fewest remaining sets hold. `set_partitioning.py` defines the loss.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from edpcp.scheduling.abort.kernels.compiling import inner, kernel
from edpcp.scheduling.abort.kernels.rows import NONE, fill

OPTION = np.dtype([("mask", np.int64), ("kind", np.int64), ("loss", np.float64), ("cost", np.float64)])
NODE = np.dtype(
    [
        ("begin", np.int64),  # in `SearchTree.open`, the options that are still possible
        ("stop", np.int64),
        ("next", np.int64),
        ("bit", np.int64),  # of the job that it branches on
        ("chosen", np.int64),  # the option that led to it
        ("left", np.int64),  # a mask of the jobs
        ("loss", np.float64),
        ("slack", np.float64),
    ]
)


class SearchTree(NamedTuple):
    """A search that can be taken up again. A *kind* is machines that are alike; giving up a job is one more."""

    options: np.ndarray  # least loss first
    free: np.ndarray  # by kind, as are the next two
    idle: np.ndarray  # the loss of a machine with no jobs
    least: np.ndarray  # scratch
    price: float  # the loss of a unit of budget that is not used
    step: float  # A choice must be this much better than the last.
    nodes: np.ndarray  # from the root down
    open: np.ndarray
    counts: np.ndarray  # scratch, by job
    allowed: np.ndarray  # one number: the most loss that is still of interest
    best: np.ndarray  # takes the options of the best choice, and then NONE


@inner
def _finish(tree: SearchTree, depth: int) -> None:
    node = tree.nodes[depth]
    loss = node["loss"] + (tree.price * node["slack"] if tree.price else 0.0)
    for kind in range(len(tree.free)):
        loss += tree.free[kind] * tree.idle[kind]
    if loss <= tree.allowed[0]:
        tree.allowed[0] = loss - tree.step
        for k in range(depth):
            tree.best[k] = tree.nodes[k + 1]["chosen"]
        tree.best[depth] = NONE


@inner
def _narrow(tree: SearchTree, depth: int) -> int:
    """Keep those of the parent's options that still fit, and return the number looked at."""
    parent, node = tree.nodes[depth - 1], tree.nodes[depth]
    stop, spare, taken = parent["stop"], tree.allowed[0] - node["loss"], ~node["left"]
    for kind in range(len(tree.free)):
        tree.least[kind] = tree.idle[kind]
    place = parent["begin"]
    while place < parent["stop"] and tree.options[tree.open[place]]["loss"] <= spare:
        option = tree.options[tree.open[place]]
        if not option["mask"] & taken and tree.free[option["kind"]] and option["cost"] <= node["slack"]:
            tree.least[option["kind"]] = min(tree.least[option["kind"]], option["loss"])
            tree.open[stop] = tree.open[place]
            stop += 1
        place += 1
    for kind in range(len(tree.free)):
        spare -= tree.free[kind] * tree.least[kind]
    node["begin"] = node["stop"] = node["next"] = parent["stop"]
    for kept in range(parent["stop"], stop):
        option = tree.options[tree.open[kept]]
        if option["loss"] - tree.least[option["kind"]] <= spare:
            tree.open[node["stop"]] = tree.open[kept]
            node["stop"] += 1
    return place - parent["begin"]


@inner
def _choose_job(tree: SearchTree, depth: int) -> int:
    """Return the number of options looked at."""
    node, counts = tree.nodes[depth], tree.counts
    fill(counts, 0.0)
    for place in range(node["begin"], node["stop"]):
        mask = tree.options[tree.open[place]]["mask"]
        for job in range(len(counts)):
            counts[job] += mask >> job & 1
    fewest = np.inf
    for job in range(len(counts)):
        if node["left"] >> job & 1 and counts[job] < fewest:
            fewest, node["bit"] = counts[job], 1 << job
    if fewest == 0:
        node["next"] = node["stop"]
    return node["stop"] - node["begin"]


@kernel
def search(tree: SearchTree, depth: int, steps: int) -> int:
    """Go on from this depth for about so many steps. Return the new depth, or NONE once all is searched."""
    while depth >= 0 and steps > 0:
        node = tree.nodes[depth]
        while node["next"] < node["stop"] and not tree.options[tree.open[node["next"]]]["mask"] & node["bit"]:
            node["next"] += 1
        if node["next"] == node["stop"]:
            if depth:
                tree.free[tree.options[node["chosen"]]["kind"]] += 1
            depth -= 1
            continue
        child, option = tree.nodes[depth + 1], tree.options[tree.open[node["next"]]]
        child["chosen"], child["left"] = tree.open[node["next"]], node["left"] ^ option["mask"]
        child["loss"], child["slack"] = node["loss"] + option["loss"], node["slack"] - option["cost"]
        tree.free[option["kind"]] -= 1
        node["next"] += 1
        depth += 1
        sifted = _narrow(tree, depth)
        counted = _choose_job(tree, depth)
        steps -= len(tree.counts) + sifted + len(tree.counts) // 4 * counted
        if not child["left"]:
            _finish(tree, depth)
    return depth
