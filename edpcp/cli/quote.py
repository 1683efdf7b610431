"""The command `edpcp quote`, which offers promise dates for new jobs."""

from __future__ import annotations

from typing import Any

import edpcp
from edpcp.cli import flags, output
from edpcp.cli.declaring import command
from edpcp.cli.flags import Flag
from edpcp.cli.progress import progress_bar
from edpcp.support.errors import InputError


@command(
    {
        "source": Flag(str, "SOURCE", "The shop without the new jobs: a job table or a shop file."),
        "new": Flag(str, "NEW", "A table of the new jobs, with the headers of the shop's job table."),
    },
    {
        "from_plan": flags.FROM_PLAN,
        "freeze": flags.FREEZE,
        "tau": Flag(
            str, "T", "The most that the first offer may cost the other jobs. The default suits the objective."
        ),
        "plan": Flag(str, "FILE", "Write an offer's plan, for all jobs, as .csv, .tsv or .xlsx."),
        "offer": Flag(int, "N", "The offer whose plan is written. Default 1."),
        "report": flags.REPORT,
        "table": flags.TABLE,
        "json": flags.JSON,
    },
    [*flags.SHOP, flags.RUN],
    common="seed",
)
def quote(source: str, new: str, **options: Any) -> None:
    """Say when new jobs can be promised, and what an earlier date would cost the others.

    \b
    Example:
      edpcp quote shop.toml rush.csv --from-plan plan.xlsx --freeze 2h
    """
    outputs, offer = output.pop_outputs(options), options.pop("offer", None)
    if "from_plan" not in options:
        raise InputError("a quote fits new jobs into the plan that the shop is following; give that with --from-plan")
    if offer is not None and "plan" not in outputs:
        raise InputError("--offer chooses the plan that --plan writes; give that too")
    with progress_bar() as progress:
        found = edpcp.quote(source, new, progress=progress, **options)
    output.deliver(found, outputs | {"offer": 1 if offer is None else offer})
