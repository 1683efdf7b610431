"""edpcp evaluate"""

from __future__ import annotations

from typing import Any

import edpcp
from edpcp.cli import flags, output, process
from edpcp.cli.flags import Flag


@flags.command(
    {"world": Flag(str, "FILE", "Also show the second stage in this world: JSON with each uncertain parameter.")},
    flags.RUN, flags.PLAN, flags.OUTPUT, flags.SHOP,
    source=flags.SOURCE,
    plan_file=Flag(str, "PLAN", "A decision or saved result, as JSON. For a shop, also a plan file, edd, spt or fifo."),
)  # fmt: skip
def evaluate(source: str, plan_file: str, **options: Any) -> None:
    """Say how good a given plan or decision is.

    \b
    Example:
      edpcp evaluate jg-7x3-hard plan.csv --cv 0.25
      edpcp evaluate workshop edd
      edpcp evaluate farmer.py:model decision.json --world drought.json
    """
    outputs = output.taken(options)
    with process.progress() as progress:
        result = edpcp.evaluate(source, plan_file, progress=progress, **options)
    output.deliver(result, outputs)
