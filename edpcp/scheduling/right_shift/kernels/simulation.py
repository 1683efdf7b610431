"""Timing a plan's operations in each world, in a shop with machines alone."""

from __future__ import annotations

import numpy as np

from edpcp.scheduling.right_shift.kernels.compiling import kernel
from edpcp.scheduling.timing.kernels.compiling import signed
from edpcp.scheduling.timing.kernels.records import NOTHING, Hours, ShopNetwork
from edpcp.scheduling.timing.kernels.steps import ARRIVAL_ROW, FREE_ROW, fill, run_operation, setup_time, wait_for


@kernel
def simulate(
    net: ShopNetwork,
    hours: Hours,
    order: np.ndarray,
    modes: np.ndarray,
    previous: np.ndarray,
    work: np.ndarray,
    release: np.ndarray,
    end: np.ndarray,
    setups: np.ndarray,
    spare: np.ndarray,
) -> None:
    """Fill each operation's `end` and set-up. `previous` is the one before it on its machine, as in `order`."""
    arrival, free = spare[ARRIVAL_ROW], spare[FREE_ROW]
    for operation in order:
        mode, before = modes[operation], previous[operation]
        fill(arrival, 0.0)
        if net.operations[operation].awaits_release:
            wait_for(arrival, release[net.operations[operation].job], 0.0)
        for k in range(net.operations[operation].earlier, net.operations[operation].later):
            wait_for(arrival, end[net.neighbours[k]], net.modes[modes[net.neighbours[k]]].wait)
        fill(free, net.modes[mode].available)
        if before != NOTHING:
            wait_for(free, end[before], 0.0)
        setup = setups[operation] = setup_time(net, before, mode)
        run_operation(
            hours, signed(net.modes[mode].calendar), free, setup, arrival, work[operation], end[operation], spare
        )
