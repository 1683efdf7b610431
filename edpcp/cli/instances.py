"""The command `edpcp instances`, which lists the built-in problems and exports a shop's table."""

from __future__ import annotations

import json
import os
from typing import Any

from edpcp.cli import flags, process
from edpcp.cli.declaring import command
from edpcp.cli.flags import Flag
from edpcp.suite import SUITE, SUITE_PROBLEMS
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
    rows += [(name, each.description) for name, each in SUITE_PROBLEMS.items()]
    listed = {"format": 1, "instances": [{"name": name, "description": text} for name, text in rows]}
    if options.get("json"):
        process.say(json.dumps(listed | {SUITE: list(SUITE_PROBLEMS)}))
        return
    together = SUITE, f"all {len(SUITE_PROBLEMS)} of those, for edpcp compare"
    process.say(columns(["Name", "Problem"], [*rows, together], left=2))


def _export(name: str, path: str | None, *, force: bool) -> None:
    from edpcp import catalog
    from edpcp.tables.writing import holds_table, write_table

    check_choice("shop", name, catalog.TABLES)
    lines = {each: catalog.shop_file(each).read_text("utf-8").splitlines() for each in catalog.TABLES}
    if path is None:
        process.say("\n".join(lines[name]))
        return
    # Replacing an empty file or an untouched template loses nothing.
    filled = os.path.isfile(path) and os.path.getsize(path) > 0
    if filled and not force and not any(holds_table(path, *_template(each)) for each in lines.values()):
        raise InputError(
            f"{path} exists and is not an unchanged template, so it was kept; choose another name, "
            "or add --force to replace it"
        )
    write_table(path, *_template(lines[name]))


def _template(lines: list[str]) -> tuple[list[str], list[list[Any]]]:
    """Return the header and the rows of a built-in table, with its numbers as numbers."""
    header, *rows = (line.split(",") for line in lines)
    return header, [[json.loads(cell) if cell[:1].isdigit() else cell for cell in row] for row in rows]
