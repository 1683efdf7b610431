"""`Simulation`: a problem that is given only as a function, which returns one random outcome of a decision."""

from __future__ import annotations

import copy
import math
import reprlib
from collections.abc import Callable, Sequence
from decimal import Decimal
from numbers import Real
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from edpcp.saa.inspector import Inspectable, Inspector, Slot
from edpcp.saa.problem import Decision, Problem, Solution
from edpcp.sampling import Worlds
from edpcp.search.box import Box
from edpcp.solvers.limits import Limits
from edpcp.support.errors import InputError, RefusalError, check_choice, check_whole
from edpcp.support.usercode import located

MAX_VARIABLES = 200
_SEEDS = 2**53  # Worlds hold floats, which are exact up to here.
_LARGEST_WHOLE, _LARGEST_REAL = 1e15, 1e150  # The square of a real number must not overflow.
_FEWEST_FINAL, _FEWEST_SCORING = 200, 1000  # worlds, however small a search's budget is
_EXAMPLE = "as in [(0, 10), (-1, 1)]"
NO_SAMPLE_TO_SOLVE = (
    "a Simulation has no sample to solve, so it takes no stopping rule and no --worlds; "
    "use the method nested-partitions, random-search or spsa, and set its effort with --max-worlds"
)


class Simulation(Problem, Inspectable):
    """Find the `x` within bounds that has the best mean of `simulate(x, rng)`. The decision is `result["x"]`.

    Parameters
    ----------
    simulate
        Takes a NumPy array and a `numpy.random.Generator`, and returns one outcome. It must draw all its random numbers
        from that generator, which starts alike for all points that are compared (common random numbers).
    bounds
        A (low, high) pair for each variable. Both ends are allowed.
    integer
        Whether the variables are whole numbers: one flag for all, or one for each. If all are, `x` holds integers.
    sense
        "min" or "max".
    """

    objective = "mean outcome"
    # One call may take a tenth of a second, so these are far below those of a problem that is vectorised.
    batch, max_estimate_worlds, max_final_worlds = 20, 5000, 10_000

    def __init__(
        self,
        simulate: Callable[[np.ndarray, np.random.Generator], float],
        bounds: ArrayLike,
        integer: bool | Sequence[bool] = False,
        sense: Literal["min", "max"] = "min",
    ) -> None:
        if not callable(simulate):
            raise InputError(f"simulate must be a function of x and rng; got {reprlib.repr(simulate)}")
        check_choice("sense", sense, ["min", "max"])
        self._simulate, self._box, self.sense = simulate, _box_of(bounds, integer), sense
        name = str(getattr(simulate, "__name__", ""))
        self.name = name if name.isidentifier() else "simulation"

    def sample(self, count: int, rng: np.random.Generator, sampler: str) -> Worlds:
        """Draw a seed for each world. Seeds cannot be stratified, so the sampler has no effect."""
        return Worlds({"seed": rng.integers(_SEEDS, size=count)})

    def evaluate(self, decision: Decision, worlds: Worlds) -> np.ndarray:
        """Simulate the decision once in each world."""
        x = self._decision(decision["x"])["x"]
        return np.array([self._outcome(x, int(seed)) for seed in worlds["seed"]])

    def solve(self, worlds: Worlds, limits: Limits) -> Solution:
        """Raise `InputError`, since a black box can only be searched."""
        raise RefusalError(NO_SAMPLE_TO_SOLVE)

    def fallback(self) -> Decision:
        """Return the middle of the bounds."""
        return self._decision(self._box.middle)

    def settings(self) -> dict[str, Any]:
        """Return the bounds, and which variables are whole."""
        box = self._box
        return {"bounds": np.column_stack([box.low, box.high]).tolist(), "integer": box.whole.tolist()}

    def _decision(self, x: ArrayLike) -> Decision:
        return {"x": np.array(x, dtype=np.int64 if self._box.whole.all() else float)}

    def _outcome(self, x: np.ndarray, seed: int) -> float:
        try:
            returned = self._simulate(x.copy(), np.random.default_rng(seed))
        except (Exception, SystemExit) as error:
            cause = located(error) or f"{type(error).__name__}: {error}"
            raise InputError(f"the simulation failed at x = {x.tolist()}, with default_rng({seed}): {cause}") from error
        if (outcome := _number(returned)) is None:
            raise InputError(
                f"the simulation returned {reprlib.repr(returned)} at x = {x.tolist()}, with default_rng({seed}); "
                f"it must return one finite number, of a size below {_LARGEST_REAL:g}"
            )
        return outcome

    def _inspector(self) -> Inspector:
        box = self._box
        return _BlackBoxInspector(self, {"x": Slot(box.low.shape, box.low, box.high, box.whole)})


