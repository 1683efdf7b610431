"""Plant 500 acres before the weather is known, then buy or sell to feed the cattle.

The data is that of Birge and Louveaux, Introduction to Stochastic Programming, section 1.1.
"""

import numpy as np
import pandas as pd

import edpcp

crops = pd.DataFrame(
    {"planting": [150, 230, 260], "tons_an_acre": [2.5, 3, 20], "needed": [200, 240, 0], "price": [170, 150, 36]},
    index=["wheat", "corn", "beets"],
)
buying = pd.Series({"wheat": 238, "corn": 210, "beets": 1000})

model = edpcp.Model("farmer")
acres = model.real_var("acres", 0, index=crops.index)
model.add(acres.sum() <= 500, name="land")

weather = model.scenarios("weather", [0.8, 1.0, 1.2], observed=False)
bought = model.real_var("bought", 0, index=crops.index, second_stage=True)
sold = model.real_var("sold", 0, index=crops.index, second_stage=True)
model.add(weather * crops["tons_an_acre"] * acres + bought - sold >= crops["needed"], name="feed")
over_quota = np.maximum(sold["beets"] - 6000, 0)  # These tons fetch 10, not 36.
trading = buying @ bought - crops["price"] @ sold + 26 * over_quota
model.minimize(crops["planting"] @ acres + edpcp.expectation(trading), name="expected cost less sales")

if __name__ == "__main__":
    result = edpcp.solve(model)
    print(result)
