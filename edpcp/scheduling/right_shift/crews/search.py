"""The search for a plan whose operations hold units. Its kernel chooses them as it times the list."""

from __future__ import annotations

import numpy as np

from edpcp.sampling import Worlds
from edpcp.scheduling.right_shift.crews.simulator import CrewSimulator
from edpcp.scheduling.right_shift.encoding import Encoder, WorldBatch, padded_batch
from edpcp.scheduling.right_shift.kernels.annealing import Epoch
from edpcp.scheduling.right_shift.kernels.crews import annealing
from edpcp.scheduling.right_shift.kernels.crews.records import PLANES
from edpcp.scheduling.right_shift.kernels.crews.scoring import PIN, POSTING, Staffing
from edpcp.scheduling.right_shift.kernels.moves import Proposer
from edpcp.scheduling.right_shift.kernels.scoring import Surrogate
from edpcp.scheduling.right_shift.search import NO_AIMS, Aims, Annealer, Walk
from edpcp.scheduling.right_shift.simulator import ActivityList, Timing
from edpcp.scheduling.right_shift.tuning import CREW_TUNING, RightShiftTuning
from edpcp.scheduling.shop.objectives import Objective
from edpcp.scheduling.timing.kernels.records import ALWAYS_OPEN, records

# The work of timing one operation, in the seconds that it usually takes: once, for each world, and for each unit
# among which it chooses.
_STEP, _STEP_IN_A_WORLD, _STEP_FOR_A_UNIT = 60e-9, 0.6e-9, 20e-9
_CALENDAR_FACTOR = 6
_LONG_AGO = -1e30


class CrewEncoder(Encoder):
    """Adds the units to what the search sees, and a first world that has mean durations and no weight."""

    worlds_of_its_own = 1

    def __init__(self, simulator: CrewSimulator, *, due_in_clock_time: bool) -> None:
        super().__init__(simulator, due_in_clock_time=due_in_clock_time)
        units, links = simulator.crew_net.units.copy(), self.net.links.copy()
        units.available = self.own_time(units.available)
        if self.calendar != ALWAYS_OPEN:
            units.calendar = links.calendar = ALWAYS_OPEN
        self.net, self.crews = self.net._replace(links=links), simulator.crew_net._replace(units=units)

    @property
    def converts_times(self) -> bool:
        """Whether the kernel must take some operations through calendars, which is slower."""
        calendars = np.concatenate([self.net.modes.calendar, self.crews.units.calendar, self.net.links.calendar])
        return bool((calendars != ALWAYS_OPEN).any())

    def _list_order(self, activities: ActivityList, run: Timing) -> np.ndarray:
        """The units follow from the order, so that stays as it is."""
        return activities.order[np.argsort(~self._simulator.pinned[activities.order], kind="stable")]

    def batch(self, worlds: Worlds) -> WorldBatch:
        """Return the worlds after the one with mean durations, and room for all planes of the times."""
        work, due, end = map(np.hstack, zip(self._rows(self._shop.mean_world()), self._rows(worlds), strict=True))
        end[-1] = _LONG_AGO  # when a unit that has not yet been used is free
        planes = np.vstack([end, np.zeros(((PLANES - 1) * len(end), end.shape[1]), end.dtype)])
        return padded_batch(work, due, planes, np.append(0.0, worlds.weights))


class CrewWalk(Walk):
    """One run of the search. If it `goes_on` from an earlier run, the plan keeps the units that it has."""

    def __init__(
        self, simulator: CrewSimulator, encoder: CrewEncoder, start: ActivityList, scale: float, *, goes_on: bool
    ):
        super().__init__(simulator, encoder, start)
        shop, tuning, count = simulator.shop, CREW_TUNING, len(simulator.shop.operations)
        units = start.units if goes_on and start.units is not None else simulator.unchosen()
        self._crews = encoder.crews._replace(units=encoder.crews.units.copy())
        self._staffing = Staffing(
            units=np.repeat(units, 2, axis=0),
            postings=records(POSTING, 2 * count),
            pin=records(PIN, 1, toll=tuning.toll_of_a_pin * scale),
            wanted=np.zeros(units.shape[1], np.int32),
            has_calendars=encoder.converts_times,
        )
        self._sampler = records(
            annealing.CREW_SAMPLER, 1, **{name: getattr(tuning, name) for name in annealing.CREW_SETTINGS}
        )
        # Distances in the list grow with the number of operations that are under way together.
        end = simulator.run(start, shop.mean_world()).end[:, 0]
        work = shop.mean_work.flat[simulator.padded_modes[start.modes]]
        length = np.ptp(encoder.own_time(np.quantile(end, [0.25, 0.75])))
        together = float(np.clip(work.sum() / 2 / max(length, shop.tolerance), 2, max(2, count / 4)))
        self._sampler.stride *= together
        self._sampler.window *= together

    def epoch(self, surrogate: Surrogate, proposer: Proposer, epoch: Epoch, spare: np.ndarray) -> ActivityList:
        """Run one epoch. Return its best plan if it keeps one, and otherwise its last."""
        state, staffing = self.state, self._staffing
        best_units = np.empty((len(epoch.best), staffing.units.shape[1]), np.int32)
        shop = self._net, self._crews, self._hours
        annealing.anneal(*shop, state, surrogate, staffing, proposer, self._sampler, epoch, best_units, spare)
        units = best_units if len(epoch.best) else staffing.units[state.nodes.row[: len(state.order)]]
        return self._plan(epoch)._replace(units=units)


class CrewAnnealer(Annealer):
    """Improves the plans of a shop that has `crews`."""

    _simulator: CrewSimulator
    _encoder: CrewEncoder

    def __init__(
        self, simulator: CrewSimulator, objective: Objective, tuning: RightShiftTuning, aims: Aims = NO_AIMS
    ) -> None:
        encoder = CrewEncoder(simulator, due_in_clock_time=objective.is_a_time)
        super().__init__(simulator, objective, tuning, aims, encoder)
        crews = simulator.crews
        choices = [sum(len(team.setters) + sum(map(len, team.members)) for team in need.teams) for need in crews.needs]
        self._choices = float(np.array(choices)[crews.need[simulator.shop.eligible]].mean())

    def _walk(self, start: ActivityList, *, goes_on: bool) -> Walk:
        return CrewWalk(self._simulator, self._encoder, start, self._scale, goes_on=goes_on)

    def _step(self, worlds: int) -> float:
        step = _STEP + _STEP_IN_A_WORLD * worlds + _STEP_FOR_A_UNIT * self._choices
        return step * (_CALENDAR_FACTOR if self._encoder.converts_times else 1)
