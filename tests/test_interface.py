"""No public name, argument or flag may disappear. After adding one, run this file to record it in interface.txt."""

import importlib
import inspect
from pathlib import Path

import typer

from edpcp.cli import app
from edpcp.scheduling.io.options import OPTION_NAMES

RECORD = Path(__file__).with_name("interface.txt")
PARTS = ["", ".problems", ".report", ".saa", ".sampling", ".scheduling", ".search", ".study", ".twostage"]


def described(name, value):
    yield name
    if inspect.isfunction(value):
        for position, each in enumerate(inspect.signature(value).parameters.values()):
            if each.name != "self":
                yield f"{name}({each.name}{f' at {position}' * (each.kind is each.POSITIONAL_OR_KEYWORD)})"
    elif inspect.isclass(value):
        ours = [each for each in value.__mro__ if each is value or each.__name__[0] == "_"]
        for member in {key for each in ours for key in (*vars(each), *getattr(each, "__annotations__", ()))}:
            if member[0] != "_" or (
                member == "__init__"
                and value.__name__ not in ("Expr", "Result", "Comparison", "PlanComparison", "Sweep", "Quote", "WhatIf")
            ):
                yield from described(f"{name}.{member}", getattr(value, member, None))


def interface():
    for module in map(importlib.import_module, ["stopping", *(f"edpcp{part}" for part in PARTS)]):
        for name in module.__all__:
            yield from described(f"{module.__name__}.{name}", getattr(module, name))
    yield from (f"edpcp.load({name})" for name in OPTION_NAMES)
    for name, command in typer.main.get_command(app).commands.items():
        yield from (f"edpcp {name} {flag}" for parameter in command.params for flag in parameter.opts)


def test_nothing_public_has_disappeared():
    assert set(RECORD.read_text().splitlines()) - set(interface()) == set()


if __name__ == "__main__":
    RECORD.write_text("\n".join(sorted({*RECORD.read_text().splitlines(), *interface()})) + "\n")
