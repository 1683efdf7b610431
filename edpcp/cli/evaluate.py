"""edpcp evaluate"""

from __future__ import annotations

from typing import Any

import edpcp
from edpcp.cli import flags, output, process
from edpcp.cli.flags import Flag


@flags.command(
    flags.RUN, flags.PLAN, flags.OUTPUT, flags.SHOP,
    source=Flag(str, "SOURCE", "A built-in shop or a job table."),
    plan_file=Flag(str, "PLAN", "A plan file, a result saved as JSON, or a dispatching rule: edd, spt or fifo."),
)  # fmt: skip
def evaluate(source: str, plan_file: str, **options: Any) -> None:
    """Say how reliable a given plan is.

    \b
    Example:
      edpcp evaluate jg-7x3-hard plan.csv --cv 0.25
      edpcp evaluate workshop edd
    """
    outputs = output.taken(options)
    with process.progress() as progress:
        result = edpcp.evaluate(source, plan_file, progress=progress, **options)
    output.deliver(result, outputs)
