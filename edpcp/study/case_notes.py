"""Notes on the cases of a what-if study whose gain may not mean what their author thinks."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from edpcp.scheduling.shop.calendar import open_together
from edpcp.scheduling.shop.names import UnitNames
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
        for station in _down_together(base, case):
            yield (
                f"In {name}, the further {station} is closed along with the first. If it should not be, close only "
                f'"{station} 1" in {names[0]}: in a shop file, write machine."{station} 1".closed.'
            )
        if absent := _absent_in_overtime(base, case):
            people = some(dict.fromkeys(each for own in absent.values() for each in own))
            yield (
                f"{name} has overtime for {some(absent)} but not for {people}, so work that needs them cannot "
                "use it. To try that, lengthen their shifts too."
            )


def _down_together(base: ShopArrays, case: ShopArrays) -> list[str]:
    """Return the stations with a further machine that shares a closure of the first, where the shop has none."""
    closed = {name: set(case.resources.calendars[k].closed) for k, name in enumerate(case.named_machines)}
    old, everywhere, found = UnitNames(base.named_machines), set.intersection(*closed.values() or [set()]), []
    for machine in (name for name in closed if old.find(name) is None):
        first = (station := machine.rpartition(" ")[0]) + " 1"
        shared = (closed[machine] & closed.get(first, set())) - everywhere
        if old.find(first) is not None and any(end > case.start for _, end in shared):
            found.append(station)
    return list(dict.fromkeys(found))


def _absent_in_overtime(base: ShopArrays, case: ShopArrays) -> dict[str, list[str]]:
    """Return, by machine, what its work holds that is at work in none of the weekly hours which the case adds to it."""
    if (crews := case.crews) is None or case.clock != base.clock:
        return {}
    known, found = UnitNames(base.named_machines), {}
    for machine, name in enumerate(case.named_machines):
        was, new = known.find(name), case.resources.calendars[machine]
        if was is None or (old := base.resources.calendars[was]) == new:
            continue
        overtime = [each for each in open_together([old, new, *crews.calendars]) if new in each and old not in each]
        at_work = {unit for unit, hours in enumerate(crews.calendars) if any(hours in each for each in overtime)}
        needs = np.unique(crews.need[case.eligible & (case.operations.machine == machine)])
        pools = dict.fromkeys(share.pool for need in needs for share in crews.needs[need].shares)
        if overtime and (absent := [unit for pool in pools if at_work.isdisjoint(pool.units) for unit in pool.units]):
            found[name] = [crews.resources[unit] for unit in absent]
    return found
