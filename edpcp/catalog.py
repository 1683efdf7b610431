"""From a source, such as a built-in name or a file, to a problem."""

from __future__ import annotations

import fnmatch
import glob
import importlib
import os
import re
from functools import partial
from pathlib import Path
from typing import Any

from edpcp.model.model import Model
from edpcp.saa.problem import Problem
from edpcp.scheduling.io.options import LoadOptions, overridden
from edpcp.scheduling.io.shop_file.reading import is_shop_file, read_shop_file
from edpcp.scheduling.loading import load_shop
from edpcp.scheduling.shop.objectives import Objective, Policy
from edpcp.scheduling.shop.public import Shop, options_of
from edpcp.suite import ESTIMATE_WORLDS, SUITE, SUITE_PROBLEMS, SuiteModel, SuiteShop
from edpcp.support.errors import InputError, suggestion
from edpcp.support.files import check_name
from edpcp.support.usercode import load_object, split_reference
from edpcp.tables import split_sheet

# The least cost with every job on time at its mean duration; the 5x2 pair has Rossi et al.'s budget.
_BUDGETS = {
    "3x2": (26, 18),
    "5x2": (40, 40),
    "7x3": (60, 44),
    "12x3": (101, 83),
    "15x5": (115, 102),
    "20x5": (158, 140),
}
SHOPS = {f"jg-{size}-{kind}": pair[k] for size, pair in _BUDGETS.items() for k, kind in enumerate(("hard", "easy"))}
WORKSHOP = "workshop"
TABLES = {
    **{name: "{} jobs on {} machines, budget {}".format(*name.split("-")[1].split("x"), SHOPS[name]) for name in SHOPS},
    WORKSHOP: "10 jobs with routes, alternative machines, set-ups and waits",
}
# For each name: the function that makes it, under edpcp; that function's arguments; and what it is.
PROBLEMS: dict[str, tuple[str, tuple[int, ...], str]] = {
    "knapsack-20": ("problems.knapsack", (20,), "knapsack with normal weights and an overflow penalty"),
    "rare-world": ("problems.rare_world", (), "three decisions and one rare world: a trap for rules"),
    "shortest-path-3": ("problems.shortest_path", (3,), "route with a lateness penalty on a 3 × 3 grid"),
    "shortest-path-10": ("problems.shortest_path", (10,), "the same on a 10 × 10 grid"),
    "detectors-10": ("problems.detectors", (10, 2), "2 detectors against a virus among 10 nodes"),
    "detectors-100": ("problems.detectors", (100, 5), "5 detectors among 100 nodes"),
    "disassembly-4": ("problems.disassembly", (4, 2), "disassembly line for a product of 4 parts"),
    "disassembly-10": ("problems.disassembly", (10, 4), "the same for 10 parts"),
    "lot-sizing-4": ("problems.lot_sizing", (4,), "set-ups now and production later, over 4 periods"),
    "lot-sizing-12": ("problems.lot_sizing", (12,), "the same over 12 periods"),
    "supply-network-3": ("problems.supply_network", (3, 2, 3), "chained deliveries from 3 suppliers"),
    "supply-network-8": ("problems.supply_network", (8, 5, 12), "the same from 8 suppliers"),
    "buffers-3": ("search.buffers.thesis_line", (3,), "5 buffer places on a line of 3 stations"),
    "buffers-5": ("search.buffers.thesis_line", (5,), "10 buffer places on a line of 5 stations"),
}
_SMPS_ENDING = re.compile(r"\.(core?|s?mps|time?|sto|stoch?)(\.gz)?$", re.IGNORECASE)


def shop_file(name: str) -> Path:
    """Return the job table of a built-in shop, in an installed package or in a checkout."""
    package = Path(__file__).parent
    folder = package / "_instances" if (package / "_instances").is_dir() else package.parent / "instances"
    return folder / f"{name}.csv"


def load(source: Any, **options: Any) -> Problem:
    """Return the problem for a source.

    Parameters
    ----------
    source
        A `Shop`, a `Model` or a `Problem`; or `"file.py:name"` for one of those in a file. Or a built-in name, a job
        table (a path or a DataFrame), a shop file, a job-shop file, or a folder of SMPS files.
    **options
        For shops of any kind: `budget`, `cv`, `policy` and the others in docs/job-tables.md.
    """
    return loaded(source, options)


