"""The corrected commands that a refusal offers. Each is tried first, as far as the point where solving would begin."""

from __future__ import annotations

import os
import time
from collections.abc import Callable, Sequence
from typing import Any

from edpcp.cli import flags
from edpcp.support.console import command_line
from edpcp.support.doubt import Ambiguity, settled
from edpcp.support.errors import EdpcpError

MOST_OFFERS = 4
MOST_TRIALS = 40
TRIAL_SECONDS = 4.0  # of the processor's time, after which no further trial begins
_AMPLE_BUDGET = 1e15
Parser = Callable[[list[str]], dict[str, Any]]  # from the words of a command to its keywords


def advice_on(ambiguity: Ambiguity, words: Sequence[str], parse: Parser) -> list[str]:
    """Return the lines to print below the refusal of the command that was given as `words`."""
    trials = _Trials(parse)
    if not any(map(_is_a_pipe, words)):
        trials.settle(ambiguity, list(words))
    lines = []
    if trials.passed:
        lines.append("If that is what you mean, run:" if len(trials.passed) == 1 else "Run the one that you mean:")
        lines += [f"  {command_line(each)}" for each in trials.passed]
        if doubted := trials.rivals_that_look_wrong():
            lines.append(
                f"With {' or '.join(doubted)} the times look implausible, but that may still be what you mean."
            )
    elif ambiguity.example:
        example = command_line(settled(words, ambiguity.example))
        lines.append(f"With a header in place of each NAME, the command is: {example}")
    elif trials.refusal is not None and len(trials.tried) == trials.refused:
        said = str(ambiguity).splitlines()
        if further := [line for line in str(trials.refusal).splitlines() if line not in said]:
            lines += ["Once that is settled, there is more to mend:", *further]
    if trials.is_cut_short:
        lines.append("There was no time to try every reading.")
    return lines


def _is_a_pipe(word: str) -> bool:
    """Say whether a word names an input that cannot be read a second time."""
    path = word.partition("=")[2] if word.startswith("--") else word
    return os.path.exists(path) and not (os.path.isfile(path) or os.path.isdir(path))


class _Trials:
    """A depth-first search for commands that work. One that meets another ambiguity is extended by that one's ways.

    `refusal` is the first that no way could settle, and `refused` counts the commands that were refused at all.
    """

    def __init__(self, parse: Parser) -> None:
        self._parse, self._deadline = parse, time.process_time() + TRIAL_SECONDS
        self.tried: list[dict[str, Any]] = []
        self.passed: list[list[str]] = []
        self._implausible: list[list[str]] = []
        self.refusal: EdpcpError | None = None
        self.refused = 0
        self.is_cut_short = False

    def settle(self, ambiguity: Ambiguity, words: list[str]) -> None:
        for way in ambiguity.ways:
            if len(self.passed) == MOST_OFFERS:
                return
            if len(self.tried) == MOST_TRIALS or time.process_time() > self._deadline:
                self.is_cut_short = True
                return
            self._try(settled(words, way))

    def rivals_that_look_wrong(self) -> list[str]:
        """Return each last flag that alone sets an implausible command apart. A shop may truly be nearly idle."""
        stems, endings = [words[:-1] for words in self.passed], {words[-1] for words in self.passed}
        rivals = (words for words in self._implausible if words[:-1] in stems and words[-1] not in endings)
        return list(dict.fromkeys(command_line(words[-2:]) for words in rivals))

    def _try(self, words: list[str]) -> None:
        if (given := self._parse(words)) in self.tried:
            return
        self.tried.append(given)
        try:
            if all(map(_is_plausible, _problems(given))):
                self.passed.append(words)
            else:
                self._implausible.append(words)
        except EdpcpError as error:
            self.refused += 1
            if isinstance(error, Ambiguity) and error.ways:
                self.settle(error, words)
            self.refusal = self.refusal or error


def _problems(given: dict[str, Any]) -> list[Any]:
    """Read all that a command reads, and return its problems."""
    from edpcp.api import check_plans
    from edpcp.catalog import expanded, load

    options = {name: value for name, value in given.items() if name in flags.SHOP_KEYWORDS}
    if "plan_file" in given:
        return check_plans(given["source"], given["plan_file"], options)
    if "from_plan" in given:
        return check_plans(given["source"], [given["from_plan"]], options)
    if "cases" in given:
        return [load(each, **options) for each in (given["source"], *given["cases"])]
    if "sources" in given:
        return [load(each, **options) for pattern in given["sources"] for each in expanded(pattern)]
    options |= {name: values[0] for name, values in given.get("grid", {}).items() if name in flags.SHOP_KEYWORDS}
    if isinstance(given.get("plan"), list):  # Those of a sweep are read, and any other command's is written.
        return check_plans(given["source"], given["plan"], options)
    problem = load(given["source"], **options)
    if given.keys() & {"budgets", "target"}:  # A sweep over budgets needs costs, as any budget does.
        load(given["source"], **options | {"budget": _AMPLE_BUDGET})
    return [problem]


def _is_plausible(problem: Any) -> bool:
    from edpcp.scheduling.compiling.sanity import is_plausible
    from edpcp.scheduling.simulation.problem import SchedulingProblem

    return not isinstance(problem, SchedulingProblem) or is_plausible(problem.shop)
