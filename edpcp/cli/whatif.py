"""The command `edpcp whatif`, which says what each of some changes to a shop is worth."""

from __future__ import annotations

from typing import Any

import edpcp
from edpcp.cli import flags, output
from edpcp.cli.declaring import command
from edpcp.cli.flags import Flag, FlagSection
from edpcp.cli.progress import progress_bar

_RUN = FlagSection(
    flags.RUN.title, {**flags.RUN.flags, "time_limit": Flag(float, "SECONDS", "For the whole command. Default 300.")}
)


@command(
    {
        "source": Flag(str, "BASE", "The shop as it is: a job table or a shop file."),
        "cases": Flag(list[str], "CASE...", "The shop as it might be, such as a shop file that extends the base."),
    },
    {"report": flags.REPORT, "table": flags.TABLE, "json": flags.JSON},
    [*flags.SHOP, _RUN, flags.CORES],
    common="objective time_limit seed",
)
def whatif(source: str, cases: list[str], **options: Any) -> None:
    """Say what a second machine, overtime or another change would gain. Flags apply to all the shops.

    \b
    Example:
      edpcp whatif shop.toml overtime.toml second-mill.toml --report cases.html
    """
    outputs = output.pop_outputs(options)
    with progress_bar() as progress:
        found = edpcp.whatif(source, *cases, progress=progress, **options)
    output.deliver(found, outputs)
