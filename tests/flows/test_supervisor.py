import subprocess
import sys

import pytest

from shelfcast.watch.status import read_status

pytestmark = [pytest.mark.slow, pytest.mark.skipif(sys.platform != "linux", reason="the supervisor is for Linux")]

_DYING = """
import os, resource, signal, sys
resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
ending = signal.Signals[sys.argv.pop(1)]
sys.addaudithook(lambda event, given: event == "import" and given[0] == "sklearn" and os.kill(os.getpid(), ending))
from flows.supervisor import main
main()
"""


@pytest.mark.parametrize("ending", ["SIGABRT", "SIGKILL"])
def test_a_sudden_end_is_explained_and_recorded(place, ending):
    (place.folder / "shelfcast.toml").unlink()
    (place.folder / "flows").rename(place.folder / "unused")
    command = [sys.executable, "-c", _DYING, ending, "run", "sales.csv", "--direct", "--out", "there"]
    ended = subprocess.run(command, cwd=place.folder, capture_output=True, text=True, timeout=300)
    assert (ended.returncode, ended.stderr.count("\n")) == (1, 1)
    assert ending in ended.stderr and "memory" in ended.stderr
    status = read_status(place.folder / "there")
    assert (status.state, f"Error: {status.message}\n") == ("failed", ended.stderr)
