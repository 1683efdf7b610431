"""Visit six places and be back within 105 minutes. The quick roads are the ones that jam."""

import numpy as np
from scipy import stats

import edpcp

places = np.array([[0, 0], [12, 3], [20, 14], [9, 11], [14, 24], [1, 19], [-7, 8]])
minutes = np.linalg.norm(places[:, None] - places, axis=2)
spread = np.where(minutes < 12.5, 0.7, 0.1) * minutes + 0.01
DEADLINE = 105

model = edpcp.Model("tour")
arc = model.bool_var("arc", shape=minutes.shape)
model.add(edpcp.circuit(arc))
travel = model.uncertain("travel", stats.norm(minutes, spread))
back_in_time = model.event("back in time", (travel * arc).sum() <= DEADLINE)
model.maximize(edpcp.probability(back_in_time), name="chance of being back in time")

if __name__ == "__main__":
    print(edpcp.solve(model, seed=1))
