"""The command `edpcp evaluate`, which estimates the value of a given plan or decision."""

from __future__ import annotations

from typing import Any

import edpcp
from edpcp.cli import flags, output
from edpcp.cli.declaring import command
from edpcp.cli.flags import Flag, FlagSection
from edpcp.cli.progress import progress_bar

_PLAN = Flag(str, "PLAN", "A decision or saved result, as JSON. For a shop, also a plan file, edd, spt or fifo.")
_WORLD = Flag(str, "FILE", "Also show the second stage in this world: JSON with each uncertain parameter.")


@command(
    {"source": flags.SOURCE, "plan_file": _PLAN},
    {"report": flags.REPORT, "plan": flags.PLAN, "table": flags.JOBS, "json": flags.JSON},
    [*flags.SHOP, flags.RUN, FlagSection("Evaluating a model", {"world": _WORLD})],
    common="objective cv seed",
)
def evaluate(source: str, plan_file: str, **options: Any) -> None:
    """Say how good a given plan or decision is.

    \b
    Example:
      edpcp evaluate jg-7x3-hard plan.csv --cv 0.25
      edpcp evaluate workshop edd
      edpcp evaluate farmer.py:model decision.json --world drought.json
    """
    outputs = output.pop_outputs(options)
    with progress_bar() as progress:
        result = edpcp.evaluate(source, plan_file, progress=progress, **options)
    output.deliver(result, outputs)
