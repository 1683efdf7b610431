"""Simultaneous perturbation stochastic approximation (Spall, 1992), with the gains that Spall (1998) advises.

Iteration k simulates x + cₖΔ and x − cₖΔ on common worlds, where Δ holds random signs. Their difference estimates the
whole gradient, and x moves by aₖ times that, with

    aₖ = a / (k + 1 + A)^0.602    and    cₖ = c / (k + 1)^0.101.

All this happens in the unit cube, onto which the bounds are mapped, so that the variables' units do not matter.
"""

from __future__ import annotations

from dataclasses import dataclass
from numbers import Real

import numpy as np

from edpcp.saa.engine import Engine
from edpcp.saa.options import Options
from edpcp.saa.problem import Decision, Problem
from edpcp.search.base import Search, SearchMethod
from edpcp.search.simulation import Simulation
from edpcp.support.errors import InputError

_STEP_DECAY, _PERTURBATION_DECAY = 0.602, 0.101
_STABILITY = 0.1  # A, as a share of the iterations
_USUAL_ITERATIONS = 1000  # A budget for more buys more worlds for each.
_CALIBRATING = 10  # the first gradients other than zero, whose mean size sets a
_CHECKPOINT_GROWTH = 1.3  # A new incumbent is declared each time that the iterations have grown by this factor.
_FINALISTS = 8
# The path may leave the cube by this much, and stands for its nearest point there. If it were held at a bound, noise
# could only push it inward, away from an optimum on that bound.
_OVERSHOOT = 0.2


@dataclass(frozen=True, kw_only=True)
class SPSA(SearchMethod):
    """Follow noisy gradients from the middle of the bounds. It needs a `Simulation` with real variables only.

    Parameters
    ----------
    iterations, worlds
        Each iteration simulates two points on `worlds` common worlds. By default the budget sets both.
    step
        The size of the first steps, as a share of each variable's range. No later step is larger.
    perturbation
        How far the two points of the first iteration lie from the current one, as such a share.
    """

    _name = "spsa"
    iterations: int | None = None
    worlds: int | None = None
    step: float = 0.1
    perturbation: float = 0.1

    def __post_init__(self) -> None:
        self._check_counts("iterations", "worlds")
        for name in ("step", "perturbation"):
            if not isinstance(value := getattr(self, name), Real) or not 0 < float(value) <= 1:
                raise InputError(f"{name} is a share of each variable's range, above 0 and at most 1; got {value}")

    def _refusal(self, problem: Problem) -> str | None:
        if not isinstance(problem, Simulation):
            return f"spsa needs a Simulation, and {problem.name} is none"
        if problem._box.whole.any():
            return "spsa needs real variables, and some of these are whole; use nested-partitions or random-search"
        return None

    def _start(self, engine: Engine, options: Options) -> Search:
        return _Ascent(self, engine, options)


class _Ascent(Search):
    problem: Simulation
    selection_level = 0.9

    def __init__(self, method: SPSA, engine: Engine, options: Options) -> None:
        super().__init__(engine, options, method.iterations)
        self._method = method
        spread_over = method.iterations if method.iterations and options.max_worlds else _USUAL_ITERATIONS
        self._worlds = int(max(1, min(method.worlds or self.planned // (2 * spread_over), self.left / 2)))
        self._stability = _STABILITY * min(method.iterations or np.inf, self.left / (2 * self._worlds))
        self._path = [np.full(len(self.problem._box.low), 0.5)]
        self._slopes: list[float] = []
        self._checkpoints = [self._decision(self._path[0])]
        self._next_checkpoint = 0.0

    def _decision(self, shares: np.ndarray) -> Decision:
        return self.problem._decision(self.problem._box.at(shares))

    def step(self) -> bool:
        if 2 * self._worlds > self.left:
            return False
        k, here = self.iteration, np.clip(self._path[-1], 0, 1)
        shift = self._method.perturbation / (k + 1) ** _PERTURBATION_DECAY * self.rng.choice([-1, 1], len(here))
        ahead, behind = np.clip([here + shift, here - shift], 0, 1)
        sides = [self._decision(ahead), self._decision(behind)]
        means = self.simulate(sides, self.fresh_worlds(self._worlds)).mean(axis=1)
        gradient = (means[0] - means[1]) / (ahead - behind)
        self._path.append(np.clip(self._path[-1] + self._move(gradient), -_OVERSHOOT, 1 + _OVERSHOOT))
        if k + 1 >= self._next_checkpoint:
            self._checkpoints.append(self._decision(self._path[-1]))
            self._next_checkpoint = (k + 1) * _CHECKPOINT_GROWTH
        self.record(sides[means.argmax()], float(means.max()), self._worlds, self._checkpoints[-1])
        return True

    def _move(self, gradient: np.ndarray) -> np.ndarray:
        """Return aₖ times the gradient, with a such that a typical early gradient moves by `step`."""
        if not gradient.any():
            return gradient
        if len(self._slopes) < _CALIBRATING:
            self._slopes.append(float(np.abs(gradient).mean()))
        step = self._method.step
        decay = ((1 + self._stability) / (self.iteration + 1 + self._stability)) ** _STEP_DECAY
        return np.clip(step * decay * gradient / np.mean(self._slopes), -step, step)

    def finalists(self) -> list[Decision]:
        """Return the mean of the path's second half (Polyak and Juditsky, 1992), its end, and the last checkpoints."""
        averaged = np.mean(self._path[len(self._path) // 2 :], axis=0)
        return [self._decision(averaged), self._decision(self._path[-1]), *reversed(self._checkpoints)][:_FINALISTS]

    def settings(self) -> dict[str, int | None]:
        return super().settings() | {"worlds": self._worlds}
