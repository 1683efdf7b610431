"""The running of a study's tasks on the chosen workers. A task whose record is in the store is not repeated."""

from __future__ import annotations

import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import edpcp
from edpcp.saa.capabilities import compile_for
from edpcp.saa.parallel.cluster import workers_for
from edpcp.saa.parallel.workers import WorkerCrash
from edpcp.saa.problem import Problem
from edpcp.saa.progress import Update
from edpcp.sampling import stream
from edpcp.search.simulation import Simulation
from edpcp.study.fingerprint import fingerprint
from edpcp.study.store import Record, Store
from edpcp.support.errors import EdpcpError, RefusalError
from edpcp.support.files import plain
from edpcp.support.usercode import located
from stopping.names import parameters_of


class StudyTask(NamedTuple):
    """One call `work(problem, **arguments)`, on the problem with this index.

    `label` is stored beside the record, for people to read. A task that only `prepares` is not counted as progress.
    """

    work: Callable[..., Record]
    problem: int
    arguments: dict[str, Any]
    label: Record
    prepares: bool = False


@dataclass
class Runner:
    """Runs tasks and stores each record as it arrives. `interrupted` says whether Ctrl-C has ended any call."""

    store: str | os.PathLike[str] | None
    workers: int | None
    scheduler: Any
    progress: Callable[[str], None] | None
    interrupted: bool = False

    def run(self, problems: Sequence[Problem], tasks: Sequence[StudyTask]) -> list[Record | None]:
        """Return each task's record, or None where Ctrl-C came first. A failed task's record has an "error"."""
        records: list[Record | None] = [None] * len(tasks)
        store = Store(self.store)
        try:
            digests = [_digest(problem) if self.store else str(k) for k, problem in enumerate(problems)]
            keys = [
                fingerprint([edpcp.__version__, task.work, digests[task.problem], task.arguments]) for task in tasks
            ]
            # A failed run is tried again, since its cause may have gone.
            records = [None if not record or "error" in record else record for record in map(store.get, keys)]
            missing = [k for k, record in enumerate(records) if record is None]
            for k in missing:
                compile_for(problems[tasks[k].problem])
            with workers_for(list(problems), self.workers, self.scheduler, eager=len(missing) > 1) as workers:
                count = sum(not task.prepares for task in tasks)
                done = count - sum(not tasks[k].prepares for k in missing)
                self._report(done, count)
                for index, found in workers.as_finished(_attempt, [tasks[k] for k in missing]):
                    k, record = (missing[index], {"error": str(found)} if isinstance(found, WorkerCrash) else found)
                    records[k] = record
                    store.put(keys[k], _settings(problems[tasks[k].problem], tasks[k]), record)
                    done += not tasks[k].prepares
                    self._report(done, count)
        except KeyboardInterrupt:
            self.interrupted = True
        finally:
            store.close()
        return records

    def _report(self, done: int, count: int) -> None:
        if self.progress is not None:
            self.progress(Update(f"{done:,} of {count:,} runs", done=done / count))


def _digest(problem: Problem) -> str:
    """Digest a problem with a few of its worlds, which reveal a change in data that it reads from elsewhere."""
    drawn = _attempt([problem], StudyTask(_drawn, 0, {}, {}))
    return fingerprint([problem, drawn])


def _drawn(problem: Problem) -> Record:
    worlds = problem.sample(min(16, problem.max_worlds), stream(0, "digest"), "mc")
    if isinstance(problem, Simulation):  # Its worlds are only seeds. Outcomes serve in their place, if they repeat.
        first, second = (fingerprint(problem.evaluate(problem.fallback(), worlds.part(0, 2))) for _ in range(2))
        return {"digest": first if first == second else None}
    return {"digest": fingerprint(worlds)}


def _settings(problem: Problem, task: StudyTask) -> Record:
    about = {"kind": task.work.__name__.strip("_"), "version": edpcp.__version__, "options": problem.settings()}
    return plain(about | task.arguments | {"rule_parameters": parameters_of(task.arguments.get("rule"))} | task.label)


def _attempt(problems: Sequence[Problem], task: StudyTask) -> Record:
    try:
        record = task.work(problems[task.problem], **task.arguments)
    except Exception as error:
        kind = "" if isinstance(error, EdpcpError) else f"{type(error).__name__}: "
        return {"error": located(error) or f"{kind}{error}", "refused": isinstance(error, RefusalError)}
    if record.get("stopped_by") == "interrupt":
        raise KeyboardInterrupt
    return plain(record)
