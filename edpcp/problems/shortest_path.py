"""The cheapest route across a grid, with uncertain travel times and a penalty for arriving late."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import stats

from edpcp.model.expressions.functions import expectation, maximum
from edpcp.model.model import Model
from edpcp.support.errors import check_number

PENALTY = 3.0
CV = 0.25


class Roads(NamedTuple):
    """A directed graph with each arc's cost and mean travel time, and the time allowed for the route."""

    arcs: np.ndarray  # tail and head; the route leads from the first node to the last
    cost: np.ndarray
    time: np.ndarray
    deadline: float


def generate(side: int, seed: int) -> Roads:
    """Return a grid whose arcs lead right and down, with mean times from 5 to 15."""
    rng, grid = np.random.default_rng(seed), np.arange(side * side).reshape(side, side)
    arcs = np.array(
        [*zip(grid[:, :-1].flat, grid[:, 1:].flat, strict=True), *zip(grid[:-1].flat, grid[1:].flat, strict=True)]
    )
    time = rng.integers(5, 16, len(arcs))
    return Roads(arcs, 20 - time + rng.integers(0, 5, len(arcs)), time, 20.0 * (side - 1))


def shortest_path(side: int = 10, *, seed: int = 0, penalty: float = PENALTY, cv: float = CV) -> Model:
    """Return the problem on a `side` × `side` grid, where the faster roads cost more.

    Each unit of lateness costs `penalty`, and `cv` is a travel time's standard deviation over its mean.
    """
    check_number("the penalty", penalty, positive=True)
    check_number("cv", cv, positive=True)
    roads, nodes = generate(side, seed), np.arange(side * side)
    m = Model("shortest-path", start_worlds=32)
    use = m.bool_var("use", shape=len(roads.arcs))
    time = m.uncertain("time", stats.norm(roads.time, cv * roads.time))
    for node in nodes:
        out, into = use[roads.arcs[:, 0] == node].sum(), use[roads.arcs[:, 1] == node].sum()
        m.add(out - into == int(node == 0) - int(node == nodes[-1]), name=f"flow at node {node}")
    lateness = maximum(time @ use - roads.deadline, 0)
    m.minimize(roads.cost @ use + penalty * expectation(lateness), name="expected cost of the route and its lateness")
    m.caption("use", [f"node {tail} to {head}" for tail, head in roads.arcs])
    return m
