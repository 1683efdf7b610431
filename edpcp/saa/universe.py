"""The protocol of Rossi et al.: a Latin hypercube of worlds stands for everything that can happen.

Samples are drawn from this universe, with replacement, and a decision's value is its mean over all of it. So values,
the optimum and regrets are exact, though only for the universe.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from edpcp.saa.problem import Problem, fits
from edpcp.sampling import Worlds, stream, uniforms
from edpcp.sampling.designs import check_size
from edpcp.sampling.worlds import picked
from edpcp.support.errors import InputError, check_whole
from edpcp.support.wording import counted

MAX_UNIVERSE = 20_000


class Restrictable(ABC):
    """A problem that can be valued and solved exactly on a list of worlds."""

    @abstractmethod
    def restricted_to(self, worlds: Worlds) -> Problem:
        """Return the problem in which only these worlds can occur, all equally likely."""


@dataclass(frozen=True)
class Universe:
    """The recipe for a universe. Its `seed` is not that of a run, so all runs can share one."""

    size: int
    seed: int

    def __post_init__(self) -> None:
        check_whole("--universe", self.size, 1, MAX_UNIVERSE)
        check_whole("--universe-seed", self.seed, 0, 2**63 - 1)

    def restricted(self, problem: Problem) -> Problem:
        """Return the problem on this universe, or raise `InputError` with the reason why there is none."""
        if problem.certain:
            raise InputError(f"nothing in {problem.name} is uncertain, so it has only one world; leave out --universe")
        if not isinstance(problem, Restrictable):
            raise InputError(
                f"--universe replaces the distributions of a model, or of a shop under abort, and {problem.name} is "
                "neither; leave it out"
            )
        if not fits(problem, self.size):
            raise InputError(f"{problem.name} is too large to be solved on {self.size:,} worlds; lower --universe")
        restricted = problem.restricted_to(problem.sample(self.size, stream(self.seed, "universe"), "lhs"))
        restricted.name, restricted.tau, restricted.start_worlds = problem.name, problem.tau, problem.start_worlds
        return restricted

    def settings(self) -> dict[str, int]:
        """Return the keywords that ask for this universe."""
        return {"universe": int(self.size), "universe_seed": int(self.seed)}

    def note(self) -> str:
        """Say what a result on this universe does and does not claim."""
        return (
            f"Every value, bound and gap holds only on a universe of {counted(self.size, 'Latin hypercube world')}, "
            "and not for the distributions that it was drawn from. Samples come from that universe, and values are "
            f"exact on it. It is fixed by --universe-seed {self.seed}, whatever --seed is."
        )


def universe_of(size: int | None, seed: int | None) -> Universe | None:
    """Return the universe that a call's keywords ask for, if any."""
    if size is None and seed is not None:
        raise InputError("--universe-seed needs --universe N")
    return None if size is None else Universe(size, 0 if seed is None else seed)


def drawn_from(worlds: Worlds, count: int, rng: np.random.Generator, sampler: str) -> Worlds:
    """Draw from equally likely worlds. The design spreads over their positions, so only "mc" draws independently."""
    check_size(count, sum(rows[0].size for rows in worlds.values.values()))
    positions = (uniforms(count, 1, rng, sampler)[:, 0] * len(worlds)).astype(int)
    return picked(worlds, np.minimum(positions, len(worlds) - 1))
