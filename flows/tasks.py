"""The task that carries one batch, here or on a Dask worker."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, Generic, TypeVar

from prefect import task
from prefect.cache_policies import NO_CACHE
from prefect.task_runners import TaskRunner

T = TypeVar("T")


class Opaque(Generic[T]):
    """Hides a value from Prefect, which would otherwise walk through all its rows in search of futures."""

    def __init__(self, value: T) -> None:
        self.value = value


@task(name="forecast and advise", task_run_name="batch {number}", cache_policy=NO_CACHE, persist_result=False)
def batch_task(number: int, job: Opaque[tuple[Callable[[Any], Any], Any]]) -> Opaque[Any]:
    work, batch = job.value
    return Opaque(work(batch))


def submit_batches(runner: TaskRunner[Any], work: Callable[[Any], T], batches: Sequence[Any]) -> Iterator[T]:
    """Start a task for every batch, and give their results in order."""
    futures = [
        runner.submit(batch_task, {"number": number, "job": Opaque((work, batch))})
        for number, batch in enumerate(batches, 1)
    ]
    return (future.result().value for future in futures)
