"""A tail analysis for problems whose outcomes need a solver.

It solves and evaluates a few extreme worlds, the probes, and assumes that no world goes further than they do. A path
is a series of probes in one direction, one for each of the `PROBE_SHARES`.
"""

from __future__ import annotations

import contextlib
import hashlib
import math
from collections.abc import Callable
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from edpcp.saa.capabilities import scores
from edpcp.saa.estimation.tails import TailAnalysis
from edpcp.saa.problem import Decision, Problem, Solution, key_of
from edpcp.sampling import Worlds
from edpcp.sampling.directions import DirectionSearch, Measure
from edpcp.sampling.extremes import PROBE_SHARES, Probes
from edpcp.sampling.worlds import distinct_worlds, joined
from edpcp.solvers.limits import Limits, TimeUp
from edpcp.support.errors import EdpcpError
from stopping import Estimate
from stopping.intervals import OutcomeTails
from stopping.tails import Tail

AT_THE_EXTREMES = "no rare world goes further than the extreme ones that were solved"
PROBE_WORK = 0.1  # An unproven solve counts with its bound.
_RARE = PROBE_SHARES[-2]  # Plain samples seldom hold a world that is less likely than this.
_MOST_SOLVED_PATHS = 8
_EVALUATED_PATHS = 8, 128  # the fewest and the most
_WORLDS_FOR_A_PATH = 32  # of those in an estimate

Solver = Callable[[Worlds, Limits], Solution]
Rows = Callable[[Decision | None, Worlds], np.ndarray]  # what the parameters add to each row, under a decision or any


class WorldOptimum(NamedTuple):
    """A bound on the best outcome in one world, for maximising, and the best decision that was found there."""

    ceiling: float
    decision: Decision | None = None


def solved_alone(world: Worlds, solve: Solver, problem: Problem) -> WorldOptimum:
    """Solve one world by itself. The ceiling is NaN if it is infeasible, and infinite if the solve failed."""
    limits = Limits(PROBE_WORK, problem.deadline)
    try:
        limits.check()
        found = solve(world, limits)
    except (EdpcpError, TimeUp):  # One world alone may be unbounded, or too extreme for the solver's numbers.
        return WorldOptimum(math.inf)
    if found.status == "interrupt":
        raise KeyboardInterrupt
    return WorldOptimum(math.nan if found.status == "infeasible" else problem.sign * found.bound, found.decision)


