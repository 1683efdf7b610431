"""The shop on which the policies run each kernel once, to have it compiled."""

from __future__ import annotations

from edpcp.scheduling.compiling.arrays import compile_shop
from edpcp.scheduling.shop.provenance import Remarks
from edpcp.scheduling.shop.public import Shop, data_of
from edpcp.scheduling.shop.settings import ShopSettings
from edpcp.scheduling.simulation.arrays import ShopArrays


def smallest_shop(operator: str | None = None) -> ShopArrays:
    """Return a shop with one job on one machine, which takes one unit of time and is due at 1."""
    shop, remarks = Shop(), Remarks()
    shop.add_job("A", due=1).add_operation(1, machine="M", operator=operator)
    return compile_shop(shop.name, data_of(shop, ShopSettings(cv=0), remarks), remarks).arrays
