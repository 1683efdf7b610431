"""The plan of the dispatch policy: priorities, by which the floor chooses among the work that could begin.

    score = points − the time until the work is urgent − per_setup × its set-up + per_wait × the time that it has waited

The highest score wins, but work whose time to go `last` has come follows all other work, and counts as urgent. Ties go
to the least set-up plus mean duration, and then to the table's first row. A point is worth one unit of the shop's time.
"""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from edpcp.saa.problem import Decision
from edpcp.scheduling.shop.clock import UNITS
from edpcp.scheduling.simulation.arrays import ShopArrays
from edpcp.support.files import plain

_STEPS_IN_A_DURATION = 10  # at least, in a round figure
_ROUND_SECONDS = (3600, 900, 300, 60, 1)  # to which a date is rounded
NO_BUDGET = "under dispatch the floor chooses each machine as the day goes, so no budget can be kept"


class Priorities(NamedTuple):
    """Each eligible mode's `points` and `per_setup`, each operation's `urgent` and `last`, and one `per_wait`.

    Times count from the shop's start. In a search, each field has one more axis in front, for several sets at once.
    """

    points: np.ndarray
    urgent: np.ndarray
    last: np.ndarray
    per_setup: np.ndarray
    per_wait: np.ndarray

    def rounded(self, shop: ShopArrays) -> Priorities:
        """Return the priorities in round figures, with no points below 0 and no rate where there are no set-ups."""
        decimals = -math.floor(math.log10(shop.typical_duration / _STEPS_IN_A_DURATION))
        step = 10.0**-decimals
        if shop.clock.origin and shop.clock.unit:
            step = next(each for each in _ROUND_SECONDS if each <= max(1, step * UNITS[shop.clock.unit]))
            step /= UNITS[shop.clock.unit]
        urgent, last = (np.round((shop.start + each) / step) * step - shop.start for each in (self.urgent, self.last))
        sets_up = shop.operations.setup.any() or (shop.changeovers.times > 0).any()
        points, per_setup = (self.points - self.points.min()).round(decimals), sets_up * self.per_setup.round(1)
        return Priorities(points, urgent, last, per_setup, self.per_wait)

    def rows(self, shop: ShopArrays) -> list[dict[str, Any]]:
        """Return a row for each mode of work not yet begun: by machine, and then the best at the start first."""
        modes, plan = np.flatnonzero(shop.eligible), self.decision(shop)
        operation, machine = modes // shop.cost.shape[1], shop.operations.machine.flat[modes]
        job, urgent, last = shop.operations.job[operation], plan["urgent"][operation], plan["last"][operation]
        columns = {
            "job": [shop.jobs[each] for each in job],
            "operation": [shop.operations.names[each] for each in operation],
            "machine": [shop.machine_name(each) for each in machine],
            **({"needs": list(map(shop.need_in_words, modes.tolist()))} if shop.crews else {}),
            **plain({"points": self.points, "urgent_from": urgent, "per_setup": self.per_setup, "last_from": last}),
            **({"labels": labels} if (labels := shop.labels.of_operations(job, modes)) else {}),
        }
        rows = [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
        at_the_start = np.nan_to_num(urgent - shop.start) - self.points, self.last[operation] <= 0
        ranked = np.lexsort((*at_the_start, machine.clip(max=len(shop.named_machines))))
        return [rows[k] for k in ranked if not shop.operations.running[operation[k]]]

    def decision(self, shop: ShopArrays) -> Decision:
        """Return the priorities as a plan. Its times are on the shop's clock, and NaN where they have no effect."""
        return self._asdict() | {
            "urgent": np.where((self.urgent > 0) & (self.last > 0), shop.start + self.urgent, np.nan),
            "last": np.where(self.last < np.inf, shop.start + self.last.clip(0), np.nan),
        }

    @classmethod
    def stacked(cls, sets: Iterable[Priorities]) -> Priorities:
        """Return several sets of priorities as one, with an axis in front."""
        return cls(*map(np.stack, zip(*sets, strict=True)))

    @classmethod
    def of(cls, shop: ShopArrays, plan: Decision) -> Priorities:
        """Return the priorities of a plan."""
        points, urgent, last, per_setup, per_wait = (np.asarray(plan[name], dtype=float) for name in cls._fields)
        urgent, last = np.where(np.isnan(urgent), 0.0, urgent - shop.start), last - shop.start
        return cls(points, urgent, np.where(np.isnan(last), np.inf, last), per_setup, per_wait)
