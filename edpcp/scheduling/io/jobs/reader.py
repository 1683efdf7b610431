"""Reading a job table, and any table of routes beside it, into the records of a shop."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

from edpcp.scheduling.io.cells import Cells
from edpcp.scheduling.io.columns.fields import Fields, columns_of, has_only_rates, stated_basis
from edpcp.scheduling.io.columns.layout import Layout
from edpcp.scheduling.io.columns.machine_lists import is_exported, names_a_crew
from edpcp.scheduling.io.columns.meanings import enter_in_account, loose_header
from edpcp.scheduling.io.context import FoundTable, Reading
from edpcp.scheduling.io.headers import JOB_FIELDS, JOB_ROUTE_FIELDS, ROUTE_FIELDS, Vocabulary
from edpcp.scheduling.io.jobs.links import links_of
from edpcp.scheduling.io.jobs.named_rows import FieldValue, JobRows
from edpcp.scheduling.io.jobs.past_work import ends_of, start_of, wait_after
from edpcp.scheduling.io.jobs.priorities import read_priorities
from edpcp.scheduling.io.jobs.projects import as_jobs
from edpcp.scheduling.io.jobs.routes import Routes
from edpcp.scheduling.io.jobs.step_names import in_numbered_order, with_visits_apart
from edpcp.scheduling.io.jobs.steps import RouteCollector, StepRows
from edpcp.scheduling.io.options import TableLayout
from edpcp.scheduling.shop.builder import ShopBuilder
from edpcp.scheduling.shop.clock import like_a_date
from edpcp.scheduling.shop.guesses import Guess
from edpcp.scheduling.shop.names import Names
from edpcp.scheduling.shop.provenance import ShopSource
from edpcp.scheduling.shop.records import JobData, LinkKind, Mode, Operation, ShopData, Status
from edpcp.scheduling.shop.settings import check_size
from edpcp.scheduling.shop.shifts import closed_parts
from edpcp.support.doubt import Ambiguity
from edpcp.support.errors import InputError
from edpcp.support.wording import counted, named, some
from edpcp.tables import Table, text_of

_READ_FOR_EACH_JOB = ("release", "due", "weight", "type", "release_sd", "due_sd", "after")


class JobReader:
    """Reads a job table, and its table of routes if it has one.

    Making the reader settles what the columns mean, and `add_to` then reads the rows. Faults go to the reading's list,
    unless they stop the reading. `unit` is the shop's unit of time, from the options or else from the tables.
    """

    def __init__(self, table: Table, routes: Table | None, reading: Reading) -> None:
        self._reading, self._settings = reading, reading.settings
        self._steps: dict[Operation, StepRows] = {}
        self._rows_left_out = 0
        self._routed_by = ""  # the field by which a job finds its route, if there is a table of routes
        layout, route_layout = self._layouts(table, routes)
        self._per_piece = self._is_per_piece(layout, route_layout or layout)
        self._priorities = read_priorities(layout, reading)
        self._names = list(_READ_FOR_EACH_JOB)  # the fields to read for each job
        numeric = layout.numeric_columns()
        if self._per_piece or ("quantity" in layout.columns and columns_of(route_layout or layout, ("rate",))):
            self._names.append("quantity")
            numeric.add(layout.columns["quantity"])
        if self._priorities:
            self._names.append("priority")
        closed = [each for part in closed_parts(self._settings.closed) for each in part]
        dates = [self._settings.start, self._settings.due, *closed]
        self._cells = reading.cells(layout.table, numeric, dates)
        self._fields = Fields(layout, self._cells, reading)
        self._progress = self._fields  # those of the table that says which steps are done
        self._route_fields = None
        if routes and route_layout:
            # The jobs' dates may show the order of day and month in the routes' starts.
            own = (Cells.raw(row, layout.columns.get(name)) for row in table.rows for name in ("release", "due"))
            examples = [*dates, *own] if "started" in route_layout.columns else []
            cells = reading.cells(routes, route_layout.numeric_columns(), examples)
            cells.zones = self._cells.zones
            self._route_fields = Fields(route_layout, cells, reading)
            if route_layout.columns.keys() & {"status", "job_status"}:
                self._progress = self._route_fields
        all_fields = [each for each in (self._route_fields, self._fields) if each]
        self.unit = self._settings.unit or next(filter(None, (each.stated_unit() for each in all_fields)), None)
        for each in all_fields:
            each.unit = self.unit
        unread = {"quantity", "priority"} - set(self._names)
        links = (text_of(Cells.raw(row, layout.columns.get("after"))) for row in layout.table.rows)
        if not (columns_of(route_layout or layout, ("wait",)) or any("+" in each for each in links)):
            unread.add("finished")
        enter_in_account(self._fields, reading, unread=unread, more=self.project.uses)
        reading.found["jobs"] = FoundTable(self._cells, layout.columns | self.project.columns, layout.machines)
        if self._route_fields and route_layout:
            owner = {route_layout.columns["type"]: self._routed_by}
            enter_in_account(self._route_fields, reading, unread=unread, more=owner)
            columns = {self._routed_by if name == "type" else name: k for name, k in route_layout.columns.items()}
            reading.found["routes"] = FoundTable(self._route_fields.cells, columns, route_layout.machines)

    def _layouts(self, table: Table, routes: Table | None) -> tuple[Layout, Layout | None]:
        reading, route_layout = self._reading, None
        chosen = reading.options.job_columns()
        vocabulary = reading.vocabulary(table, JOB_FIELDS, chosen)
        if routes is not None:
            names_steps = "operation" in vocabulary.within(table.header).columns(table.name, table.header, table.rows)
            for_routes, self._routed_by = route_vocabulary(routes, reading, may_have_progress=not names_steps)
            route_layout = Layout(routes, for_routes, reading, owner="type")
            _check_size(route_layout)
            own = vocabulary.within(table.header).chosen
            needed = {name: text for name, text in chosen.items() if name in own or name not in for_routes.chosen}
            vocabulary = reading.vocabulary(table, JOB_FIELDS, needed)
        columns = vocabulary.columns(table.name, table.header, table.rows)
        exported = "machine" in columns and "needs" not in columns and is_exported(table.header[columns["machine"]])
        if exported and (reading.options.layout == TableLayout.PROJECT or names_a_crew(table, columns["machine"])):
            others = {name: text for name, text in vocabulary.chosen.items() if name != "machine"}
            vocabulary = replace(vocabulary, chosen=others | {"needs": table.header[columns["machine"]]})
            columns = vocabulary.columns(table.name, table.header, table.rows)
        self.project = as_jobs(table, columns, reading)
        layout = Layout(self.project.table, vocabulary, self._reading, routed=self._routed_by)
        _check_size(layout)
        return layout, route_layout

    def _is_per_piece(self, layout: Layout, timed: Layout) -> bool:
        stated, asked, name = stated_basis(timed), self._settings.per, layout.table.name
        if "quantity" not in layout.columns:
            if asked == "piece" or has_only_rates(timed):
                cause = "--per" if asked == "piece" else "a rate"
                raise InputError(
                    f"{name} has no one quantity column, which {cause} needs; name it with --column quantity=NAME"
                )
            if stated == "piece" and not asked:
                self._reading.guess(
                    Guess.ONE_PIECE,
                    "The durations are for each piece, but there is no one quantity column, so each job is one piece. "
                    "Name the column with --column quantity=NAME.",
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

    def add_to(self, builder: ShopBuilder) -> None:
        """Add every job of the table, with its whole route."""
        jobs = self._read_jobs(builder)
        known = Names(list(jobs))
        for job in jobs.values():
            builder.add_job(data := self._job(job, known))
            for step in job.route:
                builder.add_operation(data, self._operation(step))
        if any(job.has_work and job.is_blank("release") for job in jobs.values()):
            self._reading.taken.append("A job with a blank release is available from the start.")
        if self._rows_left_out:
            self._reading.left_out.append(f"{counted(self._rows_left_out, 'row')} of work that is done or cancelled")
        self._note_placeholders()
        self._check_day_numbers([job for job in jobs.values() if job.has_work])

    def build(self, builder: ShopBuilder) -> ShopData:
        """Return the shop, once the other tables have added to it."""
        layout = self._fields.layout
        source = ShopSource(layout.table.name, frozenset(layout.columns), has_past_work=self._rows_left_out > 0)
        source = replace(source, is_project=layout.is_project)
        settings = replace(self._settings, unit=self.unit, per="piece" if self._per_piece else "lot")
        if self._reading.has_left_out_demands:
            settings = settings.for_machines(builder.stations(self._reading.counts)[0])
        shop = builder.build(source, settings, self._cells, self._reading)
        awaited = [operation for job in shop.open_jobs for _, operation in shop.awaited(job)]
        for each in (each for job in shop.open_jobs for each in shop.lagging(job)):
            if each.operation in self._steps and each.link.kind is LinkKind.START_TO_START:
                each.operation.began = start_of(self._steps[each.operation], self._progress)
            elif each.operation in self._steps:
                awaited.append(each.operation)
        ends, end_header = ends_of([self._steps[each] for each in awaited], self._progress, self._reading)
        for operation, end in zip(awaited, ends, strict=True):
            operation.finished = end
        headers = {"release": loose_header(layout, "release"), "finished": end_header}
        guessed = {field: header for field, header in headers.items() if header}
        return replace(shop, source=replace(source, guessed=guessed))

    def _read_jobs(self, builder: ShopBuilder) -> dict[str, JobRows]:
        reading, fields = self._reading, self._fields
        routes = self._route_fields and Routes(self._route_fields, self._routed_by, builder, reading)
        entries = list(fields.layout.entries(self._cells))
        steps, jobs = RouteCollector(fields, builder, reading, self.project.elapsed), dict[str, JobRows]()
        for entry in routes.with_visits_apart(entries) if routes else with_visits_apart(entries, reading):
            job = jobs.setdefault(entry.job, JobRows(entry.job))
            if not job.entries or job.entries[-1].row is not entry.row:
                job.entries.append(entry)
            steps.add(entry.job, entry, timed=routes is None)
        own_steps = steps.routes()
        if routes is None:
            steps.check_named()
            own_steps = in_numbered_order(own_steps, reading)
            builder.mention(steps.machines)
        for name in steps.ended:
            own_steps[name] = [StepRows("", jobs[name].entries[0], statuses={Status.DONE})]
        self._rows_left_out = len(steps.left_out) + (routes.rows_left_out if routes else 0)
        self._read_facts(jobs, own_steps, routed=routes is not None)
        if routes:
            routes.match(jobs.values(), fields.layout.table.name)
        for name, job in jobs.items():
            job.route = routes.route_of(job, own_steps[name]) if routes else own_steps[name]
        return jobs

    def _read_facts(self, jobs: dict[str, JobRows], steps: dict[str, list[StepRows]], *, routed: bool) -> None:
        for job in jobs.values():
            # Of a job that is complete, only the type still matters.
            has_ended = all(step.is_past and not (routed and step.name) for step in steps[job.name])
            for name in ["type"] if has_ended else self._names:
                for entry in job.entries:
                    if name in entry.columns and (value := self._fields.value(entry, name)) is not None:
                        self._add_fact(job, name, FieldValue(value, entry))

    def _add_fact(self, job: JobRows, name: str, fact: FieldValue) -> None:
        earlier = job.facts.setdefault(name, fact)
        if name in ("type", "priority") and earlier.value.casefold() == fact.value.casefold():
            return
        if earlier.value != fact.value:
            here, there = (self._cells.text(each.entry.row, each.entry.columns[name]) for each in (fact, earlier))
            cause = (
                f"job {job.name!r} has {here} here, but {there} in row {earlier.entry.row.line}; a job has one {name}"
            )
            self._cells.fault(fact.entry.row, fact.entry.columns[name], cause)

    def _job(self, job: JobRows, known: Names) -> JobData:
        if not job.has_work:
            return JobData(job.name, job, type=job.get("type", ""))
        return JobData(
            job.name,
            job,
            type=job.get("type", ""),
            release=job.time("release"),
            due=job.time("due"),
            release_sd=job.get("release_sd"),
            due_sd=job.get("due_sd"),
            weight=None if self._priorities else self._needed(job, "weight"),
            priority=job.get("priority"),
            quantity=self._needed(job, "quantity") if self._per_piece else job.get("quantity"),
            after=links_of(job, known, self.unit, self._reading),
        )

    def _needed(self, job: JobRows, name: str) -> float:
        if job.is_blank(name):
            self._reading.fault(job, name, "it is blank")
        return job.get(name, 1.0)

    def _operation(self, step: StepRows) -> Operation:
        modes = tuple(step.modes.values())
        if step.is_past and not modes:  # Its rows were left out, but the first still tells where it was done.
            modes = (Mode(step.entry.machine or None, {}, step.entry),)
        operation = Operation(step.name, step.entry, modes, step.status, tuple(step.starts))
        if step.status is Status.DONE:
            operation.wait, self._steps[operation] = wait_after(step, self._progress), step
        return operation

    def _note_placeholders(self) -> None:
        for column, texts in self._fields.placeholders.items():
            distinct = dict.fromkeys(texts.values())
            self._reading.notes.append(
                f"In the column {self._cells.table.header[column]!r}, {some(distinct, 3)} "
                f"{'were' if len(distinct) > 1 else 'was'} read as no date: {named('row', texts)}."
            )

    def _check_day_numbers(self, jobs: list[JobRows]) -> None:
        """Refuse releases and due dates that all look like dates that have lost their format, unless in a sure unit."""
        facts = [(job.facts[name], name) for job in jobs for name in ("release", "due") if name in job.facts]
        if not facts or not all(isinstance(fact.value, float) and like_a_date(fact.value) for fact, _ in facts):
            return
        first, name = facts[0]
        if self.unit not in (None, "days") and not (
            self._settings.unit or self._fields.units[first.entry.columns[name]]
        ):
            message = (
                f"{self._cells.table.name}: its times look like day numbers or bare dates; format them as dates, "
                f"or confirm with --unit {self.unit} that they are {self.unit}"
            )
            self._reading.faults.append(Ambiguity(message, {"--unit": str(self.unit)}))


def route_vocabulary(routes: Table, reading: Reading, *, may_have_progress: bool) -> tuple[Vocabulary, str]:
    """Return how to read the routes, and whether a job finds its own by "type" or by "job"."""

    def with_fields(fields: Mapping[str, str]) -> Vocabulary:
        stated = reading.options.columns_for("routes", fields)
        known = {name: header for name, header in stated.items() if name in fields}
        return reading.vocabulary(routes, fields, known).within(routes.header)

    own, plain = reading.options.own_columns("routes"), with_fields(ROUTE_FIELDS)
    for_jobs = reading.vocabulary(routes, JOB_FIELDS, reading.options.job_columns())
    header = own.get("job") or _job_column_alone(routes, plain, for_jobs)
    found = with_fields(JOB_ROUTE_FIELDS) if header and may_have_progress else plain
    named = own.keys() | (reading.stated_for(routes).columns or {}).keys()
    if unread := sorted(named & JOB_ROUTE_FIELDS.keys() - found.fields.keys()):
        raise InputError(
            f"{routes.name} can have the column {unread[0]} only if it lists the steps by job, and the job table "
            "has no column of operations. Otherwise the job table says how far each job has got"
        )
    return (replace(found, chosen={**found.chosen, "type": header}), "job") if header else (found, "type")


def _job_column_alone(routes: Table, for_routes: Vocabulary, for_jobs: Vocabulary) -> str | None:
    """Return the header of the routes' job column, if they have one and no column of types."""
    if "type" in for_routes.columns(routes.name, routes.header, routes.rows):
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
    is_a_matrix = layout.machines or (operations == jobs and not layout.is_project)
    pairs = operations * machines if is_a_matrix else len(table.rows)
    check_size(table.name, jobs, operations, machines, pairs)
