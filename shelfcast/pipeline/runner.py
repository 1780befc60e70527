"""How the stages of a run are carried out. The Prefect flow overrides this; the stages themselves never change."""

import os
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, Future
from contextlib import contextmanager
from typing import Any, TypeVar

from joblib import cpu_count
from joblib.externals.loky import ProcessPoolExecutor

T = TypeVar("T")
B = TypeVar("B")


class Progress:
    """Told how a run is going. This one says nothing."""

    def show(self, stage: str, done: int = 0, total: int | None = None) -> None:
        """A stage has begun, or has finished `done` of its `total` parts."""


class Runner:
    """Runs stages in this process, and batches on this machine's cores."""

    def __init__(self, progress: Progress | None = None) -> None:
        self.progress = progress or Progress()

    def stage(self, name: str, work: Callable[[], T], *, io: bool = False) -> T:
        """Do one stage. `io` marks one that may fail for a passing reason, and is safe to repeat."""
        return work()

    def map(self, work: Callable[[B], T], batches: Sequence[B], workers: int) -> Iterator[T]:
        """The result of each batch, in order."""
        with worker_pool(workers, len(batches)) as pool:
            yield from pool.map(work, batches)


def pool_size(workers: int, batches: int) -> int:
    return max(min(workers or cpu_count(), batches), 1)


@contextmanager
def worker_pool(workers: int, batches: int) -> Iterator[Executor]:
    """Worker processes when more than one would be busy. They need no `__main__` guard in the caller's script."""
    if pool_size(workers, batches) == 1:
        yield _InProcess()
        return
    pool = ProcessPoolExecutor(
        pool_size(workers, batches),
        initializer=_end_with_parent,
        initargs=(os.getpid(),),
        env={"PYTHONSAFEPATH": "1", "OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"},
    )
    try:
        yield pool
    except BaseException:
        pool.shutdown(kill_workers=True)
        raise
    pool.shutdown()


class _InProcess(Executor):
    def submit(self, fn: Callable[..., T], /, *args: Any, **kwargs: Any) -> Future[T]:
        future: Future[T] = Future()
        future.set_result(fn(*args, **kwargs))
        return future

    def map(self, fn: Callable[..., T], *iterables: Any, **_: Any) -> Iterator[T]:
        return map(fn, *iterables)


def _end_with_parent(parent: int) -> None:
    """A run that is killed outright cannot stop its workers, so they watch for it."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    if os.name == "posix":
        threading.Thread(target=watch, daemon=True).start()
