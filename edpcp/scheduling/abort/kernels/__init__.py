"""The loops over ticks. They work on plain arrays, allocate nothing, and give the same results compiled or not.

A *row* holds one value for each tick. A row `before` has the best value of some jobs that have all ended by each
tick, and a row `after` that of some jobs that all start from it.
"""
