"""What a model calls things: the part of it that no solver needs."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from edpcp.model.ir.program import Program
from edpcp.saa.inspector import Labels, Scenarios


class ModelNames(NamedTuple):
    """`events` has the step of each event in `program`, which is the goal's own with the events' steps after it."""

    labels: Mapping[str, Labels] = {}
    program: Program | None = None
    events: Mapping[str, np.ndarray] = {}
    tables: Mapping[str, Scenarios] = {}
