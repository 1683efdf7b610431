"""A loss that needs two parameters to go opposite ways, about once in 8,000 worlds.

Insuring costs 105 and is optimal. Not insuring costs 116.13.
"""

import numpy as np
from scipy import stats

import edpcp

model = edpcp.Model()
insure = model.bool_var("insure")
u = model.uncertain("u", stats.norm(np.zeros(12), 1))
loss = model.real_var("loss", 0, second_stage=True)
model.add(loss >= u[0] - u[8] - 5.2 - 20 * insure)
model.minimize(100 + 5 * insure + edpcp.expectation(0.05 * u.sum() + 400_000 * loss))
