"""Draws worlds: seeded random streams, sampling designs, and the distributions of uncertain parameters.

A world is one value of every uncertain parameter. A design draws points in the unit cube, and each parameter's source
turns its coordinates into values. `extremes` and `directions` construct rare worlds, for the allowance in a bound.
"""

from edpcp.sampling.designs import uniforms
from edpcp.sampling.streams import stream
from edpcp.sampling.worlds import Worlds

__all__ = ["Worlds", "stream", "uniforms"]
