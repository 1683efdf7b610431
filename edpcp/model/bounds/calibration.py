"""Making a decision as cautious as its chance constraints need, and no more.

A decision from a small sample tends either to fail the constraints or to meet them with much to spare. `refitting`
first brings it near them. Bisection then searches the line from the best decision that passes toward better ones that
failed, on a pool of so many worlds that little margin is needed.
"""

from __future__ import annotations

import contextlib
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import special

from edpcp.model.bounds.chance_constraints import broken_certain_constraints
from edpcp.model.bounds.refitting import MarginSolver, Refitting
from edpcp.model.bounds.values import ValuedModel
from edpcp.saa.problem import Decision, key_of
from edpcp.sampling import Worlds
from edpcp.solvers.limits import Limits, TimeUp
from edpcp.solvers.work import metered
from stopping.closing import FINAL_WORLDS

_SPARE_ERRORS = 3.0  # standard errors beyond those of the final check, so that what passes here passes there
_AT_FACE_VALUE = 0.01  # the confidence at which a check is one of point estimates
_MOST_VALUES = 16_000_000
_DRAWING_SHARE = 0.2  # of the time, at most
_REFITTING_SHARE = 0.6  # of the time, at most
_REFITTING_WORK = 2.0
_MOST_TRIALS = 50
_MOST_FAILED_LINES = 3
_REAL_STEPS = 512  # into which a line is cut where a real variable moves along it


class _Trial(NamedTuple):
    decision: Decision
    value: float  # for maximising
    passed: bool


class Calibration:
    """One such search. A trial checks a decision on the pool, at a higher confidence than the final check's."""

    def __init__(
        self, problem: ValuedModel, solve: MarginSolver, confidence: float, limits: Limits, rng: np.random.Generator
    ) -> None:
        self._problem, self._solve, self._limits, self._rng = problem, solve, limits, rng
        count = max(problem.batch, min(FINAL_WORLDS * problem.max_estimate_worlds, _MOST_VALUES // problem.width))
        self._worlds = problem.sample_in_time(1 if problem.closed_form else count, rng, limits.share(_DRAWING_SHARE))
        errors = special.ndtri((1 + confidence) / 2) + _SPARE_ERRORS
        self._confidence = 1 - 2 * float(special.ndtr(-errors))
        self._tried: dict[bytes, _Trial] = {}

    def run(self, incumbent: Decision | None, others: Sequence[Decision]) -> list[Decision]:
        """Return a decision that passes and beats the incumbent, followed by safer ones; or an empty list.

        If there is no incumbent and nothing passes, return the most cautious decision that was found.
        """
        refitted = [] if self._problem.closed_form else self._refitted(incumbent or others[-1], bool(incumbent))
        passing = [trial for trial in refitted if trial.passed]
        if incumbent is None and not passing:  # The final check asks less than the trials here do.
            return [min(refitted, key=lambda trial: trial.value).decision] if refitted else []
        own = [] if incumbent is None else [self._trial(incumbent)]
        start = max([*own, *passing], key=lambda trial: trial.value).decision
        best = self._least_cautious(start, [*others, *(trial.decision for trial in refitted)])
        if best is incumbent:
            return []
        # About one in fifty of the decisions that only just pass here fails on fresh worlds.
        safer = [
            trial.decision for trial in sorted(passing, key=lambda trial: -trial.value) if trial.decision is not best
        ]
        return [best, *safer[:1], *safer[1:][-1:]]

    def _refitted(self, start: Decision, passed: bool) -> list[_Trial]:
        """Return the trials of refitted decisions. Stop early once one has passed and the work is spent."""
        refitting, trials = Refitting(self._problem, self._worlds, self._confidence, self._rng), []
        with metered() as meter, contextlib.suppress(TimeUp):
            for decision in refitting.decisions(self._solve, start, self._limits.share(_REFITTING_SHARE)):
                trials.append(self._trial(decision))
                passed |= trials[-1].passed
                if passed and meter.work > _REFITTING_WORK:
                    break
        return trials

    def _least_cautious(self, incumbent: Decision, others: Sequence[Decision]) -> Decision:
        """Return the best that passes of the `others`, and of the points on the way to them."""
        few = self._worlds.part(0, self._problem.batch)
        screened = {key_of(each): self._judged(each, few, _AT_FACE_VALUE) for each in [incumbent, *others]}
        rising = sorted(screened.values(), key=lambda trial: trial.value)
        better = [trial for trial in rising if trial.value > screened[key_of(incumbent)].value]
        best = self._last_passing(incumbent, [trial.decision for trial in better if trial.passed])
        failed_lines = 0
        for target in better:
            if failed_lines < _MOST_FAILED_LINES and target.value > self._judged(best, few, _AT_FACE_VALUE).value:
                nearer = self._toward(best, target.decision)
                if nearer is best:
                    failed_lines += 1
                best = nearer
        return best

    def _last_passing(self, best: Decision, rising: list[Decision]) -> Decision:
        """Bisect decisions of rising value, since the better ones are the likelier to fail."""
        while rising:
            middle = len(rising) // 2
            if self._beats(rising[middle], best):
                best, rising = rising[middle], rising[middle + 1 :]
            else:
                rising = rising[:middle]
        return best

    def _toward(self, start: Decision, target: Decision) -> Decision:
        """Bisect the line between them for the furthest point that passes."""
        if self._beats(target, start):
            return target
        best, passing, failing = start, 0.0, 1.0
        real = {name for name in start if self._problem.goal.variables[name].real}
        moves = {name: float(np.abs(target[name] - start[name]).max(initial=0)) for name in start}
        steps = max(_REAL_STEPS if name in real and move else move for name, move in moves.items())
        while (failing - passing) * steps > 1:
            share = (passing + failing) / 2
            between = {name: np.asarray(each + share * (target[name] - each)) for name, each in start.items()}
            point = {name: each if name in real else np.rint(each).astype(np.int64) for name, each in between.items()}
            if key_of(point) == key_of(best):
                passing = share
            elif self._beats(point, best):
                best, passing = point, share
            else:
                failing = share
        return best

    def _beats(self, decision: Decision, other: Decision) -> bool:
        trial = self._trial(decision)
        return trial.passed and trial.value > self._trial(other).value

    def _trial(self, decision: Decision) -> _Trial:
        if (key := key_of(decision)) not in self._tried:
            if len(self._tried) >= _MOST_TRIALS:
                return _Trial(decision, -math.inf, False)
            self._tried[key] = self._judged(decision, self._worlds, self._confidence)
        return self._tried[key]

    def _judged(self, decision: Decision, worlds: Worlds, confidence: float) -> _Trial:
        problem = self._problem
        self._limits.check()
        known = problem.known(decision)
        found = known[0] if known else problem.estimate(problem.evaluate(decision, worlds), confidence)
        passed = found.feasible and not broken_certain_constraints(problem.goal.program, problem.constraints, decision)
        return _Trial(decision, problem.sign * found.estimate, passed)
