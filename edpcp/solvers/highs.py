"""Linear and mixed-integer programs in the HiGHS that SciPy carries.

SciPy's `milp` cannot be interrupted, so we call the bindings behind it. They are private, and where they are not as we
expect, `milp` takes over.
"""

from __future__ import annotations

import functools
import math
import re
import warnings
from typing import Any, NamedTuple

import numpy as np

from edpcp.solvers.limits import Limits
from edpcp.solvers.native import call_native
from edpcp.solvers.silence import without_c_output
from edpcp.solvers.work import charge

# HiGHS's own numbers for the status of a model. Any other one is a failure.
OPTIMAL, INFEASIBLE, UNBOUNDED_OR_INFEASIBLE, UNBOUNDED = 7, 8, 9, 10
_MODEL_ERROR, _TIME_LIMIT, _ITERATION_LIMIT, _NODE_LIMIT, _INTERRUPT = 2, 13, 14, 16, 17
CUT_SHORT = (_TIME_LIMIT, _ITERATION_LIMIT, _NODE_LIMIT, _INTERRUPT)
RELATIVE_GAP = 1e-7  # between a value and the bound, at which HiGHS calls it optimal
_MOST_SECONDS = 1e9  # in place of no time limit

# HiGHS has no deterministic clock, so its work is taken from the size of the program and of its search tree.
_WORK_TO_START = 0.002
_WORK_OF_AN_ENTRY = 1e-5
_BRANCHING_FACTOR = 10  # An integer program's root costs about this many linear ones.
_NODES_IN_A_ROOT = 50


class _HighsInput(NamedTuple):
    cost: np.ndarray
    matrix: Any
    sides: tuple[Any, Any]
    bounds: tuple[Any, Any]
    integer: np.ndarray


def call_highs(
    cost: Any, matrix: Any, sides: Any, bounds: Any, integer: Any, limits: Limits, **options: Any
) -> tuple[Any, bool]:
    """Minimise, and return the result, or None if there is none in time, and whether Ctrl-C ended the solve.

    The options and the result are those of `scipy.optimize.milp`, but the result's `status` is HiGHS's own.
    """
    # HiGHS fixes the size of its scheduler for each thread that calls it. Every solve of ours has a new thread, so
    # this size neither clashes with one that the user's own code has chosen, nor is forced on that code.
    defaults = {"threads": 1, "time_limit": min(limits.remaining(), _MOST_SECONDS), "mip_rel_gap": RELATIVE_GAP}
    program, options = _HighsInput(cost, matrix, sides, bounds, integer), defaults | options
    if _bindings_work():
        solve = _StoppableSolve(program, options)
        found, interrupted = call_native(solve.run, limits, solve.stop)
        found = solve.best_so_far if found is None else found
    else:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Unrecognized options")  # SciPy passes them on to HiGHS, and says so.
            found, interrupted = call_native(functools.partial(_by_milp, program, options), limits)
    nodes = 0 if found is None else found.mip_node_count or 0
    passes = _BRANCHING_FACTOR * (1 + nodes / _NODES_IN_A_ROOT) if nodes else 1
    charge(_WORK_TO_START + _WORK_OF_AN_ENTRY * matrix.nnz * passes)
    return found, interrupted


