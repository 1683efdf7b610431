"""The long search that follows the rule, for a problem that is `Refining`.

The search runs in stages, so that Ctrl-C loses little. In each stage, independent chains start from the best decision
of the stage before.
"""

from __future__ import annotations

import math
import time
from typing import Any

from edpcp.saa.capabilities import MOST_EFFORT, Refined, Refining, SearchStage, scores
from edpcp.saa.clock import Stop
from edpcp.saa.engine import Engine
from edpcp.saa.problem import Decision
from edpcp.saa.progress import Update
from edpcp.sampling import stream
from edpcp.solvers.incumbents import announce
from edpcp.solvers.limits import Limits, TimeUp

CHAINS = 2  # searches side by side, whatever the number of workers, so that a seed repeats
_WORK_IN_A_STAGE = 3.0  # about the seconds that Ctrl-C may lose
_MOST_STAGES = 20


def refine(engine: Engine, problem: Refining, incumbent: Decision, effort: float) -> tuple[Decision, Stop | None]:
    """Return the refined decision or the incumbent, whichever is better, and what cut the search short, if anything.

    `effort` scales the problem's usual work.
    """
    work, current, stop = min(effort, MOST_EFFORT) * problem.refining_work, incumbent, None
    stages = math.ceil(min(min(work, engine.limits.remaining()) / _WORK_IN_A_STAGE, _MOST_STAGES))
    try:
        best = -math.inf
        for number in range(stages):
            best = max(best, _rough_value(engine, current))
            announce(engine.problem.sign * best)
            engine.progress(Update(f"polishing the best plan, {100 * number // stages}%", done=number / stages))
            stage = SearchStage(number / stages, (number + 1) / stages, work)
            found = _run_stage(engine, current, stage, number, engine.limits.share(1 / (stages - number)))
            decisions = [each.decision for each in found]
            current = decisions[problem.best_of(decisions, stream(engine.seed, "choose", number))]
            if len(found) < CHAINS or any(each.hurried for each in found):
                stop = TimeUp()
    except (TimeUp, KeyboardInterrupt) as ending:
        return _better(engine, problem, current, incumbent), ending
    return _better(engine, problem, current, incumbent), stop if stages else TimeUp()


def _rough_value(engine: Engine, decision: Decision) -> float:
    """Return a decision's mean on one batch of worlds, for maximising. It is only shown as progress."""
    worlds = engine.problem.sample_to_evaluate(engine.problem.batch, stream(engine.seed, "progress"), "mc")
    return float(scores(engine.problem, decision, worlds).mean())


def _run_stage(engine: Engine, decision: Decision, stage: SearchStage, number: int, limits: Limits) -> list[Refined]:
    """Run one stage's chains. One that would start after half the time is left out, since it would do little."""
    seed, halfway = engine.seed, limits.share(0.5).deadline

    def run_chain(problem: Any, chain: int) -> Refined | None:
        if chain and time.time() > halfway:
            return None
        return problem.refine(decision, stage, limits, stream(seed, "refine", number, chain))

    return [each for each in engine.workers.in_order(run_chain, range(CHAINS), engine.cutoff) if each is not None]


def _better(engine: Engine, problem: Refining, refined: Decision, incumbent: Decision) -> Decision:
    if refined is incumbent:
        return incumbent
    return [refined, incumbent][problem.best_of([refined, incumbent], stream(engine.seed, "choose"))]
