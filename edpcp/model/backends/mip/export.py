"""A compiled model as a free MPS file, which other solvers read."""

from __future__ import annotations

import math
import re

import numpy as np

from edpcp.model.backends.mip.compiler import MipModel
from edpcp.model.backends.mip.matrices import MipMatrices
from edpcp.model.ir.goal import Goal
from edpcp.sampling import Worlds
from edpcp.solvers.limits import Limits

# HiGHS takes a column of such a name for the start of a section: a few in any case, and in 1.8 more in capitals.
_KEYWORD = re.compile(
    "(?i:NAME|OBJSENSE|QSECTION|QCMATRIX|CSECTION)|MAX|MIN|ROWS|COLUMNS|RHS|BOUNDS|RANGES|QMATRIX|QUADOBJ|DELAYEDROWS|"
    "MODELCUTS|USERCUTS|INDICATORS|SETS|SOS|GENCONS|PWLOBJ|PWLNAM|PWLCON|ENDATA"
)
_BOUND_SET = "limits.all"  # No column can have this name. If one did, HiGHS would take the set's name for the column.


def mps_text(goal: Goal, worlds: Worlds) -> str:
    """Return the extensive form of a sample. MPS minimises, so an objective that is maximised is negated."""
    compiled = MipModel(goal, worlds, Limits())
    matrices = MipMatrices(compiled.builder, scaled=False)
    program, places = matrices.extensive_form(), matrices.places()
    names = [f"c{k}" for k in range(len(program.cost))]
    for name, columns in compiled.variables.items():
        for at, k in np.ndenumerate(places[:, columns] if goal.variables[name].second_stage else places[0, columns]):
            subscript = f"[{','.join(map(str, at))}]" if at else ""
            written = re.sub(r"\W", "_", name) + subscript
            names[k] = f"{written}_" if _KEYWORD.fullmatch(written) else written
    if len(set(names)) < len(names):
        names = [f"{name}.{k}" for k, name in enumerate(names)]
    lower, upper = program.sides
    matrix = program.matrix
    lines = ["NAME edpcp", "ROWS", " N cost"]
    lines += [f" {'L' if math.isinf(each) else 'E'} r{k}" for k, each in enumerate(lower)]
    lines.append("COLUMNS")
    for k, name in enumerate(names):
        span = slice(matrix.indptr[k], matrix.indptr[k + 1])
        entries = [f" {name} cost {program.cost[k] / len(worlds):.17g}"]
        entries += [
            f" {name} r{row} {entry:.17g}" for row, entry in zip(matrix.indices[span], matrix.data[span], strict=True)
        ]
        lines += [" M 'MARKER' 'INTORG'", *entries, " M 'MARKER' 'INTEND'"] if program.integer[k] else entries
    lines += ["RHS", f" rhs cost {0.0 - compiled.builder.objective.constant:.17g}"]
    lines += [f" rhs r{k} {side:.17g}" for k, side in enumerate(upper) if side]
    lines.append("BOUNDS")
    for name, low, high in zip(names, program.low, program.high, strict=True):
        lines.append(f" MI {_BOUND_SET} {name}" if math.isinf(low) else f" LO {_BOUND_SET} {name} {low:.17g}")
        lines.append(f" PL {_BOUND_SET} {name}" if math.isinf(high) else f" UP {_BOUND_SET} {name} {high:.17g}")
    return "\n".join([*lines, "ENDATA", ""])
