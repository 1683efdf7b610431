"""Turns a function and tables of flags into a Typer command.

Typer reads a command's flags from its signature. The commands share dozens of flags, so the signature is generated.
"""

from __future__ import annotations

import inspect
import sys
from collections.abc import Callable, Sequence
from typing import Annotated, Any

import typer
from typer.core import TyperCommand

from edpcp.cli.flags import Flag, FlagSection
from edpcp.cli.offers import advice_on
from edpcp.cli.process import guarded
from edpcp.support.doubt import Ambiguity
from edpcp.support.errors import InputError

_COMMON = "Common options"
_WRITTEN = ("plan", "report", "table", "differences", "traces", "store", "output")


class InSections(TyperCommand):
    """A command whose help lists the flags under the titles of their sections, and whose errors become messages."""

    def invoke(self, ctx: Any) -> None:
        """Run the command. If an ambiguity stops it, add to the message the corrected commands that work."""
        with guarded():
            try:
                super().invoke(ctx)
            except Ambiguity as error:
                from edpcp.support.usercode import located

                if located(error):  # No flag reaches a call in the user's own code.
                    raise
                advice = advice_on(error, ["edpcp", *sys.argv[1:]], self._parsed)
                raise InputError("\n".join([str(error), *advice])) from None

    def _parsed(self, line: list[str]) -> dict[str, Any]:
        """Return the keywords of a whole command line."""
        values = self.make_context(self.name, line[2:], resilient_parsing=True).params
        return _keywords({name: list(each) if isinstance(each, tuple) else each for name, each in values.items()})

    def format_options(self, ctx: Any, formatter: Any) -> None:
        """Write each section to the help, in the order of its first flag."""
        sections: dict[str, list[tuple[str, str]]] = {}
        for parameter in self.get_params(ctx):
            usual = "Arguments" if parameter.param_type_name == "argument" else _COMMON
            if record := parameter.get_help_record(ctx):
                sections.setdefault(getattr(parameter, "rich_help_panel", None) or usual, []).append(record)
        for title, records in sections.items():
            with formatter.section(title):
                formatter.write_dl(records)


def command(
    arguments: dict[str, Flag],
    own: dict[str, Flag],
    sections: Sequence[FlagSection] = (),
    *,
    common: str = "",
    reads: str = "",
) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """Give a function its arguments and flags. It is called with the flags that were given, as keywords.

    Help lists the command's `own` flags first, and with them those of the sections that `common` names. `reads`
    names a flag whose file this command reads, though other commands write it.
    """
    shared = {name: (flag, section.title) for section in sections for name, flag in section.flags.items()}
    first = own | {name: shared.pop(name)[0] for name in common.split()}
    parameters = [
        *(_argument(name, flag) for name, flag in arguments.items()),
        *(_option(name, flag, _COMMON) for name, flag in first.items()),
        *(_option(name, flag, title) for name, (flag, title) in shared.items()),
    ]

    def decorate(function: Callable[..., None]) -> Callable[..., None]:
        def wrapper(**values: Any) -> None:
            _call(function, _keywords(values), [name for name in _WRITTEN if name != reads])

        wrapper.__name__, wrapper.__doc__ = function.__name__, function.__doc__
        vars(wrapper)["__signature__"] = inspect.Signature(parameters)  # Typer reads the flags from these two.
        wrapper.__annotations__ = {each.name: each.annotation for each in parameters}
        return wrapper

    return decorate


def _argument(name: str, flag: Flag) -> inspect.Parameter:
    return _parameter(name, Annotated[flag.kind, typer.Argument(metavar=flag.value, help=flag.help)])


def _option(name: str, flag: Flag, title: str) -> inspect.Parameter:
    spelling, value = f"--{name.replace('_', '-')}", flag.value or None
    option = typer.Option(spelling, metavar=value, help=flag.help, show_default=False, rich_help_panel=title)
    if flag.kind is bool:
        return _parameter(name, Annotated[bool, option], default=False)
    return _parameter(name, Annotated[flag.kind | None, option], default=None)


def _parameter(name: str, annotation: Any, **default: Any) -> inspect.Parameter:
    return inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, annotation=annotation, **default)


def _keywords(values: dict[str, Any]) -> dict[str, Any]:
    """Return the flags that were given, as the library's keyword arguments."""
    given = {name: value for name, value in values.items() if value is not None and value is not False and value != []}
    if given.pop("no_polish", False):
        given["polish"] = False
    if (machines := given.get("machines")) is not None:
        given["machines"] = int(machines) if machines.removeprefix("-").isdecimal() else words(machines)
    if len(given.get("unit", ())) == 1:
        given["unit"] = given["unit"][0]
    if pairs := given.pop("column", None):
        if wrong := [pair for pair in pairs if "=" not in pair]:
            raise InputError(f"write --column as FIELD=NAME, as in due=Termin; got {wrong[0]!r}")
        given["columns"] = {field.strip().lower(): name for field, name in (pair.split("=", 1) for pair in pairs)}
    if "grid" in given:
        given["grid"] = _grid(given["grid"])
    return given


def _grid(texts: list[str]) -> dict[str, list[Any]]:
    """Parse each NAME=A,B,C. A name that is given twice has all its values."""
    from edpcp.rules import value_of

    grid: dict[str, list[Any]] = {}
    for text in texts:
        name, _, values = text.partition("=")
        if not (name.strip() and words(values)):
            raise InputError(f"write --grid as NAME=A,B,C, with the values parted by commas; got {text!r}")
        grid.setdefault(name.strip().replace("-", "_"), []).extend(map(value_of, words(values)))
    return grid


def words(text: str) -> list[str]:
    """Split a comma-separated value, and drop spaces and empty parts."""
    return [word.strip() for word in text.split(",") if word.strip()]


def _call(function: Callable[..., None], given: dict[str, Any], written: list[str]) -> None:
    """Call a command, after checking that its output files have known endings and can be written."""
    from edpcp.support.files import Output, make_folder, reserved

    for name in ("table", "differences", "traces"):
        for path in listed(given, name):
            from edpcp.report.exports import DATA_ENDINGS, ENDINGS, check_ending

            check_ending(path, DATA_ENDINGS if name == "traces" else ENDINGS)
    for folder in listed(given, "plots"):
        make_folder(folder)
    with reserved([Output(f"--{name}", path) for name in written for path in listed(given, name)]):
        function(**given)


def listed(given: dict[str, Any], name: str) -> list[str]:
    """Return the values of a flag, whether it is absent, single or repeated."""
    values = given.get(name, [])
    return [values] if isinstance(values, str) else values
