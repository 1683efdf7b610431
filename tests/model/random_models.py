"""Small random models. Each expression is built twice: for edpcp, and as plain Python in exact fractions."""

import itertools
import operator
from fractions import Fraction

import numpy as np

import edpcp

LIMITS = [(-2, 2), (0, 2), (0, 1), (0, 1)]
COMPARISONS = [operator.le, operator.lt, operator.ge, operator.gt, operator.eq, operator.ne]


def exact(number):
    return Fraction(repr(float(number)))


class Case:
    """`kind` picks the coefficients: "decimal" ones tie often, "real" ones need rounding, "wide" spans 1e-6 to 1e9."""

    squares = True  # whether x[0] may multiply itself

    def __init__(self, seed, kind):
        self.rng, self.kind = np.random.default_rng(seed), kind
        self.model = m = edpcp.Model()
        self.x = self.variables()
        count = self.rng.integers(1, 6)
        self.rows = np.array([[self.coefficient() for _ in range(3)] for _ in range(count)])
        self.weights = self.rng.multinomial(20 - count, np.ones(count) / count) / 20 + 0.05
        self.weights = self.weights.round(2)
        self.p = m.scenarios("p", self.rows, weights=self.weights)
        self.events = []
        for number in range(self.rng.integers(1, 4)):
            self.events.append(self.event(number))
        self.constraints = [self.constraint() for _ in range(self.rng.integers(0, 3))]
        self.sign = self.pick([1, -1])
        objective, self.objective = self.combined_measures()
        (m.maximize if self.sign > 0 else m.minimize)(objective)

    def variables(self):
        return self.model.int_var("x", *zip(*LIMITS, strict=True))

    def pick(self, options):
        return options[self.rng.integers(len(options))]

    def coefficient(self):
        if self.kind == "decimal":
            return self.pick([-2, -1, -0.5, -0.1, 0.1, 0.2, 0.3, 1, 1, 2, 3])
        return self.rng.normal() if self.kind == "real" else self.pick([1, -1]) * 10 ** self.rng.uniform(-6, 9)

    def linear(self, uncertain):
        i, j, k = self.rng.integers(4), self.rng.integers(4), self.rng.integers(3)
        a, b = self.coefficient(), self.coefficient()
        if uncertain and self.rng.random() < 0.5:
            return self.p[k] * self.x[i] + a * self.x[j] + b, lambda x, p: p[k] * x[i] + exact(a) * x[j] + exact(b)
        if uncertain:
            return a * self.x[i] - self.p[k], lambda x, p: exact(a) * x[i] - p[k]
        return a * self.x[i] + b * self.x[j], lambda x, p: exact(a) * x[i] + exact(b) * x[j]

    def number(self, depth, uncertain):
        if depth == 0:
            return self.linear(uncertain)
        (a, f), (b, g) = self.number(depth - 1, uncertain), self.linear(uncertain)
        choice, i = self.rng.integers(8), self.rng.integers(4)
        if choice == 0:
            return edpcp.maximum(a, b), lambda *at: max(f(*at), g(*at))
        if choice == 1:
            return edpcp.minimum(a, b, 1), lambda *at: min(f(*at), g(*at), 1)
        if choice == 2:
            return abs(a) - b, lambda *at: abs(f(*at)) - g(*at)
        if choice == 3:
            c, h = self.condition(depth - 1, uncertain)
            return edpcp.if_then_else(c, a, b), lambda *at: f(*at) if h(*at) else g(*at)
        if choice == 4:
            return edpcp.element([a, b, 1], self.x[1]), lambda x, p: [f(x, p), g(x, p), 1][x[1]]
        if choice == 5 and (i or self.squares):
            return a * self.x[i], lambda x, p: f(x, p) * x[i]
        if choice == 6 and self.kind != "wide" and self.squares:
            return a * b, lambda *at: f(*at) * g(*at)
        return a + b, lambda *at: f(*at) + g(*at)

    def condition(self, depth, uncertain):
        choice = self.rng.integers(8 if depth else 3)
        if choice == 0 and uncertain and self.events:
            return self.pick(self.events)
        if choice == 1:
            return self.x[2], lambda x, p: x[2] == 1
        if choice < 4:
            (a, f), compare = self.number(depth, uncertain), self.pick(COMPARISONS + COMPARISONS[:4])
            return compare(a, 0), lambda *at: compare(f(*at), 0)
        if choice == 7:
            return self.global_condition(uncertain)
        (a, f), (b, g) = self.condition(depth - 1, uncertain), self.condition(depth - 1, uncertain)
        if choice == 4:
            return a & ~b, lambda *at: f(*at) and not g(*at)
        if choice == 5:
            return a | b, lambda *at: f(*at) or g(*at)
        return a.implies(b), lambda *at: not f(*at) or g(*at)

    def global_condition(self, uncertain):
        if self.rng.random() < 0.5:
            values = [self.x[0], self.x[1], self.x[2] + self.x[3]]
            return edpcp.all_different(values), lambda x, p: len({x[0], x[1], x[2] + x[3]}) == 3
        first, second = self.pick([0, 1, 2, 1.5]), self.pick([0, 1, 3])
        apart = edpcp.no_overlap(self.x[:2], [first, second], [True, self.x[3]])
        return apart, lambda x, p: not x[3] or x[0] + first <= x[1] or x[1] + second <= x[0]

    def event(self, number):
        own, holds = self.condition(1, True)
        links = [(self.condition(1, True), self.condition(0, False)) for _ in range(self.rng.integers(3))]
        links += [(self.events[-1], self.condition(0, False))] if self.events else []
        event = self.model.event(f"e{number}", own)
        for (needed, _), (when, _) in links:
            self.model.dependency(event, needed, when)
        return event, lambda *at: holds(*at) and all(f(*at) or not g(*at) for (_, f), (_, g) in links)

    def outcomes(self, function, x):
        return [
            (function(x, [exact(v) for v in row]), exact(w)) for row, w in zip(self.rows, self.weights, strict=True)
        ]

    def measure(self, events_only=False):
        if events_only or self.rng.random() < 0.6:
            inner, f = self.pick(self.events)
            return edpcp.probability(inner), lambda x: sum(v * w for v, w in self.outcomes(f, x))
        inner, f = self.number(self.rng.integers(3), True)
        return edpcp.expectation(inner), lambda x: sum(v * w for v, w in self.outcomes(f, x))

    def tail_mean(self, function, x):
        total, room = 0, Fraction(3, 10)
        for value, weight in sorted(self.outcomes(function, x), reverse=True):
            total, room = total + value * min(weight, room), room - min(weight, room)
        return total / Fraction(3, 10)

    def combined_measures(self):
        (a, f), (b, g), (c, h) = self.measure(), self.measure(events_only=True), self.linear(False)
        weight, choice = self.coefficient(), self.rng.integers(6)
        if choice == 0:
            return edpcp.minimum(a, b), lambda x: min(f(x), g(x))
        if choice == 1 and self.squares:
            return a * b, lambda x: f(x) * g(x)
        if choice == 2:
            loss, k = self.number(1, True)
            return a - self.sign * edpcp.cvar(loss, 0.7), lambda x: f(x) - self.sign * self.tail_mean(k, x)
        return a + weight * b + c, lambda x: f(x) + exact(weight) * g(x) + h(x, None)

    def constraint(self):
        choice = self.rng.integers(4)
        if choice == 0:
            (chance, f), compare = self.measure(events_only=True), self.pick(COMPARISONS[:4])
            self.model.add(compare(chance, 0.5))
            return lambda x: compare(f(x), Fraction(1, 2))
        condition, f = self.global_condition(True) if choice == 1 else self.condition(1, choice == 2)
        self.model.add(condition)
        return lambda x: all(holds for holds, _ in self.outcomes(f, x))

    def feasible_values(self):
        points = itertools.product(*(range(low, high + 1) for low, high in LIMITS))
        return {x: float(self.objective(x)) for x in points if all(holds(x) for holds in self.constraints)}


