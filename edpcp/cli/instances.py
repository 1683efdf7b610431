"""edpcp instances"""

from __future__ import annotations

import json
from typing import Any

from edpcp.cli import flags, process
from edpcp.cli.declaring import command
from edpcp.cli.flags import Flag
from edpcp.errors import InputError, check_choice

_FLAGS = {
    "export": Flag(str, "NAME", "Print a built-in shop's job table, as a template."),
    "output": Flag(str, "FILE", "Write that table as CSV, TSV or XLSX, by the file's ending."),
    "json": flags.JSON,
}


@command({}, _FLAGS)
def instances(export: str | None = None, **options: Any) -> None:
    """List the built-in problems, or export one as a template.

    \b
    Example:
      edpcp instances --export workshop --output jobs.xlsx
    """
    from edpcp import catalog
    from edpcp.report.terminal import columns

    if export is not None:
        _export(export, options.get("output"))
        return
    if "output" in options:
        raise InputError("--output needs --export NAME")
    rows = [*catalog.TABLES.items(), *((name, entry[-1]) for name, entry in catalog.PROBLEMS.items())]
    listed = {"format": 1, "instances": [{"name": name, "description": text} for name, text in rows]}
    process.say(json.dumps(listed) if options.get("json") else columns(["Name", "Problem"], rows, left=2))


def _export(name: str, path: str | None) -> None:
    from edpcp import catalog
    from edpcp.tables import write_table

    check_choice("shop", name, catalog.TABLES)
    lines = catalog.shop_file(name).read_text("utf-8").splitlines()
    if path is None:
        process.say("\n".join(lines))
        return
    header, *rows = (line.split(",") for line in lines)
    write_table(path, header, [[json.loads(cell) if cell[:1].isdigit() else cell for cell in row] for row in rows])
