"""A real Prefect server: the user's own, or one that we start on 127.0.0.1 and stop again."""

import os
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from importlib.metadata import version
from urllib.parse import urlsplit

import httpx
from prefect import settings

from flows.server_process import HOST, STOP_SECONDS
from shelfcast.errors import InputError

_START_SECONDS = 180


@contextmanager
def a_server(
    port: int | None = None, *, full: bool = False, meanwhile: Callable[[], object] = lambda: None
) -> Iterator[str]:
    """Point Prefect at a server, and give the address of its UI. Ours listens on `port`, or on any that is free.

    Only a `full` one of ours has a UI and a scheduler. `meanwhile` is called while it starts.
    """
    if url := settings.get_current_settings().api.url:
        _check_users_server(url)
        yield settings.get_current_settings().ui_url or url
        return
    address = f"http://{HOST}:{_free_port(port)}"
    with (
        settings.temporary_settings({settings.PREFECT_API_URL: f"{address}/api"}),
        _process(address, meanwhile, full=full),
    ):
        try:
            yield address
        finally:
            _hand_over_records()


def _hand_over_records() -> None:
    """Prefect would send its last logs and events as Python exits, and keep trying, with the server gone."""
    from prefect.events.worker import EventsWorker
    from prefect.logging.handlers import APILogWorker

    for worker in (EventsWorker, APILogWorker):
        worker.drain_all(timeout=STOP_SECONDS)


def _check_users_server(url: str) -> None:
    from prefect.client.orchestration import get_client

    with get_client(sync_client=True) as client:
        fault = client.api_healthcheck()
    if fault is not None:
        host = urlsplit(url).netloc.rpartition("@")[2]
        raise InputError(
            f"The Prefect server at {host} does not answer. Start it, unset PREFECT_API_URL, or use --direct."
        )


def _free_port(wanted: int | None) -> int:
    # The health check would accept any server there, so make sure that there is none.
    with socket.socket() as probe:
        if os.name == "posix":
            probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        try:
            probe.bind((HOST, wanted or 0))
        except OSError:
            raise InputError(
                f"Port {wanted} is in use. Choose another with --port or, if a Prefect server is there, set "
                f"PREFECT_API_URL=http://{HOST}:{wanted}/api."
            ) from None
        return int(probe.getsockname()[1])


def _environment(address: str, *, full: bool) -> dict[str, str]:
    current = settings.get_current_settings()
    # Never the user's database: once a newer Prefect has migrated it, an older one of theirs cannot open it.
    file = current.home.resolve() / "shelfcast" / f"prefect-{version('prefect')}.db"
    database = f"sqlite+aiosqlite:///{file}"
    ours = {
        "PREFECT_SERVER_DATABASE_CONNECTION_URL": database,
        "PREFECT_API_DATABASE_CONNECTION_URL": database,
        "PREFECT_SERVER_DATABASE_MIGRATE_ON_START": "false",
        # We use no blocks, and a note that they are registered would mislead the user's own server.
        "PREFECT_SERVER_REGISTER_BLOCKS_ON_START": "false",
        "PREFECT_SERVER_MEMOIZE_BLOCK_AUTO_REGISTRATION": "false",
        "PREFECT_SERVER_UI_ENABLED": str(full),
        "PREFECT_SERVER_UI_API_URL": f"{address}/api",
    }
    return os.environ | current.to_environment_variables(exclude_unset=True) | ours


@contextmanager
def _process(address: str, meanwhile: Callable[[], object], *, full: bool) -> Iterator[None]:
    port = str(urlsplit(address).port)
    with tempfile.TemporaryFile("w+", errors="replace") as log:
        # In a session of its own, Ctrl-C does not reach it before the run has been ended through it.
        server = subprocess.Popen(
            [sys.executable, "-P", "-m", "flows.server_process", port, "full" if full else "brief"],
            env=_environment(address, full=full),
            stdin=subprocess.PIPE,
            stdout=log,
            stderr=log,
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )
        try:
            meanwhile()
            if not _came_up(server, address):
                log.seek(0)
                raise RuntimeError(f"The Prefect server did not start:\n{log.read()[-2000:]}")
            yield
        finally:
            try:
                server.communicate(timeout=2 * STOP_SECONDS)  # Closing its input is what stops it.
            except subprocess.TimeoutExpired:
                server.kill()
                server.wait()


def _came_up(server: subprocess.Popen[bytes], address: str) -> bool:
    deadline = time.monotonic() + _START_SECONDS
    with httpx.Client(trust_env=False) as client:
        while server.poll() is None and time.monotonic() < deadline:
            with suppress(httpx.TransportError):
                if client.get(f"{address}/api/health").is_success:
                    return True
            time.sleep(0.1)
    return False
