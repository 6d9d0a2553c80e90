"""Many calls of one function in other processes, where a crash costs only the call that caused it."""

import os
import signal
import threading
import time
from collections import deque
from collections.abc import Callable, Generator, Mapping
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Executor, Future, as_completed, wait
from typing import Any

import loky

from evaclib.errors import warn

Jobs = Mapping[int, tuple[Any, ...]]  # the arguments of each call, by number
Finished = Generator[tuple[int, Future[Any]], None, None]
_ENV = {"PYTHONSAFEPATH": "1"}  # so that a file in the working folder is not taken for a module of Python's


def finished(work: Callable[..., Any], jobs: Jobs, executor: Executor | None, workers: int) -> Finished:
    """Each job's number and future, as it ends. Closing this cancels the rest, but leaves `executor` open.

    A crash breaks a standard process pool for good. Its remaining jobs then go to workers of our own.
    """
    left, futures = dict(jobs), {}
    if executor is not None:
        try:
            for k, job in jobs.items():
                try:
                    futures[executor.submit(work, *job)] = k
                except BrokenExecutor:
                    break
            for future in as_completed(futures):
                if future.cancelled() or not isinstance(future.exception(), BrokenExecutor):
                    del left[futures[future]]
                    yield futures[future], future
        finally:
            for future in futures:
                future.cancel()
        if left:
            warn(f"the executor broke, so this machine's cores take the rows that are left: {len(left):,}")
    yield from _on_own_workers(work, left, workers)


def _on_own_workers(work: Callable[..., Any], jobs: Jobs, workers: int) -> Finished:
    """Each worker is a pool of one, so that it is plain which job crashed.

    Loky starts a fresh interpreter: it neither forks after threads nor runs the user's script again.
    """
    waiting, pools, idle = deque(jobs), [], list[Any]()
    running: dict[Future[Any], tuple[int, Any]] = {}
    try:
        while waiting or running:
            while waiting and len(running) < workers:
                if not idle:
                    new = loky.ProcessPoolExecutor(1, initializer=_serve, initargs=(os.getpid(),), env=_ENV)
                    pools.append(new)
                    idle.append(new)
                k, pool = waiting.popleft(), idle.pop()
                try:
                    running[pool.submit(work, *jobs[k])] = k, pool
                except BrokenExecutor:  # it died between two jobs
                    waiting.appendleft(k)
            for future in wait(running, 1, FIRST_COMPLETED).done:  # Windows sees Ctrl-C only between waits
                k, pool = running.pop(future)
                if not isinstance(future.exception(), BrokenExecutor):
                    idle.append(pool)
                yield k, future
    finally:
        for pool in pools:
            pool.shutdown(kill_workers=True)


def _serve(parent: int) -> None:
    """In a worker: leave Ctrl-C to the parent, and on POSIX end with it, even if it is killed."""

    def follow() -> None:
        while os.name != "posix" or os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=follow, daemon=True).start()
