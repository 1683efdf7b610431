"""The refusal of a log of which no record matches an operation: which key fails, and what would mend it."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Sequence
from numbers import Integral

from edpcp.scheduling.io.cells import Cells
from edpcp.scheduling.io.columns.headers import key_of
from edpcp.scheduling.io.context import Reading
from edpcp.scheduling.io.history.records import Log, subjects_of
from edpcp.scheduling.io.jobs.jobs import Job
from edpcp.scheduling.io.jobs.reader import JobTable
from edpcp.scheduling.shop.names import Names
from edpcp.support import doubt
from edpcp.support.errors import InputError
from edpcp.support.wording import some
from edpcp.tables import text_of

_EXAMPLES = 4
_NAMING = ("job", "type", "machine", "operation")


def no_match(log: Log, jobs: JobTable, reading: Reading) -> InputError:
    """The keys are tried in turn: the job or type, then the machine, then the operation."""
    if not log.durations:
        return InputError(f"{log.name} has a header but no records")
    machines: dict[tuple[str, str], set[str]] = defaultdict(set)
    for job in jobs.jobs:
        for subject in subjects_of(job):
            machines[subject].update(name for step in job.steps for name in step.alternatives)
    known = [key for key in log.rows if (key.kind, key.name) in machines]
    subjects = {(key.kind, key.name) for key in known}
    recorded = [job for job in jobs.jobs if subjects.intersection(subjects_of(job))]
    placed = [key for key in known if not key.machine or key.machine in machines[key.kind, key.name]]
    lines = {line for key in placed or known or log.rows for line in log.rows[key]}
    explainer = _Explainer(log, lines, jobs.name, reading)
    if not known:
        return explainer.of_subjects(jobs.jobs)
    return explainer.of_operations(recorded) if placed else explainer.of_machines(recorded)


class _Explainer:
    """`lines` are the rows of the log that have passed the earlier keys."""

    def __init__(self, log: Log, lines: set[int], jobs_name: str, reading: Reading) -> None:
        self._log, self._jobs_name, self._reading = log, jobs_name, reading
        self._rows = [row for row in log.table.rows if row.line in lines]

    def of_subjects(self, jobs: Sequence[Job]) -> InputError:
        names, types = [job.name for job in jobs], [job.get("type") for job in jobs if job.get("type")]
        ours = f"the jobs {_examples(names)}"
        if types:
            ours += f" and the types {_examples(types)}"
        ways = self._other_columns("type", [*types, *names])
        return self._refusal("job or type", ["job", "type"], ours, "type", ways)

    def of_machines(self, jobs: Sequence[Job]) -> InputError:
        names = [name for job in jobs for step in job.steps for name in step.alternatives]
        ways = self._other_columns("machine", names)
        column = self._log.columns["machine"]
        header, theirs = self._log.table.header[column], self._values(column)
        count = self._reading.options.machines
        made_up = isinstance(count, Integral) and count == len(theirs)
        if not ways and made_up and not (listed := ",".join(theirs)).isdecimal():  # A number would be a count.
            ways.append({"--machines": listed})
        if not ways and all(len(job.route) == 1 for job in jobs) and self._is_only_in_the_log(header):
            ways.append({"--ignore": header})
        return self._refusal("machine", ["machine"], f"those jobs on {_examples(names)}", "machine", ways)

    def of_operations(self, jobs: Sequence[Job]) -> InputError:
        names = [step.name for job in jobs for step in job.steps]
        ours = f"the steps {_examples(names)} still to do, and a machine tells a step only if it is visited once"
        return self._refusal("operation", ["operation"], ours, "operation", self._other_columns("operation", names))

    def _refusal(self, key: str, fields: list[str], ours: str, remedy: str, ways: list[doubt.Way]) -> InputError:
        log = self._log
        columns = {field: log.columns[field] for field in fields if field in log.columns}
        theirs = [
            f"its {name} column {log.table.header[k]!r} has {_examples(self._values(k))}" for name, k in columns.items()
        ]
        return doubt.Ambiguity(
            f"no row of {log.name} matches {self._jobs_name} by its {key}: "
            f"{' and '.join(theirs) or f'it has no {key} column'}, but {self._jobs_name} has {ours}. "
            f"Spell them alike, or name the right column with --column history.{remedy}=NAME",
            *ways,
        )

    def _values(self, column: int) -> list[str]:
        return list(dict.fromkeys(filter(None, (text_of(Cells.raw(row, column)) for row in self._rows))))

    def _other_columns(self, field: str, names: list[str]) -> list[doubt.Way]:
        """A column of figures may hold a name such as 10 by chance."""
        log, known = self._log, Names(list(dict.fromkeys(names)))
        free = _NAMING if field == "type" else ("operation", "machine")
        taken = {k for name, k in log.columns.items() if name not in free or name == field}
        return [
            doubt.column(f"history.{field}", header)
            for k, header in enumerate(log.table.header)
            if header and k not in taken and any(known.find(text) is not None for text in self._values(k))
        ]

    def _is_only_in_the_log(self, header: str) -> bool:
        """--ignore leaves a column out of every table."""
        others = [table for role, table in self._reading.tables.items() if role != "history"]
        return all(key_of(column["name"]) != key_of(header) for table in others for column in table["columns"])


def _examples(names: Iterable[str]) -> str:
    return some(map(repr, dict.fromkeys(names)), _EXAMPLES) or "only blanks"
