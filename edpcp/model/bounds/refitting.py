"""Meeting a high chance level by solving again on the worlds in which earlier decisions failed.

A plain sample of N worlds cannot see a level much above 1 − 1/N. So each round picks, from a pool of up to a million
worlds, some of those in which the latest decision fails. They join the sample with weights that undo their
over-representation (Horvitz and Thompson, 1952), and the sample then resolves a tiny risk with a few hundred worlds.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace

import numpy as np

from edpcp.model.bounds import measures
from edpcp.model.bounds.values import ValuedModel
from edpcp.model.ir.evaluator import evaluate
from edpcp.model.ir.nodes import MEASURE, RANDOM
from edpcp.saa.problem import Decision, Solution, fits
from edpcp.sampling import Worlds
from edpcp.sampling.worlds import picked
from edpcp.solvers.limits import Limits

MarginSolver = Callable[[Mapping[int, float], Worlds, Limits], Solution]  # takes a margin for some comparisons

_ROUNDS = 8
_PLAIN_WORLDS = 64  # in the sample
_WORLDS_IN_A_ROUND = 64  # that join it, over all constraints
_FEWEST_FOR_A_CONSTRAINT = 16  # of those
_WORK = 0.5  # of one solve. A good decision will do, and HiGHS spends most of its time on the proof.
_MOST_MARGIN = 0.9  # of the risk that a constraint allows


class Refitting:
    """Draws weighted samples from a `pool` of worlds, on which a decision will have to pass at `confidence`."""

    def __init__(self, problem: ValuedModel, pool: Worlds, confidence: float, rng: np.random.Generator) -> None:
        self._problem, self._program, self._pool, self._confidence = problem, problem.goal.program, pool, confidence
        # Each world has a uniform ticket, and is in the sample once its chance exceeds that. So none ever leaves.
        self._tickets, self._chances = rng.random(len(pool)), np.full(len(pool), _PLAIN_WORLDS / len(pool))
        needed = self._program.needed(each.step for each in problem.chance_constraints)
        steps = self._program.steps
        self._comparisons = [k for k in needed if steps[k].op in ("le", "lt") and steps[k].flags & MEASURE]

    def decisions(self, solve: MarginSolver, start: Decision, limits: Limits) -> Iterator[Decision]:
        """Yield each round's decision. Later ones lie nearer the constraints, on either side."""
        columns = self._problem.columns(start, self._pool)
        margins: dict[int, float] = {}
        for _ in range(_ROUNDS):
            limits.check()
            sample = self._sample_with_failures(columns)
            if not fits(self._problem, len(sample)):
                return
            found = solve(margins, sample, replace(limits, work=_WORK))
            if found.status == "interrupt":
                raise KeyboardInterrupt
            if found.decision is None:
                if not any(margins.values()):
                    return
                margins = {index: margin / 2 for index, margin in margins.items()}
                continue
            yield found.decision
            columns = self._problem.columns(found.decision, self._pool)
            margins = self._margins(found.decision, sample, columns)

    def _sample_with_failures(self, columns: Mapping[int, np.ndarray]) -> Worlds:
        """Raise each world's chance of being picked by its distance from the median, and return the new sample.

        For an event, this favours the worlds on its rarer side.
        """
        inputs = measures.inputs(self._program, [each.step for each in self._problem.checked])
        uncertain = [columns[index] for index in inputs if self._program.steps[index].flags & RANDOM]
        wanted = max(_FEWEST_FOR_A_CONSTRAINT, _WORLDS_IN_A_ROUND / max(1, len(uncertain)))
        for values in uncertain:
            distances = np.abs(values - np.median(values))
            self._chances += wanted * distances / (distances.sum() or 1.0)
        chosen = np.flatnonzero(self._tickets < self._chances)
        return Worlds(picked(self._pool, chosen).values, 1 / np.minimum(self._chances[chosen], 1))

    def _margins(self, decision: Decision, sample: Worlds, columns: Mapping[int, np.ndarray]) -> dict[int, float]:
        """Return, for each comparison, how far its side on the sample lies below its upper limit on the pool."""
        program, margins = self._program, {}
        on_sample = evaluate(program, decision, sample, only=program.needed(self._comparisons))
        for index in self._comparisons:
            side = program.steps[index].args[0]
            optimism = measures.spans(program, side, columns, self._confidence, trust=True)[side].high - on_sample[side]
            most = -_MOST_MARGIN * program.steps[side].low
            margins[index] = float(np.clip(np.nan_to_num(optimism, posinf=0), 0, most))
        return margins
