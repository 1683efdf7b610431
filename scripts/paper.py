"""The experiments of Rossi, Tarim, Hnich and Prestwich. They need durations rounded to whole numbers."""

from common import markdown, run_sections

import edpcp


def optima(_):
    rows = []
    cases = [
        ("jg-5x2-hard", 40, 3.64),
        ("jg-5x2-easy", 40, 5),
        ("jg-7x3-hard", 60, 5.88),
        ("jg-7x3-easy", 60, 7),
        ("jg-7x3-easy", 44, 5.81),
    ]
    for name, budget, published in cases:
        shop = edpcp.load(name, budget=budget, round_durations=True)
        result = edpcp.solve(shop, worlds=100, seed=1, polish=False)
        proven = f"{result.details['sample_value']:.2f}" + " (unproven)" * (result.stopped_by != "optimal")
        rows.append([name, budget, published, proven, f"{shop.optimum().value:.4f}"])
    markdown(["Instance", "Budget", "The paper", "Optimum of 100 worlds", "True optimum"], rows)


def rates(_):
    rows = []
    for name, threshold in (("jg-7x3-hard", 5.78), ("jg-7x3-easy", 5.95)):
        for rule, polish in (("rossi-tarim", True), ("rossi-tarim", False), ("rossi-tarim-paper", False)):
            values = edpcp.compare(name, rules=rule, polish=polish, runs=100, round_durations=True).runs["true_value"]
            rows.append(
                [
                    name,
                    rule,
                    "on" if polish else "off",
                    f"{(values > threshold).sum()} above {threshold}",
                    f"{values.mean():.3f}",
                ]
            )
    markdown(["Instance", "Rule", "Polish", "Runs of 100", "Mean true value"], rows)


if __name__ == "__main__":
    run_sections(__doc__, [optima, rates])
