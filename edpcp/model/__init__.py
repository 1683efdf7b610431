"""The modelling layer: a user writes a `Model`, and it becomes a problem that the SAA engine can solve.

`expressions` holds what users write, `ir` the flat program made from it, `backends` the solvers of a sample, and
`bounds` the statistics of decisions. Import the public names from `edpcp`.

A world is one joint outcome of all uncertain parameters. A measure is a probability, an expectation or a CVaR, which
turns a value that differs between worlds into one number.
"""
