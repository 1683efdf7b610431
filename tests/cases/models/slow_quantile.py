"""SciPy finds these quantiles one at a time, by root-finding. A time limit of 2 s must still hold."""

from scipy import stats

import edpcp

model = edpcp.Model()
take = model.bool_var("take", shape=3)
weight = model.uncertain("weight", stats.exponnorm(1.5, [30, 25, 40], [3, 1, 5]))
model.maximize([12, 9, 16] @ take + 20 * edpcp.probability(weight @ take <= 70))
