"""Space six appointments, so that patients wait little and the clinic closes on time. Times are in minutes."""

import numpy as np
from scipy import stats

import edpcp

PATIENTS, CLOSING, OVERTIME_WEIGHT = 6, 140, 3

model = edpcp.Model("appointments", tau="2%")
slot = model.real_var("slot", 0, 60, shape=PATIENTS)
model.add(slot.sum() == CLOSING, name="the slots fill the clinic")
visit = np.exp(model.uncertain("log of a visit", stats.norm(np.log(20), 0.35), shape=PATIENTS))

delays = [0]
for patient in range(PATIENTS):
    delays.append(np.maximum(delays[-1] + visit[patient] - slot[patient], 0))
*waits, overtime = delays
model.minimize(
    edpcp.expectation(sum(waits) + OVERTIME_WEIGHT * overtime), name="expected minutes of waiting and weighted overtime"
)

if __name__ == "__main__":
    print(edpcp.solve(model, seed=1))
