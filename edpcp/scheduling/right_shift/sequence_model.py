"""A disjunctive CP-SAT model of a sample under right-shift: one plan for all worlds, and start and end times in each.

One world uses a no-overlap constraint on each machine. Several worlds share a Boolean for the order of each two
operations, as in Manne (1960). Sequence-dependent set-ups add a circuit constraint on the machine.

The model is a relaxation, so its bound always holds, and its plans are simulated before they count. Times are rounded
in the plan's favour. Where all machines share a calendar, the model is in working time and leaves out the waits.
Otherwise it is in clock time and leaves out the closed hours.
"""

from __future__ import annotations

import itertools
import math
from typing import NamedTuple

import numpy as np

from edpcp.sampling import Worlds
from edpcp.scheduling.right_shift.simulator import ActivityList, Simulator
from edpcp.scheduling.shop.objectives import Objective
from edpcp.scheduling.simulation.arrays import ShopArrays
from edpcp.scheduling.simulation.integer_scaling import common_unit, whole_costs
from edpcp.scheduling.timing.kernels.records import ALWAYS_OPEN
from edpcp.scheduling.timing.network import clock_time, links_of, working_time
from edpcp.solvers.cpsat import UNLIMITED, CpSatBuilder, stacked
from edpcp.solvers.limits import Limits, Status

MAX_SAMPLED_MODES = 48  # Beyond these, CP-SAT proves nothing about several worlds in the time that it has.
MAX_OPERATIONS = 1000  # in one world
MAX_ROWS = 200_000  # ordered pairs of modes on one machine, over all machines and worlds
_MODELLED = (Objective.ON_TIME, Objective.ALL_ON_TIME, Objective.TARDINESS, Objective.MAKESPAN)
_UNITS = 1_000_000  # in a typical duration
_LONGEST = 100_000  # typical durations; a longer horizon could overflow
_TIME_SLIP = 1e-6  # In an exact unit, 0.3 / 0.1 must come out as 3.
_WEIGHT_SLIP = 1e-9  # the same for the objective's weights
_WEIGHT_UNITS = 1e4  # in the greatest weight, where the weights have no common unit
_ALWAYS, _DIFFERENCE = np.empty((1, 0), dtype=int), np.array([[1, -1]])
_FOR_SAMPLES = {"cp_model_probing_level": 0, "symmetry_level": 0}


class ModelSolution(NamedTuple):
    """CP-SAT's plan, or None if it found none, and its bound. The bound is negated if the objective is minimised."""

    activities: ActivityList | None
    bound: float
    status: Status


def fits(shop: ShopArrays, objective: Objective, worlds: int) -> bool:
    """Say whether the model can state this objective, and is small enough with this many worlds to be worth solving."""
    if objective not in _MODELLED or (shop.crews and worlds > 1):
        return False
    loads = np.bincount(shop.operations.machine[shop.usable])[: len(shop.named_machines)]
    latest = max(shop.release.max(), shop.resources.available.max()) - shop.start + links_of(shop).lag.sum()
    if latest + (shop.mean_work + shop.operations.wait).max(axis=1).sum() > _LONGEST * shop.typical_duration:
        return False
    if worlds == 1:
        return len(shop.operations) <= MAX_OPERATIONS and int(loads @ loads) <= MAX_ROWS
    return int(loads.sum()) <= MAX_SAMPLED_MODES and int(loads @ loads) * worlds <= MAX_ROWS


