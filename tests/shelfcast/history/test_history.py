import json
import os
import shutil
import sys
import threading
import time

import pandas as pd
import pyarrow.parquet as pq
import pytest

import shelfcast
from shelfcast.history.arrivals import settled
from shelfcast.project import Request, read_inputs
from tests.shops import FRESH, week, weekly_sales

SALES = weekly_sales(["tea", "jam"], weeks=12)


class Shop:
    def __init__(self, folder):
        self.inbox, self.out = folder / "inbox", folder / "out"
        self.inbox.mkdir()
        self.config = FRESH | {"files": {"inbox": self.inbox}, "horizon": 1}

    def drop(self, name, sales):
        sales.to_csv(self.inbox / name, index=False)

    def run(self):
        return shelfcast.run(config=self.config, out=self.out)

    def stored_units(self):
        """What the history alone gives, with the inbox emptied."""
        for file in self.inbox.iterdir():
            file.unlink()
        return (
            read_inputs(Request.of(config=self.config, out=self.out))
            .sales.set_index(["sku", "date"])["units"]
            .to_dict()
        )


@pytest.fixture
def shop(tmp_path):
    shop = Shop(tmp_path)
    shop.drop("first.csv", SALES[SALES["date"] < week(-1)])
    shop.run()
    return shop


def units(sales):
    return sales.set_index(["sku", "date"])["units"].to_dict()


def test_weekly_drops_under_one_name_add_up_to_the_whole_history(shop):
    shop.drop("first.csv", SALES[SALES["date"] == week(-1)])
    pd.testing.assert_frame_equal(shop.run().orders, shelfcast.run(SALES, config=FRESH).orders)
    assert shop.stored_units() == units(SALES)
    assert shop.run().unchanged


def test_a_correction_replaces_its_weeks_and_the_old_file_again_changes_nothing(shop):
    original = SALES[SALES["date"] < week(-1)]
    corrected = original[original["date"] == week(-3)].assign(units=[7, 8])
    shop.drop("corrected.csv", corrected)
    assert any("corrected.csv (export 2) replaces 2 rows" in warning for warning in shop.run().warnings)
    shutil.copy(shop.inbox / "first.csv", shop.inbox / "sent-again.csv")
    assert shop.run().unchanged
    assert shop.stored_units() == units(original) | units(corrected)

    shutil.rmtree(next((shop.out / "history").glob("00002_*")))
    assert shop.stored_units() == units(original)


def test_days_of_one_week_may_come_in_two_drops(tmp_path):
    shop = Shop(tmp_path)
    days = pd.DataFrame({"date": pd.date_range("2026-01-05", periods=35), "sku": "tea", "units": 3, "price": 2.0})
    for name, part in (("a.csv", days[:24]), ("b.csv", days[24:])):
        shop.drop(name, part)
        shop.run()
    assert list(shop.stored_units().values()) == [21] * 5


def test_a_bad_file_stops_the_run_and_stores_nothing(shop):
    shop.drop("good.csv", SALES[SALES["date"] == week(-1)])
    shop.drop("bad.csv", SALES.drop(columns="units"))
    with pytest.raises(shelfcast.InputError, match=r"bad\.csv"):
        shop.run()
    assert len(list((shop.out / "history").iterdir())) == 1


def test_new_reading_settings_are_applied_to_files_still_in_the_inbox(tmp_path):
    shop = Shop(tmp_path)
    shop.drop("sales.csv", SALES.assign(cartons=1))
    shop.run()
    shop.config["reading"] = {"columns": {"units": "cartons"}}
    shop.run()
    assert set(shop.stored_units().values()) == {1}
    assert len(list((shop.out / "history").iterdir())) == 1


def test_the_history_is_parquet_with_a_format_version(shop):
    (path,) = (shop.out / "history").glob("*/*.parquet")
    assert json.loads(pq.read_schema(path).metadata[b"shelfcast.sales_part"])["format_version"] == 1


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux tells who is writing")
def test_a_file_that_is_still_open_is_left_for_the_next_run(shop):
    lines = SALES[SALES["date"] == week(-1)].to_csv(index=False).splitlines(keepends=True)
    with (shop.inbox / "slow.csv").open("w") as file:
        file.writelines(lines[:2])
        file.flush()
        waiting = shop.run()
        file.writelines(lines[2:])
    assert waiting.unchanged
    assert "slow.csv is empty or still being written" in waiting.warnings[0]
    assert not shop.run().unchanged
    assert shop.stored_units() == units(SALES)


def test_a_file_that_grows_or_ends_mid_line_has_not_arrived(tmp_path):
    done, growing, cut, old = files = [tmp_path / f"{name}.csv" for name in ("done", "growing", "cut", "old")]
    for file, text in zip(files, ["a\n", "a\n", "a\n1", "a\n1"], strict=True):
        file.write_text(text)
    os.utime(old, (0, time.time() - 3600))
    stop = threading.Event()

    def append():
        while not stop.wait(0.01):
            with growing.open("a") as file:
                file.write("1\n")

    writer = threading.Thread(target=append)
    writer.start()
    ready, warnings = settled(files, 1)
    stop.set()
    writer.join()
    assert ready == [done, old]
    assert [warning.split()[0] for warning in warnings] == [growing.name, cut.name]


def test_a_stored_export_settles_the_date_order_of_the_next_week(tmp_path):
    shop = Shop(tmp_path)
    written = SALES.assign(date=(SALES["date"] + pd.Timedelta(weeks=1)).dt.strftime("%d/%m/%Y"))
    last = written["date"] == "05/03/2026"
    shop.drop("sales.csv", written[~last])
    shop.run()
    shop.drop("sales.csv", written[last].rename(columns={"units": "qty"}))
    with pytest.raises(shelfcast.InputError, match="day first or month first"):
        shop.run()
    shop.drop("sales.csv", written[last])
    assert shop.run().first_week == pd.Timestamp("2026-03-12")
