"""What the terminal and the page say about how an input was read.

A reading is the account that `edpcp.check` returns. That of a shop built in Python has no tables.
"""

from __future__ import annotations

from typing import Any

from edpcp.report.render.parts import Content, Facts, TextTable, figure, table_of
from edpcp.scheduling.shop.clock import UNITS
from edpcp.support.wording import counted, named, some

Reading = dict[str, Any]
_IN_A_LINE = 12  # columns, machines or closed spans
_CALENDARS = 4
_LOADS = {"loads": ("machine", "machines'"), "resource_loads": ("resource", "people's and tools'")}


def is_of_files(reading: Reading) -> bool:
    """Say whether any table or file was read. None was for a built-in problem, or one that was built in Python."""
    return bool(reading.get("tables") or reading.get("files"))


def reading_content(reading: Reading) -> Content:
    """Return the whole account, with a table of each source's columns and one of the machines."""
    reading = _with_work_in_hours(reading)
    goal = f"{reading['sense']}imise the {reading['objective']}"
    if "jobs" not in reading:
        return Content(f"{reading['problem']}: {goal}", [], [], _program(reading), reading["notes"])
    tables = [*map(_columns, reading["tables"]), *(_loads(reading, kind) for kind in _LOADS if reading.get(kind))]
    units, word = reading.get("units", 0), "task" if reading.get("project") else "job"
    size = shop_size(reading["jobs"], reading["operations"], reading["machines"], units, word)
    title = f"{reading['problem']}: {size}"
    facts = [("Goal", goal), *policy_facts(reading), *_shop(reading)]
    return Content(title, [], tables, facts, reading["notes"])


def reading_facts(reading: Reading) -> Facts:
    """Return the account in a few lines, to stand beneath a result."""
    if "jobs" not in reading:
        return _program(reading)
    reading = _with_work_in_hours(reading)
    machines = {load["machine"] for load in reading["loads"]}
    facts = [("Read", f"the {_source(table)}: {_columns_in_a_line(table, machines)}") for table in reading["tables"]]
    columns = (column for table in reading["tables"] for column in table["columns"])
    unused = list(dict.fromkeys(column["name"] for column in columns if column["meaning"] is None))
    facts += _shop(reading, unused)
    for kind, (name, _) in _LOADS.items():
        by = "work" if any(load["share"] is None for load in reading.get(kind, [])) else "share"
        if busiest := sorted(reading.get(kind, []), key=lambda load: -load[by]):
            loads = (f"{load[name]} {_share(load) if by == 'share' else figure(load[by])}" for load in busiest)
            facts.append(("Load" if by == "share" else "Work", some(loads, _IN_A_LINE)))
    return facts


def _with_work_in_hours(reading: Reading) -> Reading:
    """Under shifts, a day of work in the account is 24 hours, which a reader would take for one shift."""
    if reading.get("unit") not in ("days", "weeks") or not any(each["shifts"] for each in reading["calendars"]):
        return reading
    hours = UNITS[reading["unit"]] / UNITS["hours"]
    loads = {
        kind: [each | {name: each[name] and each[name] * hours for name in ("work", "open")} for each in reading[kind]]
        for kind in _LOADS.keys() & reading.keys()
    }
    return reading | loads | {"unit": "hours"}


def policy_facts(reading: Reading) -> Facts:
    """Return the row that says why a shop has its policy. A result from an earlier release has none."""
    reason = reading.get("policy_reason")
    return [("Policy", f"{reading['policy']}, since {reason}")] if reason else []


def shop_size(jobs: int, operations: int, machines: int, units: int = 0, word: str = "job") -> str:
    """Write the size of a shop, as in "3 jobs with 7 operations on 2 machines, with 4 people or tools"."""
    steps = f" with {operations:,} operations" if operations > jobs else ""
    places = f" on {counted(machines, 'machine')}" if machines else ""
    crews = f", with {units:,} {'person or tool' if units == 1 else 'people or tools'}" if units else ""
    return f"{counted(jobs, word)}{steps}{places}{crews}"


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


def calendar_in_words(calendar: Reading) -> str:
    """Return the shifts and the closed spans of one of an account's calendars."""
    closed = f"; closed {some(calendar['closed'], _IN_A_LINE)}" if calendar["closed"] else ""
    return f"{calendar['shifts'] or 'around the clock'}{closed}"


def _calendars(calendars: list[dict[str, Any]]) -> Facts:
    texts = []
    for calendar in calendars[:_CALENDARS]:
        whose = f"{some(calendar['machines'])}: " if len(calendars) > 1 else ""
        texts.append(whose + calendar_in_words(calendar))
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


def _loads(reading: Reading, kind: str) -> TextTable:
    (name, whose), loads = _LOADS[kind], reading[kind]
    columns = {name.title(): [each[name] for each in loads]}
    columns |= {"Units": [f"{each['units']:,}" for each in loads]} if "units" in loads[0] else {}
    columns["Work"] = [figure(each["work"]) for each in loads]
    if reading["horizon"]["end"] is not None:
        columns |= {"Open": [figure(each["open"]) for each in loads], "Load": list(map(_share, loads))}
    unit = f", in {reading['unit']}" if reading["unit"] else ""
    return table_of(f"The {whose} mean work{unit}", columns, 1)


def _share(load: dict[str, Any]) -> str:
    return "-" if load["share"] is None else f"{load['share']:,.0%}"
