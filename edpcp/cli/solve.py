"""The command `edpcp solve`, which finds a plan or decision."""

from __future__ import annotations

import dataclasses
from typing import Any

import edpcp
from edpcp.cli import flags, output
from edpcp.cli.declaring import command, words
from edpcp.cli.flags import Flag, FlagSection
from edpcp.cli.progress import progress_bar
from edpcp.support.errors import InputError

_METHODS = (
    "saa, exact, nested-partitions, random-search or spsa, with parameters as in spsa:iterations=200. "
    "Default: saa, unless scenarios are few; for a Simulation, nested-partitions."
)
_METHOD = FlagSection(
    flags.SEARCH.title,
    {
        "method": Flag(str, "NAME", _METHODS),
        "worlds": Flag(int, "N", "Solve one sample of this size, with no rule."),
        "max_worlds": flags.MAX_WORLDS,
        "gap_work": Flag(float, "UNITS", "The work for closing the gap, in units of about a second. Default 6."),
    },
)
_AGAIN = FlagSection(
    "Planning again",
    {
        "from_plan": flags.FROM_PLAN,
        "freeze": flags.FREEZE,
        "change_cost": Flag(
            float, "COST", "What one move costs, in the objective's units. The default suits the shop."
        ),
    },
)
_PARTITIONS = FlagSection(
    "Tuning nested partitions",
    {
        "backtrack": Flag(str, "TO", "parent (default) or root."),
        "order": Flag(str, "ORDER", "forward (default), reverse, or numbers such as 3,1,2."),
        "iterations": Flag(int, "N", "Default 100, or as many as the budget of worlds allows."),
    },
)


@command(
    {"source": flags.SOURCE},
    {"report": flags.REPORT, "plan": flags.PLAN, "table": flags.JOBS, "json": flags.JSON},
    [*flags.SHOP, _AGAIN, _METHOD, flags.ONE_RULE, flags.SEARCH, flags.RUN, flags.UNIVERSE, _PARTITIONS, flags.CORES],
    common="objective budget cv time_limit seed",
)
def solve(source: str, **options: Any) -> None:
    """Find a plan, and say how good it is.

    \b
    Example:
      edpcp solve workshop --report plan.html --plan plan.xlsx
      edpcp solve workshop --from-plan plan.xlsx --freeze 4h
      edpcp solve jg-7x3-hard --seed 1
    """
    from edpcp.repeating import with_command

    outputs = output.pop_outputs(options)
    if "from_plan" in options:  # The old plan bears on how the shop is loaded.
        _gather_partitions(options, None)
        with progress_bar() as progress:
            result = edpcp.solve(source, progress=progress, **options)
        output.deliver(result, outputs)
        return
    with progress_bar() as progress:
        problem = edpcp.load(source, **{name: each for name, each in options.items() if name in flags.SHOP_KEYWORDS})
        output.check_for(problem, outputs)
        _gather_partitions(options, problem)
        of_the_run = {name: each for name, each in options.items() if name not in flags.SHOP_KEYWORDS}
        result = edpcp.solve(problem, progress=progress, **of_the_run)
    output.deliver(with_command(result, "solve", [source], options), outputs)


def _gather_partitions(options: dict[str, Any], problem: object) -> None:
    """Replace the flags of nested partitions by the method that they describe."""
    from edpcp.rules import search_method_of
    from edpcp.search import NestedPartitions

    if not (search := {name: options.pop(name) for name in _PARTITIONS.flags if name in options}):
        return
    usual = NestedPartitions() if isinstance(problem, edpcp.Simulation) else None
    if not isinstance(method := search_method_of(options.get("method", usual)), NestedPartitions):
        raise InputError(f"--{next(iter(search))} needs --method nested-partitions")
    if (numbers := words(search.get("order", ""))) and all(map(str.isdecimal, numbers)):
        search["order"] = [int(number) for number in numbers]
    options["method"] = dataclasses.replace(method, **search)
