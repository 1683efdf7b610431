"""Notes on the cases of a what-if study whose gain may not mean what their author thinks."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from edpcp.scheduling.shop.calendar import open_together
from edpcp.scheduling.simulation.arrays import ShopArrays
from edpcp.support.wording import some


def notes_on(names: list[str], shops: list[ShopArrays]) -> Iterator[str]:
    """Yield the notes on all shops after the first, which is the base."""
    base = shops[0]
    for name, case in zip(names[1:], shops[1:], strict=True):
        if (own := set(case.jobs)) != (usual := set(base.jobs)):
            yield (
                f"{name} has {len(own - usual):,} jobs that {names[0]} lacks, and lacks {len(usual - own):,} that it "
                "has. Its gain includes what those jobs add or take away."
            )
        for machine in case.named_machines:
            if first := _down_with(machine, base, case):
                yield (
                    f"In {name}, the further machine {machine} is closed whenever {first} is. If it should not be, "
                    f'close only the first, as machine."{first} 1".closed in a shop file does.'
                )
            if absent := _absent_in_overtime(machine, base, case):
                yield (
                    f"In {name}, {machine} has further hours, but work that needs {some(absent)} cannot use them. "
                    "If they stay too, give them those shifts."
                )


def _down_with(machine: str, base: ShopArrays, case: ShopArrays) -> str | None:
    """Return the base's machine of which this is a new second, if they share a closure that is not the whole shop's."""
    if machine in base.machines or (first := machine.removesuffix(" 2")) not in base.machines:
        return None
    closed = dict(zip(case.machines, (set(each.closed) for each in case.resources.calendars), strict=True))
    own = closed[machine] - set.intersection(*closed.values())
    return first if any(end > case.start for _, end in own) else None


def _absent_in_overtime(machine: str, base: ShopArrays, case: ShopArrays) -> list[str]:
    """Return what a machine's work holds that is at work in none of the weekly hours which the case adds to it."""
    if case.crews is None or machine not in base.machines or case.clock != base.clock:
        return []
    old, new = (shop.resources.calendars[shop.machines.index(machine)] for shop in (base, case))
    if old == new:
        return []
    overtime = [each for each in open_together([old, new, *case.crews.calendars]) if new in each and old not in each]
    at_work = {unit for unit, hours in enumerate(case.crews.calendars) if any(hours in each for each in overtime)}
    needs = np.unique(case.crews.need[case.eligible & (case.operations.machine == case.machines.index(machine))])
    pools = dict.fromkeys(share.pool for need in needs for share in case.crews.needs[need].shares)
    return [pool.name for pool in pools if overtime and at_work.isdisjoint(pool.units)]
