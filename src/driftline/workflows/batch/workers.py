"""Where tasks run: in local processes or on a Dask cluster, behind one interface."""

import logging
import os
import pickle
import queue
import subprocess
import sys
import threading
import warnings
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import AbstractContextManager, closing, contextmanager, suppress
from typing import Any

from driftline._extras import require
from driftline.errors import DriftlineError, InputError
from driftline.workflows.batch.task import Finished, Task

_ATTEMPTS = 3
_CONNECT_SECONDS = 10
# A fresh interpreter behaves alike on every system, and never imports the caller's script or notebook.
_WORKER = (
    "import signal; signal.signal(signal.SIGINT, signal.SIG_IGN); "
    "from driftline._collecting import collect_seldom; collect_seldom(); "
    "from driftline.workflows.batch.workers import serve; serve()"
)
_THREAD_LIMITS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")


class WorkerLostError(Exception):
    """Every worker that took a task died."""


def serve() -> None:
    """Run the tasks that arrive on standard input. Exit when it closes, as when the parent is killed."""
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    nowhere = os.open(os.devnull, os.O_RDWR)
    os.dup2(nowhere, 0)
    os.dup2(nowhere, 1)
    waiting: queue.SimpleQueue[bytes] = queue.SimpleQueue()

    def listen() -> None:
        try:
            while True:
                waiting.put(pickle.load(requests))
        finally:
            os._exit(0)

    threading.Thread(target=listen, daemon=True).start()
    while True:
        try:
            reply: Finished | Exception = pickle.loads(waiting.get()).run()
        except Exception as error:
            reply = InputError(str(error))
        try:
            pickle.dump(reply, replies, pickle.HIGHEST_PROTOCOL)
            replies.flush()
        except OSError:
            os._exit(0)


class _Local:
    """Threads that each look after one process, started when it is first needed and again if it dies."""

    def __init__(self, count: int) -> None:
        self._count, self._threads = count, ThreadPoolExecutor(count)
        self._processes: dict[int, subprocess.Popen[bytes]] = {}
        self._lock, self._closed = threading.Lock(), False

    def count(self) -> int:
        return self._count

    def submit(self, task: Task) -> Future[Finished]:
        return self._threads.submit(self._run, pickle.dumps(task, pickle.HIGHEST_PROTOCOL))

    def collect(self, future: Future[Finished]) -> Finished:
        return future.result()

    def close(self) -> None:
        with self._lock:
            self._closed = True
            for process in self._processes.values():
                process.kill()
        self._threads.shutdown(cancel_futures=True)
        for thread in list(self._processes):
            self._retire(thread)

    def _run(self, task: bytes) -> Finished:
        thread = threading.get_ident()
        for _ in range(_ATTEMPTS):
            process = self._process(thread)
            assert process.stdin and process.stdout
            try:
                pickle.dump(task, process.stdin, pickle.HIGHEST_PROTOCOL)
                process.stdin.flush()
                reply: Finished | Exception = pickle.load(process.stdout)
            except (OSError, EOFError, pickle.UnpicklingError):
                self._retire(thread)
                continue
            if isinstance(reply, Exception):
                raise reply
            return reply
        raise WorkerLostError

    def _process(self, thread: int) -> subprocess.Popen[bytes]:
        with self._lock:
            if self._closed:
                raise WorkerLostError
            if thread not in self._processes:
                path = os.pathsep.join(filter(None, sys.path))
                settings = dict.fromkeys(_THREAD_LIMITS, "1") | {"PYTHONPATH": path}
                self._processes[thread] = subprocess.Popen(
                    [sys.executable, "-P", "-c", _WORKER],
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                    env=os.environ | settings,
                )
            return self._processes[thread]

    def _retire(self, thread: int) -> None:
        with self._lock:
            process = self._processes.pop(thread)
        with suppress(OSError), process:
            process.kill()
        process.wait()


class _Cluster:
    """A Dask cluster. Its scheduler gives the task of a dead worker to another."""

    def __init__(self, address: str) -> None:
        distributed = require("distributed", "cluster", "A Dask scheduler")
        self._address, self._killed = address, distributed.KilledWorker
        try:
            self._client: Any = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError, TypeError, RuntimeError):
            raise InputError(
                f"No Dask scheduler answers at '{address}'. Give the address that `dask scheduler` prints, "
                "such as tcp://127.0.0.1:8786."
            ) from None
        self._executor = self._client.get_executor(pure=False)
        # The client logs tracebacks when it loses its scheduler, which `_connected` says in one sentence.
        self._log = logging.getLogger("distributed.client")
        self._was_disabled, self._log.disabled = self._log.disabled, True

    def count(self) -> int:
        with self._connected():
            return sum(self._client.nthreads().values())

    def submit(self, task: Task) -> Future[Finished]:
        with self._connected(), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            return self._executor.submit(task.run)  # type: ignore[no-any-return]

    def collect(self, future: Future[Finished]) -> Finished:
        with self._connected():
            return future.result()

    def close(self) -> None:
        with suppress(OSError, RuntimeError):
            self._client.close()
        self._log.disabled = self._was_disabled

    @contextmanager
    def _connected(self) -> Iterator[None]:
        try:
            yield
        except DriftlineError:
            raise
        except self._killed:
            raise WorkerLostError from None
        except Exception as error:
            raise InputError(
                f"The cluster at {self._address} failed ({type(error).__name__}). Check that its scheduler "
                "runs, and that it and its workers have driftline. Then run the batch again to resume it."
            ) from error


# Each says how many tasks can run at once (`count`), queues one (`submit`), returns what it gave or raises
# WorkerLostError (`collect`), and abandons the rest (`close`).
Workers = _Local | _Cluster


def start_workers(count: int | None, scheduler: str | None) -> AbstractContextManager[Workers]:
    """Return the workers of the Dask `scheduler`, or else `count` local ones: by default, one a core."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return closing(_Local(count or cores) if scheduler is None else _Cluster(scheduler))
