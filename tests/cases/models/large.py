"""Large, plain models. Zero is feasible in both. With real variables, `items` reaches about 84,000."""

import numpy as np
from scipy import stats

import edpcp


def items(count=1000):
    model, mean = edpcp.Model(), np.linspace(20, 80, count)
    stock, demand = model.int_var("stock", 0, 150, shape=count), model.uncertain("demand", stats.norm(mean, mean / 5))
    model.add(stock.sum() <= 45 * count)
    model.maximize(edpcp.expectation((3 * np.minimum(stock, demand)).sum()) - stock.sum())
    return model


def periods(count=3000):
    model = edpcp.Model()
    make, demand = (
        model.real_var("make", 0, 30, shape=count),
        model.uncertain("demand", stats.expon(scale=np.full(count, 10.0))),
    )
    model.minimize(edpcp.expectation(abs(np.cumsum(make - demand)).sum()))
    return model
