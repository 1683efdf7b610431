"""edpcp instances"""

from __future__ import annotations

import json
import os
from typing import Any

from edpcp.cli import flags, process
from edpcp.cli.declaring import command
from edpcp.cli.flags import Flag
from edpcp.support.errors import InputError, check_choice

_FLAGS = {
    "export": Flag(str, "NAME", "Print a built-in shop's job table, as a template."),
    "output": Flag(str, "FILE", "Write that table as CSV, TSV or XLSX, by the file's ending."),
    "force": Flag(bool, "", "Replace that file even if it holds your own work."),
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
    from edpcp.report.render.terminal import columns

    if export is not None:
        _export(export, options.get("output"), force="force" in options)
        return
    if "output" in options:
        raise InputError("--output needs --export NAME")
    rows = [*catalog.TABLES.items(), *((name, entry[-1]) for name, entry in catalog.PROBLEMS.items())]
    listed = {"format": 1, "instances": [{"name": name, "description": text} for name, text in rows]}
    process.say(json.dumps(listed) if options.get("json") else columns(["Name", "Problem"], rows, left=2))


def _export(name: str, path: str | None, *, force: bool) -> None:
    from edpcp import catalog
    from edpcp.tables import write_table

    check_choice("shop", name, catalog.TABLES)
    if path is None:
        process.say("\n".join(_lines(name)))
        return
    if not force and _holds_work(path):
        raise InputError(
            f"{path} exists and is not an unchanged template, so it was kept; choose another name, "
            "or add --force to replace it"
        )
    write_table(path, *_template(name))


def _holds_work(path: str) -> bool:
    """Say whether replacing a file would lose anything. An empty file or an untouched template is no loss."""
    from edpcp import catalog
    from edpcp.tables.writing import holds_table

    if not os.path.isfile(path) or os.path.getsize(path) == 0:
        return False
    return not any(holds_table(path, *_template(name)) for name in catalog.TABLES)


def _lines(name: str) -> list[str]:
    from edpcp import catalog

    return catalog.shop_file(name).read_text("utf-8").splitlines()


def _template(name: str) -> tuple[list[str], list[list[Any]]]:
    header, *rows = (line.split(",") for line in _lines(name))
    return header, [[json.loads(cell) if cell[:1].isdigit() else cell for cell in row] for row in rows]
