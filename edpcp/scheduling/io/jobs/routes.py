"""A table of routes, which gives each type or job its steps. A job's own rows then only say how far it has got."""

from __future__ import annotations

from collections.abc import Collection, Iterable
from dataclasses import replace

from edpcp.scheduling.io.columns.fields import Fields
from edpcp.scheduling.io.columns.layout import Entry
from edpcp.scheduling.io.context import Reading
from edpcp.scheduling.io.jobs.named_rows import JobRows
from edpcp.scheduling.io.jobs.step_names import in_numbered_order, with_visits_apart
from edpcp.scheduling.io.jobs.steps import RouteCollector, StepRows
from edpcp.scheduling.shop.builder import ShopBuilder
from edpcp.scheduling.shop.guesses import Guess
from edpcp.scheduling.shop.names import Names, look_alikes, units_among
from edpcp.scheduling.shop.records import Mode, Status, step_key
from edpcp.scheduling.shop.settings import check_size
from edpcp.support.wording import LONG_LIST, some


class Routes:
    """The routes in a table. A job finds its own by the field `routed_by`, which is "type" or "job"."""

    def __init__(self, fields: Fields, routed_by: str, builder: ShopBuilder, reading: Reading) -> None:
        self._table, self._routed_by, self._reading = fields.layout.table.name, routed_by, reading
        steps = RouteCollector(fields, builder, reading)
        for entry in with_visits_apart(fields.layout.entries(fields.cells), reading, owner=str.casefold):
            steps.add(entry.job.casefold(), entry)
        steps.check_named()
        self._routes = in_numbered_order(steps.routes(), reading)  # by their names in lower case
        for step in (step for name in steps.ended for step in self._routes[name]):
            step.statuses = {Status.DONE}
        self._machines, self.rows_left_out = list(steps.machines), len(steps.left_out)
        self._names = Names([route[0].entry.job for route in self._routes.values()])
        builder.mention(self._machines, self._routes if routed_by == "type" else ())

    def with_visits_apart(self, entries: list[Entry]) -> list[Entry]:
        """Return a job table's entries, in which a step's name comes twice only if some route has it twice."""
        known = {step_key(step.name) for steps in self._routes.values() for step in steps}
        apart = with_visits_apart(entries, replace(self._reading, notes=[]))  # The routes' own notes say enough.
        return [new if step_key(new.operation) in known else old for old, new in zip(entries, apart, strict=True)]

    def match(self, jobs: Collection[JobRows], job_table: str) -> None:
        """Spell each job's type as the routes do, check the shop's size, and remark on the routes that no job uses."""
        if alike := look_alikes(self._names.names):
            names = " and ".join(map(repr, alike))
            self._reading.notes.append(f"{names} were read as different routes. If they are one, spell them alike.")
        for job in jobs:
            if self._routed_by == "type" and "type" in job.facts and job.get("type").casefold() not in self._routes:
                job.facts["type"] = job.facts["type"]._replace(value=self._names.spelling(job.get("type")))
        used = [self._name_for(job).casefold() for job in jobs]
        operations = sum(len(self._routes.get(name, ())) for name in used)
        check_size(job_table, len(jobs), operations, len(self._machines), operations)
        self._note_spare_routes(set(used), job_table)

    def _note_spare_routes(self, used: set[str], job_table: str) -> None:
        """The shortest come first, since a step whose route is misspelt forms a route of its own."""
        spare = sorted((route for name, route in self._routes.items() if name not in used), key=len)
        if not spare:
            return
        names = some((route[0].entry.job for route in spare), LONG_LIST)
        self._reading.left_out.append(f"the routes that no job uses ({names})")
        if self._reading.matrices and self._routed_by == "job":
            self._reading.notes.append(f"{job_table} does not list {names} of {self._table}, so the plan lacks that.")
        else:
            self._reading.guess(
                Guess.SPARE_ROUTES,
                f"No job uses these routes of {self._table}: {names}. If one is part of another, spell them alike.",
            )

    def route_of(self, job: JobRows, progress: list[StepRows]) -> list[StepRows]:
        """Return a copy of a job's route. `progress` are its own rows, which may name a step's status and machine."""
        if any(step.is_past and not step.name for step in progress):
            return []
        name, fault = self._name_for(job), self._reading.fault
        if name.casefold() not in self._routes:
            cause = f"the routes have no {self._routed_by} {name!r}.{self._names.hint(name)}"
            fault(job, self._routed_by, cause if name else "it is blank")
            return []
        route = {step_key(step.name): replace(step) for step in self._routes[name.casefold()]}
        for own in progress:
            key = step_key(own.name) if own.name or len(route) > 1 else next(iter(route))
            if key in route:
                self._apply(own, route[key])
            elif own.name:
                fault(own.entry, "operation", f"the route of {name!r} has no operation {own.name!r}")
            elif own.starts or own.entry.machine:
                cause = "the route has several steps; say which in a column called operation"
                fault(own.entry, "started" if own.starts else "machine", cause)
        steps = list(route.values())
        begun = (k for k, step in enumerate(steps) if step.starts or step.status in (Status.DONE, Status.RUNNING))
        for step in steps[: max(begun, default=0)]:
            step.statuses = {Status.DONE}
        return steps

    def _name_for(self, job: JobRows) -> str:
        return self._names.spelling(job.name) if self._routed_by == "job" else job.get("type", "")

    def _apply(self, own: StepRows, step: StepRows) -> None:
        """Give a route's step the status in a job's own rows, and keep only the machines that those name."""
        if not (step.starts or step.is_past) and (own.starts or own.status is not Status.OPEN):
            step.statuses, step.starts, step.done = own.statuses, own.starts, own.done
        if not (named := {mode.machine: mode.origin for mode in own.modes.values() if mode.machine}):
            return
        modes, known = list(step.modes.values()), _machines_of(step.modes.values())
        for name, unit in units_among(named, self._reading.counts).items():
            if known.find(name) is None:
                modes += [each._replace(machine=name) for each in modes if each.machine == known.spelling(unit.station)]
        known = _machines_of(modes)
        for name in (name for name in named if known.find(name) is None):
            cause = f"the route does this step on {some(known.names) or 'no machine'}, not on {name!r}"
            self._reading.fault(named[name], "machine", cause)
        wanted = set(map(known.spelling, named))
        step.modes = {mode.means: mode for mode in [each for each in modes if each.machine in wanted] or modes}
        step.starts = [start._replace(machine=known.spelling(start.machine)) for start in step.starts]


def _machines_of(modes: Iterable[Mode]) -> Names:
    return Names(list(dict.fromkeys(mode.machine for mode in modes if mode.machine)))
