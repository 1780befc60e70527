"""A real Prefect server: the user's own, or one that we start on 127.0.0.1 and stop again."""

import os
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from urllib.parse import urlsplit

import httpx
from prefect import settings

from shelfcast.errors import InputError

_HOST = "127.0.0.1"
_START_SECONDS = 180


def users_server() -> str | None:
    return settings.get_current_settings().api.url


@contextmanager
def a_server(port: int | None = None, *, ui: bool = False) -> Iterator[str]:
    """Point Prefect at a server, and give the address of its UI. Ours listens on `port`, or on any that is free."""
    if url := users_server():
        _check_users_server(url)
        yield settings.get_current_settings().ui_url or url
        return
    address = f"http://{_HOST}:{_free_port(port)}"
    with settings.temporary_settings({settings.PREFECT_API_URL: f"{address}/api"}), _process(address, ui=ui):
        yield address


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
            probe.bind((_HOST, wanted or 0))
        except OSError:
            raise InputError(
                f"Port {wanted} is in use. Choose another with --port or, if a Prefect server is there, set "
                f"PREFECT_API_URL=http://{_HOST}:{wanted}/api."
            ) from None
        return int(probe.getsockname()[1])


@contextmanager
def _process(address: str, *, ui: bool) -> Iterator[None]:
    environment = os.environ | settings.get_current_settings().to_environment_variables(exclude_unset=True)
    port = str(urlsplit(address).port)
    command = [sys.executable, "-P", "-m", "prefect", "server", "start", "--host", _HOST, "--port", port]
    with tempfile.TemporaryFile("w+", errors="replace") as log:
        # In a session of its own, Ctrl-C does not reach it before the schedule has been paused through it.
        server = subprocess.Popen(
            [*command, "--ui" if ui else "--no-ui"],
            env=environment,
            stdin=subprocess.DEVNULL,
            stdout=log,
            stderr=log,
            start_new_session=True,
        )
        try:
            if not _came_up(server, address):
                log.seek(0)
                raise RuntimeError(f"The Prefect server did not start:\n{log.read()[-2000:]}")
            yield
        finally:
            server.terminate()
            try:
                server.wait(15)
            except subprocess.TimeoutExpired:
                server.kill()
                server.wait()


def _came_up(server: subprocess.Popen[bytes], address: str) -> bool:
    deadline = time.monotonic() + _START_SECONDS
    while server.poll() is None and time.monotonic() < deadline:
        try:
            if httpx.get(f"{address}/api/health", trust_env=False).is_success:
                return True
        except httpx.TransportError:
            pass
        time.sleep(0.25)
    return False
