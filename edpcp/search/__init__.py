"""Nested partitions, for problems that can only be simulated, and the buffer allocation problem."""

from edpcp.search.buffers import BufferLine
from edpcp.search.nested_partitions import NestedPartitions, Partitioned

__all__ = ["BufferLine", "NestedPartitions", "Partitioned"]
