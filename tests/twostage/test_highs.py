"""What HiGHS needs from us: whole limits, checked proofs, one thread, a way to stop, and silence."""

import _thread
import contextlib
import ctypes
import math
import threading
import time

import numpy as np
import pytest
from helpers import CASES, command
from model.agreement import CHECKS
from model.random_programs import TwoStages
from scipy import optimize, sparse
from scipy.optimize._highspy import _core

import edpcp
from edpcp.solvers import highs, mip
from edpcp.solvers.limits import Limits
from edpcp.solvers.native import SolverThread
from edpcp.solvers.silence import without_c_output
from edpcp.twostage import Random, Stage, TwoStage

PRESOLVE = f"{CASES}/models/presolve.py:model"
TALKATIVE = 151  # the seed of a program on which HiGHS 1.12 prints a line


@pytest.fixture(params=["bindings", "milp"])
def either_way(request, monkeypatch):
    """Solve through the private bindings, and as if a later SciPy had changed them."""
    if request.param == "milp":
        monkeypatch.delattr(_core, "cb")
    highs._bindings_work.cache_clear()
    assert highs._bindings_work() == (request.param == "bindings")
    yield
    highs._bindings_work.cache_clear()


@pytest.fixture
def presolved(monkeypatch):
    """Treat tiny programs like larger ones, which go to presolve first."""
    monkeypatch.setattr(mip, "_TINY", 0)


def market_split():
    """Solutions come at once, and a proof takes hours. The cost is the amount by which the six equations are missed."""
    items = np.random.default_rng(0).integers(0, 100, (6, 50))
    matrix, sides = sparse.csc_array(np.hstack([items, np.eye(6), -np.eye(6)])), items.sum(axis=1) // 2
    integer = np.arange(62) < 50
    return mip.LinearProgram(
        1.0 * ~integer, matrix, (sides, sides), np.zeros(62), np.where(integer, 1, math.inf), integer
    )


def solver_threads():
    return [thread for thread in threading.enumerate() if isinstance(thread, SolverThread)]


@pytest.mark.parametrize(("source", "optimum"), [(CASES / "smps" / "fractional-limit", 13), (PRESOLVE, 0)])
def test_optima_that_highs_alone_gets_wrong(either_way, source, optimum):
    result = edpcp.solve(source, workers=1)
    assert (result.stopped_by, result.value.estimate) == ("optimal", pytest.approx(optimum))


@pytest.mark.parametrize(("high", "most"), [(2.5, 2), (2.9999999999, 3), (2.999, 2)])
def test_an_integer_limit_is_rounded_inward_in_both_stages(high, most):
    whole = {"cost": [-1, 1], "low": [0, -high], "high": [high, 0], "integer": True}
    second = Stage(**whole, matrix=[[1, 0]], rhs=[0])
    result = edpcp.solve(TwoStage(Stage(**whole), second, technology=None, random=[Random([("rhs", 0)], [8, 9])]))
    assert result["x"].tolist() == [most, -most] and result.value.estimate == -4 * most
    m = edpcp.Model()
    x = m.int_var("x", -high, high, shape=2)
    m.maximize(x[0] - x[1])
    assert edpcp.solve(m)[x].tolist() == [most, -most]


def test_limits_with_no_whole_number_between_them():
    first = Stage(cost=[1], low=0.2, high=0.8, integer=True)
    with pytest.raises(edpcp.InfeasibleError):
        edpcp.solve(TwoStage(first, Stage(cost=[1]), technology=None, random=[]))
    with pytest.raises(edpcp.ModelError, match="variable 'x': its limits must have a whole number between them"):
        edpcp.Model().int_var("x", 0.2, 0.8)


@pytest.mark.parametrize(("kind", "seed"), [("equations", 133), ("equations", 374), ("two-stage-program", 200086)])
def test_wrong_proofs_and_failures_after_presolve_are_mended(presolved, kind, seed):
    CHECKS[kind](seed)


def test_a_tiny_program_on_which_presolve_never_ends():
    case = TwoStages(200454)
    assert case.program().optimum(Limits(deadline=time.time() + 20)).value == pytest.approx(case.optimum())


