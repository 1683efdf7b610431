"""Placing detectors in a network, for the best chance of catching a spreading virus in time."""

from __future__ import annotations

import functools

import numpy as np

from edpcp.model.expressions.functions import probability
from edpcp.model.model import Model

STEPS = 3
TRANSMISSION = 0.35


def generate(nodes: int, seed: int) -> np.ndarray:
    """Return the adjacency matrix of a preferential-attachment network (Barabási and Albert, 1999).

    Each new node joins two earlier ones, with chances in proportion to their degree plus one.
    """
    rng, contacts = np.random.default_rng(seed), np.zeros((nodes, nodes), np.float32)
    for node in range(1, nodes):
        pull = contacts[:node].sum(axis=1, dtype=float) + 1
        others = rng.choice(node, min(2, node), replace=False, p=pull / pull.sum())
        contacts[node, others] = contacts[others, node] = 1
    return contacts


def outbreaks(contacts: np.ndarray, rng: np.random.Generator, count: int) -> np.ndarray:
    """Return who is infected after `STEPS` steps, as Booleans of shape (count, nodes).

    Each outbreak starts at a random node. In each step, each infected node may pass the virus to each of its contacts.
    """
    infected = np.arange(len(contacts)) == rng.integers(len(contacts), size=(count, 1))
    escapes = (1 - TRANSMISSION) ** np.arange(len(contacts), dtype=np.float32)
    for _ in range(STEPS):
        infected |= rng.random(infected.shape, np.float32) >= escapes[(infected @ contacts).astype(int)]
    return infected


def detectors(nodes: int = 100, count: int = 5, *, seed: int = 0) -> Model:
    """Return the problem of placing `count` detectors among `nodes` nodes."""
    m = Model("detectors", start_worlds=256)
    placed = m.bool_var("placed", shape=nodes)
    infected = m.uncertain("infected", functools.partial(outbreaks, generate(nodes, seed)))
    m.add(placed.sum() <= count, name="the number of detectors")
    m.maximize(probability(m.event("caught", infected @ placed >= 1)), name="chance of catching the virus")
    m.caption("placed", [f"node {k}" for k in range(nodes)])
    return m