def disjoint(tasks):
    """Each task is a start, a length and a presence."""
    pairs = itertools.combinations([task for task in tasks if task[2]], 2)
    return all(a[0] + a[1] <= b[0] or b[0] + b[1] <= a[0] for a, b in pairs)


def within(tasks, demands, capacity):
    def load(now):
        return sum(
            d
            for (start, length, there), d in zip(tasks, demands, strict=True)
            if there and start <= now < start + length
        )

    return capacity >= 0 and all(load(start) <= capacity for start, _, _ in tasks)


def is_tour(following, optional):
    visited = {node for node, after in enumerate(following) if after != node}
    if sorted(following) != list(range(len(following))) or any(
        k not in visited and not may for k, may in enumerate(optional)
    ):
        return False
    here, reached = min(visited, default=None), set()
    while here is not None and here not in reached:
        reached.add(here)
        here = following[here]
    return reached == visited


class GlobalCase(Case):
    """Adds NumPy's functions, and the global constraints with uncertain arguments."""

    def __init__(self, seed):
        super().__init__(seed, "decimal")

    def linear(self, uncertain):
        choice, k = self.rng.integers(8), self.rng.integers(3)
        if choice == 0:
            return np.cumsum(self.x)[k] - np.diff(self.x)[k], lambda x, p: sum(x[: k + 1]) - x[k + 1] + x[k]
        if choice == 1 and uncertain:
            return np.dot(self.p, self.x[:3]), lambda x, p: sum(map(operator.mul, p, x))
        if choice == 2 and uncertain:
            return np.floor(self.p[k]) * self.x[1], lambda x, p: p[k] // 1 * x[1]
        if choice == 3 and uncertain:
            return np.exp(self.p[k]) - self.x[0], lambda x, p: exact(np.exp(float(p[k]))) - x[0]
        if choice == 4:
            joined = np.concatenate([np.stack([self.x[0], -self.x[1]]), [1]])
            return np.sum(np.where(joined > 0, joined, -1)), lambda x, p: x[0] if x[0] > 0 else -1
        return super().linear(uncertain)

    def amount(self, uncertain):
        choice, k, number = self.rng.integers(4), self.rng.integers(3), self.pick([0, 1, 2, 1.5])
        if choice == 0 and uncertain:
            return self.p[k], lambda x, p: max(p[k], 0)
        return (self.x[1], lambda x, p: x[1]) if choice == 1 else (number, lambda x, p: exact(number))

    def global_condition(self, uncertain):
        starts, present = [self.x[0], self.x[1], self.pick([0, 1])], [True, self.x[3], self.x[2]]
        lengths, demands = (zip(*(self.amount(uncertain) for _ in starts), strict=True) for _ in range(2))
        (lengths, fs), (demands, gs), spare = lengths, demands, self.pick([1, 1.5, 2])

        def tasks(x, p):
            return list(zip([x[0], x[1], starts[2]], [f(x, p) for f in fs], [1, x[3], x[2]], strict=True))

        if self.rng.random() < 0.4:
            return edpcp.no_overlap(starts, lengths, present), lambda x, p: disjoint(tasks(x, p))
        fits = edpcp.cumulative(starts, lengths, demands, spare + self.x[2], present)
        return fits, lambda x, p: within(tasks(x, p), [g(x, p) for g in gs], exact(spare) + x[2])

    def constraint(self):
        if self.rng.random() < 0.8:
            return super().constraint()
        optional, x = self.rng.random(3) < 0.6, self.x
        self.model.add(edpcp.circuit([2 - x[1], 2 * x[2], x[3]], optional=optional))
        return lambda x: is_tour([2 - x[1], 2 * x[2], x[3]], optional)


