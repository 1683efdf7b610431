"""How to treat an input whose meaning is in doubt, and how to report many faults at once.

- If the meaning is certain, the run goes ahead. Only the account of how the input was read mentions it.
- If a guess could change the answer, the run goes ahead with a note, which is shown above the result.
- If two readings are both plausible, the input is refused with an `Ambiguity`. That error carries the "ways" to settle
  it. The command tries each, and prints the corrected command lines that work.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Mapping, Sequence

from edpcp.support.errors import InputError

Way = Mapping[str, str]
"""One way to settle an ambiguity: flags to add, with their values, or words of the command, with their replacements."""

MOST_WAYS = 16
MOST_FAULTS = 40


class Ambiguity(InputError):
    """An input has several plausible readings. Each of the `ways` is a change to the command that may select one.

    `example` is a way whose values the user must fill in.
    """

    def __init__(self, message: str, *ways: Way, example: Way | None = None) -> None:
        super().__init__(message)
        self.ways, self.example = ways, example or {}


def column(field: str, header: str) -> dict[str, str]:
    """Return the way that adds `--column field=header` to the command."""
    return {f"--column {field}": header}


def extended(error: InputError, advice: str) -> InputError:
    """Return a copy of the error, with `advice` as one more line of its message."""
    message = f"{error}\n{advice}"
    if isinstance(error, Ambiguity):
        return Ambiguity(message, *error.ways, example=error.example)
    return InputError(message)


def refuse(faults: Sequence[str | InputError]) -> None:
    """Raise one error for all the faults, if there are any. Each of its ways settles every ambiguity among them."""
    distinct = list({str(fault): fault for fault in faults}.values())
    if not distinct:
        return
    lines = [str(fault) for fault in distinct[:MOST_FAULTS]]
    if len(distinct) > MOST_FAULTS:
        lines.append(f"and {len(distinct) - MOST_FAULTS:,} more faults")
    ambiguities = [each for each in distinct if isinstance(each, Ambiguity)]
    choices = {repr(each.ways): each.ways for each in ambiguities if each.ways}
    example = _merged(each.example for each in ambiguities)
    if not (choices or example):
        raise InputError("\n".join(lines))
    combined = itertools.islice(itertools.product(*choices.values()), MOST_WAYS) if choices else ()
    raise Ambiguity("\n".join(lines), *map(_merged, combined), example=example)


def _merged(ways: Iterable[Way]) -> Way:
    return {flag: value for way in ways for flag, value in way.items()}


def settled(command: Sequence[str], way: Way) -> list[str]:
    """Return the words of a command, changed in this way."""
    words = list(command)
    for key, value in way.items():
        flag, _, field = key.partition(" ")
        if not key.startswith("--"):
            words = [value if word == key else word for word in words]
        elif flag == "--column":  # It may be repeated, and the last value for a field counts.
            words += [flag, f"{field}={value}"]
        else:
            words, earlier = _without(words, flag)
            words += [flag, f"{earlier},{value}" if earlier and flag == "--ignore" else value]
    return words


def _without(words: list[str], flag: str) -> tuple[list[str], str]:
    """Return the words without a flag and its value, and that value."""
    for place, word in enumerate(words):
        if word == flag and place + 1 < len(words):
            return words[:place] + words[place + 2 :], words[place + 1]
        if word.startswith(f"{flag}="):
            return words[:place] + words[place + 1 :], word.partition("=")[2]
    return words, ""
