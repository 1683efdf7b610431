"""The kernels for shops that have more than machines: people, tools, lags, or work that needs no machine.

They are compiled apart from the others, so that a shop with machines alone does not wait for them.
`tests/plain_crews.py` times a plan in plain Python.
"""
