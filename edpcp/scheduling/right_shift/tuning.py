"""The tuned constants of the right-shift policy, in one record.

They were chosen by factorial experiments on generated shops: `crowded` and `generated` of `scripts/workshops.py`, with
40 to 200 jobs, and random job shops and flexible job shops. The shops of `docs/performance.md` were consulted along
the way, so its figures are not wholly out of sample. `scripts/shop_benchmark.py` measures the effect of a change.

A change here alters the plan that a seed gives. It compiles nothing, because the kernels take these values as data.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from types import MappingProxyType
from typing import Any, NamedTuple

from edpcp.scheduling.shop.objectives import Objective
from edpcp.scheduling.timing.pacing import between


class RightShiftTuning(NamedTuple):
    """The constants for one objective. Those that have a default are the same for all objectives.

    *Progress* runs from 0 to 1 over a search, and a pair of values holds those at its start and its end. Times are in
    typical durations (`ShopArrays.typical_duration`). So are losses and temperatures if the objective is a time;
    otherwise they are in jobs of mean weight. `kernels/moves.py` describes the moves.
    """

    hot: float  # the first temperature
    cold: float  # the temperature at progress `settling`
    moves: tuple[float, ...]  # the shares of insertions, reassignments, swaps and job shifts; the rest reinsert a job
    critical: float  # the share of moves that take their operation from a critical path
    margin: float  # A move is rejected early once its loss is this far above what can be accepted.
    load: float = 0.0  # the loss for a unit of work until progress `growing`, which favours quick machines
    cooler_above: float = math.inf  # operations; beyond this many, the temperatures fall as one over their square root

    growing: float = 0.6  # the progress from which the search draws more and more worlds
    settling: float = 0.92  # the progress from which the temperature falls to `frozen`
    frozen: float = 1e-5
    moves_for_heat: tuple[int, int] = (10, 1000)  # for each operation, to start at `coldest_start` and at `hot`
    coldest_start: float = 0.6  # of the way from `hot` to `cold`
    first_worlds: int = 16
    most_worlds: int = 512
    final_values: int = 30_000  # worlds times operations at the end of a search

    # Counting late jobs is a rugged loss, on which a warm search gives up too many. So a count begins as tardiness,
    # of which each job pays only up to its patience. The patience then shrinks, and the fine for being late comes in.
    pull: float = 0.0  # the loss for a unit of that tardiness
    patience: tuple[float, float] = (18, 0.5)
    first_fine: float = 1.0  # as a share of the whole, which it reaches from progress `growing` to `settling`
    widths: tuple[float, float] = (0.4, 0.02)  # of the sigmoid that stands for being late
    sharpening: float = 4  # The sigmoid is this many times narrower where it lies behind the due date.
    tie_rates: tuple[float, float] = (1e-3, 1e-4)  # the loss for a unit of tardiness, where that only breaks ties
    undated: float = 0.1  # of that rate, for the completion time of a job with no due date
    first_price: float = 0.03  # the loss for a mean extra cost, where a budget binds
    price_step: float = 1.15  # the factor by which that price rises or falls in an epoch
    reserve: float = 2.0  # the mean extra costs that the price tries to keep unspent at first

    further: float = 0.4  # the chance that a move goes one more place along the machine
    reach: float = 2.0  # the mean time by which a job is shifted
    same_place: float = 0.4  # the share of reassignments that keep their position in the activity list
    passed_on: float = 0.25  # the share of swaps in which the other operation takes any other mode
    postponed: float = 0.3  # the share of reinserted jobs that go to the very end
    new_mode: float = 0.4  # the share of a reinserted job's operations that change their mode
    most_stretch: float = 2.0  # the longest span of a reinserted job, over its own work
    tries: int = 8  # jobs drawn in search of a late one
    screenings: int = 12  # moves drawn in search of one that does not look hopeless
    leeway: float = 0.03  # the median overrun that the screening lets pass

    set_aside: tuple[float, ...] = (1.1, 1.6)  # A starting plan defers a job with less time than this times its work.
    few_operations: int = 100  # Below this many, a search's work falls with their square.
    search_work: float = 0.003  # for each operation, in a search of the first level
    recombining: float = 0.5  # the work of a chain of recombinations, over that of a search of its level
    repair_work: float = 4e-4  # for each operation that a recombination affects

    # For solving a given sample:
    replication_work: float = 0.15  # the default work limit of a replication
    short_search: float = 0.04  # of a long search's work, for a replication
    work_exponent: float = 0.8  # A long search's work is (operations × modes) to this power, over `work_divisor`.
    work_divisor: float = 400
    most_work: float = 100.0
    solver_operations: int = 100  # the most, for which CP-SAT bounds the shop on its mean durations
    before_cp_sat: float = 0.4  # of a solve's time, at most, for the annealing

    def ripeness(self, progress: float) -> float:
        """Return the progress on a scale that runs from 0 at `growing` to 1 at `settling`."""
        return (progress - self.growing) / (self.settling - self.growing)

    def temperature(self, progress: float, moves_each: float, operations: int) -> float:
        """Return the temperature under geometric cooling, for a search that has `moves_each` for each operation.

        A search with few moves starts cooler, because it would have no time to repair what the heat undoes.
        """
        cooling, (few, many) = min(1.0, math.sqrt(self.cooler_above / operations)), self.moves_for_heat
        hot, cold = cooling * self.hot, cooling * self.cold
        if progress > self.settling:
            return between(cold, self.frozen, (progress - self.settling) / (1 - self.settling))
        shortage = math.log(many / max(moves_each, few)) / math.log(many / few)
        return between(between(hot, cold, self.coldest_start * shortage), cold, progress / self.settling)


TUNINGS = {
    Objective.ON_TIME: RightShiftTuning(
        hot=0.2,
        cold=0.004,
        moves=(0.33, 0.17, 0.3, 0.12),
        critical=0.85,
        margin=0.35,
        coldest_start=0.0,
        final_values=40_000,
        pull=0.5,
        first_fine=0.01,
        widths=(0.6, 0.03),
        search_work=0.0025,
        recombining=3.0,
    ),
    Objective.ALL_ON_TIME: RightShiftTuning(
        0.3, 0.005, (0.3, 0.2, 0.3, 0.1), critical=0.5, margin=0.7, first_worlds=32, leeway=0.2
    ),
    Objective.TARDINESS: RightShiftTuning(
        1.0, 0.03, (0.3, 0.15, 0.15, 0.25), critical=0.7, margin=2.0, leeway=0.05, search_work=0.003, recombining=1.5
    ),
    Objective.MAKESPAN: RightShiftTuning(
        0.2,
        0.02,
        (0.45, 0.2, 0.2, 0.13),
        critical=0.8,
        margin=math.inf,
        load=0.3,
        cooler_above=200,
        search_work=0.008,
        recombining=0.25,
        solver_operations=300,
    ),
}
# A repair is cooler, so that it keeps what the plans have found.
REPAIRS = {each: own._replace(hot=3 * own.cold, cold=own.cold / 2, load=0.0) for each, own in TUNINGS.items()}
REPAIRS[Objective.ON_TIME] = REPAIRS[Objective.ON_TIME]._replace(
    hot=0.02, pull=0.4, patience=(10, 3), first_fine=1.0, widths=(0.3, 0.1)
)


class ReplanTuning(NamedTuple):
    """The further constants for a search that keeps close to an old plan."""

    heat: float = 0.3  # the factor on the first temperature
    critical: float = 0.7  # in place of the objective's own; moves back to the old plan lie on no critical path
    # By default a move costs this share of what a fresh plan gains with each of its moves. If the search were perfect,
    # the new plan would then fall short of a fresh one by at most this share of the gain.
    share_of_the_gain: float = 0.25
    share_of_tau: float = 0.25  # the cost where a fresh plan gains no more than the luck of a search
    pilot: float = 2.0  # the work of the search for that fresh plan, over that of a search of the first level
    undoings: int = 200  # the most tries to put a moved operation in its old place, after a search
    undoing_worlds: int = 400
    before_undoing: float = 0.9  # of the time, at most, for that search


class InsertionTuning(NamedTuple):
    """The constants for fitting new jobs into a plan. An *urgency* is the loss for their delay by a duration."""

    urgencies: tuple[float, float] = (0.003, 10.0)  # the least and the most
    steps: int = 8
    repeats: int = 2
    hot: float = 2.0  # the first temperature, over the urgency
    cold: float = 0.05
    least_heat: float = 0.1
    work: float = 0.05  # of one search for one new operation; it grows with the root of their number
    usual_operations: int = 200  # and beyond this many in the shop, with the root of those
    passed_over: int = 8  # epochs, whose plans are too hot to be of use
    # Only new operations move, and the other jobs' loss is their plain count.
    overrides: Mapping[str, Any] = MappingProxyType(
        {
            "critical": 0.0,
            "pull": 0.0,
            "first_fine": 1.0,
            "widths": (0.2, 0.05),
            "load": 0.0,
            "margin": math.inf,
            "leeway": 1e9,
            "postponed": 0.0,
        }
    )


REPLAN_TUNING, INSERTION_TUNING = ReplanTuning(), InsertionTuning()


class CrewTuning(NamedTuple):
    """The further constants for shops with crews. `kernels/crews` describes the moves and the choice of units."""

    # `TASTE` in `kernels/crews/records.py` explains the first three.
    fit: float = 0.02
    risk: float = 0.3
    buffer: float = 0.3
    toll_of_a_skill: float = 0.02  # for each pool that a unit belongs to
    toll_of_a_pin: float = 0.002  # the loss for each pinned operation

    pins: float = 0.02  # the share of all moves
    sorts: float = 0.02
    swaps: float = 0.3  # the share of shifts that become swaps
    reassigned: float = 0.3  # the share of shifts that change the mode
    past_the_cause: float = 0.25  # the share of shifts that pass what holds the operation up
    along_the_machine: float = 0.2  # the share that pass a neighbour on the machine
    # In places of the list, for each operation that is under way at one time:
    stride: float = 0.7  # the mean length of any other shift
    window: float = 3.0  # the most by which a sort reaches to either side

    critical: float = 0.4  # in place of the objective's own
    heat: float = 0.5  # the factor on the objective's first temperature, and on its margin
    more_work: float = 4.0  # than a search on machines alone has


CREW_TUNING = CrewTuning()


def for_crews(tuning: RightShiftTuning) -> RightShiftTuning:
    """Return an objective's constants for a shop with crews, whose steps are slower."""
    more, heat = CREW_TUNING.more_work, CREW_TUNING.heat
    slower = tuning._replace(search_work=more * tuning.search_work, repair_work=more * tuning.repair_work)
    return slower._replace(critical=CREW_TUNING.critical, hot=heat * tuning.hot, margin=heat * tuning.margin)
