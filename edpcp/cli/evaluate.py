"""The command `edpcp evaluate`, which estimates the value of a given plan or decision, or compares several."""

from __future__ import annotations

from typing import Any

import edpcp
from edpcp.cli import flags, output
from edpcp.cli.declaring import command
from edpcp.cli.flags import Flag, FlagSection
from edpcp.cli.progress import progress_bar
from edpcp.support.errors import InputError

_PLANS = Flag(
    list[str],
    "PLAN...",
    "A decision or saved result, as JSON. For a shop, also a plan file, or the rule edd, spt, fifo, lft or atcs. "
    "Several are compared.",
)
_TABLE = flags.JOBS._replace(help=f"{flags.JOBS.help} For several plans, their values.")
_DIFFERENCES = Flag(list[str], "FILE", "For several plans, write the difference of each pair, likewise.")
_WORLD = Flag(str, "FILE", "Also show the second stage in this world: JSON with each uncertain parameter.")


@command(
    {"source": flags.SOURCE, "plan_file": _PLANS},
    {
        "report": flags.REPORT,
        "plan": flags.PLAN,
        "table": _TABLE,
        "differences": _DIFFERENCES,
        "plots": flags.PLOTS,
        "json": flags.JSON,
    },
    [*flags.SHOP, flags.RUN, FlagSection("Evaluating a model", {"world": _WORLD})],
    common="objective cv seed",
)
def evaluate(source: str, plan_file: list[str], **options: Any) -> None:
    """Say how good a given plan or decision is, or compare several on the same worlds.

    \b
    Example:
      edpcp evaluate jg-7x3-hard plan.csv --cv 0.25
      edpcp evaluate workshop edd
      edpcp evaluate workshop plan.csv edd spt --report plans.html
      edpcp evaluate farmer.py:model decision.json --world drought.json
    """
    outputs = output.pop_outputs(options)
    if len(plan_file) > 1 and "plan" in outputs:
        raise InputError("--plan writes one plan, and several are compared; evaluate that one alone")
    if len(plan_file) == 1 and "differences" in outputs:
        raise InputError("--differences needs two plans or more")
    with progress_bar() as progress:
        result = edpcp.evaluate(source, *plan_file, progress=progress, **options)
    output.deliver(result, outputs)
