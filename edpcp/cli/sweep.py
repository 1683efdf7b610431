"""The command `edpcp sweep`, which plans one shop, or values a given plan, under several values of its options."""

from __future__ import annotations

import math
from typing import Any

import edpcp
from edpcp.cli import flags, output, process
from edpcp.cli.declaring import command, words
from edpcp.cli.flags import Flag, FlagSection
from edpcp.cli.progress import progress_bar
from edpcp.support.errors import InputError

_CURVES = {
    "budgets": Flag(str, "LIST", "Such as 44,50,60; or FROM:TO for nine values; or FROM:TO:STEP."),
    "cvs": Flag(str, "LIST", "The same for the cv."),
    "target": Flag(str, "VALUE", "Find the least budget that reaches this value, or a share such as 95%."),
    "grid": flags.VARY._replace(
        help=f"Any of the shop's options, as in distribution=normal,weibull. {flags.VARY.help}"
    ),
    "plan": Flag(list[str], "FILE", "Value this plan or dispatching rule, in place of planning anew. May be repeated."),
}
_METHOD = FlagSection(flags.SEARCH.title, {"method": Flag(str, "NAME", "saa (default) or exact.")})
_STEPS = 8  # from FROM to TO, where no STEP is given
_MOST_POINTS = 10_000  # A longer range is cut here, and the library then refuses it as too long.


@command(
    {"source": Flag(str, "SOURCE", "A built-in shop or a job table.")},
    {
        **_CURVES,
        "report": flags.REPORT,
        "table": flags.TABLE,
        "plots": flags.PLOTS,
        "store": flags.STORE,
        "json": flags.JSON,
    },
    [*flags.SHOP, _METHOD, flags.ONE_RULE, flags.SEARCH, flags.RUN, flags.CORES],
    common="time_limit",
    reads="plan",
)
def sweep(source: str, **options: Any) -> None:
    """Show a plan's value against the budget, the variability or other options.

    \b
    Example:
      edpcp sweep jg-7x3-easy --budgets 44:60:4 --target 6.9
      edpcp sweep workshop --plan edd --grid cv=0.1,0.2,0.4 --grid shop-correlation=0,0.5
    """
    plans = options.pop("plan", None)
    outputs = output.pop_outputs(options)
    options |= {name: _numbers(name, options[name]) for name in ("budgets", "cvs") if name in options}
    with progress_bar() as progress:
        found = edpcp.sweep(source, plan=plans, progress=progress, **options)
    output.deliver(found, outputs)
    if found.table["estimate"].isna().all():
        raise SystemExit(process.INFEASIBLE)


def _numbers(name: str, text: str) -> list[float]:
    """Parse the value of `--budgets` or `--cvs`: a list, FROM:TO or FROM:TO:STEP."""
    from edpcp.scheduling.shop.settings import share_of

    def number(word: str) -> float:
        return share_of("cv", word) if name == "cvs" else float(word)

    try:
        if ":" not in text:
            return [number(word) for word in words(text)]
        first, last, *rest = map(number, text.split(":"))
        if len(rest) > 1:
            raise ValueError(text)
        step = rest[0] if rest else (last - first) / _STEPS or 1
        count = math.floor((last - first) / step + 1e-9) + 1
        if count < 1:
            raise ValueError(text)
        return [float(f"{first + k * step:.12g}") for k in range(min(count, _MOST_POINTS))]
    except (ValueError, ArithmeticError):
        raise InputError(f"write --{name} as a list such as 1,2,3, or as FROM:TO:STEP; got {text!r}") from None
