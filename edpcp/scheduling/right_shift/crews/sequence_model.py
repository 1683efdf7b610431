"""The units in the CP-SAT model of one world, as cumulative resources.

Units that belong to the same pools form a *class*. The model says how many units of each class an operation takes, and
the units themselves are then handed out in order of time. Their own hours are left out, so it is a relaxation.
"""

from __future__ import annotations

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from edpcp.sampling import Worlds
from edpcp.scheduling.right_shift.crews.simulator import CrewSimulator
from edpcp.scheduling.right_shift.sequence_model import SequenceModel
from edpcp.scheduling.right_shift.simulator import ActivityList
from edpcp.scheduling.shop.objectives import Objective
from edpcp.scheduling.simulation.crews import NO_UNIT, UNCHOSEN, Pool


class _Draft(NamedTuple):
    """A variable for the number of units of one class that a mode takes for one of its demands."""

    units: tuple[int, ...]
    variable: int
    is_setter: bool


class CrewModel(SequenceModel):
    """The model of one world of a shop that has `crews`."""

    _simulator: CrewSimulator

    def __init__(self, simulator: CrewSimulator, objective: Objective, worlds: Worlds) -> None:
        super().__init__(simulator, objective, worlds)
        crews, pools = simulator.crews, defaultdict[int, list[int]](list)
        for number, pool in enumerate(crews.pools):
            for unit in pool.units:
                pools[unit].append(number)
        classes = defaultdict[tuple[int, ...], list[int]](list)
        for unit, own in pools.items():
            classes[tuple(own)].append(unit)
        self._classes = list(map(tuple, classes.values()))
        self._needs = [crews.needs[number] for number in crews.need[simulator.shop.eligible]]
        self._drafts: dict[int, list[_Draft]] = defaultdict(list)  # by mode

    def _add_units(self) -> None:
        uses = defaultdict[tuple[int, ...], list[tuple[int, int]]](list)  # of each class: intervals and variables
        for mode in np.concatenate(self._usable).tolist():
            need, setup, literal = self._needs[mode], int(self._least_setup[mode]), int(self._assign[mode])
            operation = int(self._simulator.operation[mode])
            if setup and self._simulator.is_attended[mode]:
                self._add_arrival(literal, operation, setup)
            demands = [(share.pool, share.number, False) for share in need.shares]
            held = {unit for share in need.shares for unit in share.pool.units}
            if need.setter and setup and held.isdisjoint(need.setter.units):  # Otherwise one unit may do both.
                demands.append((need.setter, 1, True))
            for pool, number, is_setter in demands:
                interval = self._interval(literal, operation, setup, 0 if is_setter else int(self._work[mode, 0]))
                for draft in self._drafted(pool, number, is_setter=is_setter):
                    self._drafts[mode].append(draft)
                    uses[draft.units].append((interval, draft.variable))
        for units, own in uses.items():
            demands_text = " ".join(f"demands{{vars:{variable} coeffs:1}}" for _, variable in own)
            intervals = [interval for interval, _ in own]
            self._builder.add(f"cumulative{{capacity{{offset:{len(units)}}} intervals:{intervals} {demands_text}}}")

    def _drafted(self, pool: Pool, number: int, *, is_setter: bool) -> list[_Draft]:
        classes = [each for each in self._classes if each[0] in pool.units]
        least = [number if len(classes) == 1 else 0] * len(classes)
        variables = self._builder.variables(least, [min(number, len(each)) for each in classes]).tolist()
        self._builder.linear([], variables, [1] * len(variables), [number, number])
        return [_Draft(units, variable, is_setter) for units, variable in zip(classes, variables, strict=True)]

    def _add_arrival(self, literal: int, operation: int, setup: int) -> None:
        """Let a set-up begin only once its job has come."""
        operations = self._shop.operations
        self._add_earliest_start(literal, operation, int(self._release[operations.job[operation], 0]) + setup)
        for arc in np.flatnonzero(operations.arcs[:, 1] == operation).tolist():
            self._add_arc(arc, np.array([[literal]]), setup)

    def _plan_of(self, values: np.ndarray) -> ActivityList:
        """List the operations by when they take their units, and hand those out."""
        simulator, modes = self._simulator, np.flatnonzero(values[self._assign])
        start, end = values[self._start[:, 0]], values[self._end[:, 0]]
        begin = start - self._least_setup[modes] * simulator.is_attended[modes]
        order = simulator.in_order_of(np.where(self._shop.operations.running, -1, begin + (end > begin) / 2))
        units, free = simulator.unchosen(), np.full(len(simulator.crews.units), -1)
        for operation in order.tolist():
            row, need = [NO_UNIT], self._needs[modes[operation]]
            for draft in self._drafts[modes[operation]]:
                others = (unit for unit in draft.units if unit not in row)
                taken = sorted(others, key=lambda unit: free[unit])[: values[draft.variable]]
                free[taken] = start[operation] if draft.is_setter else end[operation]
                row = [*(taken or row[:1]), *row[1:]] if draft.is_setter else [*row, *taken]
            if need.setter and row[0] == NO_UNIT:
                row[0] = next((unit for unit in row if unit in need.setter.units), need.setter.units[0])
            works = len(row) == len(need.pools) and any(team.has(row) for team in need.teams)
            units[operation] = [*row, *[NO_UNIT] * (units.shape[1] - len(row))] if works else UNCHOSEN
        return simulator.staffed(ActivityList(order, modes, units))
