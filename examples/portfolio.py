"""Split a fund among four invented assets, so that the worst 5% of years lose least and the mean return is 5%."""

import pandas as pd
from scipy import stats

import edpcp

assets = pd.DataFrame(
    {"mean": [0.02, 0.04, 0.07, 0.10], "market": [0, 0.02, 0.12, 0.15], "own": [0.01, 0.06, 0.10, 0.20]},
    index=["cash", "bonds", "shares", "ventures"],
)

model = edpcp.Model("portfolio", tau=0.005)
share = model.real_var("share", 0, 1, index=assets.index)
market = model.uncertain("market", stats.norm())
returns = market * assets["market"] + model.uncertain("own", stats.norm(assets["mean"], assets["own"]))
model.add(share.sum() == 1, name="all invested")
model.add(assets["mean"] @ share >= 0.05, name="mean return")
model.minimize(edpcp.cvar(-returns @ share, 0.95), name="mean share lost in the worst 5% of years")

if __name__ == "__main__":
    print(edpcp.solve(model, seed=1))
