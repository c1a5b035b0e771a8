"""Run independent tasks here, on all cores, or on a Dask cluster, with the same results."""

import multiprocessing
import os
import signal
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, closing
from functools import cache, partial
from typing import Any, TypeVar

from orbeam.errors import InputError, OrbeamError
from orbeam.progress import progress_bar

Outcome = TypeVar("Outcome")
_CONNECT_S = 10


@cache
def _thread_pools() -> Any:
    import scipy.linalg  # noqa: F401  # loads SciPy's own BLAS, so that it is found too
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


def one_thread() -> AbstractContextManager[Any]:
    """Threaded BLAS is slower on small matrices, and its rounding depends on the core count."""
    return _thread_pools().limit(limits=1)


def _run(function: Callable[..., Outcome], task: tuple[Any, ...]) -> Outcome:
    with one_thread():
        return function(*task)


def _on_processes(run: Callable[..., Any], tasks: Sequence[Any], jobs: int) -> Iterator[Any]:
    from concurrent.futures.process import BrokenProcessPool, ProcessPoolExecutor

    _thread_pools()
    context = multiprocessing.get_context("fork" if sys.platform == "linux" else "spawn")
    others = set(multiprocessing.active_children())
    # Workers ignore Ctrl-C and are stopped from here, so that none prints a traceback.
    pool = ProcessPoolExecutor(jobs, context, signal.signal, (signal.SIGINT, signal.SIG_IGN))
    try:
        for future in [pool.submit(run, task) for task in tasks]:
            yield future.result()
    except BrokenProcessPool:
        raise OrbeamError(
            "a worker process died, perhaps for lack of memory; try --jobs 1"
        ) from None
    except BaseException:
        for worker in set(multiprocessing.active_children()) - others:
            worker.terminate()
        raise
    finally:
        pool.shutdown()


def _on_cluster(run: Callable[..., Any], tasks: Sequence[Any], address: str) -> Iterator[Any]:
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            '--cluster needs Dask: install Orbeam with pip install ".[cluster]"'
        ) from None
    try:
        client = Client(address, timeout=_CONNECT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"can't reach a Dask scheduler at {address!r}: {error}") from None
    with client:
        # Bound one by one, so that Dask does not search each task's arguments for keys.
        for future in [client.submit(partial(run, task), pure=False) for task in tasks]:
            yield future.result()


def run_tasks(
    function: Callable[..., Outcome],
    tasks: Sequence[tuple[Any, ...]],
    jobs: int | None,
    cluster: str | None,
    progress: bool,
) -> list[Outcome]:
    """`function(*task)` for each task, in order. Without `jobs`, it uses every core."""
    if jobs is not None and jobs < 1:
        raise InputError(f"jobs is {jobs}; it must be at least 1")
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    jobs, run = min(jobs or cores or 1, len(tasks)), partial(_run, function)
    outcomes: Any = (run(task) for task in tasks)
    if cluster:
        outcomes = _on_cluster(run, tasks, cluster)
    elif jobs > 1 and not multiprocessing.current_process().daemon:
        outcomes = _on_processes(run, tasks, jobs)
    found = []
    with closing(outcomes), progress_bar(len(tasks), "tasks", progress) as bar:
        for outcome in outcomes:
            found.append(outcome)
            bar.update()
    return found
