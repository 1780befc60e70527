import signal
from datetime import datetime
from zoneinfo import ZoneInfo

import httpx
import pytest

import shelfcast
from flows.schedule import next_run
from tests.flows.processes import free_port, wait_for
from tests.shops import week, weekly_sales


@pytest.mark.slow
def test_a_schedule_fires_picks_up_a_dropped_file_reports_a_bad_one_and_stops_cleanly(place):
    sales, inbox, out = weekly_sales(weeks=30), place.folder / "inbox", place.folder / "outputs"
    inbox.mkdir()
    sales[:-1].to_csv(inbox / "history.csv", index=False)
    assert place.run("run", "--inbox", "inbox", "--direct").returncode == 0
    (inbox / "history.csv").unlink()

    port = free_port()
    served = place.start(
        "schedule", "--cron", "* * * * *", "--timezone", "Asia/Tokyo", "--inbox", "inbox", "--port", port
    )
    sales[-1:].to_csv(inbox / "new-week.csv", index=False)
    wait_for(lambda: "Leave this running" in place.printed() or served.poll() is not None, "the server")
    assert f"http://127.0.0.1:{port}" in place.printed()

    def listed(kind):
        return httpx.post(f"http://127.0.0.1:{port}/api/{kind}/filter", json={}, trust_env=False, timeout=60).json()

    def ended(state):
        return [run for run in listed("flow_runs") if run["state_name"] == state]

    assert wait_for(lambda: ended("Completed") or ended("Failed") or ended("Crashed"), "a run") == ended("Completed")
    run = shelfcast.load_run(out)
    assert (run.first_week, run.tables["scorecard"]["units"].tolist()) == (week(0), sales["units"][-1:].tolist())
    assert "1 store-item series" in listed("artifacts")[-1]["data"]
    wait_for(lambda: any("write files" in task["name"] for task in listed("task_runs")), "the stages")
    wait_for(lambda: any(log["message"].startswith("Orders: 1 line") for log in listed("logs")), "the logs")
    deployment = listed("deployments")[0]
    assert deployment["schedules"][0]["schedule"]["timezone"] == "Asia/Tokyo"

    (inbox / "broken.csv").write_text("date,sku\n2026-03-05,tea\n")
    now = {"state": {"type": "SCHEDULED"}}
    httpx.post(f"http://127.0.0.1:{port}/api/deployments/{deployment['id']}/create_flow_run", json=now, trust_env=False)
    assert "broken.csv" in wait_for(lambda: ended("Failed"), "a failed run")[0]["state"]["message"]
    assert shelfcast.load_run(out).folder == run.folder

    served.send_signal(signal.SIGTERM)
    served.wait(120)
    wait_for(lambda: not place.processes(), "the server to end", 30)


def test_the_first_run_is_due_by_the_shops_clock():
    sunday = datetime(2026, 3, 28, 12, tzinfo=ZoneInfo("Europe/Berlin"))
    assert next_run("0 6 * * MON", sunday).isoformat() == "2026-03-30T06:00:00+02:00"


@pytest.mark.parametrize("cron", ["weekly", "0 25 * * *", "0 6 31 2 *", "* * * * * *"])
def test_a_bad_cron_line_is_refused(cron):
    with pytest.raises(shelfcast.InputError, match="Mondays at 06:00"):
        next_run(cron, datetime.now())
