"""What a run found, and its versioned JSON form."""

from __future__ import annotations

import json
import math
import os
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from edpcp.report.evaluation_summary import appraisal_rows
from edpcp.saa.labelled import as_pandas, as_text
from edpcp.saa.shown import Shown
from edpcp.saa.wording import basis_of, gap_and_bound, interval
from edpcp.support.errors import InputError
from edpcp.support.files import check_not_an_output, plain, write_whole
from edpcp.support.wording import counted
from stopping import Estimate

if TYPE_CHECKING:
    import pandas as pd

FORMAT = 1
_SPECIAL = ("decision", "value", "details", "_levels", "_trace", "_problem")
_MOST_VARIABLES = 30  # that are shown


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Result(Shown):
    """A decision, with an honest statement of how good it is. Values are in the problem's own sense.

    Attributes
    ----------
    decision
        Arrays by name. `result[variable]` and `result["name"]` read from it, labelled if it has an `index`.
    value
        The decision's value and its interval, from worlds that took no part in choosing it.
    bound, gap
        Limits on the true optimum, and on the distance to it. None where no valid one exists; see `notes`.
    stopped_by, reason
        "rule", "optimal", "time-limit", "limit" or "interrupt", and the same in words.
    details
        What the problem adds, such as a schedule's `plan`, `cost` and `step`. `reading` is what `edpcp.check` returns.
        `claims` has the `kind` of the value, the bound and the gap, `why` each holds, and what it `assumes`.
    """

    problem: str
    objective: str
    sense: str
    decision: dict[str, np.ndarray]
    value: Estimate
    confidence: float
    bound: float | None
    gap: float | None
    stopped_by: str
    reason: str
    seed: int
    seconds: float
    worlds_solved: int
    worlds_evaluated: int
    notes: list[str]
    settings: dict[str, Any]
    details: dict[str, Any]
    _levels: list[dict[str, Any]] = field(default_factory=list)
    _trace: list[dict[str, Any]] = field(default_factory=list)
    _problem: object = None  # A schedule keeps its shop for the report. It is neither saved nor pickled.

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_problem": None}

    def __getitem__(self, variable: Any) -> Any:
        """Return the value of a variable, by name or object, or of any certain expression of variables.

        After `evaluate` with a `world`, second-stage variables and uncertain expressions have their values there.
        """
        world = self.details.get("world", {})
        known = {name: np.asarray(each) for name, each in world.get("second_stage", {}).items()} | self.decision
        if hasattr(variable, "_value_in"):
            return variable._value_in(known, world.get("values"))
        if hasattr(variable, "iloc"):  # pandas' @ gives a Series of expressions.
            return variable.map(self.__getitem__)
        if isinstance(variable, list | tuple | np.ndarray):
            return np.array([self[each] for each in variable])
        if variable not in known:
            raise KeyError(f"the decision has no {variable!r}; it has {', '.join(known)}")
        values, labels = known[variable], self._labels(variable)
        return values[()] if labels is None else as_pandas(values, labels)

    def _labels(self, name: str) -> list[Any] | None:
        return self.details.get("labels", {}).get(name)

    @property
    def plan(self) -> pd.DataFrame:
        """A schedule's operations, each machine's in running order. Times are timestamps where the table had dates."""
        from edpcp.report.schedule.frames import plan_frame

        return plan_frame(self._as_schedule("plan"))

    @property
    def jobs(self) -> pd.DataFrame:
        """A schedule's jobs, with the chance `on_time`, and `p90`, by which each is complete in nine cases of ten."""
        from edpcp.report.schedule.frames import jobs_frame

        return jobs_frame(self._as_schedule("jobs"))

    def _as_schedule(self, wanted: str) -> Result:
        if "plan" not in self.details:
            raise AttributeError(f"{self.problem} is not a schedule, so it has no {wanted}; see result.decision")
        return self

    @property
    def levels(self) -> pd.DataFrame:
        """A row for each sample size: worlds, replications, the rule's limit U, and what ended it."""
        import pandas as pd

        return pd.DataFrame(self._levels, columns=["worlds", "replications", "upper", "ended_by"])

    @property
    def trace(self) -> pd.DataFrame:
        """A row for each replication."""
        import pandas as pd

        return pd.DataFrame(self._trace)

    def to_dict(self) -> dict[str, Any]:
        """Return the result as JSON-ready data. A number that is not finite becomes None."""
        common = {each.name: getattr(self, each.name) for each in fields(self) if each.name not in _SPECIAL}
        parts = {"decision": self.decision, "levels": self._levels, "trace": self._trace}
        return plain({"format": FORMAT, **common, "value": vars(self.value), **self.details, **parts})

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the result as JSON."""
        write_whole(path, json.dumps(self.to_dict(), indent=1).encode())

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Result:
        """Read what `save` or `edpcp solve --json` wrote."""
        check_not_an_output(path)
        try:
            data = json.loads(Path(path).read_bytes())
            version = data.pop("format")
            if version == FORMAT:
                return cls._from_dict(data)
        except OSError as error:
            raise InputError(f"{path}: {error.strerror}") from None
        except (ValueError, KeyError, TypeError, AttributeError, RecursionError) as error:
            raise InputError(f"{path} is not a saved edpcp result ({type(error).__name__}: {error})") from None
        raise InputError(f"{path} has format {version}, and this edpcp reads format {FORMAT}; upgrade edpcp")

    @classmethod
    def _from_dict(cls, data: dict[str, Any]) -> Result:
        common = {each.name: data.pop(each.name) for each in fields(cls) if each.name not in _SPECIAL}
        open_ends = {"estimate": math.nan, "low": -math.inf, "high": math.inf, "error": math.inf}
        value: Any = {key: open_ends[key] if item is None else item for key, item in data.pop("value").items()}
        decision = {name: np.asarray(values) for name, values in data.pop("decision").items()}
        decision = {name: each.astype(float) if each.dtype == object else each for name, each in decision.items()}
        levels, trace = data.pop("levels"), data.pop("trace")
        return cls(**common, value=Estimate(**value), decision=decision, _levels=levels, _trace=trace, details=data)

    def _reading_notes(self) -> list[str]:
        """The notes on how the input was read are shown above the result, and the others beneath it."""
        return self.details.get("reading", {}).get("notes", [])

    def _summary(self) -> list[tuple[str, str]]:
        """Return (label, text) rows, for the terminal, the notebook and the report."""
        rows = [("Value", f"{self.objective}: {self._value_text()}")]
        if self.details.get("sample_value") not in (None, math.inf, -math.inf):
            rows.append(("Sample", f"{self.details['sample_value']:,.8g} on the sampled worlds, before any polish"))
        appraised = self.settings.get("method") == "evaluate" and "plan" not in self.details
        rows += appraisal_rows(self.details, self.confidence) if appraised else [("Gap", self._gap_text())]
        if basis := basis_of(self.details.get("claims", {})):
            rows.append(("Basis", basis))
        rows += [("Check", check["finding"]) for check in self.details.get("checks", [])]
        if not appraised:
            rows.append(("Stopped", f"because {self.reason}"))
        effort = f"{counted(len(self._trace), 'replication')}, " if self._trace else ""
        rows.append(("Run", f"seed {self.seed}, {effort}{self.seconds:.1f} s"))
        return rows + [("Note", note) for note in self.notes if note not in self._reading_notes()]

    def _value_text(self) -> str:
        return interval(self.value, self.confidence, sampled=not self._proven("value"))

    def _proven(self, claim: str) -> bool:
        if "claims" not in self.details:  # as the first release stored it
            return self.value.low == self.value.high
        return self.details["claims"][claim]["kind"] == "proven"

    def _gap_text(self) -> str:
        if self.gap is None or self.bound is None:
            return "unavailable"
        scope = " on this grid" if self.details.get("step") else ""
        if self._proven("value") and self.stopped_by == "optimal":
            return f"none: this is the optimum{scope}"
        level = "" if self._proven("gap") else f", with {100 * self.confidence:g}% confidence"
        return gap_and_bound(self.value, self.gap, self.bound, self.sense, scope) + level

    def _decision_rows(self) -> list[tuple[str, str]]:
        shown = [(name, as_text(each, self._labels(name))) for name, each in self.decision.items()]
        if len(shown) > _MOST_VARIABLES:
            shown[_MOST_VARIABLES:] = [("...", f"{len(shown) - _MOST_VARIABLES} more in result.decision")]
        return shown
