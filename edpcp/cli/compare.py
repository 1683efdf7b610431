"""edpcp compare"""

from __future__ import annotations

from typing import Any

import edpcp
from edpcp.cli import flags, output, process
from edpcp.cli.flags import Flag
from edpcp.errors import InputError

_STUDY = {
    "rules": Flag(str, "A,B", f"Of {flags.RULES}. Default: rossi-tarim,fixed,kleywegt,fixed-width."),
    "samplers": Flag(str, "A,B", "Of lhs (default), mc, sobol and antithetic."),
    "runs": Flag(int, "N", "Runs of each rule, on seeds in a row. Default 20."),
    "rule": Flag(str, "NAME", "The same as --rules."),
    "sampler": Flag(str, "NAME", "The same as --samplers."),
}


@flags.command(
    _STUDY, flags.RUN, flags.SEARCH, flags.STORE, flags.OUTPUT, flags.SHOP,
    sources=Flag(list[str], "SOURCE...", "Built-in names, job tables, folders of SMPS files, or file.py:name."),
)  # fmt: skip
def compare(sources: list[str], **options: Any) -> None:
    """Compare stopping rules on the same problems.

    \b
    Example:
      edpcp compare rare-world --rules rossi-tarim,certified --runs 20 --store study.sqlite
    """
    outputs = output.taken(options)
    for name in ("rules", "samplers"):
        if name in options and name[:-1] in options:
            raise InputError(f"give --{name} or --{name[:-1]}, not both")
        if (text := options.pop(name, options.pop(name[:-1], None))) is not None:
            options[name] = flags.words(text)
    with process.progress() as progress:
        found = edpcp.compare(sources, progress=progress, **options)
    output.deliver(found, outputs)
