"""Running the real command in real processes, and finding any that it leaves behind."""

import contextlib
import os
import re
import socket
import subprocess
import sys
import time
from pathlib import Path

import psutil
import pytest

BIN = Path(sys.executable).parent


class Workplace:
    """A working folder with a Prefect home of its own, and a `flows` package that is not ours."""

    def __init__(self, folder):
        self.folder = folder
        (folder / "flows").mkdir()
        (folder / "flows" / "__init__.py").write_text("raise SystemExit('the wrong flows package')")
        inherited = {
            name: value
            for name, value in os.environ.items()
            if not re.fullmatch(r"(?i)(PREFECT|DASK)_.*|.*_PROXY", name)
        }
        self.environment = inherited | {"PREFECT_HOME": str(folder / "prefect-home")}

    def start(self, *arguments, program="shelfcast"):
        with (self.folder / f"{program}.out").open("a") as out, (self.folder / f"{program}.err").open("a") as err:
            command = [BIN / program, *map(str, arguments)]
            return subprocess.Popen(
                command, cwd=self.folder, env=self.environment, stdout=out, stderr=err, start_new_session=True
            )

    def run(self, *arguments):
        command = [BIN / "shelfcast", *map(str, arguments)]
        return subprocess.run(
            command, cwd=self.folder, env=self.environment, capture_output=True, text=True, timeout=400
        )

    def printed(self):
        return "".join((self.folder / f"shelfcast.{stream}").read_text() for stream in ("out", "err"))

    def processes(self):
        """Everything started from here, however far down: it carries this Prefect home."""
        found = []
        for process in psutil.process_iter():
            with contextlib.suppress(psutil.Error):
                if process.environ().get("PREFECT_HOME") == self.environment["PREFECT_HOME"]:
                    found.append(process)
        return found

    def close(self):
        for process in self.processes():
            with contextlib.suppress(psutil.Error):
                process.kill()


def wait_for(condition, what, seconds=300):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        if time.monotonic() > deadline:
            pytest.fail(f"gave up waiting for {what}")
        time.sleep(0.1)
    return result


def without_progress(stderr):
    """Whether a run reports its time left depends on the machine's speed."""
    return re.sub(r"(?m)^.*: [\d,]+ of [\d,]+ done, about .* left\n", "", stderr)


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def results(out):
    """The bytes of every file of the latest run but run.json, which holds the time."""
    return {path.name: path.read_bytes() for path in (out / "latest").iterdir() if path.name != "run.json"}
