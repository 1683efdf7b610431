"""Worlds, and the seeded designs that draw them."""

from edpcp.sampling.designs import uniforms
from edpcp.sampling.streams import stream
from edpcp.sampling.worlds import Worlds

__all__ = ["Worlds", "stream", "uniforms"]
