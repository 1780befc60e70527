import gc
import os
import signal
from pathlib import Path

import pytest
from hypothesis import settings

from tests.receivers import chat_service

os.environ.pop("SHELFCAST_NOTIFY", None)  # Runs that fail on purpose must not reach a real address.
settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=50)
settings.load_profile("seeded")

# Started under nohup or in the background, we would pass ignored signals on to the commands that the tests stop.
signal.signal(signal.SIGINT, signal.default_int_handler)
if hasattr(signal, "SIGHUP") and signal.getsignal(signal.SIGHUP) == signal.SIG_IGN:
    signal.signal(signal.SIGHUP, lambda *_: None)


def pytest_collection_finish():
    gc.freeze()  # Or every full collection would walk through all the libraries and collected tests.


@pytest.fixture(scope="session")
def shared():
    """The folder of public data sets, which the repository may not redistribute."""
    folder = Path(os.environ.get("SHELFCAST_SHARED", Path(__file__).resolve().parents[2] / "shared"))
    if not (folder / "datasets").is_dir():
        pytest.skip("the public data sets are absent; set SHELFCAST_SHARED to their folder")
    return folder


@pytest.fixture(scope="session")
def reference():
    """The folder of values recomputed from the papers' models."""
    return Path(__file__).parent / "reference"


@pytest.fixture(scope="session")
def demo_run(tmp_path_factory):
    """A stored run of the example project in `data/`."""
    import shelfcast

    return shelfcast.run(config=Path(__file__).parents[1] / "data", out=tmp_path_factory.mktemp("demo"))


@pytest.fixture
def chat():
    with chat_service() as service:
        yield service