def loaded(
    source: Any,
    options: dict[str, Any],
    *,
    save_to: str | None = None,
    added: Any = None,
    why: str | None = None,
    plan: Any = None,
) -> Problem:
    """Do what `load` does. The keywords are for shops, and `load_shop` explains them."""
    checked, shop = LoadOptions.of(options), partial(load_shop, added=added, why=why, plan=plan)
    options = {name: value for name, value in options.items() if value is not None}
    source = opened(source)
    if save_to is not None and not (isinstance(source, str | os.PathLike) and _is_a_users_shop(source)):
        raise InputError(
            "--save writes how a job table's file is read, and this source is none; "
            "edpcp instances --export writes a built-in shop as one"
        )
    if isinstance(source, Shop):
        return shop(source, source.name, LoadOptions.of(overridden(options_of(source), options)))
    if is_shop_file(source):
        file = read_shop_file(source)
        merged = LoadOptions.of(overridden(file.options, options))
        return shop(file, Path(file.path).stem, merged, save_to=save_to)
    if isinstance(source, str) and source in TABLES:
        takes_none = checked.planning.objective == Objective.COST or checked.planning.policy == Policy.DISPATCH
        budget: dict[str, Any] = {} if takes_none else {"budget": SHOPS.get(source)}
        return shop(shop_file(source), source, LoadOptions.of(budget | options), built_in=True)
    if isinstance(source, str) and isinstance(member := SUITE_PROBLEMS.get(source), SuiteShop):
        return shop(shop_file(member.table), source, LoadOptions.of(member.options | options), built_in=True)
    if _is_the_suite(source):
        raise InputError(
            f"{SUITE} is a set of {len(SUITE_PROBLEMS)} problems, for edpcp compare; "
            f"name one of them, such as {next(iter(SUITE_PROBLEMS))}"
        )
    if hasattr(source, "itertuples"):
        return shop(source, "jobs", checked)
    if not is_shop(source):
        usual = {"policy": Policy.ABORT, "objective": Objective.ON_TIME}
        if stated := [name for name, value in checked.stated().items() if value != usual.get(name)]:
            raise InputError(f"--{stated[0].replace('_', '-')} applies only to job tables and the built-in shops")
        return _built_in_or_smps(os.fspath(source)) if isinstance(source, str | os.PathLike) else _as_problem(source)
    text = os.fspath(source)
    if not os.path.exists(path := split_sheet(text)[0]):
        hint = (
            suggestion(text, [*TABLES, *PROBLEMS, *SUITE_PROBLEMS])
            or " The command edpcp instances lists the built-in ones."
        )
        raise InputError(f"{text} is neither a file nor a built-in problem.{hint}")
    return shop(text, Path(path).stem, checked, save_to=save_to)


def opened(source: Any) -> Any:
    """Return the `Shop` or the problem that `"file.py:name"` refers to, and any other source as it is."""
    if not isinstance(source, str | os.PathLike):
        return source
    reference = split_reference(text := os.fspath(source))
    check_name((reference or split_sheet(text))[0])
    if not reference:
        return source
    found = load_object(*reference)
    found = found() if callable(found) else found
    return found if isinstance(found, Shop) else _as_problem(found, text)


def expanded(source: Any) -> list[Any]:
    """Return the built-in names and the files that a pattern matches. Anything else stands for itself.

    The suite's problems are matched only by its name, or by a pattern that begins with it.
    """
    if _is_the_suite(source):
        return list(SUITE_PROBLEMS)
    text = os.fspath(source) if isinstance(source, str | os.PathLike) else ""
    file = (split_reference(text) or split_sheet(text))[0]
    if not re.search(r"[*?[]", file) or os.path.exists(file):
        return [source]
    built_in = SUITE_PROBLEMS if text.startswith(SUITE) else (*TABLES, *PROBLEMS)
    names = [name for name in built_in if fnmatch.fnmatchcase(name, text)]
    # Excel keeps a lock file, whose name begins with ~$, beside a workbook that is open.
    paths = [each for each in sorted(glob.glob(file, recursive=True)) if not Path(each).name.startswith("~$")]
    if not names and not paths:
        raise InputError(f"{text} matches no file and no built-in problem. The command edpcp instances lists those.")
    if paths and text.startswith(SUITE):  # The user's own files come before the suite.
        names = []
    return names + [path + text.removeprefix(file) for path in paths]


def policy_in(source: Any) -> str | None:
    """Return the policy that a shop file states, if the source is one and does."""
    return read_shop_file(source).options.get("policy") if is_shop_file(source) else None


def is_shop(source: Any) -> bool:
    """Say whether an `opened` source is a `Shop`, or one that `load` would read as a job table."""
    if not isinstance(source, str | os.PathLike):
        return isinstance(source, Shop) or hasattr(source, "itertuples")
    if source in SUITE_PROBLEMS:
        return isinstance(SUITE_PROBLEMS[os.fspath(source)], SuiteShop)
    return source in TABLES or not (source in PROBLEMS or _is_smps(os.fspath(source)))


def _is_a_users_shop(source: str | os.PathLike[str]) -> bool:
    return is_shop(source) and source not in TABLES and source not in SUITE_PROBLEMS


def _is_the_suite(source: Any) -> bool:
    """Say whether a source names the suite. A user's own file, or folder of SMPS files, of that name comes first."""
    if not (isinstance(source, str) and source == SUITE) or os.path.isfile(SUITE):
        return False
    return not (os.path.isdir(SUITE) and any(map(_SMPS_ENDING.search, os.listdir(SUITE))))


def _is_smps(text: str) -> bool:
    return os.path.isdir(text) or bool(_SMPS_ENDING.search(text))


def _built_in_or_smps(text: str) -> Problem:
    if text in PROBLEMS:
        maker, arguments, _ = PROBLEMS[text]
        return _made(text, maker, arguments, {})
    if isinstance(member := SUITE_PROBLEMS.get(text), SuiteModel):
        problem = _made(text, member.maker, (), member.keywords)
        problem.tau, problem.start_worlds = member.tau, member.start_worlds
        problem.max_estimate_worlds = problem.max_final_worlds = min(problem.max_estimate_worlds, ESTIMATE_WORLDS)
        return problem
    from edpcp.twostage import read_smps

    return read_smps(text)


def _made(name: str, maker: str, arguments: tuple[int, ...], keywords: dict[str, Any]) -> Problem:
    module, _, function = maker.rpartition(".")
    problem = _as_problem(getattr(importlib.import_module(f"edpcp.{module}"), function)(*arguments, **keywords))
    problem.name = name
    return problem


def _as_problem(source: Any, name: str = "the source") -> Problem:
    if isinstance(source, Problem):
        return source
    if isinstance(source, Model):
        return source.problem()
    raise InputError(
        f"{name} must be a Shop, a Model, a Problem, a job table or a built-in name, not {type(source).__name__}"
    )
