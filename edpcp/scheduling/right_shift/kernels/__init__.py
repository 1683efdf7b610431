"""The loops that NumPy cannot vectorise, compiled by numba. They work on plain arrays, and allocate nothing.

Times count from the shop's start. A *mode* is an operation on one of its machines. A *row* holds one time for
each world, so the innermost loops run over worlds and are vectorised.
"""