class ProbedTails(TailAnalysis):
    """Tails from fixed probes, the `corners`, and from paths that a search finds.

    It seeks the paths along which the best outcome rises. With `own_paths` it also seeks those along which a decision's
    own outcome rises or falls; a problem that knows a decision's tails in another way does without them.
    """

    def __init__(
        self,
        problem: Problem,
        corners: Probes,
        solve: Solver,
        search: DirectionSearch,
        rows: Rows,
        *,
        own_paths: bool = True,
    ) -> None:
        super().__init__(problem)
        self._corners, self._solve, self._search, self._rows, self._own_paths = corners, solve, search, rows, own_paths
        self._alone: dict[bytes, WorldOptimum] = {}
        self._paths: dict[bytes, list[Worlds]] = {}
        self._scores: dict[tuple[bytes, bytes], np.ndarray] = {}
        self._stakes: list[tuple[float, np.ndarray]] = []  # what the rare worlds along some directions could be worth

    def ceilings(self) -> Tail | None:
        """Return the tail of the probes' own optima."""
        probes = self._with(self._rising_paths)
        return probes.tail(self._ceilings(probes.worlds), AT_THE_EXTREMES) or super().ceilings()

    def regrets(self, decision: Decision) -> Tail | None:
        """Return the tail of each probe's optimum less the decision's outcome there."""
        probes = self._with([*self._rising_paths, *self._paths_of(decision)])
        ceilings, own = self._ceilings(probes.worlds), self._outcomes(decision, probes.worlds)
        # Where a world alone is unbounded or cannot be solved, another decision might still escape this one's loss.
        known = ceilings[np.isfinite(ceilings)] if np.isfinite(ceilings).any() else own
        regrets = np.where(np.isinf(ceilings), np.fmax.reduce(np.append(known, math.nan)), ceilings) - own
        return probes.tail(regrets, AT_THE_EXTREMES) or super().regrets(decision)

    def reach(self, decision: Decision) -> OutcomeTails:
        """Return the tails of the decision's outcomes in its probes."""
        return self.reach_of(decision, partial(self._outcomes, decision), super().reach(decision))

    def reach_of(self, decision: Decision, measure: Measure, otherwise: OutcomeTails) -> OutcomeTails:
        """Return the tails of any `measure` in a decision's probes, or `otherwise` where those give none."""
        probes = self._with(self._paths_of(decision))
        values = measure(probes.worlds)
        losses, gains = (probes.tail(side, AT_THE_EXTREMES) for side in (-values, values))
        return OutcomeTails(losses or otherwise.losses, gains or otherwise.gains)

    def estimate(self, decision: Decision, outcomes: np.ndarray, confidence: float) -> Estimate:
        """Estimate the mean, with an interval that allows for unseen worlds as extreme as the probes."""
        found = self._mean(outcomes, confidence, self.reach(decision))
        # Probes that all agree do not prove that every world does.
        return found if found.low < found.high else super().estimate(decision, outcomes, confidence)

    def tilted(self, count: int, least_stake: float, rng: np.random.Generator) -> Worlds | None:
        """Draw an importance sample along the paths found so far whose rare worlds are worth over `least_stake`."""
        directions = [each for stake, found in self._stakes if stake > least_stake for each in found]
        return self._search.space.tilted(np.array(directions), count, rng) if directions else None

    def _with(self, paths: list[Worlds]) -> Probes:
        shares = np.append(self._corners.shares, np.tile(PROBE_SHARES, len(paths)))
        return Probes(shares, joined([self._corners.worlds, *paths]))

    @cached_property
    def _rising_paths(self) -> list[Worlds]:
        """Around a world, the best outcome has the slopes of that world's best decision (the envelope theorem)."""

        def near(world: Worlds) -> Measure:
            decision = self._solved(world).decision
            return partial(self._outcomes, decision) if decision else lambda worlds: np.zeros(len(worlds))

        return self._highest(self._ceilings, None, _MOST_SOLVED_PATHS, near)

    def _paths_of(self, decision: Decision) -> list[Worlds]:
        if self._own_paths and key_of(decision) not in self._paths:
            most = int(np.clip(self.problem.max_estimate_worlds // _WORLDS_FOR_A_PATH, *_EVALUATED_PATHS))
            gains = self._highest(partial(self._outcomes, decision), decision, most)
            losses = self._highest(lambda worlds: -self._outcomes(decision, worlds), decision, most)
            self._paths[key_of(decision)] = gains + losses
        return self._paths.get(key_of(decision), [])

    def _highest(
        self, measure: Measure, decision: Decision | None, most: int, near: Callable[[Worlds], Measure] | None = None
    ) -> list[Worlds]:
        if self.hurried:
            return []
        paths, directions = self._search.highest(measure, partial(self._rows, decision), most, near)
        tails = filter(None, (Probes(np.array(PROBE_SHARES), path).tail(measure(path)) for path in paths))
        self._stakes.append((max((each.excess(_RARE, each.limits[-1]) for each in tails), default=0.0), directions))
        return paths

    def _ceilings(self, worlds: Worlds) -> np.ndarray:
        return np.minimum([self._solved(worlds.part(k, k + 1)).ceiling for k in range(len(worlds))], self._best)

    def _solved(self, world: Worlds) -> WorldOptimum:
        if (key := key_of(world.values)) not in self._alone and not self.hurried:
            self._alone[key] = solved_alone(world, self._solve, self.problem)
        return self._alone.get(key, WorldOptimum(math.nan))

    def _outcomes(self, decision: Decision, worlds: Worlds) -> np.ndarray:
        key = key_of(decision), hashlib.sha256(key_of(worlds.values)).digest()
        if key not in self._scores:
            self._scores[key] = np.full(len(worlds), math.nan)
            if not self.hurried:
                distinct, position = distinct_worlds(worlds)
                with contextlib.suppress(EdpcpError, TimeUp):
                    self._scores[key] = scores(self.problem, decision, distinct)[position]
        return self._scores[key]
