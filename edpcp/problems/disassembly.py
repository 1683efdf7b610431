"""Disassembly line balancing: choose how to take a product apart, and at which station to do each task."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import stats

from edpcp.model.expressions.functions import expectation, maximum
from edpcp.model.model import Model
from edpcp.support.errors import check_number

STATION_COST = 20.0
OVERTIME_COST = 4.0
CV = 0.2
_CYCLE_PER_TASK = 10.5  # a little more than the mean time of a task


class Product(NamedTuple):
    """The tasks that can take a product apart, their mean times, and the line's cycle time.

    A piece is a run of neighbouring parts. The task (a, cut, b) splits [a, b) into [a, cut) and [cut, b).
    """

    tasks: list[tuple[int, int, int]]
    time: np.ndarray
    cycle: float


def generate(parts: int, stations: int, seed: int) -> Product:
    """Return a random product in which each piece has up to two cuts, with mean task times from 5 to 15."""
    rng = np.random.default_rng(seed)
    tasks: list[tuple[int, int, int]] = []
    pieces = [(0, parts)]
    for a, b in pieces:
        for cut in sorted((a + 1 + rng.permutation(b - a - 1)[:2]).tolist()):
            tasks.append((a, cut, b))
            pieces += [each for each in ((a, cut), (cut, b)) if each[1] - each[0] > 1 and each not in pieces]
    return Product(tasks, rng.integers(5, 16, len(tasks)), round(_CYCLE_PER_TASK * (parts - 1) / stations))


def disassembly(
    parts: int = 10, stations: int = 4, *, seed: int = 0, penalty: float = OVERTIME_COST, cv: float = CV
) -> Model:
    """Return the problem for a product in which each piece can be split in up to two ways.

    Each unit of overtime costs `penalty`, and `cv` is a task time's standard deviation over its mean.
    """
    check_number("the penalty", penalty, positive=True)
    check_number("cv", cv, positive=True)
    tasks, mean, cycle = generate(parts, stations, seed)
    m = Model("disassembly", start_worlds=24)
    at = m.bool_var("at", shape=(len(tasks), stations))
    opened = m.bool_var("opened", shape=stations)
    time = m.uncertain("time", stats.norm(mean, cv * mean))
    for piece in sorted({(a, b) for a, _, b in tasks}):
        splitting = at[[(a, b) == piece for a, _, b in tasks]].sum(axis=0)
        making = at[[piece in ((a, cut), (cut, b)) for a, cut, b in tasks]].sum(axis=0)
        if piece == (0, parts):
            m.add(splitting.sum() == 1, name="the product is taken apart")
            continue
        m.add(splitting.sum() == making.sum(), name=f"piece {piece} is split if it is made")
        for station in range(1, stations):
            m.add(splitting[:station].sum() <= making[:station].sum(), name=f"piece {piece} is made before it is split")
    m.add(at <= opened, name="tasks need an open station")
    m.add(opened[1:] <= opened[:-1], name="stations open in order")
    overtime = maximum(time @ at - cycle, 0)
    cost = STATION_COST * opened.sum() + penalty * expectation(overtime.sum())
    m.minimize(cost, name="expected cost of stations and overtime")
    station_names = [f"station {k}" for k in range(stations)]
    m.caption("at", [f"split parts {a}-{b - 1} before {cut}" for a, cut, b in tasks], station_names)
    m.caption("opened", station_names)
    return m
