"""The basis of a reported figure: whether it is proven or statistical, and what it assumes."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Literal

Kind = Literal["proven", "finite-sample", "approximate", "unavailable"]
KINDS: tuple[Kind, ...] = ("proven", "finite-sample", "approximate", "unavailable")  # strongest first


@dataclass(frozen=True)
class Basis:
    """The kind of a claim, where it comes from, and what it assumes beyond the given distributions.

    A proven claim involves no sampling. A finite-sample one holds with the stated confidence by a theorem. An
    approximate one does so if what it `assumes` is true. For a figure that is unavailable, `why` is the reason.
    """

    kind: Kind
    why: str
    assumes: tuple[str, ...] = ()

    def assuming(self, *assumptions: str | None) -> Basis:
        """Return this basis with more assumptions, which make it approximate. Any that is None is skipped."""
        added = tuple(dict.fromkeys([*self.assumes, *filter(None, assumptions)]))
        return replace(self, kind="approximate", assumes=added) if added else self

    def combined(self, other: Basis, why: str) -> Basis:
        """Return the basis of a claim that needs both: the weaker kind, and the assumptions of each."""
        return Basis(max(self.kind, other.kind, key=KINDS.index), why, self.assumes).assuming(*other.assumes)


NEAR_NORMAL = "sample means are close to normal"
NO_RARE_WORLDS = "no world that is too rare to have been drawn matters"
RULES_OWN = Basis("approximate", "the stopping rule's own estimate", ("the rule's estimate is sound",))
SAMPLED_OPTIMA = Basis("approximate", "sampled optima are on average at least as good as the true one", (NEAR_NORMAL,))
BEST_OUTCOME = Basis("proven", "no outcome is better")
COMPUTED = Basis("proven", "it is computed without sampling")
ESTIMATED = Basis("approximate", "it is estimated on fresh worlds", (NEAR_NORMAL,))
