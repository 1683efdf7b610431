"""What is sold in each named scenario? Wet 4, dull 7, fine 7; on average 6.1."""

import pandas as pd

import edpcp

model = edpcp.Model()
cases = pd.DataFrame({"need": [4, 7, 10], "p": [0.3, 0.4, 0.3]}, index=["wet", "dull", "fine"])
need = model.scenarios("weather", cases, weights="p")["need"]
buy, sell = model.real_var("buy", 0), model.real_var("sell", 0, second_stage=True)
model.add(sell <= edpcp.minimum(buy, need))
model.maximize(edpcp.expectation(5 * sell) - 2 * buy)
