"""Worker processes that start only once the work repays them, and never outlive their parent."""

from __future__ import annotations

import contextlib
import importlib
import math
import multiprocessing
import os
import signal
import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from typing import Any

from edpcp.saa.parallel.pickling import NotPicklable, Parcel, packed, parcel_of, run_packed, unpacked
from edpcp.solvers.limits import TimeUp
from edpcp.support.errors import EdpcpError, check_whole

# A worker takes a second or two to import the solvers, and slows this process meanwhile.
START_AFTER = 3.0  # seconds of slow tasks that are done
WORTH_STARTING = 4.0  # seconds that the waiting tasks are expected to take
SLOW_TASK = 0.01
MAX_WORKERS = 1024
_FILES_A_WORKER = 8  # file descriptors that this process keeps open for each worker, with one to spare
_FILES_KEPT_FREE = 32  # for starting a worker, and for imports, the store and the outputs
_LOOK_EVERY = 0.2  # seconds between a worker's looks at its parent
_ENVIRONMENT = {
    **dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"], "1"),
    # Bytes. Loky takes a growth of 300 MB for a leak, warns, and restarts the worker; a large sample needs more.
    "LOKY_MAX_MEMORY_LEAK_SIZE": "2e9",
}

_shared: Any = None


class WorkerCrash(EdpcpError):
    """A worker process died twice on the same task."""


def worker_count(workers: int | None) -> int:
    """Return the number asked for, once it is checked, or else the number of usable cores."""
    if workers is None:
        import loky

        return int(loky.cpu_count())
    check_whole("workers", workers, 1, MAX_WORKERS)
    return workers


class Workers(contextlib.AbstractContextManager["Workers"]):
    """Runs `function(shared, task)` for many tasks, here or in `count` processes.

    Each process has its own executor, so that a crash can be traced to the task that caused it.
    """

    def __init__(self, count: int, shared: object, *, eager: bool = False) -> None:
        may_spawn = not multiprocessing.current_process().daemon  # A worker of multiprocessing.Pool may not.
        self._count, self._shared, self._eager = count if may_spawn else 1, shared, eager
        self._slots: list[_Slot] = []
        self._modules: Sequence[str] = ()
        self._spent = self._latest = 0.0

    def __exit__(self, *_: object) -> None:
        self.close()

    @property
    def count(self) -> int:
        """How many tasks can run at once."""
        return self._count

    @property
    def ready(self) -> int:
        """How many tasks would run at once just now. Until a worker has started, they run here in turn."""
        return self._count if self._eager or self._warm() else 1

    def warm_up(self, modules: Sequence[str], *, elsewhere: bool) -> None:
        """Load modules here and in each worker. With `elsewhere` those start now; tasks run here until one is ready."""
        self._modules = modules
        if elsewhere:
            self._start()
        _load(modules)

    def close(self) -> None:
        """Kill the workers. Later tasks run in this process."""
        self._count = 1
        while self._slots:
            self._slots.pop().kill()

    def in_order(
        self, function: Callable[[Any, Any], Any], tasks: Sequence[Any], deadline: float = math.inf
    ) -> Iterator[Any]:
        """Yield the results in the order of the tasks, so that they do not depend on the worker count."""
        waiting: dict[int, Any] = {}
        position = 0
        for index, result in self.as_finished(function, tasks, deadline):
            waiting[index] = result
            while position in waiting:
                if isinstance(waiting[position], WorkerCrash):
                    raise waiting[position]
                yield waiting.pop(position)
                position += 1

    def as_finished(
        self, function: Callable[[Any, Any], Any], tasks: Sequence[Any], deadline: float = math.inf
    ) -> Iterator[tuple[int, Any]]:
        """Yield (index, result). The result is a `WorkerCrash` for a task that killed two workers."""
        unfinished = dict(enumerate(tasks))
        try:
            for index, result in self._distributed(function, tasks, deadline):
                del unfinished[index]
                yield index, result
        except NotPicklable:  # Tasks that cannot be pickled run in this process, with the same result.
            self.close()
            indices = list(unfinished)
            for place, result in self._distributed(function, list(unfinished.values()), deadline):
                yield indices[place], result

    def _distributed(
        self, function: Callable[[Any, Any], Any], tasks: Sequence[Any], deadline: float
    ) -> Iterator[tuple[int, Any]]:
        queue = deque(range(len(tasks)))
        running: dict[Future[Any], tuple[int, _Slot]] = {}
        crashed: set[int] = set()
        while queue or running:
            if time.time() >= deadline:
                raise TimeUp
            if self._eager or self._spent > START_AFTER:
                self._start()
            if not (running or crashed or (self._slots and (self._eager or self._warm()))):
                index = queue.popleft()
                yield index, self._here(function, tasks[index], waiting=len(queue))
                continue
            for slot in self._slots:
                if queue and slot.last.done() and all(slot is not busy for _, busy in running.values()):
                    index = queue.popleft()
                    running[slot.submit(packed((function, tasks[index])))] = index, slot
            awaited = {*running, *(slot.last for slot in self._slots if not slot.last.done())}
            wait(awaited, timeout=0.1, return_when=FIRST_COMPLETED)
            for future in [future for future in running if future.done()]:
                index, slot = running.pop(future)
                if not isinstance(future.exception(), BrokenExecutor):
                    yield index, unpacked(future.result())
                elif index in crashed:
                    yield (index, WorkerCrash("a worker process died twice on the same task; it may be out of memory"))
                else:
                    crashed.add(index)
                    queue.appendleft(index)

    def _warm(self) -> bool:
        return any(slot.started.done() for slot in self._slots)

    def _here(self, function: Callable[[Any, Any], Any], task: Any, waiting: int) -> Any:
        began = time.perf_counter()
        result = function(self._shared, task)
        seconds = time.perf_counter() - began
        self._spent += seconds if seconds > SLOW_TASK else 0.0
        if min(seconds, self._latest) * waiting > WORTH_STARTING:  # One task alone may have filled a cache.
            self._start()
        self._latest = seconds
        return result

    def _start(self) -> None:
        if self._count == 1 or self._slots:
            return
        try:
            parcel = parcel_of(self._shared)
            parcel.opened()
        except Exception:  # A problem that cannot be pickled is solved here, where any fault of its own will show.
            self._count = 1
            return
        with contextlib.suppress(OSError):  # The system may allow fewer processes, which give the same result.
            for _ in range(min(self._count, _room_for_workers())):
                self._slots.append(_Slot(parcel, self._modules))
        if not self._slots:
            self._count = 1


