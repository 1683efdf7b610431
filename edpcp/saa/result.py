"""`Result`: what a run found, and its versioned JSON form."""

from __future__ import annotations

import json
import math
import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from edpcp.saa.shown import Shown, display
from edpcp.saa.trace import BLANK_ROW
from edpcp.support.errors import InputError
from edpcp.support.files import check_not_an_output, plain, write_whole
from stopping import Estimate

if TYPE_CHECKING:
    import pandas as pd

FORMAT = 1
# Every other field is stored under its own name, as it is.
_SPECIAL = ("decision", "value", "details", "_levels", "_trace", "_explain")


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Result(Shown):
    """A decision, with its value and what is known of its distance from the optimum.

    Values are in the problem's own sense.

    Attributes
    ----------
    decision
        Arrays by name. `result[variable]` and `result["name"]` read from it, labelled if it has an `index`.
    value
        The decision's value and its interval, from worlds that took no part in choosing it.
    bound, gap
        Limits on the true optimum, and on the distance to it. None where no valid one exists; see `notes`.
    stopped_by, reason
        "rule", "optimal", "time-limit", "limit", "max-worlds" or "interrupt", and the same in words.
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
    # A schedule keeps its shop in this function, which adds what its page needs to `details`. It is never stored.
    _explain: Callable[..., None] | None = None

    def _explained(self, *, search: bool = False) -> Result:
        """Return the result once it holds all that its page needs; or without `search`, all that needs no search."""
        if self._explain is not None:
            self._explain(self, search=search)
        return self

    def __getstate__(self) -> dict[str, Any]:
        return vars(self._explained()) | {"_explain": None}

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
        values, labels = known[variable], self.details.get("labels", {}).get(variable)
        return values[()] if labels is None else as_pandas(values, labels)

    @property
    def plan(self) -> pd.DataFrame:
        """A schedule's operations, each machine's in running order. Times are timestamps where the table had dates."""
        return display().plan_frame(self)

    @property
    def jobs(self) -> pd.DataFrame:
        """A schedule's jobs, with the chance `on_time`, and `p90`, by which each is complete in nine cases of ten."""
        return display().jobs_frame(self)

    @property
    def levels(self) -> pd.DataFrame:
        """A row for each sample size: worlds, replications, the rule's limit U, and what ended it."""
        import pandas as pd

        return pd.DataFrame(self._levels, columns=["worlds", "replications", "upper", "ended_by"])

    @property
    def trace(self) -> pd.DataFrame:
        """A row for each sample that was solved, or each iteration of a search. docs/experiments.md has the columns."""
        import pandas as pd

        return pd.DataFrame([BLANK_ROW | row for row in self._trace], columns=list(BLANK_ROW))

    def to_dict(self) -> dict[str, Any]:
        """Return the result as JSON-ready data. A number that is not finite becomes None."""
        common = {each.name: getattr(self, each.name) for each in fields(self) if each.name not in _SPECIAL}
        parts = {"decision": self.decision, "levels": self._levels, "trace": self._trace}
        return plain({"format": FORMAT, **common, "value": vars(self.value), **self._explained().details, **parts})

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the result as JSON. For a schedule, what its page needs is worked out first, in a few seconds."""
        write_whole(path, json.dumps(self._explained(search=True).to_dict(), indent=1).encode())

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


def as_pandas(values: np.ndarray, labels: Sequence[Any]) -> Any:
    """Return a labelled array as a Series or a DataFrame. Beyond two axes it is a Series with a level for each."""
    import pandas as pd

    indexes = [range(size) if each is None else _index(each) for each, size in zip(labels, values.shape, strict=True)]
    if values.ndim > 2:
        return pd.Series(values.ravel(), pd.MultiIndex.from_product(indexes))
    return pd.Series(values, *indexes) if values.ndim == 1 else pd.DataFrame(values, *indexes)


def _index(labels: Any) -> Any:
    import pandas as pd

    if isinstance(labels, pd.Index):
        return labels
    return pd.Index([tuple(each) if isinstance(each, list) else each for each in labels])  # JSON has no tuples.
