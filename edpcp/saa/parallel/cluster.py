"""Workers on a Dask cluster."""

from __future__ import annotations

import functools
import math
import queue
import time
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from edpcp.saa.parallel.pickling import Parcel, packed, parcel_of, run_packed, unpacked
from edpcp.saa.parallel.workers import WorkerCrash, Workers, worker_count
from edpcp.solvers.limits import TimeUp
from edpcp.support.errors import InputError

CONNECT_SECONDS = 10
IDLE_SECONDS = 60  # without any worker, before giving up
_QUEUED = 4  # tasks for each thread, so that none waits for the next


def workers_for(shared: object, workers: int | None, scheduler: Any, *, eager: bool = False) -> Workers:
    """Return local workers, or those behind `scheduler`: an address or a Dask client."""
    return Workers(worker_count(workers), shared, eager=eager) if scheduler is None else Cluster(scheduler, shared)


class Cluster(Workers):
    """Workers behind a Dask scheduler, which itself moves the tasks of a lost worker to another."""

    def __init__(self, scheduler: Any, shared: object) -> None:
        super().__init__(1, shared)
        self._parcel, self._owned = parcel_of(shared), isinstance(scheduler, str)
        self._parcel.opened()  # This finds most faults of pickling before anything is sent.
        self._client = _connect(scheduler) if self._owned else scheduler

    @property
    def count(self) -> int:
        """How many tasks can run at once."""
        return 1 if self._client is None else max(1, self._threads())

    @property
    def ready(self) -> int:
        """The same as `count`, since the cluster is already running."""
        return self.count

    def close(self) -> None:
        """Close the connection, unless the user supplied the client. Later tasks run in this process."""
        if self._owned and self._client is not None:
            self._client.close(timeout=1)
        self._client = None

    def as_finished(
        self, function: Callable[[Any, Any], Any], tasks: Sequence[Any], deadline: float = math.inf
    ) -> Iterator[tuple[int, Any]]:
        """Yield (index, result) as tasks end. Only a few tasks for each thread are queued at a time."""
        if self._client is None:
            yield from super().as_finished(function, tasks, deadline)
            return
        from distributed import KilledWorker

        # As a task, unlike scattered data, the payload is made again if its worker dies.
        payload = self._client.submit(functools.partial(_checked, self._parcel), pure=False)
        done: queue.SimpleQueue[Any] = queue.SimpleQueue()
        running: dict[Any, int] = {}
        sent = 0
        try:
            while running or sent < len(tasks):
                while sent < len(tasks) and len(running) < _QUEUED * (self._threads() + 1):
                    order = packed((function, tasks[sent]))
                    future = self._client.submit(functools.partial(_call, order), payload, pure=False)
                    running[future], sent = sent, sent + 1
                    future.add_done_callback(done.put)
                future = self._next(done, deadline)
                try:
                    result = unpacked(future.result())
                except KilledWorker:
                    result = WorkerCrash("several workers died on the same task; it may be out of memory")
                yield running.pop(future), result
        finally:
            if running and self._client is not None and self._client.status == "running":
                self._client.cancel(list(running))

    def _threads(self) -> int:
        try:
            return sum(self._client.nthreads().values())
        except (OSError, RuntimeError):
            raise InputError("the connection to the Dask scheduler was lost") from None

    def _next(self, done: queue.SimpleQueue[Any], deadline: float) -> Any:
        staffed = time.time()
        while time.time() < deadline:
            try:
                future = done.get(timeout=0.5)
            except queue.Empty:
                staffed = time.time() if self._threads() else staffed
                if time.time() - staffed > IDLE_SECONDS:
                    raise InputError(
                        f"Dask has had no worker for {IDLE_SECONDS} s; start one with: dask worker ADDRESS"
                    ) from None
                continue
            if future.cancelled():
                raise InputError("the connection to the Dask scheduler was lost")
            return future
        raise TimeUp


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError("--scheduler needs Dask; install it with: pip install 'edpcp[cluster]'") from None
    try:
        return Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot reach a Dask scheduler at {address}: {error}") from None


def _checked(parcel: Parcel) -> bytes:
    parcel.opened()
    return parcel.payload


def _call(order: bytes, payload: bytes) -> bytes:
    return run_packed(unpacked(payload), order)  # Threads of one worker must not share a problem's caches.
