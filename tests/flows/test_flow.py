import errno
import os
import select
import signal
import socket
import sqlite3
from contextlib import closing

import psutil
import pytest
from filelock import FileLock

from shelfcast.watch.status import read_status
from tests.flows.processes import free_port, results, wait_for, without_progress
from tests.shops import weekly_sales


def recorded(place, query):
    """Rows from the database of the server that the command starts."""
    for file in (place.folder / "prefect-home" / "shelfcast").glob("*.db"):
        if file.with_suffix(".made").exists():
            with closing(sqlite3.connect(f"file:{file}?mode=ro", uri=True, timeout=60)) as database:
                return database.execute(query).fetchall()
    return []


def listening(processes):
    return {
        connection.laddr.ip
        for process in processes
        for connection in process.net_connections()
        if connection.status == psutil.CONN_LISTEN
    }


@pytest.mark.slow
def test_the_flow_matches_direct_behind_a_proxy_and_leaves_the_users_prefect_alone(place):
    home = place.folder / "prefect-home"
    home.mkdir()
    (home / "prefect.db").write_text("the user's own")
    (home / "profiles.toml").write_text(
        f'active = "mine"\n[profiles.mine]\nPREFECT_API_DATABASE_CONNECTION_URL = "sqlite+aiosqlite:///{home}/prefect.db"\n'
    )
    with socket.create_server(("127.0.0.1", 0)) as proxy:
        address = f"http://127.0.0.1:{proxy.getsockname()[1]}"
        place.environment |= {"HTTP_PROXY": address, "HTTPS_PROXY": address}
        through_flow = place.run("run", "sales.csv", "--out", "flow")
        assert not select.select([proxy], [], [], 0)[0], "something called the proxy"
    assert (through_flow.returncode, without_progress(through_flow.stderr)) == (0, "")
    assert "6 store-item series" in through_flow.stdout
    wait_for(lambda: not place.processes(), "the server and workers to end", 20)
    ((name, state),) = recorded(place, "select name, state_name from flow_run")
    assert (name.startswith(place.folder.name), state) == (True, "Completed")
    assert "/flow" in recorded(place, "select data from artifact")[0][0]
    assert (home / "prefect.db").read_text() == "the user's own"
    assert {path.name for path in home.iterdir()} == {"prefect.db", "profiles.toml", "shelfcast"}

    assert place.run("run", "sales.csv", "--out", "direct", "--direct").returncode == 0
    assert results(place.folder / "flow") == results(place.folder / "direct")
    assert "Nothing new" in place.run("run", "sales.csv", "--out", "flow").stdout


@pytest.mark.slow
def test_however_a_flow_is_stopped_it_leaves_no_server_and_no_run(place):
    # One test, so that the server's database is made only once.
    for number, stop in enumerate([signal.SIGTERM, signal.SIGINT, signal.SIGHUP, signal.SIGKILL], 1):
        # Holding the output folder's lock keeps the flow waiting inside its body.
        with FileLock(place.folder / "outputs" / ".lock"):
            run = place.start("run", "sales.csv")
            started = "select 1 from flow_run_state where name = 'Running'"
            wait_for(lambda: len(recorded(place, started)) == number, "the flow to start")  # noqa: B023
            assert listening(place.processes()) == {"127.0.0.1"}
            # A terminal signals the whole group; a service manager may signal the one process.
            (os.killpg if stop in (signal.SIGINT, signal.SIGHUP) else os.kill)(run.pid, stop)
            assert run.wait(180) == (-stop if stop == signal.SIGKILL else 128 + stop)
        wait_for(lambda: not place.processes(), "the server to end", 60)
        if stop != signal.SIGKILL:
            assert "stopped" in read_status(place.folder / "outputs").message
            (place.folder / "outputs" / "status.json").unlink()
    assert "Traceback" not in place.printed()
    assert not (place.folder / "outputs" / "latest").exists()


@pytest.mark.slow
def test_dask_gives_the_same_files_even_when_a_worker_is_killed(place):
    distributed = pytest.importorskip("distributed")
    weekly_sales([f"item-{n}" for n in range(8)], ["north", "south"]).to_csv(place.folder / "sales.csv", index=False)
    address = f"tcp://127.0.0.1:{free_port()}"
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    with (place.folder / "shelfcast.toml").open("a") as settings:
        settings.write(f'dask_address = "{address}"\n')
    # Dask puts its working folder on the import path, so it starts away from the user's `flows`.
    (place.folder / "flows").rename(place.folder / "unused")
    place.start("scheduler", "--port", address.rpartition(":")[2], *local, program="dask")
    workers = {
        name: place.start("worker", address, "--name", name, "--nthreads", 1, "--no-nanny", *local, program="dask")
        for name in ("first", "second")
    }
    with distributed.Client(address, timeout=120) as client:
        client.wait_for_workers(2, timeout=120)
        doomed = next(at for at, worker in client.scheduler_info()["workers"].items() if worker["name"] == "first")
        run = place.start("run", "sales.csv", "--out", "dask")

        def mid_run():
            assert run.poll() is None, place.printed()
            return client.has_what().get(doomed) and client.processing().get(doomed)

        wait_for(mid_run, "the worker to have finished one batch and begun another")
        workers["first"].kill()
        assert run.wait(400) == 0, place.printed()
    assert place.run("run", "sales.csv", "--out", "direct", "--direct").returncode == 0
    assert results(place.folder / "dask") == results(place.folder / "direct")


@pytest.mark.parametrize(
    ("cause", "retried"),
    [
        (OSError(errno.EIO, "I/O error"), True),
        (OSError(errno.ENOSPC, "disk full"), False),
        (FileNotFoundError(errno.ENOENT, "no such file"), False),
        (ValueError("bad row"), False),
    ],
)
def test_only_a_passing_io_fault_is_retried(cause, retried):
    from flows.retries import may_pass
    from shelfcast import InputError

    wrapped = InputError("sales.csv cannot be read")
    wrapped.__cause__ = cause
    assert may_pass(cause) == may_pass(wrapped) == retried
