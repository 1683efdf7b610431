"""Hire a crew for six tasks before their lengths are known. The tasks are then scheduled around the crew."""

import pandas as pd
from scipy import stats

import edpcp

tasks = pd.DataFrame(
    {"fewest_days": [2, 3, 2, 4, 2, 1], "most_days": [4, 7, 5, 8, 5, 3], "people": [2, 3, 2, 2, 3, 1]},
    index=["strip", "plumb", "wire", "roof", "plaster", "paint"],
)
follows = [("plumb", "strip"), ("wire", "strip"), ("plaster", "plumb"), ("plaster", "wire"), ("paint", "plaster")]
HIRE, DAY = 250, 100

model = edpcp.Model("project", tau="1%")
crew = model.int_var("crew", 3, 7)
days = model.uncertain("days", stats.randint(tasks["fewest_days"], tasks["most_days"] + 1))
start = model.int_var("start", 0, tasks["most_days"].sum(), index=tasks.index, second_stage=True)
end = start + days
for later, earlier in follows:
    model.add(start[later] >= end[earlier])
model.add(edpcp.cumulative(start, days, tasks["people"], crew), name="the crew")
model.minimize(HIRE * crew + DAY * edpcp.expectation(end.max()), name="expected cost of the crew and the days")

if __name__ == "__main__":
    print(edpcp.solve(model, seed=1))
