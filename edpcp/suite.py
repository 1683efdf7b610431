"""The suite: ten small problems on which stopping rules differ, because the spread decides what is best.

The seeds were chosen so that the optimum of a single world is seldom good, and the sizes so that a solve takes a few
milliseconds. docs/comparing.md describes them.
"""

from __future__ import annotations

from typing import Any, NamedTuple

SUITE = "suite"
ESTIMATE_WORLDS = 40_000  # at most; the tolerances are wide enough for that, and scoring a run stays quick


class SuiteModel(NamedTuple):
    """The function under edpcp that makes a problem, its keywords, the problem's τ and first sample size."""

    maker: str
    keywords: dict[str, Any]
    tau: float | str
    start_worlds: int
    description: str


class SuiteShop(NamedTuple):
    """A built-in job table with other options."""

    table: str
    options: dict[str, Any]
    description: str


SUITE_PROBLEMS: dict[str, SuiteModel | SuiteShop] = {
    "suite-knapsack": SuiteModel("problems.knapsack", {"items": 8, "seed": 2}, "1%", 8, "knapsack of 8 items"),
    "suite-knapsack-steep": SuiteModel(
        "problems.knapsack", {"items": 8, "seed": 2, "penalty": 40}, "3%", 8, "the same, with ten times the penalty"
    ),
    "suite-route": SuiteModel(
        "problems.shortest_path", {"side": 5, "seed": 2, "cv": 0.5}, "1%", 16, "route on a 5 × 5 grid, with a cv of 0.5"
    ),
    "suite-route-steep": SuiteModel(
        "problems.shortest_path",
        {"side": 4, "seed": 1, "penalty": 30, "cv": 0.35},
        "2%",
        16,
        "route on a 4 × 4 grid, with ten times the penalty",
    ),
    "suite-detectors": SuiteModel(
        "problems.detectors", {"nodes": 10, "count": 3, "seed": 1}, 0.01, 16, "3 detectors among 10 nodes"
    ),
    "suite-disassembly": SuiteModel(
        "problems.disassembly",
        {"parts": 6, "stations": 3, "seed": 2, "penalty": 8, "cv": 0.35},
        "2%",
        16,
        "disassembly of 6 parts, with a cv of 0.35",
    ),
    "suite-supply-network": SuiteModel(
        "problems.supply_network",
        {"suppliers": 3, "plants": 2, "customers": 2, "seed": 2},
        "2%",
        16,
        "chained deliveries from 3 suppliers to 2 customers",
    ),
    "suite-buffers": SuiteModel(
        "search.buffers.BufferLine",
        {"services": [0.5, 0.5, 0.5, 0.5], "arrival_rate": 0.6, "places": 4, "horizon": 25},
        "1%",
        8,
        "4 buffer places on a line of 4 equal stations",
    ),
    "suite-rare-world": SuiteModel("problems.rare_world", {"k": 50}, 0.5, 2, "the trap, with one rare world in 51"),
    "suite-shop": SuiteShop("jg-5x2-hard", {"budget": 40, "cv": 0.3, "step": 1}, "jg-5x2-hard with a cv of 0.3"),
}
