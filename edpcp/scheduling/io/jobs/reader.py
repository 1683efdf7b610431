"""The jobs of a job table and their routes, with every fault reported by row and column."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from edpcp.scheduling.compiling.dates import DateReader, Dates
from edpcp.scheduling.compiling.waits import WaitReader
from edpcp.scheduling.io.cells import Cells
from edpcp.scheduling.io.columns.fields import Fields, columns_of, stated_basis
from edpcp.scheduling.io.columns.headers import JOB_FIELDS, ROUTE_FIELDS, Vocabulary
from edpcp.scheduling.io.columns.layout import Entry, Layout
from edpcp.scheduling.io.columns.meanings import enter_in_account
from edpcp.scheduling.io.context import Reading
from edpcp.scheduling.io.jobs.jobs import Fact, Job
from edpcp.scheduling.io.jobs.links import open_links, predecessors
from edpcp.scheduling.io.jobs.priorities import read_priorities
from edpcp.scheduling.io.jobs.projects import Project, as_jobs
from edpcp.scheduling.io.jobs.spare_routes import enter_spare_routes
from edpcp.scheduling.io.jobs.step_names import in_numbered_order, with_visits_apart
from edpcp.scheduling.io.jobs.steps import Step, Steps, step_key
from edpcp.scheduling.io.options import check_size
from edpcp.scheduling.shop.names import Names, Unit, look_alikes, units_among
from edpcp.scheduling.shop.shifts import closed_parts
from edpcp.support.errors import InputError
from edpcp.support.wording import some
from edpcp.tables import Table, text_of

_JOB_FIELDS = ("release", "due", "weight", "type", "release_sd", "due_sd", "after")


@dataclass
class JobTable:
    """The jobs that still have work. `lot` multiplies a job's durations, and is None where they are for the lot.

    `machines`, `types` and `names` are all that the tables mention, also for work that is complete. A name that
    stands for one machine of a station is among the `units`, and the station is among the `machines`.

    `stated_release` is each job's release before any wait holds it back. `is_chained` says whether any step follows
    another, counting work that is complete.
    """

    cells: Cells
    jobs: list[Job]
    dates: Dates
    weight: np.ndarray
    lot: np.ndarray | None
    after: tuple[tuple[int, ...], ...]
    machines: list[str]
    units: dict[str, Unit]
    types: list[str]
    names: list[str]
    rows_left_out: int
    project: Project
    stated_release: np.ndarray
    is_chained: bool

    @property
    def name(self) -> str:
        return self.cells.table.name


class JobReader:
    """Faults are left in the reading's list, unless they stop the reading."""

    def __init__(self, table: Table, routes: Table | None, reading: Reading) -> None:
        self._reading, self._options = reading, reading.options
        self._routed_by = ""  # the field by which a job finds its route, if there is a table of routes
        layout, route_layout = self._layouts(table, routes)
        self._per_piece = self._is_per_piece(layout, route_layout or layout)
        self._priorities = read_priorities(layout, reading)
        self._names = list(_JOB_FIELDS)  # the fields to read for each job
        numeric = layout.numeric_columns()
        if self._per_piece:
            self._names.append("quantity")
            numeric.add(layout.columns["quantity"])
        if self._priorities:
            self._names.append("priority")
        closed = [each for part in closed_parts(self._options.closed) for each in part]
        self._cells = reading.cells(layout.table, numeric, [self._options.start, self._options.due, *closed])
        self._fields = Fields(layout, self._cells, reading)
        self._route_fields = None
        if routes and route_layout:
            self._route_fields = Fields(route_layout, reading.cells(routes, route_layout.numeric_columns()), reading)
        self._all_fields = [each for each in (self._route_fields, self._fields) if each]
        unit = self._options.unit or next(filter(None, (each.stated_unit() for each in self._all_fields)), None)
        for each in self._all_fields:
            each.unit = unit
        unread = {"quantity", "priority"} - set(self._names)
        if not columns_of(route_layout or layout, ("wait",)):
            unread.add("finished")
        enter_in_account(self._fields, reading, unread=unread, more=self._project.uses)
        if self._route_fields:
            owner = {self._route_fields.layout.columns["type"]: self._routed_by}
            enter_in_account(self._route_fields, reading, more=owner)

    def _layouts(self, table: Table, routes: Table | None) -> tuple[Layout, Layout | None]:
        options, route_layout = self._options, None
        chosen = options.job_columns()
        vocabulary = Vocabulary(JOB_FIELDS, chosen)
        if routes is not None:
            for_routes = Vocabulary(ROUTE_FIELDS, options.columns_among(ROUTE_FIELDS)).within(routes.header)
            self._routed_by = "type"
            if (header := _job_column_alone(routes, for_routes, vocabulary)) is not None:
                for_routes = Vocabulary(ROUTE_FIELDS, {**for_routes.chosen, "type": header})
                self._routed_by = "job"
            route_layout = Layout(routes, for_routes, self._reading, owner="type")
            _check_size(route_layout)
            own = vocabulary.within(table.header).chosen
            needed = {name: text for name, text in chosen.items() if name in own or name not in for_routes.chosen}
            vocabulary = Vocabulary(JOB_FIELDS, needed)
        self._project = as_jobs(table, vocabulary.columns(table.name, table.header), self._reading)
        layout = Layout(self._project.table, vocabulary, self._reading, routed=self._routed_by)
        _check_size(layout)
        return layout, route_layout

    def _is_per_piece(self, layout: Layout, timed: Layout) -> bool:
        stated, asked, name = stated_basis(timed), self._options.per, layout.table.name
        if "quantity" not in layout.columns:
            if asked == "piece":
                raise InputError(
                    f"{name} has no one quantity column, which --per needs; name it with --column quantity=NAME"
                )
            if stated == "piece" and not asked:
                self._reading.notes.append(
                    "The durations are for each piece, but there is no one quantity column, so each job is one piece. "
                    "Name the column with --column quantity=NAME."
                )
            return False
        if stated and asked and stated != asked:
            raise InputError(
                f"{timed.table.name}: its header gives durations for each {stated}; leave out --per {asked}"
            )
        quantities = {text_of(Cells.raw(row, layout.columns["quantity"])) for row in layout.table.rows}
        if not (stated or asked) and quantities - {"", "1"}:
            column = layout.table.header[layout.columns["quantity"]]
            self._reading.notes.append(
                f"A duration was read as that of the whole lot, so {column!r} was not used. "
                "Say which it is with --per piece or --per lot."
            )
        return (stated or asked) == "piece"

    def read(self) -> JobTable:
        routes, machines = self._read_routes()
        steps, everyone = Steps(self._fields, self._reading), dict[str, Job]()
        for entry in self._entries(routes):
            job = everyone.setdefault(entry.job, Job(entry.job))
            if not job.entries or job.entries[-1].row is not entry.row:
                job.entries.append(entry)
            steps.add(entry.job, entry, timed=routes is None)
        own_steps = steps.routes()
        if routes is None:
            steps.check_named()
            own_steps = in_numbered_order(own_steps, self._reading)
        for name in steps.ended:
            own_steps[name] = [Step("", everyone[name].entries[0], statuses={"done"})]
        self._read_facts(everyone, own_steps, routed=routes is not None)
        if routes is not None and self._route_fields:
            self._spell_types(everyone, routes)
            used = [self._route_name(job).casefold() for job in everyone.values()]
            operations = sum(len(routes.get(name, ())) for name in used)
            check_size(self._cells.table.name, len(everyone), operations, len(machines), operations)
            enter_spare_routes(routes, set(used), self._route_fields.layout.table.name, self._reading)
        for job in everyone.values():
            job.route = own_steps[job.name] if routes is None else self._follow(job, routes, own_steps[job.name])
        jobs = [job for job in everyone.values() if job.steps]
        if not jobs:
            self._cells.finish()
            lack = "no work left: all is done" if everyone else "no jobs"
            raise InputError(f"{self._cells.table.name} has {lack}")
        types = list(routes or ()) if self._routed_by == "type" else []
        stations, units = self._stations(machines or list(steps.machines), steps.machines)
        linked = predecessors(jobs, everyone, self._cells)
        after = open_links(jobs, linked, self._cells)
        weight = np.array([self._weight(job) for job in jobs])
        lot = np.array([self._needed(job, "quantity") for job in jobs]) if self._per_piece else None
        dates = DateReader(jobs, self._fields, self._reading).read()
        table = JobTable(
            cells=self._cells,
            jobs=jobs,
            after=after,
            weight=weight,
            lot=lot,
            dates=WaitReader(self._fields, dates, self._reading).held_back(jobs, linked),
            machines=stations,
            units=units,
            types=[*types, *(job.get("type") for job in everyone.values() if job.get("type"))],
            names=list(everyone),
            rows_left_out=len(steps.left_out),
            project=self._project,
            stated_release=dates.release,
            is_chained=any(linked.values()) or any(len(job.route) > 1 for job in everyone.values()),
        )
        self._cells.check_zones()
        self._reading.notes += self._cells.zone_notes()
        return table

    def _stations(self, machines: list[str], in_job_rows: Iterable[str]) -> tuple[list[str], dict[str, Unit]]:
        """Return the machines with each unit's station in its place, and the units. The job table's spelling holds."""
        units = units_among([*machines, *in_job_rows], self._reading.counts)
        plain = Names([name for name in machines if name not in units])
        units = {name: unit._replace(station=plain.spelling(unit.station)) for name, unit in units.items()}
        return list(dict.fromkeys(units[name].station if name in units else name for name in machines)), units

    def _entries(self, routes: dict[str, list[Step]] | None) -> list[Entry]:
        """Beside a table of routes, a job's rows can name a step twice only if some route has it twice."""
        entries = list(self._fields.layout.entries(self._cells))
        if routes is None:
            return with_visits_apart(entries, self._reading)
        known = {step_key(step.name) for steps in routes.values() for step in steps}
        apart = with_visits_apart(entries, Reading(self._options))  # The routes' own notes say all that matters.
        return [new if step_key(new.operation) in known else old for old, new in zip(entries, apart, strict=True)]

    def _read_routes(self) -> tuple[dict[str, list[Step]] | None, list[str]]:
        """Return the route of each type, by its name in lower case, and the machines in them."""
        if (fields := self._route_fields) is None:
            return None, []
        steps = Steps(fields, self._reading)
        for entry in with_visits_apart(fields.layout.entries(fields.cells), self._reading, owner=str.casefold):
            steps.add(entry.job.casefold(), entry)
        steps.check_named()
        return in_numbered_order(steps.routes(), self._reading), list(steps.machines)

    def _spell_types(self, jobs: dict[str, Job], routes: dict[str, list[Step]]) -> None:
        """Give each job's type as the routes spell it, where it differs in more than case."""
        self._types = Names([steps[0].entry.job for steps in routes.values()])
        if alike := look_alikes(self._types.names):
            names = " and ".join(map(repr, alike))
            self._reading.notes.append(f"{names} were read as different routes. If they are one, spell them alike.")
        for job in jobs.values():
            if self._routed_by == "type" and "type" in job.facts and job.get("type").casefold() not in routes:
                job.facts["type"] = job.facts["type"]._replace(value=self._types.spelling(job.get("type")))

    def _route_name(self, job: Job) -> str:
        return self._types.spelling(job.name) if self._routed_by == "job" else job.get("type", "")

    def _read_facts(self, jobs: dict[str, Job], steps: dict[str, list[Step]], *, routed: bool) -> None:
        for job in jobs.values():
            # Of a job that is complete, only the type still matters.
            complete = all(step.complete and not (routed and step.name) for step in steps[job.name])
            for name in ["type"] if complete else self._names:
                for entry in job.entries:
                    if name in entry.columns and (value := self._fields.value(entry, name)) is not None:
                        self._add_fact(job, name, Fact(value, entry))

    def _add_fact(self, job: Job, name: str, fact: Fact) -> None:
        earlier = job.facts.setdefault(name, fact)
        if earlier.value != fact.value:
            here, there = (self._cells.text(each.entry.row, each.entry.columns[name]) for each in (fact, earlier))
            cause = (
                f"job {job.name!r} has {here} here, but {there} in row {earlier.entry.row.line}; a job has one {name}"
            )
            self._cells.fault(fact.entry.row, fact.entry.columns[name], cause)

    def _follow(self, job: Job, routes: dict[str, list[Step]], progress: list[Step]) -> list[Step]:
        """Return a job's route from its type's. Its own rows may say how far it has got, and on which machine."""
        if any(step.complete and not step.name for step in progress):
            return []
        kind = self._route_name(job)
        if kind.casefold() not in routes:
            hint = self._types.hint(kind)
            cause = f"the routes have no {self._routed_by} {kind!r}.{hint}" if kind else "it is blank"
            job.fault(self._cells, self._routed_by, cause)
            return []
        route = {step_key(step.name): replace(step) for step in routes[kind.casefold()]}
        reached = 0
        for own in progress:
            key = step_key(own.name) if own.name or len(route) > 1 else next(iter(route))
            if key in route:
                self._apply(own, route[key])
                if own.starts or own.statuses & {"done", "running"}:  # The steps before it are behind the job.
                    reached = max(reached, list(route).index(key))
            elif own.name:
                self._entry_fault(own.entry, "operation", f"the route of {kind!r} has no operation {own.name!r}")
            elif own.starts or own.entry.machine:
                field = "started" if own.starts else "machine"
                self._entry_fault(
                    own.entry, field, "the route has several steps; say which in a column called operation"
                )
        for step in list(route.values())[:reached]:
            step.statuses = {"done"}
        return list(route.values())

    def _apply(self, own: Step, step: Step) -> None:
        step.statuses, step.starts, step.done = own.statuses, own.starts, own.done
        if not (named := {name: each.entry for name, each in own.alternatives.items() if name}):
            return
        known = Names(list(step.alternatives))
        for name, unit in units_among(named, self._reading.counts).items():
            if known.find(name) is None and known.find(unit.station) is not None:
                step.alternatives = step.alternatives | {name: step.alternatives[known.spelling(unit.station)]}
        known = Names(list(step.alternatives))
        for name in (name for name in named if known.find(name) is None):
            cause = f"the route does this step on {some(step.alternatives)}, not on {name!r}"
            self._entry_fault(named[name], "machine", cause)
        wanted = set(map(known.spelling, named))
        if kept := {name: each for name, each in step.alternatives.items() if name in wanted}:
            step.alternatives = kept
        step.starts = [
            each._replace(entry=each.entry._replace(machine=known.spelling(each.entry.machine))) for each in own.starts
        ]

    def _entry_fault(self, entry: Entry, name: str, cause: str) -> None:
        self._cells.fault(entry.row, entry.columns.get(name), cause)

    def _needed(self, job: Job, name: str) -> float:
        if job.is_blank(name):
            job.fault(self._cells, name, "it is blank")
        return job.get(name, 1.0)

    def _weight(self, job: Job) -> float:
        if not self._priorities:
            return self._needed(job, "weight")
        if (priority := job.get("priority")) is None:
            self._reading.notes.append("A job with a blank priority has a weight of 1.")
            return 1.0
        if priority.casefold() not in self._priorities:
            job.fault(self._cells, "priority", f"--weights gives no weight for {priority!r}")
        return self._priorities.get(priority.casefold(), 1.0)


def _job_column_alone(routes: Table, for_routes: Vocabulary, for_jobs: Vocabulary) -> str | None:
    """Return the header of the routes' job column, if they have one and no column of types."""
    if "type" in for_routes.columns(routes.name, routes.header):
        return None
    named = [(found[1], text) for text in routes.header if (found := for_jobs.meaning(text)) and found[0] == "job"]
    return min(named)[1] if named else None


def _check_size(layout: Layout) -> None:
    table, columns = layout.table, layout.columns
    if not table.rows:
        raise InputError(f"{table.name} has a header but no {layout.owner}s")

    def distinct(*names: str) -> int:
        cells = ([str(Cells.raw(row, columns.get(name))) for row in table.rows] for name in names)
        return len(set(zip(*cells, strict=True)))

    jobs, machines = distinct(layout.owner), len(layout.machines) or distinct("machine")
    operations = distinct(layout.owner, "operation") if "operation" in columns else jobs
    pairs = operations * machines if layout.machines or operations == jobs else len(table.rows)
    check_size(table.name, jobs, operations, machines, pairs)
