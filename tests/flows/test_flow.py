import errno
import os
import signal
import sqlite3
from contextlib import closing

import psutil
import pytest
from filelock import FileLock

from tests.flows.processes import free_port, results, wait_for
from tests.shops import weekly_sales


def listening(processes):
    return {
        connection.laddr.ip
        for process in processes
        for connection in process.net_connections()
        if connection.status == psutil.CONN_LISTEN
    }


@pytest.mark.slow
def test_the_flow_writes_the_same_files_as_direct_and_keeps_stderr_quiet(place):
    through_flow = place.run("run", "sales.csv", "--out", "flow")
    assert (through_flow.returncode, through_flow.stderr) == (0, "")
    assert "6 store-item series" in through_flow.stdout
    wait_for(lambda: not place.processes(), "the server and workers to end", 20)
    with closing(sqlite3.connect(place.folder / "prefect-home" / "prefect.db")) as database:
        assert database.execute("select state_name from flow_run").fetchall() == [("Completed",)]

    assert place.run("run", "sales.csv", "--out", "direct", "--direct").returncode == 0
    assert results(place.folder / "flow") == results(place.folder / "direct")
    assert "Nothing new" in place.run("run", "sales.csv", "--out", "flow").stdout


@pytest.mark.slow
@pytest.mark.parametrize("stop", [signal.SIGTERM, signal.SIGINT])
def test_a_stopped_flow_leaves_no_server_and_no_run(place, stop):
    def flow_is_running():
        try:
            with closing(sqlite3.connect(f"file:{place.folder}/prefect-home/prefect.db?mode=ro", uri=True)) as database:
                return database.execute("select 1 from flow_run where state_name = 'Running'").fetchall()
        except sqlite3.Error:
            return False

    # Holding the output folder's lock keeps the flow waiting inside its body.
    with FileLock(place.folder / "outputs" / ".lock"):
        run = place.start("run", "sales.csv")
        wait_for(flow_is_running, "the flow to start")
        assert listening(place.processes()) == {"127.0.0.1"}
        # A terminal sends Ctrl-C to the whole group; a service manager may signal the one process.
        (os.killpg if stop == signal.SIGINT else os.kill)(run.pid, stop)
        assert run.wait(90) == 128 + stop
    wait_for(lambda: not place.processes(), "the server to end", 20)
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
