"""Make the stored references that score studies: edpcp/study/references.json. Give a pattern to remake only some."""

import fnmatch
import json
import sys
from pathlib import Path

from common import markdown

import edpcp
import edpcp.study
from edpcp.catalog import PROBLEMS, TABLES
from edpcp.study.references import FILE
from edpcp.suite import SUITE_PROBLEMS
from stopping import RossiTarim, tolerance

PATH = Path(edpcp.study.__file__).with_name(FILE)
TIGHTER, GAP_WORK, SECONDS = 5, 20, 3600


def tighter(tau):
    return f"{float(tau[:-1]) / TIGHTER:g}%" if isinstance(tau, str) else tau / TIGHTER


def record(name):
    """Prove the optimum where values have a closed form. Otherwise make one long run, and keep its gap."""
    problem = edpcp.load(name)
    if problem.closed_form:
        method, asked = "exact", {"method": "exact"}
    else:
        tau = tighter(problem.tau)
        method, asked = f"rossi-tarim:tau={tau}:gap_work={GAP_WORK}", {"rule": RossiTarim(tau=tau, gap_work=GAP_WORK)}
    result = edpcp.solve(problem, seed=0, time_limit=SECONDS, workers=1, **asked)
    # A gap can be 0 just because every sample gave this decision, so none is stored below what was asked for.
    gap = result.gap if problem.closed_form else max(result.gap, tolerance(tau, result.value.estimate))
    figures = {"value": result.value.estimate, "low": result.value.low, "high": result.value.high, "gap": gap}
    decision = {key: {"type": str(each.dtype), "values": each.tolist()} for key, each in result.decision.items()}
    return {"method": method, "proven": result.stopped_by == "optimal", **figures, "decision": decision}


def main(pattern="*"):
    records = json.loads(PATH.read_text("utf-8"))["problems"] if PATH.exists() else {}
    for name in fnmatch.filter([*SUITE_PROBLEMS, *PROBLEMS, *TABLES], pattern):
        records[name] = record(name)
        lines = ",\n".join(f"{json.dumps(key)}: {json.dumps(each)}" for key, each in records.items())
        PATH.write_text(f'{{"format": 1, "problems": {{\n{lines}\n}}}}\n', "utf-8")
        print(name, file=sys.stderr, flush=True)
    rows = [
        [name, f"{each['value']:.6g}", "proven" if each["proven"] else f"{each['gap']:.2g}"]
        for name, each in records.items()
    ]
    markdown(["Problem", "Value", "Gap"], rows)


if __name__ == "__main__":
    main(*sys.argv[1:])
