"""The shop on which the policies run each kernel once, to have it compiled."""

from __future__ import annotations

import numpy as np

from edpcp.scheduling.shop.calendar import Calendar
from edpcp.scheduling.simulation.arrays import ShopArrays
from edpcp.scheduling.simulation.durations import Durations
from edpcp.scheduling.simulation.operations import Changeovers, Operations
from edpcp.scheduling.simulation.resources import Resources


def smallest_shop() -> ShopArrays:
    """Return a shop with one job on one machine, which takes one unit of time and is due at 1."""
    zero, one, index = np.zeros((1, 1)), np.ones((1, 1)), np.zeros((1, 1), dtype=int)
    operations = Operations(
        job=index[0],
        names=("",),
        step=index[0],
        machine=index,
        setup=zero,
        wait=zero,
        revisited=zero > 0,
        row=index,
        worked=np.nan * one[0],
        types=("",),
        after=((),),
    )
    return ShopArrays(
        name="",
        jobs=("",),
        machines=("",),
        operations=operations,
        changeovers=Changeovers.none(1, 1),
        resources=Resources((Calendar(),), zero[0], np.inf * one[0], zero[0]),
        start=0.0,
        release=zero[0],
        due=one[0],
        weight=one[0],
        cost=zero,
        durations=Durations("normal", one, zero),
        release_sd=zero[0],
        due_sd=zero[0],
        cost_sd=zero,
    )
