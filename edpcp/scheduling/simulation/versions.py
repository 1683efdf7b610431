"""Common worlds for several versions of a shop, in which the same operation of the same job meets the same luck."""

from __future__ import annotations

from collections.abc import Hashable, Sequence

import numpy as np

from edpcp.sampling import Worlds
from edpcp.scheduling.simulation.arrays import ShopArrays
from edpcp.scheduling.simulation.carrying import operation_keys


class Versions:
    """Draws each random number once for all shops that have its operation, machine or job."""

    def __init__(self, shops: Sequence[ShopArrays]) -> None:
        self._shops = shops
        self._operations = _numbered([operation_keys(shop) for shop in shops])
        self._machines = _numbered([[*(_first_unit(each, shop) for each in shop.machines), None] for shop in shops])
        self._jobs = _numbered([shop.jobs for shop in shops])

    def sample(self, count: int, rng: np.random.Generator) -> list[Worlds]:
        """Return the same worlds as each shop sees them."""
        operations, machines, jobs = (
            1 + max(map(max, each)) for each in (self._operations, self._machines, self._jobs)
        )
        scores, factors = rng.standard_normal((operations, count)), rng.standard_normal((machines, count))
        strikes, dates = rng.random((2, operations, count)), rng.standard_normal((2, jobs, count))
        flat = -1, count
        return [
            shop.worlds_from(
                scores[own], factors[places], strikes[:, own].reshape(flat), dates[:, its_jobs].reshape(flat)
            )
            for shop, own, places, its_jobs in zip(
                self._shops, self._operations, self._machines, self._jobs, strict=True
            )
        ]


def _first_unit(machine: str, shop: ShopArrays) -> str:
    return machine if machine.removesuffix(" 1") in shop.machines else machine.removesuffix(" 1")


def _numbered(lists: Sequence[Sequence[Hashable]]) -> list[list[int]]:
    numbers: dict[Hashable, int] = {}
    return [[numbers.setdefault(key, len(numbers)) for key in keys] for keys in lists]
