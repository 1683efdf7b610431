"""The time grid that planned starts lie on."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from edpcp.scheduling.abort.tuning import TUNING
from edpcp.scheduling.simulation.arrays import DATE_SPREAD, ShopArrays
from edpcp.scheduling.simulation.integer_scaling import common_unit
from edpcp.support.errors import InputError

MAX_TICKS = 50_000
MAX_CELLS = 150_000_000
MAX_TABLE = 20_000_000
_COMFORT = 3  # the automatic step stays this far inside the limits
_CHEAP = 100  # and this far, where it is finer than the typical job needs
_TAIL = 4.9  # normal score beyond which a longer window gains less than a millionth
_LADDER = (1, 2, 5, 10, 15, 30)  # round multiples of the data's unit, and of 60 times it, and so on
_HALVINGS = (5, 4, 3, 2, 1)  # of the data's unit, for the steps below it
_PARTS = (10, 20, 50, 100)  # of a typical job, for the steps where the data has no unit
_COARSE = 4  # A step is noted as coarse unless a typical job has more ticks than this.
_SLIP = 1e-9  # of a step, so that rounding does not rule it out
_USUAL_SCORES = np.linspace(-2, 2, 41)[None]  # normal scores at which a discrete duration's values are looked up
_LAST_TICK = 1e15  # keeps a far date within an integer


@dataclass(frozen=True, eq=False)
class Grid:
    """Tick k is the time `origin + k * step`. Two jobs on a machine start at different ticks.

    A job starts from tick `first` to tick `last`, and its due date lies `spare` after that. `longest` is the
    longest window, in ticks, that is worth giving it on each machine.
    """

    origin: float
    step: float
    first: np.ndarray
    last: np.ndarray
    spare: np.ndarray
    longest: np.ndarray

    @property
    def ticks(self) -> int:
        """The number of ticks, up to the one after the latest start."""
        return int(max(self.last.max(), 0)) + 2

    @property
    def cells(self) -> float:
        """The number of possible windows: starts × lengths, over all jobs and machines."""
        return float(np.maximum(self.last - self.first + 1.0, 0) @ self.longest.sum(axis=1))

    def times(self, ticks: np.ndarray) -> np.ndarray:
        """Return the times of ticks. A negative tick, for a job that is given up, becomes NaN."""
        return np.where(ticks < 0, np.nan, self.origin + ticks * self.step)

    def load(self) -> float:
        """Return how near the grid comes to the tightest of its size limits. Above 1, it is too large."""
        table = float(self.longest.max()) * max(self.longest.size, self.ticks * self.longest.shape[1])
        return max(self.ticks / MAX_TICKS, self.cells / MAX_CELLS, table / MAX_TABLE)


def grid_for(shop: ShopArrays, step: float | None) -> tuple[Grid, list[str]]:
    """Return the grid for a step, or for one chosen from the data, and any notes on it."""
    if shop.durations.rounded and step not in (None, 1):
        raise InputError("--round-durations works in whole time units, so it implies --step 1")
    tails = shop.durations.from_scores(np.arange(shop.cost.size), np.array([[_TAIL]])).reshape(shop.cost.shape)
    if step is not None or shop.durations.rounded:
        grid = _grid(shop, float(step or 1), tails)
        if grid.load() > 1:
            raise InputError(
                f"a step of {grid.step:g} is too fine for this shop ({grid.ticks:,} ticks, and windows of up to "
                f"{grid.longest.max():,}); raise --step, or leave it out to have it chosen"
            )
        return grid, []
    usual = shop.typical_duration / TUNING.ticks_in_a_job
    quickest = np.where(shop.usable, shop.durations.typical, np.inf).min(axis=1)
    shortest = float(quickest[quickest > 0].min(initial=np.inf))
    # Short jobs, and durations that are certain or discrete, call for a finer grid while that is cheap.
    steps = _steps(shop, min(usual, shortest / 2), exact=not shop.durations.sd[~shop.durations.discrete].any())
    grid = _grid(shop, steps.pop(), tails)
    while grid.load() * (_CHEAP if steps and steps[-1] <= usual * (1 + _SLIP) else _COMFORT) > 1:
        grid = _grid(shop, steps.pop() if steps else 2 * grid.step, tails)
    if grid.step * _COARSE < shop.typical_duration and grid.step <= shortest:
        return grid, []
    return grid, [f"The step of {grid.step:g} is coarse beside some jobs. A finer --step may give a better plan."]


def _grid(shop: ShopArrays, step: float, tails: np.ndarray) -> Grid:
    earliest, latest = shop.release - DATE_SPREAD * shop.release_sd, shop.due + DATE_SPREAD * shop.due_sd
    origin = float(math.floor(shop.release.min()) if shop.durations.rounded else shop.release.min())
    if earliest.min() < origin:
        origin -= step * math.floor((origin - earliest.min()) / step)
    with np.errstate(over="ignore"):
        first = np.ceil(np.minimum((earliest - origin - shop.tolerance) / step, _LAST_TICK)).clip(0)
        last = np.floor(np.minimum((latest - origin + shop.tolerance) / step, _LAST_TICK))
        longest = np.ceil(np.minimum(tails / step, (last - first + 1)[:, None])).clip(1) * shop.usable
    # A far due date adds nothing: by either of these times, some best plan has given the job its window.
    own = longest.max(axis=1)
    released = first + np.ceil(2 * DATE_SPREAD * shop.release_sd / step)
    last = np.minimum(last, np.minimum(released.max() + own.sum(), released + own.sum() + len(own) * own))
    spare = np.clip(latest - origin - last * step, 0, step)
    return Grid(origin, step, first.astype(int), last.astype(int), spare, longest.astype(int))


def _steps(shop: ShopArrays, target: float, *, exact: bool) -> list[float]:
    """Return round steps, coarsest first, down to `target`, or with `exact` to the data's unit if that is finer.

    They are multiples or halvings of the data's own unit, so a change of units changes no plan. That unit divides the
    dates, the mean durations and the usual values of the discrete ones.
    """
    start, durations = shop.release.min(), shop.durations
    values = durations.from_scores(np.flatnonzero(shop.usable & durations.discrete), _USUAL_SCORES)
    means = durations.mean[shop.usable & ~durations.discrete]
    times = np.concatenate([shop.release - start, shop.due - start, means, values.ravel()])
    unit = common_unit(times, shop.typical_duration)
    if unit is None:
        coarsest, *finer = (shop.typical_duration / k for k in _PARTS)
        return [coarsest, *(step for step in finer if step >= target / 2)]
    target = min(target, unit) if exact else target
    ladder = [unit / 2**k for k in _HALVINGS] + [unit * k * 60**power for power in range(4) for k in _LADDER]
    finest = max((step for step in ladder if step <= target * (1 + _SLIP)), default=target)
    return [step for step in reversed(ladder) if step > finest] + [finest]
