"""What the terminal and the page say about how an input was read.

A reading is the account that `edpcp.check` returns. That of a shop built in Python has no tables.
"""

from __future__ import annotations

from typing import Any

from edpcp.report.render.parts import Content, Facts, TextTable, figure
from edpcp.support.wording import counted, named, some

Reading = dict[str, Any]
_IN_A_LINE = 12  # columns, machines or closed spans
_CALENDARS = 4


def is_of_files(reading: Reading) -> bool:
    """Say whether any table or file was read. None was for a built-in problem, or one that was built in Python."""
    return bool(reading.get("tables") or reading.get("files"))


def reading_content(reading: Reading) -> Content:
    """Return the whole account, with a table of each source's columns and one of the machines."""
    goal = f"{reading['sense']}imise the {reading['objective']}"
    if "jobs" not in reading:
        return Content(f"{reading['problem']}: {goal}", [], [], _program(reading), reading["notes"])
    tables = [*map(_columns, reading["tables"]), _loads(reading)]
    title = f"{reading['problem']}: {shop_size(reading['jobs'], reading['operations'], reading['machines'])}"
    facts = [("Goal", goal), *policy_facts(reading), *_shop(reading)]
    return Content(title, [], tables, facts, reading["notes"])


def reading_facts(reading: Reading) -> Facts:
    """Return the account in a few lines, to stand beneath a result."""
    if "jobs" not in reading:
        return _program(reading)
    machines = {load["machine"] for load in reading["loads"]}
    facts = [("Read", f"the {_source(table)}: {_columns_in_a_line(table, machines)}") for table in reading["tables"]]
    columns = (column for table in reading["tables"] for column in table["columns"])
    unused = list(dict.fromkeys(column["name"] for column in columns if column["meaning"] is None))
    by = "work" if any(load["share"] is None for load in reading["loads"]) else "share"
    busiest = sorted(reading["loads"], key=lambda load: -load[by])
    loads = (f"{load['machine']} {_share(load) if by == 'share' else figure(load[by])}" for load in busiest)
    return [*facts, *_shop(reading, unused), ("Load" if by == "share" else "Work", some(loads, _IN_A_LINE))]


def policy_facts(reading: Reading) -> Facts:
    """Return the row that says why a shop has its policy. A result from an earlier release has none."""
    reason = reading.get("policy_reason")
    return [("Policy", f"{reading['policy']}, since {reason}")] if reason else []


def shop_size(jobs: int, operations: int, machines: int) -> str:
    """Write the size of a shop, as in "3 jobs with 7 operations on 2 machines"."""
    steps = f" with {operations:,} operations" if operations > jobs else ""
    return f"{counted(jobs, 'job')}{steps} on {counted(machines, 'machine')}"


def _program(reading: Reading) -> Facts:
    facts = [("Read", ", ".join(reading["files"].values()))] if reading.get("files") else []
    for number, stage in enumerate(reading.get("stages", ()), 1):
        size = (
            f"{counted(stage['variables'], 'variable')} ({stage['integer']:,} integer), {counted(stage['rows'], 'row')}"
        )
        facts.append((f"Stage {number}", size))
    return facts + ([("Random", counted(reading["random_entries"], "figure"))] if "random_entries" in reading else [])


def _shop(reading: Reading, unused: list[str] | None = None) -> Facts:
    left_out = list(reading["left_out"])
    if unused:
        left_out.insert(0, f"the {named('column', unused, _IN_A_LINE)}")
    facts = [("Left out", "; ".join(left_out))] if left_out else []
    facts += [("Taken", text) for text in reading["taken"]]
    horizon, unit = reading["horizon"], f"; work is in {reading['unit']}" if reading["unit"] else ""
    end = f" to the last due date, {horizon['end_time']}" if horizon["end_time"] else ", with no due date"
    return [*facts, ("Horizon", f"from {horizon['start_time']}{end}{unit}"), *_calendars(reading["calendars"])]


def _calendars(calendars: list[dict[str, Any]]) -> Facts:
    texts = []
    for calendar in calendars[:_CALENDARS]:
        whose = f"{some(calendar['machines'])}: " if len(calendars) > 1 else ""
        closed = f"; closed {some(calendar['closed'], _IN_A_LINE)}" if calendar["closed"] else ""
        texts.append(f"{whose}{calendar['shifts'] or 'around the clock'}{closed}")
    if len(calendars) > _CALENDARS:
        texts.append(f"and {len(calendars) - _CALENDARS:,} more")
    return [("Calendar", text) for text in texts]


def _source(table: dict[str, Any]) -> str:
    sheet = f", sheet {table['sheet']}" if table["sheet"] else ""
    return f"{table['role']} from {table['source']}{sheet} ({counted(table['rows'], 'row')})"


def _columns_in_a_line(table: dict[str, Any], machines: set[str]) -> str:
    def shown(name: str, meaning: str) -> str:
        if name.casefold() == meaning:
            return name
        return f"{name or 'the first column'} as {'a machine' if name in machines else meaning}"

    return some((shown(each["name"], each["meaning"]) for each in table["columns"] if each["meaning"]), _IN_A_LINE)


def _columns(table: dict[str, Any]) -> TextTable:
    rows = [
        [each["name"] or "(no header)", each["meaning"] or "not used", each["unit"] or ""] for each in table["columns"]
    ]
    return TextTable(f"The {_source(table)}", ["Column", "Read as", "Unit"], rows, 3)


def _loads(reading: Reading) -> TextTable:
    header = ["Machine", "Work", "Open", "Load"] if reading["horizon"]["end"] is not None else ["Machine", "Work"]
    rows = [[each["machine"], figure(each["work"]), figure(each["open"]), _share(each)] for each in reading["loads"]]
    unit = f", in {reading['unit']}" if reading["unit"] else ""
    return TextTable(f"The machines' mean work{unit}", header, [row[: len(header)] for row in rows], 1)


def _share(load: dict[str, Any]) -> str:
    return "-" if load["share"] is None else f"{load['share']:,.0%}"
