"""Pickling problems for workers, and checking that what arrives is what was sent."""

from __future__ import annotations

import pickle
from typing import Any, NamedTuple

import numpy as np

from edpcp.saa.problem import Problem
from edpcp.sampling import stream
from edpcp.support.errors import InputError
from edpcp.support.usercode import keep_scipy_picklable, send_neighbours_along


class NotPicklable(InputError):
    """Something cannot be pickled for a worker, or is not the same afterwards."""


class Parcel(NamedTuple):
    """Pickled data, with one world that each problem in it drew before it left."""

    payload: bytes
    draws: list[np.ndarray]

    def opened(self) -> Any:
        """Return the data, once its problems have drawn the same worlds again."""
        shared = unpacked(self.payload)
        for problem, before in zip(_problems(shared), self.draws, strict=True):
            after = _draw(problem)
            if after.shape != before.shape or not np.allclose(after, before, rtol=1e-6, atol=0, equal_nan=True):
                raise NotPicklable(
                    f"{problem.name} draws other worlds in a worker than here, so pickling loses part of it; "
                    "use --workers 1 without --scheduler, or build its distributions inside the sampling function"
                )
        return shared


def parcel_of(shared: object) -> Parcel:
    """Pack what all tasks share: a problem, or a list of problems."""
    keep_scipy_picklable()
    send_neighbours_along()
    return Parcel(packed(shared), [_draw(problem) for problem in _problems(shared)])


def packed(item: object) -> bytes:
    """Pickle anything that travels between processes."""
    import cloudpickle

    try:
        return cloudpickle.dumps(item)
    except Exception as error:  # Each object chooses its own: ctypes raises ValueError, and a lock RuntimeError.
        raise _unpicklable(error) from None


def unpacked(payload: bytes) -> Any:
    """Undo `packed`."""
    try:
        return pickle.loads(payload)
    except ModuleNotFoundError as error:
        raise NotPicklable(
            f"a worker cannot import {error.name}, which the problem needs; install it there, or leave out --scheduler"
        ) from None
    except Exception as error:
        raise _unpicklable(error) from None


def run_packed(shared: object, order: bytes) -> bytes:
    """In a worker, run a packed function and task, and return the packed result."""
    function, task = unpacked(order)
    try:
        return packed(function(shared, task))
    except Exception as error:
        unpacked(packed(error))  # An error that cannot be pickled would look like a crashed worker.
        raise


def _unpicklable(error: Exception) -> NotPicklable:
    return NotPicklable(
        f"part of the problem or the rule cannot be pickled for a worker ({type(error).__name__}: {error}); "
        "leave out --scheduler, or make that part inside the function that uses it"
    )


def _problems(shared: object) -> list[Problem]:
    items = shared if isinstance(shared, list | tuple) else [shared]
    return [each for each in items if isinstance(each, Problem)]


def _draw(problem: Problem) -> np.ndarray:
    values = problem.sample(1, stream(0, "shipping"), "mc").values.values()
    numbers = (np.ravel(each) for each in values if np.asarray(each).dtype.kind in "biuf")
    return np.concatenate([np.empty(0), *numbers])
