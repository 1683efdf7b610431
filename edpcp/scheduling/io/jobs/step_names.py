"""The order of steps that have names in place of numbers: a name that comes twice, and names such as OP10."""

from __future__ import annotations

import itertools
import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Sequence

from edpcp.scheduling.io.columns.layout import Entry
from edpcp.scheduling.io.context import Reading
from edpcp.scheduling.io.jobs.steps import StepRows
from edpcp.scheduling.shop.guesses import Guess
from edpcp.scheduling.shop.records import step_key
from edpcp.support.wording import some

# A number in a step's name, as in OP10, Step 2, OP10a or "20 Mill".
_NUMBERED = re.compile(r"(?P<prefix>[^\W\d_]*)[ ._#-]*(?P<number>\d{1,9})(?:[a-z]|[ _:-].*|[.)] .*)?")
_WORDS_FOR_A_STEP = (
    *("op", "opn", "oper", "operation", "step", "stage", "seq", "sequence", "phase"),
    *("ag", "avo", "arbeitsgang", "vorgang", "schritt", "étape", "fase", "paso"),
)
_SHOWN = 4  # jobs in a note


def with_visits_apart(entries: Iterable[Entry], reading: Reading, *, owner: Callable[[str], str] = str) -> list[Entry]:
    """Give a name of its own, such as "Turn (2)", to a step whose name returns later in the route.

    The rows remain alternatives where the table may be listed by machine: it is not listed job by job, or it lists a
    route or a stretch of one twice. So do names that begin with a number, as "10 Turn" does. `owner` gives the name
    under which a row's route is kept.
    """
    entries, places = list(entries), defaultdict[str, list[int]](list)
    for place, entry in enumerate(entries):
        places[owner(entry.job)].append(place)
    renamed, kept = [], []
    for own in places.values():
        visits = [(key, list(run)) for key, run in itertools.groupby(own, lambda k: step_key(entries[k].operation))]
        counts, seen = Counter(key for key, _ in visits), Counter[float | str]()
        is_a_route = own[-1] - own[0] < len(own) and min(counts.values()) == 1
        is_a_route &= not _repeats_on_other_machines([[entries[k] for k in visit] for _, visit in visits])
        for key, visit in visits:
            seen[key] += 1
            entry = entries[visit[0]]
            if seen[key] == 1 or not key or isinstance(key, float) or _states_its_place(entry.operation):
                continue
            if not is_a_route or entry.operation[0].isdecimal():
                kept.append(f"{entry.operation!r} of {entry.job} (row {entry.row.line})")
                continue
            name = f"{entry.operation} ({seen[key]})"
            renamed.append(f"{name!r} of {entry.job} (row {entry.row.line})")
            for place in visit:
                entries[place] = entries[place]._replace(operation=name)
    if renamed:
        reading.guess(
            Guess.REPEATED_STEPS,
            f"A step's name that returns later in a route was read as a further step: {some(renamed, _SHOWN)}. "
            "If such a row is another machine for the earlier step, put it beside that step's rows.",
        )
    if kept:
        reading.guess(
            Guess.REPEATED_STEPS,
            "A step's name that returns later in the table was read as another machine for the same step: "
            f"{some(kept, _SHOWN)}. If the step is done twice, number the steps.",
        )
    return entries


def _repeats_on_other_machines(visits: Sequence[Sequence[Entry]]) -> bool:
    """Say whether two steps in a row come again, while no step comes back to a machine that it had."""
    pairs = list(itertools.pairwise(step_key(visit[0].operation) for visit in visits))
    places = [place for visit in visits for place in {(step_key(each.operation), each.machine) for each in visit}]
    return len(set(pairs)) < len(pairs) and len(set(places)) == len(places)


def in_numbered_order(routes: dict[str, list[StepRows]], reading: Reading) -> dict[str, list[StepRows]]:
    """Sort each route whose names all hold a number after one word for a step. Note other numbers out of order."""
    ordered, moved, doubtful = dict(routes), [], []
    for owner, steps in routes.items():
        found = [each for step in steps if (each := _NUMBERED.fullmatch(step.name.casefold()))]
        if _in_order(found) or all(isinstance(step_key(step.name), float) for step in steps):
            continue
        if all(_states_its_place(step.name) for step in steps) and len({each["prefix"] for each in found}) == 1:
            ordered[owner] = [steps[k] for k in sorted(range(len(steps)), key=lambda k: int(found[k]["number"]))]
            moved.append(_described(ordered[owner]))
        else:
            doubtful.append(_described(steps))
    if moved:
        reading.guess(
            Guess.STEP_ORDER,
            f"Steps were put in the order of the numbers in their names, and not of their rows: {some(moved, _SHOWN)}. "
            "If the rows are right, number the steps in that order.",
        )
    if doubtful:
        reading.guess(
            Guess.STEP_ORDER,
            "Steps were kept in the order of their rows, and not of the numbers in their names: "
            f"{some(doubtful, _SHOWN)}. If the numbers give the order, call every step by a number alone.",
        )
    return ordered


def _in_order(names: Iterable[re.Match[str]]) -> bool:
    """Say whether the numbers after each word rise, leaving aside returns. All the words for a step count as one."""
    series = defaultdict[str, list[int]](list)
    for name in names:
        series["" if name["prefix"] in _WORDS_FOR_A_STEP else name["prefix"]].append(int(name["number"]))
    return all(list(dict.fromkeys(numbers)) == sorted(set(numbers)) for numbers in series.values())


def _states_its_place(name: str) -> bool:
    """Say whether a name gives the step's place, as OP10 does. The numbers in "Weld 2" and "80 grit" need not."""
    found = _NUMBERED.fullmatch(name.casefold())
    return found is not None and found["prefix"] in _WORDS_FOR_A_STEP


def _described(steps: Sequence[StepRows]) -> str:
    return f"{steps[0].entry.job} ({some((step.name for step in steps), _SHOWN)})"
