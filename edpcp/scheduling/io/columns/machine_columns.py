"""Which columns are machines, in a table that has a column for each."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Collection, Mapping

from edpcp.scheduling.io.cells import NO_VALUE, Cells
from edpcp.scheduling.io.columns.totals import is_total
from edpcp.scheduling.io.header_units import foreign_unit, split_unit
from edpcp.scheduling.io.headers import EXPORTED_RANK, Vocabulary, is_empty, key_of, words_of
from edpcp.scheduling.shop.notation import PLAIN_NUMBER
from edpcp.scheduling.shop.records import MODE_FIELDS
from edpcp.scheduling.shop.settings import MAX_MACHINES
from edpcp.scheduling.shop.written import amounts_in
from edpcp.support import doubt
from edpcp.support.errors import InputError
from edpcp.support.wording import some
from edpcp.tables import Table, formula_fault, text_of

CANNOT = {*NO_VALUE, "x"}  # in lower case, for a machine that cannot do a job
Columns = dict[str, int]
_NEVER_MACHINES = re.compile(
    r"(?i)^(qty|quantity|priority|notes?|comments?|customer|description|costs?|status|set-?up|lead|total|)$"
    r"|date$|^weight\b"
)
NUMBERED_MACHINE = re.compile(r"(?i)(m|machine|line|station)[ _#-]*(\d+|\b\w)")
_NUMBER = re.compile(r"[+-]?[\d.,:]+(e[+-]?\d+)? ?([a-z]{0,7}|h ?\d\dm?)")
# What a header names that ends in one of these words. Those before the bar do so wherever they stand.
_OTHER_FIGURES = {
    "a count": "qty quantity quantities units pieces pcs count headcount num | amount demand lots batches items parts "
    "orders pallets boxes copies cavities workers operators people staff employees machines sheets pages stock",
    "a rank": "rank ranking priority prio urgency importance rating | score tier grade class level position order",
    "a size": "size diameter | length width height depth thickness area volume weight mass distance capacity",
    "money": "price revenue profit margin penalty budget wage wages salary "
    "| value fee fees sales income cost costs bonus discount",
    "a rate": "hourly | rate rates throughput",
    "effort": "effort workload manhours complexity difficulty | work labour labor points load",
    "a label": "| id no nr number code index year month week",
}
_PHRASES = {
    "a rate": r".*\bper (s|sec|second|min|minute|h|hr|hour|d|day|shift|wk|week|month|year)s?\b",
    "a count": r"(number|no|nr) of\b|n \w\w",
    "effort": r".*\b(man|person|labou?r) (hours|days)(?! (cost|rate))",
}
_MAY_BE_MACHINES = (None, "a rank", "effort", "a label")  # No command offers the other kinds.
_LIMITS = {"start": "end", "begin": "end", "from": "to", "open": "close", "earliest": "latest"}  # of a span of time
_SYMBOL = re.compile(r"(^|_)[a-z](_|$)")  # as in p_j
_UNLIKE = 10  # Machines seldom differ by this factor in the time that they need.
_MOST_GAPS = 6  # between a header's words, at which to try parting a field from a machine


class MachineColumns:
    """Finds the machines among the columns that no field has taken.

    `columns` are those that already have a field. `names` are the machines that the user has listed, if any. A
    column that is `carried` as a label makes no other machine, though it may hold a figure of one. `why_none` is a
    sentence, where columns of numbers turn out to be no machines.
    """

    def __init__(
        self, table: Table, columns: Columns, vocabulary: Vocabulary, names: list[str] | None, carried: Collection[str]
    ) -> None:
        self._table, self._columns, self._names, self._carried = table, columns, names, carried
        self._found: dict[str, Columns] = {}  # by the machine's name without case or spaces
        self._shown: dict[str, str] = {}
        self._bare: list[str] = []  # machines whose header is their name alone
        self.notes: list[str] = []
        self.why_none = ""
        if repeated := [text for text, count in Counter(table.header).items() if text and count > 1]:
            raise InputError(f"{table.name}: the column {repeated[0]!r} appears twice; rename or remove one")
        for column in sorted(range(len(table.header)), key=lambda k: table.header[k] in carried):
            if column not in columns.values():
                self._consider(column, vocabulary)
            if names is None and len(self._shown) > MAX_MACHINES:
                raise InputError(
                    f"{table.name} has {len(table.header):,} columns, and those of numbers would be machines; the "
                    f"limit is {MAX_MACHINES:,} machines. List the machines with --machines A,B, or name the one "
                    "column of durations with --column duration=NAME"
                )

    def _consider(self, column: int, vocabulary: Vocabulary) -> None:
        text, names = self._table.header[column], self._names or ()
        listed = text in names
        field, name = "", text
        if not listed:
            words, unit = split_unit(text)
            name = words if unit else text
            field, name = _field_and_machine(name, vocabulary) or ("", name)
        if text in self._carried and name not in names and not (field and (key_of(name) or name) in self._found):
            return
        other = _NEVER_MACHINES.search(name) and name not in names
        if other or not (field or listed or NUMBERED_MACHINE.fullmatch(name) or holds_numbers(self._table, column)):
            return
        if not field:
            self._bare.append(name)
        self._found.setdefault(key_of(name) or name, {}).setdefault(field or "duration", column)
        if field in ("", "duration", "low"):
            self._shown[key_of(name) or name] = name

    def read(self) -> dict[str, Columns]:
        """Return the columns of each machine."""
        table, found, shown, names = self._table, self._found, self._shown, self._names
        if names is None:
            self.why_none = self._other_figures() or self._why_not_machines()
            if self.why_none:
                return {}
            self._check_clear()
        keys = list(shown) if names is None else [key_of(name) or name for name in names]
        if unknown := [name for name, key in zip(names or (), keys, strict=False) if key not in shown]:
            raise InputError(f"{table.name} has no column of durations for the machine {unknown[0]!r}")
        stray = [column for key in found.keys() - shown.keys() for column in found[key].values()]
        if keys and stray:
            raise InputError(
                f"{table.name}: the column {table.header[min(stray)]!r} is for no machine "
                f"of {some(shown.values())}; rename or remove it"
            )
        machines = {shown[key]: self._columns | found[key] for key in keys}
        free = [name for name, each in machines.items() if "cost" not in each]
        if 0 < len(free) < len(machines):
            raise InputError(
                f"{table.name}: some machines have a cost column, but {free[0]!r} has none; add 'cost {free[0]}'"
            )
        return machines

    def _why_not_machines(self) -> str:
        """Say why the table has no column for each machine, though it has numbers; or return ""."""
        if not self._shown:
            return ""
        headers = [self._header_of(name) for name in self._shown.values()]
        subject = f"Its columns of numbers ({some(headers)}) were not taken for machines"
        if not any("duration" in each or {"low", "high"} <= each.keys() for each in self._found.values()):
            return f"{subject}, since none gives a duration."
        if limits := limits_of_a_span(headers):
            return (
                f"{subject}, since {limits[0]!r} and {limits[1]!r} limit a span of time. --machines A,B overrules that."
            )
        if self._bare and not any(map(NUMBERED_MACHINE.fullmatch, self._bare)) and (owner := self._repeated_owner()):
            return (
                f"{subject}, since {owner!r} has several rows. "
                "If those are steps of a route, number them in a column called operation."
            )
        return ""

    def _repeated_owner(self) -> str | None:
        """Return a job or a type that would have two durations on one machine, with nothing to tell the rows apart."""
        if self._columns.keys() & {"operation", "status", "job_status"}:
            return None
        owner = self._columns.get("job", self._columns.get("type"))
        for column in (each["duration"] for each in self._found.values() if "duration" in each):
            rows = (row for row in self._table.rows if text_of(Cells.raw(row, column)).lower() not in CANNOT)
            counts = Counter(text_of(Cells.raw(row, owner)) for row in rows)
            if repeated := [name for name, count in counts.items() if count > 1 and name and not is_total(name)]:
                return repeated[0]
        return None

    def _other_figures(self) -> str:
        """Say which columns name a figure that is no duration. If the rest look like machines, refuse at once."""
        headers = {name: self._header_of(name) for name in self._bare}
        kinds = {name: kind for name, header in headers.items() if (kind := other_figure(header))}
        if not kinds:
            return ""
        named = some(f"{headers[name]!r} names {kind}" for name, kind in kinds.items())
        cause = f"columns of numbers would be machines; but {named}. List the machines with --machines A,B"
        rest = [name for name in self._shown.values() if name not in kinds]
        if rest and self._look_like_machines(rest):
            raise doubt.Ambiguity(
                f"{self._table.name} has no duration column, so its {cause}, "
                "or give --column duration=NAME and their number with --machines N",
                {"--machines": ",".join(rest)},
            )
        return f"Its {cause}."

    def _look_like_machines(self, names: list[str]) -> bool:
        """Say whether a command may offer these columns as the machines. Any numbers would pass its trial."""
        if all(map(NUMBERED_MACHINE.fullmatch, names)):
            return True
        if has_unread_text(self._table, self._columns) or any(map(_SYMBOL.search, names)):
            return False
        columns = [self._table.header.index(self._header_of(name)) for name in names]
        texts = ([text_of(Cells.raw(row, k)) for k in columns] for row in self._table.rows)
        figures = ([float(text) for text in row if PLAIN_NUMBER.fullmatch(text) and float(text)] for row in texts)
        return all(max(row) < _UNLIKE * min(row) for row in figures if row)

    def _header_of(self, machine: str) -> str:
        columns = self._found[key_of(machine) or machine]
        return self._table.header[columns.get("duration", min(columns.values()))]

    def _check_clear(self) -> None:
        candidates = list(self._shown.values())
        likeliest = list(filter(NUMBERED_MACHINE.fullmatch, candidates)) or self._bare
        if 0 < len(likeliest) < len(candidates):
            choices = [likeliest, candidates]
            if self._found.keys() - self._shown.keys():  # "High speed" was taken for the high figure of "speed".
                headers = [self._table.header[k] for each in self._found.values() for k in each.values()]
                choices = [[header for header in headers if other_figure(header) in _MAY_BE_MACHINES]]
            raise doubt.Ambiguity(
                f"{self._table.name}: of the columns {some(candidates)}, it is not clear which are machines; "
                f"list them, as in --machines {','.join(choices[0])}",
                *({"--machines": ",".join(each)} for each in choices),
            )
        guessed = [name for name in candidates if name in self._bare or _is_vague(self._header_of(name))]
        if not all(map(NUMBERED_MACHINE.fullmatch, guessed)):
            self.notes.append(f"Read as machines: {some(guessed)}. If one is not, list the others with --machines.")


def _is_vague(header: str) -> bool:
    """Say whether a header may or may not be a machine's: "Lathe time" is one, but "Queue time" is not."""
    return "time" in words_of(header).split()


