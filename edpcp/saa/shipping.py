"""Pickling problems for workers, and checking that what arrives is what was sent."""

from __future__ import annotations

import copyreg
import pickle
import sys
from typing import Any, NamedTuple

import numpy as np

from edpcp.errors import EdpcpError
from edpcp.saa.problem import Problem
from edpcp.sampling import stream
from edpcp.usercode import send_neighbours_along


class Unshippable(EdpcpError):
    """A problem is not the same after a pickle: it draws other worlds, or lacks a module."""


class Parcel(NamedTuple):
    """Pickled data, with one world that each problem in it drew before it left."""

    payload: bytes
    draws: list[np.ndarray]

    def opened(self) -> Any:
        try:
            shared = pickle.loads(self.payload)
        except ModuleNotFoundError as error:
            raise Unshippable(
                f"a worker cannot import {error.name}, which the problem needs; install it there, "
                "or leave out --scheduler"
            ) from None
        for problem, before in zip(_problems(shared), self.draws, strict=True):
            after = _draw(problem)
            if after.shape != before.shape or not np.allclose(after, before, rtol=1e-6, atol=0, equal_nan=True):
                raise Unshippable(
                    f"{problem.name} draws other worlds in a worker than here, so pickling loses part of it; "
                    "use --workers 1 without --scheduler, or build its distributions inside the sampling function"
                )
        return shared


def parcel_of(shared: object) -> Parcel:
    import cloudpickle

    if normal := getattr(sys.modules.get("scipy.stats"), "Normal", None):
        # SciPy's Normal.__new__, called without arguments as pickle calls it, makes a StandardNormal.
        copyreg.pickle(normal, _reduce_without_new)
    send_neighbours_along()
    return Parcel(cloudpickle.dumps(shared), [_draw(problem) for problem in _problems(shared)])


def _reduce_without_new(item: Any) -> tuple[Any, ...]:
    return _blank, (type(item),), vars(item)


def _blank(kind: type) -> Any:
    return object.__new__(kind)


def _problems(shared: object) -> list[Problem]:
    items = shared if isinstance(shared, list | tuple) else [shared]
    return [each for each in items if isinstance(each, Problem)]


def _draw(problem: Problem) -> np.ndarray:
    values = problem.sample(1, stream(0, "shipping"), "mc").values.values()
    numbers = (np.ravel(each) for each in values if np.asarray(each).dtype.kind in "biuf")
    return np.concatenate([np.empty(0), *numbers])
