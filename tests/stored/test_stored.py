import shutil
from pathlib import Path

import pytest

import shelfcast
from shelfcast.project import Request, read_inputs


@pytest.fixture
def project(tmp_path):
    folder = shutil.copytree(Path(__file__).with_name("format-1"), tmp_path / "project")
    (folder / "inbox").mkdir()
    return folder


def test_format_1_settings_and_history_open_whole(project):
    request = Request.of(config=project)
    assert (request.settings.horizon, request.settings.items.pack_size) == (2, 6)
    sales = read_inputs(request).sales.read()
    assert sales["units"].tolist() == [103, 101, 110, 112, 107, 113, 94, 105, 103, 105, 106, 87]
    assert set(sales["sku"]) == {"0017"}


def test_a_format_1_run_opens_and_the_next_run_follows_it(project):
    (stored,) = (project / "outputs" / "runs").iterdir()
    run = shelfcast.load_run(stored)
    assert run.orders[["sku", "quantity"]].values.tolist() == [["0017", 258]]
    assert len(run.forecast) == 2
    shutil.copytree(stored, project / "outputs" / "latest")
    assert shelfcast.run(config=project, out=project / "outputs").folder.name.startswith("0002_")
