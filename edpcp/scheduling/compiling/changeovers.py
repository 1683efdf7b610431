"""The changeovers as an array of times: by machine, by the type that is left, and by the type that follows."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from edpcp.scheduling.shop.records import ShopData
from edpcp.scheduling.simulation.operations import Changeovers
from edpcp.support.errors import InputError

MAX_CHANGEOVERS = 20_000_000  # types × types × machines with times of their own


def changeovers_of(shop: ShopData, stations: Sequence[str]) -> Changeovers:
    """Return the changeovers between the jobs with work left. `stations` has the station of each machine."""
    kind, names = shop.changeover_kind, shop.changeover_names
    own = [names.find(job.type if kind == "type" else job.name) for job in shop.open_jobs]
    before, after = ([names.find(getattr(each, side)) for each in shop.changeovers] for side in ("before", "after"))
    # Key 0 is for the jobs with no changeovers, and table 0 has the times that hold on every machine.
    keys = {name: k for k, name in enumerate(sorted(set(own) & {*before, *after} - {None}, key=str), 1)}
    machines = [each.machine for each in shop.changeovers]
    tables = {machine: k for k, machine in enumerate(dict.fromkeys([None, *machines]))}
    if len(tables) * (len(keys) + 1) ** 2 > MAX_CHANGEOVERS:
        raise InputError(
            f"the changeovers have {len(keys):,} {kind}s and {len(tables):,} sets of times, which is past "
            f"the limit of {MAX_CHANGEOVERS:,} changeovers; group the jobs into fewer types"
        )
    times = np.full((len(tables), len(keys) + 1, len(keys) + 1), math.nan)
    rows, columns = ([keys.get(name, 0) for name in side] for side in (before, after))
    times[[tables[machine] for machine in machines], rows, columns] = [each.time for each in shop.changeovers]
    times[:, 0] = times[:, :, 0] = math.nan
    times = np.where(np.isnan(times), times[0], times)
    # A 0 from a type to itself only states the usual rule, under which another step still needs its set-up.
    times[(times == 0) & np.eye(len(keys) + 1, dtype=bool)] = math.nan
    return Changeovers(
        key=np.array([keys.get(name, 0) for name in own]),
        table=np.array([tables.get(name, 0) for name in stations], dtype=int),
        times=times,
    )