class Line:
    """A number that moves with x[0], just right of some point. Comparing two notes how soon their order changes."""

    def __init__(self, value, slope, crossings):
        self.value, self.slope, self.crossings = value, slope, crossings

    def __add__(self, other):
        value, slope = (other.value, other.slope) if isinstance(other, Line) else (other, 0)
        return Line(self.value + value, self.slope + slope, self.crossings)

    def __mul__(self, factor):
        return Line(self.value * factor, self.slope * factor, self.crossings)

    def sign_against(self, other):
        gap = self - other
        if gap.value * gap.slope < 0:
            self.crossings.append(Fraction(-gap.value) / gap.slope)
        return gap.value or gap.slope

    __radd__, __rmul__, __hash__ = __add__, __mul__, None
    __sub__, __rsub__ = (lambda a, b: a + -1 * b), (lambda a, b: -1 * a + b)
    __abs__, __truediv__ = (lambda a: max(a, -1 * a)), (lambda a, b: a * (1 / b))
    __le__, __lt__, __ge__, __gt__, __eq__, __ne__ = (
        lambda a, b, compare=compare: compare(a.sign_against(b), 0) for compare in COMPARISONS
    )


class RealCase(GlobalCase):
    """x[0] is real. Everything is linear in it between crossings, so walking them finds the optimum."""

    squares = False

    def variables(self):
        self.shift = self.rng.integers(-3, 4, 3)
        whole = self.model.int_var("x", *(np.transpose(LIMITS[1:]) + self.shift)) - self.shift
        return np.concatenate([[self.model.real_var("real", *LIMITS[0])], whole])

    def feasible_values(self):
        """Return the value at each crossing, and the values that it nears between two."""
        values, self.points = [], set()
        for rest in itertools.product(*(range(low, high + 1) for low, high in LIMITS[1:])):
            point, end = map(Fraction, LIMITS[0])
            while True:
                self.points.add(point)
                values += self.values_at((point, *rest), [0])
                if point == end:
                    break
                crossings = [end - point]
                values += self.values_at((Line(point, 1, crossings), *rest), crossings)
                point += min(crossings)
        return values

    def values_at(self, x, crossings):
        if not all(holds(x) for holds in self.constraints):
            return []
        line = Line(0, 0, crossings) + self.objective(x)
        return [float(line.value), float(line.value + line.slope * min(crossings))]
