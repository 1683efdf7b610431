"""The value, bound and gap that a result reports, each with the reason why it holds. Objectives are maximised."""

from __future__ import annotations

import math
from typing import NamedTuple

from stopping.evidence import BEST_OUTCOME, Basis
from stopping.protocol import Estimate, bound_and_gap

_OPEN_ENDED = "the value's interval is open on that side"
_UNSAMPLED = Basis("proven", "the problem itself, or a relaxation of it, was solved without sampling")


class Findings(NamedTuple):
    """What a run found out about the optimum.

    `bound` and `gap` come from sampling, and rest on `basis`. `certain_bound` needed no sampling. `no_bound` is the
    reason to give if there is no bound at all.
    """

    bound: float | None
    gap: float | None
    basis: Basis
    certain_bound: float | None = None
    no_bound: str = "the search ended without enough evidence for one"


class Claim(NamedTuple):
    """One reported figure and why it holds. `amount` is None where the basis is "unavailable"."""

    amount: float | None
    basis: Basis


class Claims(NamedTuple):
    """The three figures that a result reports."""

    value: Claim
    bound: Claim
    gap: Claim


def claims_of(found: Findings, value: Estimate, basis: Basis, ceiling: float) -> Claims:
    """Return the claims on a decision whose `value` rests on `basis`.

    The bound is the least of those that hold: the one from sampling, the best outcome possible, and a relaxation's.
    Only the first can fail, so choosing among them costs no confidence. The gap is the distance from that bound to
    the low end of the value, where each has half the allowed error; or else what the rule measured directly.
    """
    bounds, gaps = [], []
    sampled, measured = bound_and_gap(found.bound, found.gap, value, ceiling)
    if found.certain_bound is not None and math.isfinite(found.certain_bound):
        bounds.append(Claim(max(found.certain_bound, value.estimate), _UNSAMPLED))
    if sampled is not None:
        bounds.append(Claim(sampled, BEST_OUTCOME if sampled >= ceiling else _sampled_basis(found, basis)))
    bound = _least(bounds, found.no_bound if found.gap is None else _OPEN_ENDED)

    if found.gap is not None and measured is not None:
        gaps.append(Claim(measured, found.basis))
    # An estimated value would weaken a rule's own gap, or spend its error twice.
    if bound.amount is not None and math.isfinite(value.low) and (not gaps or basis.kind == "proven"):
        difference = bound.basis.combined(basis, "it is the bound less the value")
        gaps.append(Claim(max(0.0, bound.amount - value.low), difference))
    gap = _least(gaps, bound.basis.why if bound.amount is None else _OPEN_ENDED)

    if math.isinf(value.low) or math.isinf(value.high):
        cause = "there was time for only one observation" if value.count == 1 else "the outcomes showed no spread"
        basis = Basis("unavailable", f"{cause}, and they have no known limit")
    return Claims(Claim(value.estimate, basis), bound, gap)


def _sampled_basis(found: Findings, of_value: Basis) -> Basis:
    if found.bound is None:
        return found.basis.combined(of_value, "it is the value plus the gap")
    return found.basis


def _least(claims: list[Claim], otherwise: str) -> Claim:
    return min(claims, key=lambda claim: claim.amount or 0.0, default=Claim(None, Basis("unavailable", otherwise)))
