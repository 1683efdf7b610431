"""Whatever happens to the compiled code on disk, a run goes on, and says when it compiles."""

import ast
import importlib.util
import re
import signal
from pathlib import Path

import numba
import pytest
from numba.core import event
from numba.core.codegen import JITCPUCodegen

from edpcp.scheduling.abort.kernels.compiling import CACHE as ABORT
from edpcp.scheduling.dispatch.kernels import CACHE as DISPATCH
from edpcp.scheduling.right_shift.kernels import CACHE as RIGHT_SHIFT
from edpcp.scheduling.simulation.kernel_cache import KernelCache
from edpcp.scheduling.timing.kernels import CACHE as TIMING
from edpcp.support import files

CACHES = (ABORT, TIMING, RIGHT_SHIFT, DISPATCH)
NOTICE = "Compiling the test"
LONGEST_PATH = 4095  # on Linux


def doubled(number):
    return 2 * number


@pytest.fixture
def fresh(tmp_path, monkeypatch):
    """Return a maker of caches, each as a new process would find it."""
    monkeypatch.delenv("NUMBA_CACHE_DIR", raising=False)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "home"))
    return lambda: KernelCache(tmp_path, "", NOTICE)


@pytest.fixture
def compiles(fresh, caplog):
    """Return a function that runs a kernel, and says whether numba compiled it."""

    def run():
        cache = fresh()
        expected, kernel = not cache.is_compiled(), cache.kept(doubled)
        caplog.clear()
        with event.install_recorder("numba:compile") as recorder, cache.warming_up():
            assert kernel(21) == 42
        assert bool(recorder.buffer) == expected == (NOTICE in caplog.text)
        return expected

    return run


@pytest.mark.parametrize("damaged", [
    lambda data: b"", lambda data: data[: len(data) // 2], lambda data: data[:400] + bytes(400) + data[800:],
], ids=["empty", "cut short", "overwritten"])  # fmt: skip
def test_damaged_code_is_compiled_again_once(fresh, compiles, damaged):
    assert compiles() and not compiles()
    code = max(fresh().folder.iterdir(), key=lambda each: each.stat().st_size)
    code.write_bytes(damaged(code.read_bytes()))
    assert compiles() and not compiles()


def test_another_processor_compiles_with_the_notice_and_keeps_the_code_of_the_first(compiles, monkeypatch):
    assert compiles()
    with monkeypatch.context() as other:
        other.setattr(JITCPUCodegen, "magic_tuple", lambda _: ("another", "processor", ""))
        assert compiles() and not compiles()
    assert not compiles()


def imported_files(path):
    """Yield the project's files from which a module takes anything."""
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import | ast.ImportFrom):
            assert not getattr(node, "level", 0), "relative imports are not followed"
            for name in [node.module] if isinstance(node, ast.ImportFrom) else [each.name for each in node.names]:
                if name.split(".")[0] in ("edpcp", "stopping"):
                    yield Path(importlib.util.find_spec(name).origin)


@pytest.mark.parametrize("cache", CACHES, ids=lambda cache: cache.sources.parent.name)
def test_the_digest_covers_every_file_that_the_kernels_take_anything_from(cache):
    imported = {each for path in cache.sources.rglob("*.py") for each in imported_files(path)}
    assert len(imported) > 3 and imported <= set(cache.source_files)


def test_no_kernel_is_defined_outside_a_digest():
    for path in ABORT.sources.parents[1].rglob("*.py"):
        if re.search(r"^@(\w*kernel|inner|shared|(numba\.)?n?jit)\b", path.read_text(encoding="utf-8"), re.MULTILINE):
            (own,) = (cache for cache in CACHES if path.is_relative_to(cache.sources))
            assert {each for each in imported_files(path) if each.name == "compiling.py"} <= set(own.source_files)


@pytest.mark.parametrize("name", ["helper.py", "deeper/helper.py"])
def test_a_change_to_any_file_of_the_kernels_compiles_them_again(compiles, tmp_path, name):
    (helper := tmp_path / name).parent.mkdir(exist_ok=True)
    helper.write_text("LIMIT = 1")
    assert compiles() and not compiles()
    helper.write_text("LIMIT = 2")
    assert compiles()


def test_code_that_cannot_be_saved_still_runs(compiles, monkeypatch, caplog):
    def full_disk(_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(files.os, "fsync", full_disk)
    assert compiles() and compiles()
    assert caplog.text.count("No space left on device") == 1 and "NUMBA_CACHE_DIR" in caplog.text


@pytest.mark.parametrize(("room", "fits"), [(45, True), (30, False)])
def test_paths_are_short_and_a_folder_without_room_is_passed_over(fresh, compiles, tmp_path, monkeypatch, room, fits):
    deep = (str(tmp_path) + ("/" + "d" * 199) * 21)[: LONGEST_PATH - room]
    monkeypatch.setenv("NUMBA_CACHE_DIR", deep)
    assert compiles() and not compiles()
    assert (fresh().folder.parent == Path(deep)) == fits


def test_ctrl_c_inside_llvm_is_neither_lost_nor_raised_there(fresh):
    cache, survived = fresh(), []

    class InsideLlvm(event.Listener):
        def on_start(self, _):
            if not survived:
                signal.raise_signal(signal.SIGINT)
                survived.append(True)

        def on_end(self, _):
            pass

    first, second = cache.kept(doubled), numba.njit(doubled)
    with pytest.raises(KeyboardInterrupt), cache.warming_up(), event.install_listener("numba:llvm_lock", InsideLlvm()):
        first(1), second(1)
    assert survived and not second.signatures and not cache.is_compiled()
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
