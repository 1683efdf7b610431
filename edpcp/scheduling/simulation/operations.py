"""The operations of a shop's jobs, their precedences and labels, and the changeovers between jobs."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from edpcp.scheduling.shop.labels import NO_LABELS, Labels
from edpcp.scheduling.shop.records import Link, LinkKind

_PLAIN = Link("")


@dataclass(frozen=True, kw_only=True, eq=False)
class Operations:
    """A job's operations stand together, in the order of its route.

    `machine`, `setup`, `wait`, `revisited` and `row` have a column for each of an operation's modes, as the
    shop's costs and durations do. With one operation a job, the columns are the machines.

    Attributes
    ----------
    step
        A number that operations share if they are the same step of their jobs' routes.
    revisited
        Whether a route of the job's type can visit this machine more than once. Each visit then has its own set-up,
        which is skipped only after the same type and the same step.
    row
        Where the mode stands in its table, which settles a dispatching rule's last tie.
    worked
        The working time that a running operation has had, and NaN for the others.
    types, after
        For each job: its type or "", and the jobs that it waits for before it begins.
    links
        The link to each of those jobs; or None, if each only has to be complete.
    """

    job: np.ndarray
    names: tuple[str, ...]
    step: np.ndarray
    machine: np.ndarray
    setup: np.ndarray
    wait: np.ndarray
    revisited: np.ndarray
    row: np.ndarray
    worked: np.ndarray
    types: tuple[str, ...]
    after: tuple[tuple[int, ...], ...]
    links: tuple[tuple[Link, ...], ...] | None = None

    def __len__(self) -> int:
        return len(self.job)

    @cached_property
    def first(self) -> np.ndarray:
        """Each job's first operation, and then the number of operations."""
        return np.searchsorted(self.job, np.arange(len(self.types) + 1))

    @property
    def last(self) -> np.ndarray:
        """Each job's last operation."""
        return self.first[1:] - 1

    @property
    def running(self) -> np.ndarray:
        """Marks the operations that have already begun."""
        return ~np.isnan(self.worked)

    @cached_property
    def awaits_release(self) -> np.ndarray:
        """Marks each job's first operation that is not running. It waits for the release, and for other jobs."""
        follows_running = np.append(False, self.running[:-1])
        return ~self.running & ((np.diff(self.job, prepend=-1) > 0) | follows_running)

    @cached_property
    def arcs(self) -> np.ndarray:
        """A row for each operation that another must wait for, whatever the plan: the earlier, then the later."""
        earlier, first, last = np.flatnonzero(np.diff(self.job) == 0), self.first, self.last
        between_jobs = [
            (first[other] if link.kind is LinkKind.START_TO_START else last[other], operation)
            for operation, other, link in self._between_jobs()
        ]
        return np.vstack([np.column_stack([earlier, earlier + 1]), np.array(between_jobs, dtype=int).reshape(-1, 2)])

    @cached_property
    def arc_links(self) -> list[Link]:
        """The link that each of the `arcs` stands for."""
        return [_PLAIN] * (len(self) - len(self.types)) + [link for _, _, link in self._between_jobs()]

    def _between_jobs(self) -> Iterator[tuple[int, int, Link]]:
        """Yield each operation that waits for another job, with that job and the link."""
        for operation in np.flatnonzero(self.awaits_release).tolist():
            job = self.job[operation]
            for k, other in enumerate(self.after[job]):
                yield operation, other, self.links[job][k] if self.links else _PLAIN


@dataclass(frozen=True, eq=False)
class Changeovers:
    """From job a to job b, machine m takes `times[table[m], key[a], key[b]]`. NaN leaves the set-up as it is."""

    key: np.ndarray
    table: np.ndarray
    times: np.ndarray


@dataclass(frozen=True)
class ShopLabels:
    """The labels of each job, and of each mode that has any, by its padded mode index.

    `asked` is the option `show`. It is kept here, and not among a problem's options, which a study's digest covers.
    """

    jobs: Sequence[Labels] = ()
    modes: Mapping[int, Labels] = field(default_factory=dict)
    asked: str | Sequence[str] | None = None

    def of_jobs(self) -> list[Labels]:
        """Return each job's labels under the same headers; or an empty list, if there are none."""
        blank = _blanks(self.jobs)
        return [{**blank, **own} for own in self.jobs] if blank else []

    def of_operations(self, jobs: Iterable[int], modes: Iterable[int]) -> list[Labels]:
        """Likewise for the operations of these jobs in these modes. Each has its job's labels, and then its own."""
        blank, rows = _blanks([*self.jobs, *self.modes.values()]), list[Labels]()
        for job, mode in zip(jobs, modes, strict=True) if blank else ():
            own = {header: text for header, text in self.modes.get(mode, NO_LABELS).items() if text}
            rows.append({**blank, **self.jobs[job], **own})
        return rows


def _blanks(labels: Iterable[Labels]) -> dict[str, str]:
    return {header: "" for each in labels for header in each}
