"""How well a comparison of rules keeps its error rates, on simulated studies whose truth is known."""

import numpy as np
import pandas as pd
from common import markdown, run_sections

from edpcp.study.differences import differences_of

STUDIES, SEEDS = 1000, 20
# For each kind of regret, in units of τ: how to draw it, and its mean.
REGRETS = {
    "exponential": (lambda rng: rng.exponential(1, SEEDS), 1.0),
    "lognormal, σ = 1": (lambda rng: rng.lognormal(0, 1, SEEDS), np.exp(0.5)),
    "lognormal, σ = 2": (lambda rng: rng.lognormal(0, 2, SEEDS), np.exp(2)),
    "2τ in 20% of runs": (lambda rng: 2.0 * (rng.random(SEEDS) < 0.2), 0.4),
    "10τ in 5% of runs": (lambda rng: 10.0 * (rng.random(SEEDS) < 0.05), 0.5),
}


def compared(rng, regrets, other_regrets):
    runs = pd.DataFrame({"rule": np.repeat(["a", "b"], SEEDS), "seed": np.tile(range(SEEDS), 2)})
    runs["regret"] = np.append(regrets, other_regrets)
    runs = runs.assign(problem="p", sampler="lhs", hit=runs["regret"] <= 1, seconds=1.0)
    runs["worlds_solved"] = rng.lognormal(5, 1, 2 * SEEDS)
    table = runs[["problem", "rule", "sampler"]].drop_duplicates().assign(tau=1.0, runs=SEEDS)
    return differences_of(table, runs, 0.95).set_index("measure")


def errors(_):
    rng, rows = np.random.default_rng(0), []
    for name, (draw, mean) in REGRETS.items():
        claims = [compared(rng, draw(rng), draw(rng))["significant"].any() for _ in range(STUDIES)]
        against_none = (compared(rng, draw(rng), np.zeros(SEEDS)).loc["regret_in_tau"] for _ in range(STUDIES))
        held = [row["low"] <= mean <= row["high"] for row in against_none]
        rows.append([name, f"{np.mean(claims):.1%}", f"{np.mean(held):.0%}"])
    markdown(["Regret", "Two equal rules are told apart", "The interval holds, against a rule with no regret"], rows)


if __name__ == "__main__":
    run_sections(__doc__, [errors])
