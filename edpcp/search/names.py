"""The methods that search by simulation, by name."""

from __future__ import annotations

from edpcp.search.base import SearchMethod
from edpcp.search.nested_partitions import NestedPartitions
from edpcp.search.random_search import RandomSearch
from edpcp.search.spsa import SPSA

METHODS: dict[str, type[SearchMethod]] = {each._name: each for each in (NestedPartitions, RandomSearch, SPSA)}
