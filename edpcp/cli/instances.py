"""edpcp instances"""

from __future__ import annotations

import json
from typing import Any

from edpcp.cli import flags, output, process
from edpcp.cli.flags import Flag
from edpcp.errors import InputError, check_choice

_FLAGS = {
    "export": Flag(str, "NAME", "Print a built-in shop's job table, as a template."),
    "output": Flag(str, "FILE", "Write that table to a file."),
    "json": Flag(bool, "", "Print one JSON object."),
}


@flags.command(_FLAGS)
def instances(export: str | None = None, **options: Any) -> None:
    """List the built-in problems, or export one as a template.

    \b
    Example:
      edpcp instances --export jg-5x2-hard --output jobs.csv
    """
    from edpcp import catalog
    from edpcp.files import write_whole

    if export is not None:
        check_choice("shop", export, catalog.SHOPS)
        data = catalog.shop_file(export).read_bytes()
        write_whole(options["output"], data) if "output" in options else process.say(
            data.decode().rstrip().replace("\r", "")
        )
        return
    if "output" in options:
        raise InputError("--output needs --export NAME")
    rows = [
        (name, "{} jobs on {} machines, budget {}".format(*name.split("-")[1].split("x"), budget))
        for name, budget in catalog.SHOPS.items()
    ]
    rows += [(name, entry[-1]) for name, entry in catalog.PROBLEMS.items()]
    listed = {"format": 1, "instances": [{"name": name, "description": text} for name, text in rows]}
    process.say(json.dumps(listed) if options.get("json") else output.table(["Name", "Problem"], rows, left=2))
