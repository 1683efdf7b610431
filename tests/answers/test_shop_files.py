"""The shop file that is saved from a table reads just as the table did, in whatever order its columns stand."""

import contextlib
import csv
import dataclasses
import io
import random
import re
import tomllib
from pathlib import Path

import numpy as np
import pytest
from answers.recorded import CALLS, ROOT, recorded_answers

import edpcp

ANSWERED = [CALLS[name] for name, answer in recorded_answers().items() if answer.status == "0"]
GROUPS = sorted({call["name"].split("/")[0] for call in ANSWERED})
# How a note tells of a guess, or of a column that might have been meant.
A_GUESS = re.compile(
    r"(was|were) read (as|in|from)|Read as|not used|--column|--ignore|--sheet|--encoding|does not name"
)
OF_THE_DATA = re.compile(
    r"read as (no date|different|work that takes no time)"
    r"|not active|local times|states no zone|hidden or|cell with an error"
)


def contents(value):
    """Return a shop's arrays as plain data that can be compared."""
    if dataclasses.is_dataclass(value):
        return {each.name: contents(getattr(value, each.name)) for each in dataclasses.fields(value) if each.compare}
    if isinstance(value, np.ndarray):
        return repr(value.tolist())
    if isinstance(value, list | tuple):
        return list(map(contents, value))
    return contents(list(vars(value).values())) if type(value).__name__ == "Empirical" else value


def read(source, **options):
    problem = edpcp.load(source, **options)
    shop = contents(problem.shop) | {"name": None}
    return shop, problem.policy, problem.objective, problem.account()["notes"]


def shuffle_columns(table):
    """Shuffle a plain CSV file. A matrix, or a file with a title or ragged rows, stays as it is."""
    path, separator = Path(table["path"]), table.get("separator", ",")
    if path.suffix != ".csv" or "columns" not in table or "encoding" in table:
        return False
    try:
        rows = list(csv.reader(io.StringIO(path.read_text("utf-8-sig")), delimiter=separator, skipinitialspace=False))
    except UnicodeError:
        return False
    if len({len(row) for row in rows}) > 1 or any(row[0].startswith("#") or ' "' in " ".join(row) for row in rows[1:]):
        return False
    order = random.Random(len(rows)).sample(range(len(rows[0])), len(rows[0]))
    with path.open("w", newline="", encoding="utf-8") as file:
        csv.writer(file, delimiter=separator).writerows([row[k] for k in order] for row in rows)
    return True


def differences(call, folder):
    folder.mkdir()
    for name, text in call.get("files", {}).items():
        (folder / name).write_bytes(text.encode())
    weekly = {name: value for name, value in call["options"].items() if name in ("start", "due")}
    with contextlib.chdir(ROOT / call["folder"] if "folder" in call else folder):
        if not Path(call["source"].partition(":")[0]).exists():
            return  # It is built in.
        edpcp.check(call["source"], save=folder / "shop.toml", **call["options"])
        *wanted, _ = read(call["source"], **call["options"])
    *found, notes = read(folder / "shop.toml", **weekly)
    if found != wanted:
        yield "another shop"
    yield from (note for note in notes if A_GUESS.search(note) and not OF_THE_DATA.search(note))
    edpcp.check(folder / "shop.toml", save=folder / "again.toml", **weekly)
    first, second = (tomllib.loads((folder / name).read_text("utf-8")) for name in ("shop.toml", "again.toml"))
    if first != second:
        yield "saving it again changes it"
    with contextlib.chdir(folder):
        shuffled = [shuffle_columns(table) for table in first["tables"].values() if "files" in call]
        if any(shuffled) and list(read("shop.toml", **weekly)[:-1]) != wanted:
            yield "another shop once shuffled"


@pytest.mark.parametrize("group", GROUPS)
def test_a_saved_shop_file_reads_as_its_table_did(group, tmp_path):
    faults = {}
    for number, call in enumerate(each for each in ANSWERED if each["name"].startswith(f"{group}/")):
        try:
            faults[call["name"]] = list(differences(call, tmp_path / str(number)))
        except edpcp.InputError as error:
            faults[call["name"]] = [str(error)]
    assert {name: each for name, each in faults.items() if each} == {}
