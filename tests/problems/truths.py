"""The true value of every decision in each small case, by enumeration or a closed form, without the modelling layer."""

import functools
import importlib
import itertools

import numpy as np
from scipy import stats


def module(name):
    return importlib.import_module(f"edpcp.problems.{name}")


def excess(mean, variance):
    """E[max(X, 0)] for a normal X."""
    sd = max(variance, 1e-18) ** 0.5
    return mean * stats.norm.cdf(mean / sd) + sd * stats.norm.pdf(mean / sd)


def shortest_path():
    roads, values = module("shortest_path").generate(3, 0), {}
    for moves in set(itertools.permutations([1, 1, 3, 3])):
        nodes = np.cumsum([0, *moves])
        use = np.array([tuple(arc) in set(itertools.pairwise(nodes)) for arc in roads.arcs])
        values[tuple(use)] = roads.cost @ use + 3 * excess(
            roads.time @ use - roads.deadline, (0.25 * roads.time) ** 2 @ use
        )
    return "use", values, min


def detectors():
    contacts = module("detectors").generate(10, 0).astype(float)
    states = np.array(list(itertools.product([0, 1], repeat=10)))
    catching = np.where(states, 1, 1 - 0.65 ** (states @ contacts))
    step = np.where(states[None], catching[:, None], 1 - catching[:, None]).prod(axis=2)
    final = (states.sum(axis=1) == 1) / 10 @ step @ step @ step
    return "placed", {tuple(each): final @ (states @ each > 0) for each in states if each.sum() <= 2}, max


def disassembly():
    tasks, time, cycle = module("disassembly").generate(4, 2, 0)

    def ways(piece, earliest):
        if piece[1] - piece[0] == 1:
            yield []
        for (k, (a, cut, b)), station in itertools.product(enumerate(tasks), range(earliest, 2)):
            if (a, b) == piece:
                yield from (
                    [(k, station), *left, *right]
                    for left in ways((a, cut), station)
                    for right in ways((cut, b), station)
                )

    values = {}
    for way in ways((0, 4), 0):
        at = np.zeros((len(tasks), 2))
        at[tuple(np.transpose(way))] = 1
        overtime = sum(excess(time @ column - cycle, (0.2 * time) ** 2 @ column) for column in at.T)
        values[tuple(at.flat)] = 20 * (1 + at[:, 1].any()) + 4 * overtime
    return "at", values, min


def lot_sizing():
    data, values = module("lot_sizing").generate(4, 0), {}
    for setup in itertools.product([1], *[[0, 1]] * 3):
        cheapest = [
            min(data.unit_cost[made, needed] for made in range(needed + 1) if setup[made]) for needed in range(4)
        ]
        values[setup] = data.setup @ setup + data.demand @ cheapest
    return "setup", values, min


def supply_network():
    data, values = module("supply_network").generate(3, 2, 3, 0), {}
    for suppliers, plants in itertools.product(
        itertools.product(range(3), repeat=2), itertools.product(range(2), repeat=3)
    ):
        buys, served = np.eye(3)[list(suppliers)], np.eye(2)[list(plants)]
        if served.sum(axis=0).max() <= data.load:
            supplies = stats.norm(data.capacity, 0.25 * data.capacity).sf(data.need @ buys)
            values[(*buys.flat, *served.flat)] = (served @ (data.uptime * (buys @ supplies))).sum()
    return "buys served", values, max


CASES = {
    "shortest-path-3": shortest_path,
    "detectors-10": detectors,
    "disassembly-4": disassembly,
    "lot-sizing-4": lot_sizing,
    "supply-network-3": supply_network,
}


@functools.cache
def _case(name):
    return CASES[name]()


def value_and_optimum(name, decision):
    variables, values, best = _case(name)
    return values[tuple(np.concatenate([np.ravel(decision[each]) for each in variables.split()]))], best(
        values.values()
    )
