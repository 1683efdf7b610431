"""The search for a plan under right-shift: simulated annealing (Kirkpatrick, Gelatt and Vecchi, 1983).

The search runs in short *epochs*. Each is one call of the kernel, at one temperature and on one batch of worlds.
Between epochs this module cools, draws new worlds and sharpens the surrogate loss, as `tuning.py` sets out.

Work is counted in steps of the kernel, so that a seed repeats. It is stated in the seconds that they usually take.
"""

from __future__ import annotations

import itertools
import math
from collections import deque
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from edpcp.sampling import Worlds
from edpcp.scheduling.right_shift.encoding import Encoder, WorldBatch
from edpcp.scheduling.right_shift.kernels import annealing, moves, scoring
from edpcp.scheduling.right_shift.kernels.anchoring import FORBIDDEN, TALLY, Mooring
from edpcp.scheduling.right_shift.kernels.lanes import LANES
from edpcp.scheduling.right_shift.kernels.outlook import OUTLOOK
from edpcp.scheduling.right_shift.losses import LOSS_TERMS
from edpcp.scheduling.right_shift.simulator import ActivityList, Simulator
from edpcp.scheduling.right_shift.tuning import RightShiftTuning
from edpcp.scheduling.shop.objectives import Objective
from edpcp.scheduling.simulation.carrying import NO_HOME, OldPlan
from edpcp.scheduling.simulation.distributions import FromSciPy
from edpcp.scheduling.timing.kernels.records import ALWAYS_OPEN, records
from edpcp.scheduling.timing.kernels.steps import SPARE_ROWS
from edpcp.scheduling.timing.network import whole
from edpcp.scheduling.timing.objectives import rank_of
from edpcp.scheduling.timing.pacing import SearchSchedule, between

# The work, in the seconds that it usually takes:
_STEP, _STEP_IN_A_WORLD = 22e-9, 0.3e-9  # of timing one operation: once, and for each world
_DRAW = 40e-9  # of drawing one operation's normal score in one world
_QUICK_DRAW = _DRAW / 4  # of one duration whose quantile has a formula
_SLOW_DRAW = 1500e-9  # of one duration whose quantile has no formula
_SCIPY_DRAW = 5000e-9  # of one duration from SciPy, with its share of the call
_DRAW_BY_FAMILY = {"gamma": _SLOW_DRAW, "pert": 50e-9, "weibull": 60e-9, "exponential": 60e-9}
_EPOCH = 0.01  # An epoch is this short so that Ctrl-C and the time limit are noticed.
_EPOCH_AN_OPERATION = 5e-6  # at least, since an epoch begins by timing all operations

_CALENDAR_FACTOR = 4  # by which a step is slower where each operation goes through its calendar
_FEWEST_EPOCHS = 24
_WORK_FOR_A_DRAW = 8  # The search spends this many times the work of drawing worlds before it draws again.
_FEWEST_DRAWS = 4  # The worlds are so few that the whole search can afford to draw them this often.
_FEWEST_AT_THE_END = 64  # worlds
_SHARE_TIMED = 1 / 8  # of the operations, that a move usually changes


class Aims(NamedTuple):
    """What a search cares for besides the objective, in the objective's units.

    Each operation that moves away from the `old` plan has a `price`. `urgency` is the loss for each unit of time until
    a job with no due date is complete, by job.
    """

    old: OldPlan | None = None
    price: float = 0.0
    urgency: np.ndarray | float = 0.0


NO_AIMS = Aims()


class Walk:
    """The state of one run of the search, and the kernel that changes it."""

    def __init__(self, simulator: Simulator, encoder: Encoder, start: ActivityList) -> None:
        self._simulator, self._net = simulator, encoder.net
        self.state, self._hours = encoder.state(start)

    def epoch(
        self, surrogate: scoring.Surrogate, proposer: moves.Proposer, epoch: annealing.Epoch, spare: np.ndarray
    ) -> ActivityList:
        """Run one epoch. Return its best plan if it keeps one, and otherwise its last."""
        annealing.anneal(self._net, self._hours, self.state, surrogate, proposer, epoch, spare)
        return self._plan(epoch)

    def _plan(self, epoch: annealing.Epoch) -> ActivityList:
        return self._simulator.activities_of(epoch.best if len(epoch.best) else self.state.nodes.mode[self.state.order])


