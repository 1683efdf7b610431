"""Nine worlds in all. The optimum is 1.3, at a size of 3 or 6."""

from scipy import stats

import edpcp

laws = [
    stats.rv_discrete(values=([3, 7, 12], [0.3, 0.5, 0.2])),
    stats.rv_discrete(values=([6, 7, 10], [0.4, 0.2, 0.4])),
]
model = edpcp.Model()
size = model.int_var("size", 0, 12)
room = model.uncertain("room", laws)
model.maximize(0.1 * size + edpcp.probability((size <= room).all()))