class SequenceModel:
    """The model of one sample. The constructor scales all times to integers, and `solve` may be called once."""

    def __init__(self, simulator: Simulator, objective: Objective, worlds: Worlds) -> None:
        self._simulator, self._shop, self._objective, self._worlds = simulator, simulator.shop, objective, worlds
        shop, modes, self._builder = simulator.shop, simulator.net.modes, CpSatBuilder()
        self._calendar = ALWAYS_OPEN if simulator.common_calendar is None else simulator.common_calendar
        # A heavy tail can draw a time that would overflow. Shortening it keeps the model a relaxation.
        work = np.minimum(shop.drawn(worlds, simulator.padded_modes), _LONGEST * shop.typical_duration)
        wait = modes.wait if self._calendar == ALWAYS_OPEN else np.zeros(len(modes))
        release, available = self._model_time(simulator.releases(worlds).clip(0)), self._model_time(modes.available)
        due = np.where(shop.has_due_date[:, None], shop.dates(worlds)[1] - shop.start, 0)
        due = self._model_time(np.broadcast_to(due, release.shape))
        usable = shop.usable.flat[simulator.padded_modes]
        self._usable = [np.flatnonzero(usable & (simulator.machine == k)) for k in range(len(shop.machines))]
        setups = [self._setups(each) for each in self._usable]
        longest = np.maximum.reduceat(work + wait[:, None], simulator.net.operations.first_mode).sum(axis=0).max()
        all_setups = sum(each.max(axis=0, initial=0).sum() for each in setups)
        self._links = links_of(shop)
        horizon = max(release.max(), available.max()) + longest + all_setups + self._links.lag.sum()
        due = np.minimum(due, horizon)
        figures = (work, wait, release, available, due.clip(max=0), self._links.lag, *setups)
        times = np.concatenate([each.ravel() for each in figures])
        exact = common_unit(np.append(times, due[due < horizon]), shop.typical_duration) if len(worlds) == 1 else None
        self._unit = exact or shop.typical_duration / _UNITS
        self._exact = exact is not None
        self._work, self._wait, self._release, self._available = map(self._floored, (work, wait, release, available))
        self._setup = [self._floored(each) for each in setups]
        self._lag, self._least_setup = self._floored(self._links.lag), np.zeros(len(modes), dtype=np.int64)
        for own, each in zip(self._usable, self._setup, strict=True):
            self._least_setup[own] = each.min(axis=0)
        self._horizon = math.ceil(horizon / self._unit) + 1
        tolerance = 0.0 if self._exact else shop.tolerance
        self._due = -self._floored(-due - tolerance)  # rounded up
        self._hints: dict[int, int] = {}

    def _model_time(self, clock: np.ndarray) -> np.ndarray:
        """Convert clock times, counted from the shop's start, to the model's working time."""
        return working_time(self._simulator.hours, self._calendar, clock)

    def _floored(self, times: np.ndarray) -> np.ndarray:
        """Return times as whole units of the model, rounded down."""
        slip = _TIME_SLIP if self._exact else 0.0
        return np.floor(times / self._unit + slip).astype(np.int64)

    def _setups(self, modes: np.ndarray) -> np.ndarray:
        """Return the set-up of each of a machine's modes (columns): as its first, and then after each of them."""
        net = self._simulator.net
        own, operations = net.modes[modes], net.operations[net.modes.operation[modes]]
        changeover = net.changeover[own.table, operations.key[:, None], operations.key]
        same_type, same_step = (each[:, None] == each for each in (operations.family, operations.step))
        usual = np.where(same_type & (same_step | ~own.revisited), 0.0, own.setup)
        after = np.where(changeover >= 0, changeover, usual)
        np.fill_diagonal(after, own.setup)  # Nothing follows itself.
        return np.vstack([own.setup, after])

    def solve(self, hint: ActivityList, limits: Limits) -> ModelSolution:
        """Build the model and solve it, starting from the plan `hint`."""
        simulator, builder = self._simulator, self._builder
        self._add_operations()
        self._rank, self._hinted_machine = np.argsort(hint.order), simulator.machine[hint.modes]
        self._chosen = np.isin(np.arange(len(simulator.padded_modes)), hint.modes)
        self._hints |= dict(zip(self._assign.tolist(), self._chosen.astype(int).tolist(), strict=True))
        self._before: dict[tuple[int, int], int] = {}
        for machine, modes in enumerate(self._usable):
            limits.check()
            for mode in modes.tolist():
                earliest = int(self._available[mode] + self._least_setup[mode])
                self._add_earliest_start(int(self._assign[mode]), int(simulator.operation[mode]), earliest)
            if len(modes) and machine < len(self._shop.named_machines):
                self._add_machine(machine, modes)
        self._add_units()
        worth = self._add_objective()
        if self._exact:
            end = self._floored(self._model_time(simulator.run(hint, self._worlds).end))
            start = end - self._work[hint.modes]
            self._hints |= dict(zip(self._start[:, 0].tolist(), start[:, 0].tolist(), strict=True))
        builder.hint(list(self._hints), list(self._hints.values()))
        tuned = _FOR_SAMPLES if len(self._worlds) > 1 else {}
        # The linear relaxation is too weak to repay its time.
        answer = builder.solve(limits, presolve_inclusion_work_limit=0, linearization_level=0, **tuned)
        if answer.values is None:
            return ModelSolution(None, math.inf, "interrupt" if answer.status == "interrupt" else "limit")
        bound = answer.bound * worth
        if self._objective is Objective.MAKESPAN and len(self._worlds) == 1:
            bound = float(clock_time(simulator.hours, self._calendar, np.array([bound]))[0]) if bound > 0 else 0.0
        return ModelSolution(self._plan_of(answer.values), -bound, answer.status)

    def _plan_of(self, values: np.ndarray) -> ActivityList:
        times = (values[self._start] + values[self._end]).sum(axis=1)
        order = self._simulator.in_order_of(np.where(self._shop.operations.running, -1, times))
        return ActivityList(order, np.flatnonzero(values[self._assign]))

    def _add_units(self) -> None:
        """Add the people and tools, of which a shop with machines alone has none."""

    def _add_operations(self) -> None:
        """Give each operation one mode within the budget, and its times in each world, in the order of the routes."""
        simulator, shop, builder, operations = self._simulator, self._shop, self._builder, self._shop.operations
        usable, first_mode = shop.usable.flat[simulator.padded_modes], simulator.net.operations.first_mode
        self._assign = builder.variables(np.zeros(len(usable)), usable)
        self._modes = np.split(np.arange(len(usable)), first_mode[1:])
        builder.literals("exactly_one", [self._assign[each].tolist() for each in self._modes])
        if shop.budget_slack < math.inf:
            costs, most = whole_costs(simulator.net.modes.extra[usable], shop.budget_slack)
            builder.linear([], self._assign[usable].tolist(), costs.tolist(), [-UNLIMITED, most])
        running = operations.running[:, None]
        earliest = np.where(running, 0, self._release[operations.job])
        latest = np.full(earliest.shape, self._horizon)
        self._start = builder.variables(earliest, np.where(running, 0, latest)).reshape(earliest.shape)
        self._end = builder.variables(earliest, latest).reshape(earliest.shape)
        for operation, modes in enumerate(self._modes):
            starts, ends = self._start[operation].tolist(), self._end[operation].tolist()
            for start, end, work in zip(starts, ends, self._work[modes].T.tolist(), strict=True):
                builder.linear([], [start, end, *self._assign[modes].tolist()], [1, -1, *work], [0, 0])
        for arc in range(len(operations.arcs)):
            self._add_arc(arc, _ALWAYS, 0)

    def _add_arc(self, arc: int, when: np.ndarray, more: int) -> None:
        """If `when` holds, an arc's later operation starts at least its lag and this much `more` after its event."""
        (earlier, later), allowed = self._shop.operations.arcs[arc], np.array([-self._lag[arc] - more])
        if self._links.from_start[arc]:
            self._builder.at_most(when, stacked([self._start[earlier], self._start[later]]), _DIFFERENCE, allowed)
        else:
            self._add_deadline(earlier, when, self._start[later], allowed)

    def _interval(self, literal: int, operation: int, setup: int, work: int) -> int:
        """Add an optional interval from a set-up before an operation's start in the first world, to work after it."""
        start = f"vars:{self._start[operation, 0]} coeffs:1"
        interval = f"start{{{start} offset:{-setup}}} size{{offset:{setup + work}}} end{{{start} offset:{work}}}"
        return self._builder.add(f"enforcement_literal:{literal} interval{{{interval}}}")

    def _add_deadline(self, operation: int, when: np.ndarray, time: np.ndarray | None, allowed: np.ndarray) -> None:
        """If `when` holds, the operation's end plus its wait is at most `time` plus `allowed`, in each world."""
        modes = self._modes[operation][self._wait[self._modes[operation]] > 0]
        columns, weights = [self._end[operation], self._assign[modes][None]], [1, *self._wait[modes]]
        if time is not None:
            columns, weights = [*columns, time], [*weights, -1]
        self._builder.at_most(when, stacked(columns), np.array([weights]), allowed)

    def _add_precedence(self, literals: list[int], earlier: int, later: int, setup: int) -> None:
        """If all literals hold, `later` starts at least `setup` after `earlier` ends, in each world."""
        columns = stacked([self._end[earlier], self._start[later]])
        self._builder.at_most(np.array([literals]), columns, _DIFFERENCE, np.array([-setup]))

    def _add_earliest_start(self, literal: int, operation: int, time: int) -> None:
        if time > 0:
            starts = self._start[operation][:, None]
            self._builder.at_most(np.array([[literal]]), starts, np.array([[-1]]), np.array([-time]))

    def _add_machine(self, machine: int, modes: np.ndarray) -> None:
        """Keep a machine's operations apart by their least set-ups. Set-ups that depend on the order add a circuit."""
        operations, literals = self._simulator.operation[modes].tolist(), self._assign[modes].tolist()
        setups, least = self._setup[machine], self._least_setup[modes].tolist()
        if len(self._worlds) == 1:
            spans = list(map(self._interval, literals, operations, least, self._work[modes, 0].tolist()))
            self._builder.add(f"no_overlap{{intervals:{spans}}}")
        else:
            for a, b in itertools.combinations(range(len(modes)), 2):
                ahead = [self._precedes(operations[a], operations[b]), self._precedes(operations[b], operations[a])]
                self._builder.literals("bool_or", [[~literals[a], ~literals[b], *ahead]])
                for literal, (earlier, later) in zip(ahead, ((a, b), (b, a)), strict=True):
                    if least[later]:
                        when = [literal, literals[a], literals[b]]
                        self._add_precedence(when, operations[earlier], operations[later], least[later])
        if (setups > least).any():
            self._add_circuit(machine, modes)

    def _precedes(self, earlier: int, later: int) -> int:
        """Return a literal that puts one operation wholly before another, in every world."""
        if (earlier, later) not in self._before:
            literal = self._before[earlier, later] = int(self._builder.booleans(1)[0])
            self._add_precedence([literal], earlier, later, 0)
            same_machine = self._hinted_machine[earlier] == self._hinted_machine[later]
            self._hints[literal] = int(same_machine and self._rank[earlier] < self._rank[later])
        return self._before[earlier, later]

    def _add_circuit(self, machine: int, modes: np.ndarray) -> None:
        """Order a machine's modes by a circuit whose arcs carry the set-ups. Node 0 is the idle machine."""
        operations = self._simulator.operation[modes].tolist()
        setups, running = self._setup[machine].tolist(), self._shop.operations.running
        count = len(modes) + 1
        arcs = self._builder.booleans(count * count).reshape(count, count)
        chosen = (np.flatnonzero(self._chosen[modes]) + 1).tolist()
        planned: list[int] = [0, *sorted(chosen, key=lambda k: self._rank[operations[k - 1]]), 0]
        taken = np.zeros(arcs.shape, dtype=int)
        taken[planned[:-1], planned[1:]] = 1
        self._hints |= dict(zip(arcs.ravel().tolist(), taken.ravel().tolist(), strict=True))
        arcs[range(1, count), range(1, count)] = ~self._assign[modes]
        for head, operation in enumerate(operations, 1):
            self._builder.literals("bool_or", [[~int(arcs[0, 0]), int(arcs[head, head])]])
            available = int(self._available[modes[head - 1]])
            self._add_earliest_start(int(arcs[0, head]), operation, available + setups[0][head - 1])
            for tail, earlier in enumerate(operations, 1):
                if tail != head:
                    self._add_precedence([int(arcs[tail, head])], earlier, operation, setups[tail][head - 1])
                    if available and running[earlier]:
                        self._add_earliest_start(int(arcs[tail, head]), operation, available + setups[tail][head - 1])
        tails, heads = (each.ravel().tolist() for each in np.indices(arcs.shape))
        self._builder.add(f"circuit{{tails:{tails} heads:{heads} literals:{arcs.ravel().tolist()}}}")

    def _add_objective(self) -> float:
        """Minimise the objective, or minus it. Return what one unit of the model's objective is worth."""
        shop, builder, count = self._shop, self._builder, len(self._worlds)
        jobs = np.arange(len(shop.jobs)) if self._objective is Objective.MAKESPAN else np.flatnonzero(shop.has_due_date)
        by_job, timed = self._objective.uses_weights, self._objective.is_a_time
        shares = np.outer(shop.weight[jobs] if by_job else [1.0], self._worlds.weights)
        most = self._horizon - min(0, int(self._due.min())) if timed else 1
        scored = builder.variables(np.zeros(shares.size), np.full(shares.size, most)).reshape(-1, count)
        for row, job in enumerate(jobs.tolist()):
            own, last = scored[row if by_job else 0], int(shop.operations.last[job])
            due = np.zeros(1, dtype=int) if self._objective is Objective.MAKESPAN else self._due[job]
            if timed:
                self._add_deadline(last, _ALWAYS, own, due)
            else:
                self._add_deadline(last, own[:, None], None, due)
        worth = 1.0
        if shares.any():
            worth = common_unit(shares.ravel(), shares.max()) or shares.max() / _WEIGHT_UNITS
        weights = np.floor(shares / worth + _WEIGHT_SLIP) if timed else -np.ceil(shares / worth - _WEIGHT_SLIP)
        builder.minimise(scored.ravel().tolist(), weights.astype(int).ravel().tolist())
        return worth * (self._unit if timed else 1)
