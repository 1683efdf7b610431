"""Right-shift for shops that have more than machines: people, tools, lags, or work that needs no machine.

A plan is one list of all operations, and each machine and each unit serves its operations in that order. Each module
extends its namesake in the folder above.
"""
