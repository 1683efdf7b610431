"""All zeros is feasible, so the optimum is 0."""

import edpcp

model = edpcp.Model()
shift, cost = model.int_var("shift", -20, 20), model.int_var("cost", -20, 20)
part, whole = model.real_var("part", 0), model.int_var("whole", 0, 20)
model.add(cost >= part)
model.add(shift + part == whole)
model.add(68 * part + whole <= 12)
model.minimize(cost)
