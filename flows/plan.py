"""The Prefect flow: a task for each stage and each batch, around the same job that `--direct` runs."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, TypeVar

from prefect import flow, get_run_logger, task
from prefect.artifacts import create_markdown_artifact
from prefect.cache_policies import NO_CACHE
from prefect.task_runners import ThreadPoolTaskRunner

from flows.arguments import Arguments, request_for
from flows.console import current_progress
from flows.retries import DELAY_SECONDS, may_pass
from flows.tasks import Opaque, batch_task, submit_batches
from shelfcast.pipeline.job import Job
from shelfcast.pipeline.runner import Progress, Runner, pool_size, worker_pool
from shelfcast.runs.result import Run
from shelfcast.runs.summary import as_markdown, headlines

T = TypeVar("T")
B = TypeVar("B")


@flow(name="shelfcast", persist_result=False)
def plan_flow(
    sales: list[str] | None = None,
    config: str | None = None,
    plan: str | None = None,
    inbox: str | None = None,
    horizon: int | None = None,
    out: str | None = None,
    force: bool = False,
) -> Run:
    """Read the sales, fit demand, and write forecasts, orders and prices. Parameters are those of `shelfcast run`."""
    request = request_for(Arguments(sales=sales or [], config=config, plan=plan, inbox=inbox, horizon=horizon, out=out))
    run = Job(request, PrefectRunner(current_progress(), request.settings.compute.dask_address)).stored(force=force)
    log = get_run_logger()
    if run.unchanged:
        log.info("Nothing new in the data or the settings, so the last run stands.")
    for label, text in headlines(run):
        log.info("%s: %s", label, text)
    for warning in run.warnings:
        log.warning("%s", warning)
    create_markdown_artifact(as_markdown(run), key="shelfcast-summary", description="What to do, and what to check")
    return run


class PrefectRunner(Runner):
    def __init__(self, progress: Progress | None, dask_address: str | None) -> None:
        super().__init__(progress)
        self._dask_address = dask_address

    def stage(self, name: str, work: Callable[[], T], *, io: bool = False) -> T:
        @task(
            name=name,
            cache_policy=NO_CACHE,
            persist_result=False,
            retries=len(DELAY_SECONDS) if io else 0,
            retry_delay_seconds=DELAY_SECONDS,
            retry_condition_fn=lambda _task, _run, state: may_pass(state.data),
        )
        def stage() -> Opaque[T]:
            return Opaque(work())

        return stage().value

    def map(self, work: Callable[[B], T], batches: Sequence[B], workers: int) -> Iterator[T]:
        if self._dask_address:
            from flows.cluster import map_on_dask

            yield from map_on_dask(self._dask_address, work, batches)
            return
        # The tasks stay in this process and hand their work to plain workers, which then need no Prefect of their own.
        threads: ThreadPoolTaskRunner[Any] = ThreadPoolTaskRunner(max_workers=pool_size(workers, len(batches)))
        with threads, worker_pool(workers, len(batches)) as pool:

            def on_worker(batch: B) -> T:
                return pool.submit(work, batch).result()

            if len(batches) == 1:
                # In the main thread, where Ctrl-C can interrupt it.
                yield batch_task(1, Opaque((work, batches[0]))).value
            else:
                yield from submit_batches(threads, on_worker, batches)
