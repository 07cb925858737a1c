"""Running work side by side, with results that do not depend on the number of workers."""

from __future__ import annotations

import os
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from numbers import Integral
from typing import Any, TypeVar

from semfuzzy.errors import OptionError

Task = TypeVar("Task")
Result = TypeVar("Result")

# True draws a bar on stderr; a function is called with (done, total).
Progress = bool | Callable[[int, int], None] | None


@cache
def _usable_cores() -> int:
    import joblib

    return int(joblib.cpu_count())


def as_n_jobs(n_jobs: int | None) -> int:
    """As in scikit-learn, None is one core, unless `joblib.parallel_config` says otherwise."""
    if n_jobs is not None:
        return n_jobs
    import joblib

    return int(joblib.effective_n_jobs(None))


def worker_count(n_jobs: int) -> int:
    """Threads for `n_jobs`, where -1 is every core that this process may use."""
    if isinstance(n_jobs, bool) or not isinstance(n_jobs, Integral) or n_jobs == 0:
        raise OptionError(f"n_jobs must be a number of cores, or -1 for all, not {n_jobs!r}.")
    if n_jobs > 0:
        return int(n_jobs)
    # joblib sets this variable in its worker processes, to each one's share of the cores.
    share = os.environ.get("NUMBA_NUM_THREADS", "")
    cores = min(_usable_cores(), int(share)) if share.isdecimal() else _usable_cores()
    return max(1, cores + 1 + int(n_jobs))


def _collect(results: Iterable[Result], total: int, progress: Progress, title: str) -> list[Result]:
    if progress is True:
        from semfuzzy.progress import with_bar

        return list(with_bar(results, total, title))
    collected = []
    for result in results:
        collected.append(result)
        if callable(progress):
            progress(len(collected), total)
    return collected


def map_in_threads(
    work: Callable[[Task], Result],
    tasks: Sequence[Task],
    n_jobs: int,
    progress: Progress,
    title: str,
) -> list[Result]:
    """Run tasks that share memory and release the GIL."""
    threads = min(worker_count(n_jobs), len(tasks))
    if threads <= 1:
        return _collect(map(work, tasks), len(tasks), progress, title)
    pool = ThreadPoolExecutor(threads)
    try:
        return _collect(pool.map(work, tasks), len(tasks), progress, title)
    finally:
        pool.shutdown(cancel_futures=True)


@dataclass(frozen=True)
class ParallelOptions:
    """How the long parts of a result are to be run."""

    n_jobs: int = 1
    progress: Progress = None

    def map(
        self, work: Callable[[Task], Result], tasks: Sequence[Task], title: str
    ) -> list[Result]:
        return map_in_threads(
            work, tasks, self.n_jobs, self.progress if len(tasks) > 1 else None, title
        )


def map_with_joblib(
    work: Callable[[Task], Result],
    tasks: Sequence[Task],
    n_jobs: int,
    progress: Progress,
    title: str,
    prefer: str = "threads",
) -> list[Result]:
    """Run single-threaded tasks on joblib's current backend, which may be a cluster."""
    import joblib

    workers = worker_count(n_jobs)
    backend, _ = joblib.parallel.get_active_backend()
    if type(backend).__name__.startswith("Dask"):
        workers = n_jobs  # this machine's cores say nothing about the cluster's
    return_as = "generator" if backend.supports_return_generator else "list"
    run = joblib.Parallel(n_jobs=workers, prefer=prefer, return_as=return_as)
    return _collect(run(joblib.delayed(work)(task) for task in tasks), len(tasks), progress, title)


def batches(count: int, size: int) -> list[range]:
    """0..count-1 in runs of `size`."""
    size = max(1, size)
    return [range(start, min(start + size, count)) for start in range(0, count, size)]


class _BlasLimit:
    """Holds BLAS to one thread while any of our calls is running, in any thread."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._users = 0
        self._controller: Any = None
        self._limit: Any = None

    def acquire(self) -> None:
        with self._lock:
            if self._controller is None:
                import scipy.linalg  # noqa: F401  (loads scipy's own BLAS, so that it is found)
                from threadpoolctl import ThreadpoolController

                self._controller = ThreadpoolController()
            if self._users == 0:
                self._limit = self._controller.limit(limits=1, user_api="blas")
            self._users += 1

    def release(self) -> None:
        with self._lock:
            self._users -= 1
            if self._users == 0:
                self._limit.restore_original_limits()


_BLAS_LIMIT = _BlasLimit()


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """Threaded BLAS rounds differently for each thread count, and is slow on small matrices."""
    _BLAS_LIMIT.acquire()
    try:
        yield
    finally:
        _BLAS_LIMIT.release()