def sized_for(problem: Problem, budget: int | None) -> Problem:
    """Return a `Simulation` whose estimates cost no more than a search of this budget, or another problem as it is.

    Sizes that the user has set are kept.
    """
    if budget is None or not isinstance(problem, Simulation):
        return problem
    check_whole("--max-worlds", budget, 1)
    sized = copy.copy(problem)
    vars(sized).setdefault("max_final_worlds", min(problem.max_final_worlds, max(_FEWEST_FINAL, budget)))
    vars(sized).setdefault("max_estimate_worlds", min(problem.max_estimate_worlds, max(_FEWEST_SCORING, budget)))
    return sized


class _BlackBoxInspector(Inspector):
    def parameters(self, rng: np.random.Generator) -> dict[str, Slot]:
        return {"seed": Slot((), 0, _SEEDS, whole=True)}

    def for_the_means(self, limits: Limits, rng: np.random.Generator) -> Solution:
        raise InputError("a simulation draws its own random numbers, so it has no mean world")

    def with_foresight(self, world: Worlds, limits: Limits) -> Solution:
        raise InputError("a simulation cannot be solved for a single world")


def _number(value: Any) -> float | None:
    """Return a finite number, or an array's only one, as a float. Return None for anything else."""
    if isinstance(value, np.ndarray | np.bool_) and value.size == 1:
        value = value.item()
    if not isinstance(value, float | Real | Decimal):
        return None
    try:
        return float(value) if abs(float(value)) < _LARGEST_REAL else None
    except OverflowError:
        return None


def _box_of(bounds: Any, integer: Any) -> Box:
    """Check the bounds and the flags. The bounds of a whole variable are rounded inward."""
    if isinstance(bounds, str) or not isinstance(bounds, Sequence | np.ndarray | zip):
        raise InputError(f"bounds must list a (low, high) pair for each variable, {_EXAMPLE}; got {bounds!r:.60}")
    pairs = list(np.atleast_1d(bounds) if isinstance(bounds, np.ndarray) else bounds)
    if not 1 <= len(pairs) <= MAX_VARIABLES:
        raise InputError(f"a Simulation has 1 to {MAX_VARIABLES} variables, and bounds lists {len(pairs):,}")
    flags = list(integer) if np.iterable(integer) else [integer] * len(pairs)
    if len(flags) != len(pairs) or not all(np.isscalar(flag) and flag in (True, False) for flag in flags):
        raise InputError(f"integer must be True, False or a list of {len(pairs)} such flags; got {integer!r:.60}")
    low, high = np.transpose([_ends(f"bounds[{k}]", pairs[k], flag) for k, flag in enumerate(flags)])
    return Box(low, high, np.array(flags, dtype=bool))


def _ends(place: str, pair: Any, whole: bool) -> tuple[float, float]:
    ends = list(pair) if isinstance(pair, list | tuple | np.ndarray) and np.iterable(pair) else []
    if len(ends) != 2:
        raise InputError(f"bounds must list a (low, high) pair for each variable, {_EXAMPLE}; {place} is {pair!s:.60}")
    low, high = map(_number, ends)
    largest = _LARGEST_WHOLE if whole else _LARGEST_REAL
    if low is None or high is None or max(abs(low), abs(high)) > largest:
        raise InputError(f"{place} must be two finite numbers, of a size below {largest:g}; got {pair!s:.60}")
    if low > high:
        raise InputError(f"{place} has its low end, {low:g}, above its high end, {high:g}")
    if not whole:
        return low, high
    if math.ceil(low) > math.floor(high):
        raise InputError(f"{place} is for a whole variable, but no whole number lies from {low:g} to {high:g}")
    return float(math.ceil(low)), float(math.floor(high))
