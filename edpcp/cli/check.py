"""edpcp check"""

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
    outputs = output.taken(options)
    reading = edpcp.check(source, **options)
    if outputs.get("json"):
        process.say(json.dumps(reading, allow_nan=False))
    else:
        output.show_reading(reading)
