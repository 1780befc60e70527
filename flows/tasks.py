"""A Prefect task for each batch, here or on a Dask worker."""

from collections import deque
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any, Generic, TypeVar

from prefect import task
from prefect.cache_policies import NO_CACHE
from prefect.task_runners import TaskRunner, ThreadPoolTaskRunner

from shelfcast.pipeline.runner import Workers

T = TypeVar("T")
B = TypeVar("B")


class Opaque(Generic[T]):
    """Hides a value from Prefect, which would otherwise walk through all its rows in search of futures."""

    def __init__(self, value: T) -> None:
        self.value = value


@task(name="forecast and advise", task_run_name="batch {number}", cache_policy=NO_CACHE, persist_result=False)
def batch_task(number: int, job: Opaque[tuple[Callable[[Any], Any], Any]]) -> Opaque[Any]:
    work, batch = job.value
    return Opaque(work(batch))


def submit_batches(runner: TaskRunner[Any], work: Callable[[Any], T], batches: Sequence[Any]) -> Iterator[T]:
    """Start a task for every batch, and give their results in order. None is kept once it has been given."""
    futures = deque(
        runner.submit(batch_task, {"number": number, "job": Opaque((work, batch))})
        for number, batch in enumerate(batches, 1)
    )
    return (futures.popleft().result().value for _ in batches)


class TaskWorkers(Workers):
    """The tasks stay in this process and hand their work to plain workers, which then need no Prefect of their own."""

    def _on_batches(self, work: Callable[[B], T], tasks: Sequence[B]) -> Iterator[T]:
        if (at_once := self.pool.prepare(len(tasks))) == 1:
            # In the main thread, where Ctrl-C can interrupt it.
            yield from (batch_task(number, Opaque((work, one))).value for number, one in enumerate(tasks, 1))
            return
        threads: ThreadPoolTaskRunner[Any] = ThreadPoolTaskRunner(max_workers=at_once)
        with threads:
            try:
                yield from submit_batches(threads, partial(self.pool.call, work), tasks)
            except BaseException:
                self.pool.close()  # Or leaving `threads` would wait for the batches under way.
                raise
