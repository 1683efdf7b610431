"""Open depots before demand is known, then ship from them. What cannot be shipped is bought in dearly."""

import numpy as np
import pandas as pd
from scipy import stats

import edpcp

depots = pd.DataFrame(
    {"fixed": [420, 380, 520, 300], "capacity": [90, 70, 130, 50]}, index=["north", "east", "centre", "south"]
)
mean_demand = pd.Series({"Ashby": 40, "Brill": 30, "Cray": 45, "Dent": 25, "Ely": 35})
freight = pd.DataFrame(
    [[2, 5, 7, 9, 6], [6, 2, 4, 8, 9], [5, 5, 3, 5, 4], [9, 8, 6, 2, 3]], depots.index, mean_demand.index
)
BUYING_IN = 25

model = edpcp.Model("facility location")
opened = model.bool_var("opened", index=depots.index)
demand = model.uncertain("demand", stats.gamma(9, scale=mean_demand / 9))
shipped = model.real_var("shipped", 0, index=(depots.index, mean_demand.index), second_stage=True)
model.add(shipped.sum(axis=1) <= depots["capacity"] * opened, name="capacity")
short = np.maximum(demand - shipped.sum(axis=0), 0)
supplying = (freight * shipped).sum() + BUYING_IN * short.sum()
model.minimize(depots["fixed"] @ opened + edpcp.expectation(supplying), name="expected cost of depots and supply")

if __name__ == "__main__":
    print(edpcp.solve(model, seed=1))