def test_a_solution_that_presolve_spoils_is_not_taken(presolved, monkeypatch):
    def spoiling(*program, **options):
        found, interrupted = highs.call_highs(*program, **options)
        if options["presolve"]:
            found.x, found.fun = 0 * found.x, 0.0
        return found, interrupted

    monkeypatch.setattr(mip, "call_highs", spoiling)
    sides = np.array([5.0]), np.array([math.inf])
    program = mip.LinearProgram(
        np.ones(1), sparse.csc_array([[2.0]]), sides, np.zeros(1), np.full(1, 9), np.ones(1, bool)
    )
    assert mip.minimise(program, Limits()).value == pytest.approx(3)


@pytest.mark.parametrize("seed", [226, 417])
def test_the_check_of_a_proof_gains_nothing_from_tolerances(presolved, seed):
    case = TwoStages(seed)
    assert case.program().optimum().value == pytest.approx(case.optimum(), abs=1e-9)


def test_a_node_limit_keeps_the_solution_and_the_bound(either_way):
    answer = mip.minimise(market_split(), Limits(work=0.002))
    assert answer.status == "limit" and 0 <= answer.bound < answer.value < math.inf


@pytest.mark.filterwarnings("ignore:Unrecognized options")
def test_our_one_thread_does_not_clash_with_the_users_own_highs(either_way):
    def users_code():
        own = {"c": [1], "integrality": 1, "options": {"threads": 2}}
        found.extend([optimize.milp(**own).status, edpcp.solve(PRESOLVE).stopped_by, optimize.milp(**own).status])

    found = []
    thread = threading.Thread(target=users_code)  # Other tests have fixed the scheduler of the main thread.
    thread.start()
    thread.join()
    assert found == [0, "optimal", 0]


@pytest.mark.skipif(_core.HIGHS_VERSION_MINOR < 12, reason="the bindings do not hand over solutions as they are found")
@pytest.mark.parametrize("listens", [True, False])
def test_ctrl_c_keeps_the_best_solution_and_ends_the_solve(monkeypatch, listens):
    """HiGHS does not listen during some heuristics. It then hands in nothing in time, and stops later."""
    program, solves, run, stop = market_split(), [], highs._StoppableSolve.run, highs._StoppableSolve.stop
    assert highs._bindings_work()

    def press_once_there_is_a_solution():
        while not (solves and solves[0].best_so_far):
            time.sleep(0.01)
        _thread.interrupt_main()

    monkeypatch.setattr(highs._StoppableSolve, "run", lambda solve: solves.append(solve) or run(solve))
    if not listens:
        monkeypatch.setattr(highs._StoppableSolve, "stop", lambda _: None)
    earlier = solver_threads()
    threading.Thread(target=press_once_there_is_a_solution, daemon=True).start()
    answer = mip.minimise(program, Limits(deadline=time.time() + 60))
    if not listens:
        stop(solves[0])
    assert answer.status == "interrupt" and answer.bound <= answer.value == pytest.approx(program.cost @ answer.x)
    assert program.matrix @ answer.x == pytest.approx(program.sides[0])
    for thread in set(solver_threads()) - set(earlier):
        thread.join(20)
        assert not thread.is_alive()


def printed(capfd):
    ctypes.CDLL(None).fflush(None)
    return "".join(capfd.readouterr())


def test_highs_prints_nothing(either_way, presolved, capfd, monkeypatch):
    CHECKS["two-stage-program"](TALKATIVE)
    assert printed(capfd) == ""
    monkeypatch.setattr(highs, "without_c_output", contextlib.nullcontext)
    CHECKS["two-stage-program"](TALKATIVE)
    if not printed(capfd):
        pytest.skip("this version of HiGHS has no line to print")


def test_the_command_prints_only_the_result_and_the_users_own_lines(tmp_path):
    source = f"from {TwoStages.__module__} import TwoStages\nprint('mine')\nmodel = TwoStages({TALKATIVE}).program()"
    (tmp_path / "talkative.py").write_text(f"from edpcp.solvers import mip\nmip._TINY = 0\n{source}")
    done = command("solve", "talkative.py:model", cwd=tmp_path)
    assert (done.returncode, done.stderr) == (0, "mine\n") and "Highs" not in done.stdout


def test_only_what_c_prints_during_a_solve_is_discarded(capfd):
    puts = ctypes.CDLL(None).puts
    with without_c_output():
        with without_c_output():  # as when two threads solve at once
            puts(b"first solver")
        puts(b"second solver")
        with open(1, "w", closefd=False) as stream:
            print("Python", file=stream)
    puts(b"C afterwards")
    assert printed(capfd) == "Python\nC afterwards\n"
