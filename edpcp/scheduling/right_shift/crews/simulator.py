"""The simulator for plans that give each operation its units."""

from __future__ import annotations

import numpy as np

from edpcp.saa.problem import Decision
from edpcp.sampling import Worlds
from edpcp.scheduling.right_shift.crews.network import crew_network_of, with_taste
from edpcp.scheduling.right_shift.kernels.crews import dispatch, timing
from edpcp.scheduling.right_shift.kernels.crews.records import BEGIN, END, PLANES, SET_UP, SETTER, START, UNCHOSEN
from edpcp.scheduling.right_shift.kernels.dispatch import QUEUED, ShopFloor
from edpcp.scheduling.right_shift.simulator import ActivityList, Simulator, Timing
from edpcp.scheduling.right_shift.tuning import CREW_TUNING
from edpcp.scheduling.simulation.arrays import ShopArrays
from edpcp.scheduling.timing.course import Handovers
from edpcp.scheduling.timing.kernels.steps import SPARE_ROWS
from edpcp.scheduling.timing.network import real, whole


class CrewSimulator(Simulator):
    """Simulates the plans of a shop that has `crews`.

    Its decisions also give each operation the column of its `mode`, its place in the `sequence`, and its row of
    `units`. An operation whose units are not given takes those that are free soonest on mean durations.
    """

    def __init__(self, shop: ShopArrays, frozen: np.ndarray | None = None) -> None:
        super().__init__(shop, frozen)
        assert shop.crews
        self.crews, self._soonest_free = shop.crews, crew_network_of(shop, shop.crews)
        self.crew_net = with_taste(self._soonest_free, shop, CREW_TUNING)

    @property
    def is_attended(self) -> np.ndarray:
        """Marks the modes whose set-up waits for the job."""
        return np.array(self.crew_net.needs.is_attended)

    def unchosen(self) -> np.ndarray:
        """Return a row of units for each operation, all still to be chosen."""
        return np.full((len(self.shop.operations), self.crews.width), UNCHOSEN, np.int32)

    def activities(self, plan: Decision) -> ActivityList:
        """Return a decision's activity list. One with no sequence is taken in the order of its starts."""
        if "sequence" in plan:
            order = whole(np.argsort(plan["sequence"], kind="stable"))
            activities = ActivityList(order, whole(np.searchsorted(self.padded_modes, self.shop.modes_in(plan))))
        else:
            activities = self._by_their_starts(super().activities(plan))
        units = np.array(plan["units"], np.int32, order="C") if "units" in plan else None
        return self.staffed(activities._replace(units=units), by_taste=False)

    def _by_their_starts(self, activities: ActivityList) -> ActivityList:
        alone = self._run(activities._replace(units=self.unchosen()), self.shop.mean_world(), None, shares_units=False)
        assert alone.start is not None
        starts = np.where(self.shop.operations.running, -np.inf, alone.start[:, 0])
        return activities._replace(order=activities.order[np.argsort(starts[activities.order], kind="stable")])

    def staffed(self, activities: ActivityList, *, by_taste: bool = True) -> ActivityList:
        """Return the plan with all its units chosen: as the search would, or else those that are free soonest."""
        units = self.unchosen() if activities.units is None else activities.units
        if not (units[:, SETTER] == UNCHOSEN).any():
            return activities
        activities = activities._replace(units=units.copy())
        self._run(activities, self.shop.mean_world(), None, by_taste=by_taste)
        return activities

    def plan(self, activities: ActivityList) -> Decision:
        """Return the decision that an activity list stands for."""
        activities, column = self.staffed(activities), self.padded_modes[activities.modes] % self.shop.cost.shape[1]
        assert activities.units is not None
        more = {"mode": column, "sequence": np.argsort(activities.order), "units": whole(activities.units)}
        return {**super().plan(activities), **more}

    def run(self, activities: ActivityList, worlds: Worlds, previous: np.ndarray | None = None) -> Timing:
        """Time a plan in each world. Where `previous` replaces the machines' orders, no unit has an order either."""
        return self._run(self.staffed(activities), worlds, previous, shares_units=previous is None)

    def _run(
        self,
        activities: ActivityList,
        worlds: Worlds,
        previous: np.ndarray | None,
        *,
        shares_units: bool = True,
        by_taste: bool = True,
    ) -> Timing:
        """Time a plan, and fill in the units that it leaves open."""
        assert activities.units is not None
        work = real(self.shop.drawn(worlds, self.padded_modes[activities.modes]))
        previous = self.previous(activities) if previous is None else whole(previous)
        run, spare = self._blank_run(activities.modes, activities.units, worlds), np.empty((SPARE_ROWS, len(worlds)))
        crews = self.crew_net if by_taste else self._soonest_free
        timing.simulate(self.net, crews, self.hours, run, activities.order, previous, work, shares_units, spare)
        planes = run.times.reshape(PLANES, -1, len(worlds))[:, :-1]
        return Timing(planes[END], run.setups, previous, planes[BEGIN], planes[SET_UP], planes[START])

    def _blank_run(self, modes: np.ndarray, units: np.ndarray, worlds: Worlds) -> timing.Run:
        times = np.zeros((PLANES * (len(modes) + 1), len(worlds)))
        return timing.Run(modes, units, np.empty(len(modes)), times, self.releases(worlds))

    def dispatch(self, floor: ShopFloor, unblocked: np.ndarray, work: np.ndarray, slack: float) -> ActivityList | None:
        """Build a non-delay plan on mean durations, with the units that the search would choose."""
        planned, spare = np.zeros(len(floor.tasks), np.int64), np.empty((SPARE_ROWS, 1))
        run = self._blank_run(planned.copy(), self.unchosen(), self.shop.mean_world())
        floor.queue[: len(unblocked)], floor.tasks.state[unblocked] = unblocked, QUEUED
        arguments = self.net, self.crew_net, self.hours, floor, run, len(unblocked), work, slack, planned, spare
        is_whole = dispatch.dispatch(*arguments) == len(planned)
        return self.activities_of(planned)._replace(units=run.units) if is_whole else None

    def _handovers(self, activities: ActivityList, run: Timing) -> Handovers:
        """Return each passing of a unit from one operation to the next."""
        units = self.staffed(activities).units
        assert units is not None and run.set_up is not None
        rows = units[activities.order]
        rows[:, SETTER] = np.where(run.setup[activities.order] > 0, rows[:, SETTER], UNCHOSEN)
        position, place = np.nonzero(rows >= 0)
        ranked = np.argsort(rows[position, place], kind="stable")
        unit, operation, place = rows[position, place][ranked], activities.order[position[ranked]], place[ranked]
        passes = np.flatnonzero((unit[1:] == unit[:-1]) & (operation[1:] != operation[:-1]))
        earlier, later, is_setter = operation[passes], operation[passes + 1], place[passes] == SETTER
        # A crew that passes on together counts once.
        kept = np.unique(np.column_stack([earlier, later, is_setter]), axis=0, return_index=True)[1]
        earlier, later, is_setter = earlier[kept], later[kept], is_setter[kept]
        free = np.where(is_setter[:, None], run.set_up[earlier], run.end[earlier])
        return Handovers(earlier[:, None], later, place[passes + 1][kept, None], free)

    def leaves_no_choice(self) -> bool:
        """Say whether the shop has only one plan. One that has units is taken to have more."""
        return not self.crews.need.any() and super().leaves_no_choice()