def limits_of_a_span(headers: list[str]) -> tuple[str, ...]:
    """Return two headers such as "Window start" and "Window end", which differ only in such a pair of words."""
    by_words = {tuple(words_of(header).split()): header for header in headers}
    for words, header in by_words.items():
        if (partner := tuple(_LIMITS.get(word, word) for word in words)) != words and partner in by_words:
            return header, by_words[partner]
    return ()


def has_unread_text(table: Table, columns: Mapping[str, int]) -> bool:
    """Say whether a column with no field holds text, which may name the machines or link the jobs."""
    free = (k for k, text in enumerate(table.header) if k not in columns.values() and not _NEVER_MACHINES.search(text))
    return any(not (is_empty(table.rows, k) or holds_numbers(table, k)) for k in free)


def holds_numbers(table: Table, column: int) -> bool:
    """Say whether at least half of a column's values are numbers, lengths of time, or formulas that lack a value."""
    cells = [text for row in table.rows if (text := text_of(Cells.raw(row, column))).lower() not in CANNOT]
    numbers = sum(bool(_NUMBER.fullmatch(text.lower()) or amounts_in(text) or formula_fault(text)) for text in cells)
    return 2 * numbers >= max(1, len(cells))


def other_figure(header: str) -> str | None:
    """Return the kind of figure that a header names, such as "a count", if it plainly is no machine."""
    if unit := foreign_unit(header):
        return f"a figure in {unit}, which is no unit of time"
    words = words_of(split_unit(header)[0]).split()
    for kind, phrase in _PHRASES.items():
        if re.match(phrase, words_of(header)) or (kind == "a count" and header.startswith("# ")):
            return kind
    for kind, text in _OTHER_FIGURES.items():
        anywhere, at_the_end = (part.split() for part in text.split("|"))
        if words and (set(words) & set(anywhere) or words[-1] in at_the_end):
            return kind
    return None


def _field_and_machine(header: str, vocabulary: Vocabulary) -> tuple[str, str] | None:
    """Read a header such as "cost M1", "M1 duration", "sd (Lathe)" or "Mill cost (EUR)"."""
    for text in (split_unit(header)[0], header):
        for gap in list(re.finditer(r"[\s_:(]+", text))[:_MOST_GAPS]:
            left, right = text[: gap.start()], text[gap.end() :].removesuffix(")")
            for label, machine in ((left, re.sub(r"^on ", "", right)), (right, left)):
                if machine and (found := vocabulary.meaning(label)) and _is_figure(*found):
                    return found[0], machine
    return None


def _is_figure(field: str, rank: int) -> bool:
    return field in MODE_FIELDS and rank < EXPORTED_RANK
