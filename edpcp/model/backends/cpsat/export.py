"""A compiled model in CP-SAT's text format."""

from __future__ import annotations

import numpy as np

from edpcp.model.backends.cpsat.compiler import CpSatModel
from edpcp.model.ir.goal import Goal
from edpcp.sampling import Worlds
from edpcp.solvers.limits import Limits


def proto_text(goal: Goal, worlds: Worlds) -> str:
    compiled = CpSatModel(goal, worlds, Limits(), denominator=len(worlds))
    for name, columns in compiled.variables.items():
        compiled.builder.names |= {int(k): name + (str(list(at)) if at else "") for at, k in np.ndenumerate(columns)}
    return str(compiled.builder.model(Limits()).proto)