class Annealer:
    """Improves plans for one shop and objective. Every plan that it visits is within the budget."""

    def __init__(
        self,
        simulator: Simulator,
        objective: Objective,
        tuning: RightShiftTuning,
        aims: Aims = NO_AIMS,
        encoder: Encoder | None = None,
    ) -> None:
        self._simulator, self._shop, self._objective = simulator, simulator.shop, objective
        shop, self._tuning, self._terms = simulator.shop, tuning, LOSS_TERMS[objective]
        self._encoder = encoder or Encoder(simulator, due_in_clock_time=objective.is_a_time)
        self._scale = shop.typical_duration if objective.is_a_time else 1.0  # the unit of the tuning's losses
        weight = shop.has_due_date * (1.0 if objective is Objective.ALL_ON_TIME else shop.weight)
        usual_weight = float(weight[shop.has_due_date].mean()) if weight.any() else 1.0
        self._weight, self._aims = weight / usual_weight, aims
        self._unit = usual_weight if objective.uses_weights else 1.0  # the objective's value for a loss of 1
        self._work = shop.mean_work.flat[simulator.padded_modes] / shop.typical_duration
        each = _SLOW_DRAW if shop.resources.break_down else _DRAW_BY_FAMILY.get(shop.durations.family, _QUICK_DRAW)
        self._draw = _DRAW * len(shop.operations) + each * len(simulator.padded_modes)
        self._draw += _SCIPY_DRAW * int(shop.durations.marks(lambda own: isinstance(own, FromSciPy)).sum())

    def rank(self, plan: ActivityList, worlds: Worlds, complete: np.ndarray | None = None) -> tuple[float, ...]:
        """Return a key that is greater for a better plan in these worlds, whose completion times may be given."""
        complete = self._simulator.completions(plan, worlds) if complete is None else complete
        value, *ties = rank_of(self._shop, self._objective, complete, worlds)
        if self._aims.old is None:
            return value, *ties
        return value - self._aims.price * self._aims.old.moved_in(self._shop, self._simulator.plan(plan)).sum(), *ties

    def run(
        self,
        start: ActivityList,
        schedule: SearchSchedule,
        rng: np.random.Generator,
        focus: np.ndarray | None = None,
    ) -> ActivityList:
        """Return the last plan of a search on worlds that are drawn afresh at intervals, so that it cannot overfit.

        A shop with no uncertainty has only one world, and the best plan in that is returned. `focus` lists the
        operations that moves start from, if not all.
        """
        if self._shop.certain:
            plans = self.improvements(start, self._shop.sample_scores(1, rng), schedule, rng, focus)
        else:
            plans = self._epochs(start, None, schedule, rng, focus)
        return deque(itertools.chain([start], plans), maxlen=1)[0]

    def passes(
        self, start: ActivityList, schedule: SearchSchedule, rng: np.random.Generator, focus: np.ndarray
    ) -> Iterator[ActivityList]:
        """Yield the plan after each epoch of such a search, whether it is better or not."""
        return self._epochs(start, None, schedule, rng, focus)

    def improvements(
        self,
        start: ActivityList,
        worlds: Worlds,
        schedule: SearchSchedule,
        rng: np.random.Generator,
        focus: np.ndarray | None = None,
    ) -> Iterator[ActivityList]:
        """Search on these worlds, and yield each plan that is better in them than all before it."""
        best = self.rank(start, worlds)
        for plan in self._epochs(start, worlds, schedule, rng, focus):
            if (found := self.rank(plan, worlds)) > best:
                best = found
                yield plan

    def _epochs(
        self,
        start: ActivityList,
        fixed: Worlds | None,
        schedule: SearchSchedule,
        rng: np.random.Generator,
        focus: np.ndarray | None,
    ) -> Iterator[ActivityList]:
        """Yield a plan after each epoch: its best on `fixed` worlds, or else its last.

        Where a budget binds, extra cost has a price. The price rises while too little of the budget is left and falls
        otherwise, since a plan that has spent it all would block most reassignments.
        """
        shop, tuning, net, count = self._shop, self._tuning, self._encoder.net, len(self._shop.operations)
        walk = self._walk(start, goes_on=schedule.begins > 0)
        proposer = self._proposer(rng, np.arange(count) if focus is None else focus)
        extra, budgeted = np.array(net.modes.extra), shop.budget_slack < math.inf
        best = np.zeros(0 if fixed is None else count, dtype=np.int64)
        mean_extra = float(extra[extra > 0].mean()) if extra.any() else 1.0
        price = tuning.first_price * self._scale / mean_extra if budgeted else 0.0
        batch, redraw, mooring = None, 0.0, self._mooring(start)
        length = min(max(_EPOCH, _EPOCH_AN_OPERATION * count), schedule.work / _FEWEST_EPOCHS)
        steps_in_a_move = annealing.STEPS_IN_A_MOVE + _SHARE_TIMED * count
        moves_each = schedule.work / self._step(tuning.first_worlds) / steps_in_a_move / len(proposer.focus)
        for progress in schedule:
            if batch is None or (fixed is None and schedule.done >= redraw):
                worlds = fixed or shop.sample_scores(self._world_count(progress, schedule.work), rng, "lhs")
                batch = self._encoder.batch(worlds)
                redraw = schedule.done + _WORK_FOR_A_DRAW * self._draw * len(worlds)
                walk.state = walk.state._replace(end=batch.end)
                spare = np.zeros((SPARE_ROWS, batch.share.size), np.float32)
            left = shop.budget_slack - math.fsum(extra[walk.state.nodes.mode[:count]]) if budgeted else math.inf
            price *= tuning.price_step if left < tuning.reserve * mean_extra * (1 - progress) else 1 / tuning.price_step
            load = self._scale * tuning.load * max(0, 1 - progress / tuning.growing)
            epoch = annealing.Epoch(
                steps=int(length / self._step(batch.share.size)) + 2 * count,
                temperature=self._scale * tuning.temperature(progress, moves_each, count),
                margin=self._scale * tuning.margin,
                slack=max(left, 0.0),
                toll=(0.0 if progress > tuning.settling else price) * extra + load * self._work,
                best=best,
                mooring=mooring,
            )
            surrogate = self._surrogate(batch, progress, on_a_sample=fixed is not None)
            schedule.done += length
            yield walk.epoch(surrogate, proposer, epoch, spare)

    def _mooring(self, start: ActivityList) -> Mooring:
        (old, price, _), simulator = self._aims, self._simulator
        tallies, piles = records(TALLY, simulator.queues), np.zeros(len(start.order), np.int64)
        if old is None:
            return Mooring(piles, piles, 0.0, tallies, piles)
        is_kept = (old.home != NO_HOME) & ~old.moved_in(self._shop, simulator.plan(start))
        tallies.kept = np.bincount(old.home[is_kept], minlength=len(tallies))
        return Mooring(whole(old.home), whole(old.rank), min(price / self._unit, FORBIDDEN), tallies, piles)

    def _walk(self, start: ActivityList, *, goes_on: bool) -> Walk:
        """Begin a run, which may go on from an earlier one."""
        return Walk(self._simulator, self._encoder, start)

    def _step(self, worlds: int) -> float:
        """Return the work of timing one operation in this many worlds."""
        return (_STEP + _STEP_IN_A_WORLD * worlds) * (_CALENDAR_FACTOR if self._encoder.converts_times else 1)

    def _world_count(self, progress: float, work: float) -> int:
        """Return how many worlds to draw. They grow in number late in the search, when small differences matter."""
        tuning, affordable = self._tuning, work / (_WORK_FOR_A_DRAW * _FEWEST_DRAWS * self._draw)
        most = min(max(tuning.final_values / len(self._shop.operations), _FEWEST_AT_THE_END), tuning.most_worlds)
        wanted = between(tuning.first_worlds, most, tuning.ripeness(progress))
        return LANES * max(1, round(min(wanted, affordable) / LANES)) - self._encoder.worlds_of_its_own

    def _proposer(self, rng: np.random.Generator, focus: np.ndarray) -> moves.Proposer:
        shop, tuning, count = self._shop, self._tuning, len(self._shop.operations)
        sampler = records(moves.SAMPLER, 1, **{name: getattr(tuning, name) for name in moves.SETTINGS})
        sampler.insert, sampler.reassign, sampler.swap, sampler.shift_job = np.cumsum(tuning.moves)
        sampler.state = rng.integers(1, 2**63)  # A xorshift generator never leaves 0.
        sampler.reach *= shop.typical_duration
        sampler.leeway *= shop.typical_duration
        longest = 2 * int(np.diff(shop.operations.first).max())  # A move relocates at most two whole jobs.
        return moves.Proposer(
            sampler,
            focus,
            np.zeros(count, np.int64),
            records(OUTLOOK, count + self._simulator.queues),
            np.zeros(count),
            records(moves.RELOCATION, longest),
        )

    def _surrogate(self, batch: WorldBatch, progress: float, *, on_a_sample: bool) -> scoring.Surrogate:
        """Return the loss for one epoch.

        On a fixed sample, or with rounded durations, a good plan may end a job exactly on its due date. The sigmoid
        then lies just behind the date, so that such a job counts as on time.
        """
        shop, tuning, terms, is_a_time = self._shop, self._tuning, self._terms, self._objective.is_a_time
        width = between(*tuning.widths, progress) * shop.typical_duration
        tie = between(*tuning.tie_rates, progress) * self._scale / shop.typical_duration
        ignores_dates = terms.peak == scoring.LAST_COMPLETION
        if ignores_dates:  # Ties can wait until the end, and the search is quicker without them.
            tie *= 1 / len(shop.jobs) if progress > tuning.settling else 0.0
        undated = tuning.undated * tie + self._aims.urgency / self._unit
        penalties = records(
            scoring.PENALTY,
            len(shop.jobs),
            fine=self._weight * terms.fine * between(tuning.first_fine, 1.0, tuning.ripeness(progress)),
            rate=np.where(shop.has_due_date, self._weight * (1.0 if terms.tardiness else tie), undated),
            pull=self._weight * tuning.pull / shop.typical_duration,
            patience=between(*tuning.patience, progress) * shop.typical_duration if tuning.pull else np.inf,
            deadline=np.inf if ignores_dates else self._encoder.own_time(shop.due - shop.start),
        )
        lenient = (on_a_sample or shop.durations.rounded) and not is_a_time
        return scoring.Surrogate(
            work=batch.work,
            due=batch.due + np.float32(width) if lenient else batch.due,
            share=batch.share,
            worlds=batch.worlds,
            penalties=penalties,
            width=width / tuning.sharpening if lenient else width,
            peak=terms.peak,
            calendar=self._encoder.calendar if is_a_time else ALWAYS_OPEN,
        )
