"""Sending the batches to a Dask cluster."""

import warnings
from collections.abc import Callable, Iterator, Sequence
from typing import TypeVar

from flows.tasks import submit_batches
from shelfcast.errors import InputError

T = TypeVar("T")
B = TypeVar("B")

_WAIT_SECONDS = 30


def map_on_dask(address: str, work: Callable[[B], T], batches: Sequence[B]) -> Iterator[T]:
    """The result of each batch, in order. Dask gives the batches of a worker that dies to another."""
    try:
        from prefect_dask import DaskTaskRunner
    except ImportError:
        raise InputError(
            'compute.dask_address needs the dask extra: run `pip install ".[dask]"` in the clone.'
        ) from None

    with DaskTaskRunner(address=address, client_kwargs={"timeout": _WAIT_SECONDS}) as runner:
        try:
            runner.client.wait_for_workers(1, timeout=_WAIT_SECONDS)
        except (OSError, ValueError) as error:
            raise InputError(
                f"compute.dask_address: no Dask scheduler with a worker answered at {address} ({error}). "
                "Start them, or remove the setting."
            ) from None
        with warnings.catch_warnings():
            # A batch travels with its task on purpose: data scattered beforehand is lost with the worker that holds it.
            warnings.filterwarnings("ignore", "Sending large graph")
            results = submit_batches(runner, work, batches)
        yield from results