def _room_for_workers() -> int:
    """Return how many workers the limit on open files allows. On macOS that limit is usually 256."""
    if sys.platform == "win32":
        return MAX_WORKERS
    import resource

    import psutil

    limit = resource.getrlimit(resource.RLIMIT_NOFILE)[0]
    if limit == resource.RLIM_INFINITY:
        return MAX_WORKERS
    return int(limit - psutil.Process().num_fds() - _FILES_KEPT_FREE) // _FILES_A_WORKER


class _Slot:
    """One worker process, replaced when it has died."""

    def __init__(self, parcel: Parcel, modules: Sequence[str]) -> None:
        self._parcel, self._modules = parcel, modules
        self._spawn()

    def _spawn(self) -> None:
        import loky

        with _interrupts_held():
            self._executor = loky.ProcessPoolExecutor(
                1, initializer=_prepare, initargs=(os.getpid(),), env=_ENVIRONMENT
            )
            # As an argument of the initializer, a large parcel would hold this process up until the worker has started.
            self._executor.submit(_receive, self._parcel)
            self.started = self.last = self._executor.submit(_load, self._modules)

    def submit(self, order: bytes) -> Future[Any]:
        """Start a pickled task, in a new process if the last one has died."""
        try:
            self.last = self._executor.submit(_call, order)
        except BrokenExecutor:
            self.kill()
            self._spawn()
            self.last = self._executor.submit(_call, order)
        return self.last

    def kill(self) -> None:
        """End the process at once."""
        self._executor.shutdown(wait=True, kill_workers=True)


@contextlib.contextmanager
def _interrupts_held() -> Iterator[None]:
    """Block SIGINT and SIGHUP while a worker and the trackers of its locks are spawned, so that they inherit that.

    A terminal sends both to all of a command's processes, and it is for the parent to say how the run ends.
    """
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    from multiprocessing import resource_tracker as standard_tracker

    from loky.backend import resource_tracker

    held = {signal.SIGINT, signal.SIGHUP}
    before = signal.pthread_sigmask(signal.SIG_BLOCK, held)
    try:
        standard_tracker.ensure_running()
        resource_tracker.ensure_running()
        signal.pthread_sigmask(signal.SIG_BLOCK, held)  # Starting a tracker unblocks SIGINT.
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _prepare(parent: int) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_follow, args=(parent,), daemon=True).start()


def _receive(parcel: Parcel) -> None:
    global _shared
    try:
        _shared = parcel.opened()
    except Exception as error:
        _shared = error  # `_call` raises it, since nobody waits for this task's result.


def _load(modules: Sequence[str]) -> None:
    for module in modules:
        importlib.import_module(module)


def _follow(parent: int) -> None:
    """End this worker when its parent ends. On Windows, `os.getppid` would not show that."""
    import psutil

    with contextlib.suppress(psutil.NoSuchProcess):
        followed = psutil.Process(parent)
        while followed.is_running() and followed.status() != psutil.STATUS_ZOMBIE:
            time.sleep(_LOOK_EVERY)
    os._exit(1)


def _call(order: bytes) -> bytes:
    if isinstance(_shared, Exception):
        raise _shared
    return run_packed(_shared, order)
