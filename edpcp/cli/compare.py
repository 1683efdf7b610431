"""The command `edpcp compare`, which runs several stopping rules on the same problems and seeds."""

from __future__ import annotations

from typing import Any

import edpcp
from edpcp.cli import flags, output, process
from edpcp.cli.declaring import command, words
from edpcp.cli.flags import Flag, FlagSection
from edpcp.cli.progress import progress_bar
from edpcp.support.errors import InputError

_STUDY = {
    "rules": Flag(
        str,
        "A,B",
        f"Of {flags.RULES}. Default: rossi-tarim,fixed,kleywegt,fixed-width. "
        "For a Simulation: of nested-partitions, random-search and spsa; by default all that apply.",
    ),
    "runs": Flag(int, "N", "Runs of each rule, on seeds in a row. Default 20."),
    "max_worlds": flags.MAX_WORLDS,
    "grid": flags.VARY._replace(
        help=f"A parameter of the rules, as in worlds=5,10,20 or tau=0.1,0.2. {flags.VARY.help}"
    ),
    "optimum": Flag(list[str], "VALUE", "The optimum, if you know it. With several problems, repeat it as NAME=VALUE."),
    "store": flags.STORE,
    "report": flags.REPORT,
    "table": flags.TABLE,
    "differences": Flag(list[str], "FILE", "Write the paired differences between rules, likewise."),
    "traces": Flag(str, "FILE", "Keep every run's trace, and write them as .csv, .tsv or .xlsx."),
    "plots": flags.PLOTS,
    "json": flags.JSON,
}
_DESIGNS = FlagSection(
    flags.SEARCH.title,
    {
        "samplers": Flag(str, "A,B", "Of lhs (default), mc, sobol and antithetic."),
        "rule": Flag(str, "NAME", "The same as --rules."),
        "sampler": Flag(str, "NAME", "The same as --samplers."),
    },
)
_SOURCES = (
    'Built-in names, job tables, SMPS folders or file.py:name; patterns such as "jg-*" and "shops/*.csv"; '
    "or suite, for ten small problems on which rules differ."
)


@command(
    {"sources": Flag(list[str], "SOURCE...", _SOURCES)},
    _STUDY,
    [_DESIGNS, flags.SEARCH, flags.RUN, flags.UNIVERSE, flags.CORES, *flags.SHOP],
    common="tau",
)
def compare(sources: list[str], **options: Any) -> None:
    """Compare stopping rules on the same problems.

    \b
    Example:
      edpcp compare rare-world --rules rossi-tarim,certified --runs 20 --store study.sqlite
      edpcp compare "jg-5x2-*" --report rules.html --table rules.tex
      edpcp compare knapsack-20 --rules fixed --grid worlds=5,10,20 --max-worlds 200 --plots figures
    """
    outputs = output.pop_outputs(options)
    for name in ("rules", "samplers"):
        if name in options and name[:-1] in options:
            raise InputError(f"give --{name} or --{name[:-1]}, not both")
        if (text := options.pop(name, options.pop(name[:-1], None))) is not None:
            options[name] = words(text)
    if "optimum" in options:
        options["optimum"] = _optima(options["optimum"])
    with progress_bar() as progress:
        found = edpcp.compare(sources, progress=progress, traces="traces" in outputs, **options)
    output.deliver(found, outputs)
    if found.runs["error"].notna().all():
        raise SystemExit(process.INFEASIBLE)


def _optima(texts: list[str]) -> float | dict[str, float]:
    """Parse one VALUE, or a NAME=VALUE for each problem."""
    optima = {}
    for name, _, value in (text.rpartition("=") for text in texts):
        if name in optima or (not name and len(texts) > 1):
            raise InputError("give --optimum once for each problem, as NAME=VALUE")
        try:
            optima[name] = float(value)
        except ValueError:
            raise InputError(f"--optimum takes a number, as in 12.5 or NAME=12.5; got {value!r}") from None
    return optima.get("", optima)
