"""Five capacities that must all suffice in 99.9% of worlds. The least cost is 1,528.9."""

import numpy as np
from scipy import stats

import edpcp

mean = np.array([100, 80, 60, 120, 90.0])
model = edpcp.Model()
capacity = model.real_var("capacity", 0, 300, shape=5)
demand = model.uncertain("demand", stats.norm(mean, 0.15 * mean))
model.add(edpcp.probability((demand <= capacity).all()) >= 0.999)
model.minimize(np.array([3, 2, 4, 1, 2.0]) @ capacity)
