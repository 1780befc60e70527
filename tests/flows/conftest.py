import pytest

from tests.flows.processes import Workplace
from tests.shops import weekly_sales


@pytest.fixture
def place(tmp_path):
    """A small project in three batches."""
    weekly_sales(["tea", "jam", "oil"], ["north", "south"], weeks=40).to_csv(tmp_path / "sales.csv", index=False)
    (tmp_path / "shelfcast.toml").write_text("[runs]\nsettle_seconds = 0\n[compute]\nworkers = 2\nbatch_series = 2\n")
    workplace = Workplace(tmp_path)
    yield workplace
    workplace.close()
