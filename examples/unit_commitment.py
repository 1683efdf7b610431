"""Say a day ahead which generators run in each four-hour block. Their output then follows the load."""

import numpy as np
import pandas as pd
from scipy import stats

import edpcp

units = pd.DataFrame(
    {
        "least": [100, 40, 10],
        "most": [300, 150, 80],
        "start": [3000, 600, 100],
        "running": [900, 500, 200],
        "fuel": [20, 35, 70],
    },
    index=["coal", "gas", "diesel"],
)
forecast = pd.Series([180, 220, 360, 400, 440, 280], index=["00:00", "04:00", "08:00", "12:00", "16:00", "20:00"])
LOST_LOAD = 400

model = edpcp.Model("unit commitment")
on = model.bool_var("on", index=(forecast.index, units.index))
starts = np.maximum(np.diff(on, axis=0, prepend=0), 0)

weather = model.uncertain("weather", stats.norm(1, 0.07))
load = weather * forecast + model.uncertain("error", stats.norm(0, 20), index=forecast.index)
output = model.real_var("output", 0, index=(forecast.index, units.index), second_stage=True)
model.add((units["least"] * on <= output) & (output <= units["most"] * on), name="output range")
lost = np.maximum(load - output.sum(axis=1), 0)

commitment = (units["start"] * starts + units["running"] * on).sum()
dispatch = (units["fuel"] * output).sum() + LOST_LOAD * lost.sum()
model.minimize(commitment + edpcp.expectation(dispatch), name="expected cost of the day")

if __name__ == "__main__":
    print(edpcp.solve(model, seed=1))
