"""The edpcp command. Each subcommand parses, calls the library and prints; heavy imports wait until then."""

from __future__ import annotations

from typing import Annotated

import typer

import edpcp
from edpcp.cli import check, compare, evaluate, instances, process, quote, solve, sweep, whatif
from edpcp.cli.declaring import InSections

app = typer.Typer(
    rich_markup_mode=None,
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
_FOR_PLANNERS = check.check, solve.solve, evaluate.evaluate, quote.quote, whatif.whatif
for command in (*_FOR_PLANNERS, sweep.sweep, compare.compare, instances.instances):
    app.command(cls=InSections)(command)


def _version(asked: bool) -> None:
    if asked:
        process.say(f"edpcp {edpcp.__version__}")
        raise typer.Exit


@app.callback()
def _edpcp(
    version: Annotated[bool, typer.Option("--version", callback=_version, help="Show the version.")] = False,
) -> None:
    """Find decisions that stay good under uncertainty, and say how sure that is.

    \b
    Example:
      edpcp solve workshop --report plan.html     plan a shop
      edpcp solve jg-7x3-hard                     run a benchmark
      edpcp compare "jg-5x2-*"                    compare stopping rules
    """


def main() -> None:
    """Run the command on `sys.argv`, and exit with its status."""
    process.run(lambda: app(prog_name="edpcp"))
