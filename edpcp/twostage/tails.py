"""How far a two-stage program's cost goes in rare worlds."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np
from scipy import sparse

from edpcp.saa.estimation.tail_probes import ProbedTails
from edpcp.saa.estimation.tails import TailAnalysis
from edpcp.saa.problem import Decision, Problem
from edpcp.sampling import Worlds
from edpcp.sampling.directions import DirectionSearch
from edpcp.sampling.extremes import probes_of
from edpcp.sampling.scores import ScoreSpace
from edpcp.sampling.sources import Source
from edpcp.twostage.data import Entry, Stage, as_entries, as_vector


def probed_tails(
    problem: Problem, first: Stage, entries: Sequence[Entry], sources: Mapping[str, Source], rng: np.random.Generator
) -> TailAnalysis:
    """Return a tail analysis that solves extreme worlds, or the plain one if a user's function draws an entry."""
    if (corners := probes_of(sources)) is None:
        return TailAnalysis(problem)
    sides = [(k, entry) for k, entry in enumerate(entries) if entry[0] in ("rhs", "technology")]

    def right_hand_sides(decision: Decision | None, worlds: Worlds) -> np.ndarray:
        """Return the random part of h − Tx. With no decision, every first-stage variable counts once."""
        x = np.ones(len(first.cost)) if decision is None else as_vector(first, decision)
        weights = [1.0 if entry[0] == "rhs" else -x[entry[2]] for _, entry in sides]
        rows, row_of = np.unique([entry[1] for _, entry in sides], return_inverse=True)
        matrix = sparse.csr_array((weights, ([k for k, _ in sides], row_of)), (len(entries), len(rows)))
        return worlds["entries"] @ matrix

    search = DirectionSearch(ScoreSpace(sources, as_entries), rng)
    corners = corners._replace(worlds=as_entries(corners.worlds))
    return ProbedTails(problem, corners, problem.solve, search, right_hand_sides)
