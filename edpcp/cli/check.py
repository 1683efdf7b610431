"""The command `edpcp check`, which shows how a source is read."""

from __future__ import annotations

import json
from typing import Any

import edpcp
from edpcp.cli import flags, output, process
from edpcp.cli.declaring import command
from edpcp.cli.flags import Flag
from edpcp.support.console import command_line

_OWN = {
    "save": Flag(str, "FILE.toml", "Write a shop file that states how the source was read, for all later commands."),
    "force": Flag(bool, "", "Replace that file if it exists."),
    "json": flags.JSON,
}


@command({"source": flags.SOURCE}, _OWN, flags.SHOP)
def check(source: str, **options: Any) -> None:
    """Show how a source is read, without solving it.

    \b
    Example:
      edpcp check workshop
    """
    from edpcp.report.reading_content import reading_content
    from edpcp.report.render.terminal import as_text

    outputs = output.pop_outputs(options)
    reading = edpcp.check(source, **options)
    content = reading_content(reading)
    if path := options.get("save"):
        weekly = [word for name in ("start", "due") if name in options for word in (f"--{name}", options[name])]
        advice = f"Check its comments, and from now on run: {command_line(['edpcp', 'solve', path, *weekly])}"
        content = content._replace(facts=[*content.facts, ("Wrote", f"{path}. {advice}")])
    process.say(json.dumps(reading, allow_nan=False) if outputs.get("json") else as_text(content))
