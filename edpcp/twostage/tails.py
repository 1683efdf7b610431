"""How far a two-stage program's cost goes in rare worlds."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from scipy import sparse

from edpcp.saa.estimation.tail_probes import ProbedSurvey
from edpcp.saa.estimation.tails import Survey
from edpcp.saa.problem import Decision
from edpcp.sampling import Worlds
from edpcp.sampling.directions import DirectionSearch
from edpcp.sampling.extremes import probes_of
from edpcp.sampling.scores import ScoreSpace

if TYPE_CHECKING:
    from edpcp.twostage.problem import TwoStage


def survey_of(problem: TwoStage, rng: np.random.Generator) -> Survey:
    """Return a survey by probes, unless a user's function draws some entry."""
    if (corners := probes_of(problem._sources)) is None:
        return Survey(problem)
    sides = [(k, entry) for k, entry in enumerate(problem._entries) if entry[0] in ("rhs", "technology")]

    def right_hand_sides(decision: Decision | None, worlds: Worlds) -> np.ndarray:
        """Return the random part of h − Tx. With no decision, every first-stage variable counts once."""
        x = np.ones(len(problem._first.cost)) if decision is None else problem._vector(decision)
        weights = [1.0 if entry[0] == "rhs" else -x[entry[2]] for _, entry in sides]
        rows, row_of = np.unique([entry[1] for _, entry in sides], return_inverse=True)
        matrix = sparse.csr_array((weights, ([k for k, _ in sides], row_of)), (len(problem._entries), len(rows)))
        return worlds["entries"] @ matrix

    search = DirectionSearch(ScoreSpace(problem._sources, problem._joined), rng)
    corners = corners._replace(worlds=problem._joined(corners.worlds))
    return ProbedSurvey(problem, corners, problem.solve, search, right_hand_sides)