class _StoppableSolve:
    """One solve through the private bindings, which another thread may ask to stop.

    HiGHS does not listen during presolve, the first relaxation and some heuristics. So each better solution is also
    kept in `best_so_far`, for a caller that cannot wait.
    """

    def __init__(self, program: _HighsInput, options: dict[str, Any]) -> None:
        from scipy.optimize._highspy import _core

        self._core, self._highs, self._program = _core, _core._Highs(), program
        self._listener = _Listener(_core.cb)
        self._highs.setCallback(self._listener, None)
        # The bindings of SciPy 1.16, with HiGHS 1.8, hand a callback only the first three numbers of a solution.
        if (_core.HIGHS_VERSION_MAJOR, _core.HIGHS_VERSION_MINOR) >= (1, 12):
            self._highs.startCallback(_core.cb.kCallbackMipImprovingSolution)
        settings = {"output_flag": False, **options, "presolve": "on" if options.get("presolve", True) else "off"}
        settings["mip_max_nodes"] = settings.pop("node_limit", None)
        for name, value in settings.items():
            if value is not None:
                self._highs.setOptionValue(name, value)

    @property
    def best_so_far(self) -> Any:
        return self._listener.best

    def stop(self) -> None:
        """Ask HiGHS to stop. Its interrupt callbacks start only here, since each call waits for Python's lock."""
        for kind in (self._core.cb.kCallbackMipInterrupt, self._core.cb.kCallbackSimplexInterrupt):
            self._highs.startCallback(kind)

    def run(self) -> Any:
        highs, mixed = self._highs, bool(np.any(self._program.integer))
        if self._pass_model() == self._core.HighsStatus.kError:
            return _result(_MODEL_ERROR, "Model error")
        with without_c_output():
            highs.run()
        status, info = highs.getModelStatus(), highs.getInfo()
        code, message, value = int(status), highs.modelStatusToString(status), info.objective_function_value
        has_incumbent = mixed and code in CUT_SHORT and info.primal_solution_status != 0 and value < math.inf
        if code != OPTIMAL and not has_incumbent:
            return _result(code, message)
        search = (info.mip_dual_bound, info.mip_node_count) if mixed else (None, None)
        return _result(code, message, np.array(highs.getSolution().col_value), value, *search)

    def _pass_model(self) -> Any:
        cost, matrix, sides, bounds, integer = self._program
        matrix, (height, width) = matrix.tocsc(), matrix.shape
        form = int(self._core.MatrixFormat.kColwise), int(self._core.ObjSense.kMinimize), 0.0  # with no offset
        columns = (np.full(width, each, dtype=float) for each in (cost, *bounds))
        rows = (np.full(height, each, dtype=float) for each in sides)
        entries = matrix.indptr, matrix.indices, matrix.data
        kinds = np.full(width, integer, dtype=np.int32)
        return self._highs.passModel(width, height, matrix.nnz, *form, *columns, *rows, *entries, kinds)


class _Listener:
    """HiGHS's callback. It holds no solver, since Python could never collect a cycle that passes through one."""

    def __init__(self, kinds: Any) -> None:
        self._improving = int(kinds.kCallbackMipImprovingSolution)
        self.best: Any = None

    def __call__(self, kind: int, _message: str, news: Any, reply: Any, _data: object) -> None:
        if kind == self._improving:
            x, value = np.array(news.mip_solution), news.objective_function_value
            self.best = _result(_INTERRUPT, "Interrupted", x, value, news.mip_dual_bound, news.mip_node_count)
        else:
            reply.user_interrupt = True


def _result(
    status: int,
    message: str,
    x: np.ndarray | None = None,
    value: float | None = None,
    bound: float | None = None,
    nodes: int | None = None,
) -> Any:
    from scipy.optimize import OptimizeResult

    return OptimizeResult(status=status, message=message, x=x, fun=value, mip_dual_bound=bound, mip_node_count=nodes)


@functools.cache
def _bindings_work() -> bool:
    """Say whether the private bindings solve a small program, and take a request to stop."""
    from scipy import sparse

    # Maximise x + 2y with x + y <= 3.5, for a whole y.
    program = _HighsInput(-np.array([1.0, 2]), sparse.csc_array([[1.0, 1]]), (-math.inf, 3.5), (0, 9), np.array([0, 1]))
    try:
        solve = _StoppableSolve(program, {"threads": 1, "presolve": False})
        found, interrupted = call_native(solve.run, Limits(), solve.stop)
        solve.stop()
    except Exception:
        return False
    if interrupted or found is None:
        raise KeyboardInterrupt
    solutions = [each.x for each in (found, solve.best_so_far) if each is not None]
    return found.status == OPTIMAL and all(np.shape(x) == (2,) and np.allclose(x, [0.5, 3]) for x in solutions)


def _by_milp(program: _HighsInput, options: dict[str, Any]) -> Any:
    from scipy import optimize

    cost, matrix, sides, bounds, integer = program
    rows = [optimize.LinearConstraint(matrix, *sides)] if matrix.shape[0] else []
    with without_c_output():
        found = optimize.milp(cost, constraints=rows, integrality=integer, bounds=bounds, options=options)
    # SciPy's status does not tell a faulty model from an infeasible one, nor a node limit from a failure. It gives
    # HiGHS's number only within its message.
    number = re.search(r"HiGHS Status (\d+)", found.message)
    coarse = {0: OPTIMAL, 1: _TIME_LIMIT, 2: INFEASIBLE, 3: UNBOUNDED}.get(found.status, _MODEL_ERROR)
    found.status = int(number[1]) if number else coarse
    return found
