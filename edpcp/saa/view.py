"""A typed view of a result's `details`, which is the report's only way to them.

`details` is plain data, so that it can be saved as JSON. The view knows its keys, and what to assume where a result of
an earlier release lacks one. `scheduling.analysis.view` adds what only a schedule has.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from edpcp.saa.result import Result
from stopping import Estimate
from stopping.evidence import Basis


class OutcomeRange(NamedTuple):
    """The chance of an outcome from `low` to `high`, and the same for a schedule's plan on mean durations."""

    low: float
    high: float
    chance: float
    mean_plan_chance: float


def stored_form(value: Estimate) -> dict[str, Any]:
    """Return an estimate and its interval as a result's `details` keep them."""
    return {"estimate": value.estimate, "low": value.low, "high": value.high}


def estimate_of(stored: Mapping[str, Any]) -> Estimate:
    """Return an estimate from its stored form, in which None stands for an open end."""
    low, high = stored["low"], stored["high"]
    return Estimate(stored["estimate"], -math.inf if low is None else low, math.inf if high is None else high)


class ResultView:
    """What any result may hold beyond its own fields. A part that it lacks is empty or None.

    Attributes
    ----------
    given
        Whether the user gave the decision, so that nothing was optimised.
    estimate_cut_short
        Whether the time limit cut the final estimate short.
    reading
        The account of how the input was read, as `edpcp.check` returns it.
    labels
        The labels on each axis of the variables and events that have any. Captions take the place of labels.
    claims
        The basis of the "value", the "bound" and the "gap".
    findings
        A sentence on each constraint that only sampling can check.
    sample_value
        The optimum of the sampled problem, where one sample was solved.
    has_headroom, headroom
        Whether the rule governed heuristic searches; and what another run might gain, if they could tell.
    step
        The spacing of the grid that the decision was restricted to.
    universe
        The number of worlds on which alone the claims hold, if the run was restricted to a universe.
    quantiles
        The outcome's quantiles, by level.
    gains
        The "vss" and the "evpi", each as an estimate or as the reason why there is none.
    observed
        Whether some of the model's scenarios are only a sample, so that its figures hold on those rows alone.
    out_of_sample
        The cross-validated value on new data, or the reason why there is none.
    """

    def __init__(self, result: Result) -> None:
        details, self.result = result.details, result
        self.given = result.settings.get("method") == "evaluate"
        self.estimate_cut_short: bool = details.get("estimate_cut_short", False)
        self.reading: dict[str, Any] = details.get("reading", {})
        self.labels: dict[str, list[Any]] = details.get("labels", {}) | details.get("captions", {})
        self.claims = {name: Basis(**stored) for name, stored in details.get("claims", {}).items()}
        self.findings: list[str] = [check["finding"] for check in details.get("checks", [])]
        self.sample_value: float | None = details.get("sample_value")
        self.has_headroom = "headroom" in details
        self.headroom: float | None = details.get("headroom")
        self.step: float | None = details.get("step")
        self.universe: int | None = result.settings.get("universe")
        self.distribution = [
            OutcomeRange(row["from"], row["to"], row["probability"], row.get("mean_plan_probability", math.nan))
            for row in details.get("distribution", [])
        ]
        self.quantiles: dict[float, Estimate] = {row["level"]: estimate_of(row) for row in details.get("quantiles", [])}
        self.gains: dict[str, Estimate | str] = {
            name: gain.get("unavailable") or estimate_of(gain)
            for name in ("vss", "evpi")
            if (gain := details.get(name))
        }
        self.observed = bool(details.get("observed"))
        self.out_of_sample: Estimate | str | None = None
        if validated := details.get("out_of_sample"):
            self.out_of_sample = validated.get("unavailable") or estimate_of(validated)

    def is_proven(self, claim: str) -> bool:
        """Say whether the "value", the "bound" or the "gap" holds for certain, and not just with a confidence."""
        if not self.claims:  # The first release stored none.
            return self.result.value.low == self.result.value.high
        return self.claims[claim].kind == "proven"

    def events(self) -> list[tuple[str, tuple[int, ...], Estimate]]:
        """Return the name, the index and the chance of each element of each event."""
        found = []
        for name, stored in self.result.details.get("events", {}).items():
            parts = [np.array(stored[key]) for key in ("estimate", "low", "high")]
            found += [(name, at, Estimate(*(each.item(at) for each in parts))) for at in np.ndindex(parts[0].shape)]
        return found

    def world(self) -> tuple[np.ndarray, dict[str, np.ndarray]] | None:
        """Return the outcome in the world that `evaluate` was given, if any, and the events and second stage there."""
        if not (world := self.result.details.get("world")):
            return None
        values = world["events"] | world["second_stage"]
        return np.array(world["outcome"]), {name: np.array(each) for name, each in values.items()}
