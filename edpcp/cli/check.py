"""The command `edpcp check`, which shows how a source is read."""

from __future__ import annotations

import json
from typing import Any

import edpcp
from edpcp.cli import flags, output, process
from edpcp.cli.declaring import command


@command({"source": flags.SOURCE}, {"json": flags.JSON}, flags.SHOP)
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
    process.say(json.dumps(reading, allow_nan=False) if outputs.get("json") else as_text(reading_content(reading)))
