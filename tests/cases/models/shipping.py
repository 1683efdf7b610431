"""A decision with a labelled matrix and a long labelled vector, for looking at its page."""

import numpy as np

import edpcp

plants, towns = (
    ["North", "Riverside", "Old Works"],
    ["Ash", "Birchfield", "Cole", "Dunmore", "Elm", "Fairhaven", "Glen", "Highbury"],
)
rng, model = np.random.default_rng(1), edpcp.Model("shipping")
ship = model.real_var("ship", 0, 400, index=(plants, towns))
stock = model.real_var("stock", 0, 100, index=[f"SKU-{i:03}" for i in range(1, 41)])
short = model.real_var("short", 0, index=towns, second_stage=True)
model.add(ship.sum(axis=0) + short >= model.scenarios("season", [0.8, 1.0, 1.2]) * rng.uniform(50, 300, 8).round(1))
model.add(stock >= 1.5 * np.arange(1, 41))
model.minimize((rng.uniform(1, 9, (3, 8)) * ship).sum() + stock.sum() + edpcp.expectation(12 * short.sum()))
