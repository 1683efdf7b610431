"""Models with a loss or gain that needs several parameters to go their own ways at once. Each has a closed form.

In all of them `x` = 1 pays a premium, and is then safe from the loss or entitled to the gain.
"""

import numpy as np
from claims.battery import Case
from scipy import stats

from edpcp import expectation

STAKE = 16.0  # what the rare worlds are worth on average


def beyond(chance):
    """Return the standard normal quantile with this chance above it, and the mean excess over that."""
    edge = stats.norm.isf(chance)
    return edge, stats.norm.pdf(edge) - edge * chance


def weights_of(size, terms):
    weights = np.zeros(size)
    weights[list(terms)] = list(terms.values())
    return weights


def insured(loss_of, law, premium=5.0, **options):
    """`loss_of(m, u, x)` adds the second stage, and returns a loss whose mean is STAKE where x = 0."""

    def build(m):
        x, u = m.bool_var("x"), m.uncertain("u", law, **options)
        m.minimize(100 + premium * x + expectation(0.05 * (u - law_mean(law)).sum() + loss_of(m, u, x)))

    return Case(build, np.array([100 + STAKE, 100 + premium]))


def law_mean(law):
    return law.mean() if callable(law.mean) else law.mean


def ramp(size, terms, chance, premium=5.0, correlation=0.0, joint=False):
    """The loss grows with a weighted sum's excess over a limit."""
    weights, matrix = weights_of(size, terms), np.where(np.eye(size), 1.0, correlation)
    spread, (edge, excess) = np.sqrt(weights @ matrix @ weights), beyond(chance)

    def loss_of(m, u, x):
        loss = m.real_var("loss", 0, second_stage=True)
        m.add(loss >= weights @ u - spread * (edge + 20 * x))
        return STAKE / (spread * excess) * loss

    if joint:
        return insured(loss_of, stats.multivariate_normal(np.zeros(size), matrix), premium)
    return insured(loss_of, stats.norm(np.zeros(size), 1), premium, correlation=correlation or None)


def chained(size, terms, chance):
    """No row has two parameters: each passes a running total to the next."""
    (edge, excess), spread = beyond(chance), np.linalg.norm(list(terms.values()))

    def loss_of(m, u, x):
        totals = m.real_var("total", shape=len(terms), second_stage=True)
        for total, earlier, (k, weight) in zip(totals, [0, *totals], terms.items(), strict=False):
            m.add(total >= earlier + weight * u[k])
        loss = m.real_var("loss", 0, second_stage=True)
        m.add(loss >= totals[-1] - spread * (edge + 20 * x))
        return STAKE / (spread * excess) * loss

    return insured(loss_of, stats.norm(np.zeros(size), 1))


def several(rows, chance):
    """Each of many rows has a rare loss of its own, which is small alone."""
    edge, excess = beyond(chance)

    def loss_of(m, u, x):
        loss = m.real_var("loss", 0, shape=rows, second_stage=True)
        m.add(loss >= (u[:rows] - u[rows:]) / np.sqrt(2) - edge - 20 * x)
        return STAKE / (rows * excess) * loss.sum()

    return insured(loss_of, stats.norm(np.zeros(2 * rows), 1))


def exposed(chance):
    """The decision multiplies each parameter. The difference of two exponentials has the tail exp(−t) / 2."""

    def loss_of(m, u, x):
        loss = m.real_var("loss", 0, second_stage=True)
        m.add(loss >= u[1] * (1 - x) - u[9] * (1 - x) + np.log(2 * chance))
        return STAKE / chance * loss

    return insured(loss_of, stats.expon(scale=np.ones(10)))


def coincidence(count, chance):
    """A fixed loss where half of `count` parameters are high, and the other half low."""
    edge = stats.norm.isf(chance ** (1 / count))

    def loss_of(m, u, x):
        loss = m.real_var("loss", 0, second_stage=True)
        m.add(loss >= ((u[: count // 2] >= edge) & (u[8 : 8 + count // 2] <= -edge)).all() - 2 * x)
        return STAKE / chance * loss

    return insured(loss_of, stats.norm(np.zeros(12), 1))


def jump(size, terms, chance, sign):
    """A whole second stage: a fixed fine (−1) or a prize (+1) where a weighted sum passes a limit."""
    weights = weights_of(size, terms)

    def build(m):
        x, u = m.bool_var("x"), m.uncertain("u", stats.norm(np.zeros(size), 1))
        paid = m.bool_var("paid", second_stage=True)
        over = weights @ u / np.linalg.norm(weights) - stats.norm.isf(chance)
        m.add(paid <= x if sign > 0 else over <= 50 * (paid + x))
        if sign > 0:
            m.add(over >= 50 * (paid - 1))
        m.maximize(100 - 5 * x + expectation(0.05 * u.sum() + sign * STAKE / chance * paid))

    return Case(build, np.array([100, 95 + STAKE]) if sign > 0 else np.array([100 - STAKE, 95]))


def alternating(count, step):
    return {step * k: (-1) ** k * (1 + k % 3) for k in range(count)}


RARE_DIRECTIONS = {
    "2 of 12 parameters, 1 in 8,000": ramp(12, {0: 1, 8: -1}, 1 / 8000),
    "2 of 5, 1 in a million": ramp(5, {1: -2, 2: 1}, 1e-6),
    "3 of 40, too dear to insure": ramp(40, {3: -1, 11: -1, 19: 2}, 1e-4, premium=22),
    "24 of 100": ramp(100, alternating(24, 4), 2e-5),
    "4 of 16, correlated": ramp(16, {0: 1, 1: 1, 8: -1, 9: -1}, 5e-5, correlation=0.4),
    "2 of 12, multivariate normal": ramp(12, {2: -1, 10: 1}, 1e-4, correlation=0.2, joint=True),
    "4 of 20, through four rows": chained(20, {0: 1, 8: -1, 3: -1, 11: 1}, 3e-5),
    "16 rows of 2": several(16, 1e-5),
    "2 of 10, exponential": exposed(3e-5),
    "6 of 12, each past its own limit": coincidence(6, 1e-4),
    "3 of 18, a fixed fine": jump(18, {1: 1, 9: -1, 17: -1}, 5e-5, -1),
    "4 of 9, a prize": jump(9, {0: 1, 8: -1, 3: -2, 4: 1}, 5e-5, 1),
}
