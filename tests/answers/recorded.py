"""What edpcp answers for each call in calls.jsonl. Run this file to write the answers to answers.tsv.

A call has a `source` and its `options`. Its tables lie in a `folder` of the project, or stand in `files` as text.
An answer may change only for a corrected wrong result, or for a refusal that became an answer. The commit says which.
"""

import contextlib
import json
import tempfile
from pathlib import Path
from typing import NamedTuple

import edpcp

HERE = Path(__file__).parent
ROOT = HERE.parent.parent
CALLS = {call["name"]: call for call in map(json.loads, (HERE / "calls.jsonl").read_bytes().splitlines())}


class Answer(NamedTuple):
    """The exit status of `check`, the policy, each column's meaning, and what `edd` gives with `--cv 0`."""

    status: str
    policy: str = ""
    columns: str = ""
    edd_value: str = ""
    edd_makespan: str = ""


def answer_to(call):
    with tempfile.TemporaryDirectory() as scratch:
        for name, text in call.get("files", {}).items():
            Path(scratch, name).write_bytes(text.encode())
        with contextlib.chdir(ROOT / call["folder"] if "folder" in call else scratch):
            try:
                account = edpcp.check(call["source"], **call["options"])
            except Exception as error:
                return Answer(_status_of(error))
            values = _value_of_edd(call), _value_of_edd(call, objective="makespan")
            return Answer("0", account["policy"], _meanings(account), *values)


def _status_of(error):
    if isinstance(error, edpcp.InputError):
        return "2"
    return "1" if isinstance(error, edpcp.InfeasibleError) else f"crash: {type(error).__name__}"


def _meanings(account):
    def described(column):
        unit = f" in {column['unit']}" if column["unit"] else ""
        return f"{' '.join(column['name'].split())} = {column['meaning'] or 'unused'}{unit}"

    return "; ".join(f"{table['role']}: {', '.join(map(described, table['columns']))}" for table in account["tables"])


def _value_of_edd(call, **changes):
    """Value the plan in the world of means, so that a table's own spreads bring no noise. `evaluate` is far slower."""
    options = {name: each for name, each in call["options"].items() if name not in ("step", "formulation")}
    try:
        problem = edpcp.load(call["source"], **options | {"policy": "right-shift", "cv": 0} | changes)
        return f"{problem.evaluate(problem.dispatched('edd'), problem.shop.mean_world())[0]:.6g}"
    except Exception as error:
        return f"status {_status_of(error)}"


def recorded_answers():
    rows = (line.split("\t") for line in (HERE / "answers.tsv").read_text("utf-8").splitlines()[1:])
    return {name: Answer(*fields) for name, *fields in rows}


if __name__ == "__main__":
    rows = [("call", *Answer._fields), *((name, *answer_to(call)) for name, call in CALLS.items())]
    (HERE / "answers.tsv").write_text("".join("\t".join(row).rstrip("\t") + "\n" for row in rows), "utf-8")
