import numpy as np

import edpcp
from edpcp.saa.estimation import common_worlds
from edpcp.saa.tasks import Draw

TABLES = {"flags": [0, 1], "counts": [-300, 300], "halves": [0.5, 7e4], "reals": [0.1, 1e300]}


def test_kept_worlds_come_back_as_drawn_whatever_was_written_into_them(monkeypatch):
    m = edpcp.Model()
    total = sum(
        m.uncertain(name, lambda rng, count, of=values: rng.choice(of, count)) for name, values in TABLES.items()
    )
    m.maximize(edpcp.probability(total >= m.int_var("x", 0, 1)))
    problem, draw = m.problem(), Draw(0, "common", (0,), 100, "mc")
    monkeypatch.setattr(common_worlds, "KEPT_BYTES", 100 * (1 + 2 + 4 + 8))
    kept = common_worlds.CommonWorlds(problem)
    assert kept.keeps(draw) and not kept.keeps(draw._replace(position=(1,)))
    for name in TABLES:
        kept[draw][name][:] = 9
        assert kept[draw][name].dtype == float and np.array_equal(kept[draw][name], draw.sample(problem)[name])
