"""Methods for problems that can only be simulated, and the buffer allocation problem."""

from edpcp.search.buffers import BufferLine
from edpcp.search.nested_partitions import NestedPartitions
from edpcp.search.partitioned import Partitioned
from edpcp.search.random_search import RandomSearch
from edpcp.search.spsa import SPSA

__all__ = ["SPSA", "BufferLine", "NestedPartitions", "Partitioned", "RandomSearch"]
