import signal
from contextlib import suppress
from dataclasses import replace
from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

import httpx
import psutil
import pytest

import shelfcast
from flows.schedule import missed_run, next_run
from shelfcast.watch.status import Status, read_status, write_status
from tests.flows.processes import free_port, wait_for
from tests.receivers import SECRET
from tests.shops import week, weekly_sales


@pytest.mark.slow
def test_a_schedule_makes_up_a_missed_run_fires_reports_failures_and_stops_cleanly(place, chat):
    sales, inbox, out = weekly_sales(weeks=30), place.folder / "inbox", place.folder / "outputs"
    inbox.mkdir()
    sales[:-1].to_csv(inbox / "history.csv", index=False)
    assert place.run("run", "--inbox", "inbox", "--direct").returncode == 0
    (inbox / "history.csv").unlink()
    write_status(out, replace(read_status(out), last_success="2020-01-06T06:00:00+00:00"))
    sales[-1:].to_csv(inbox / "new-week.csv", index=False)
    place.environment["SHELFCAST_NOTIFY"] = chat.url

    port = free_port()
    served = place.start(
        "schedule", "--cron", "* * * * *", "--timezone", "Asia/Tokyo", "--inbox", "inbox", "--port", port
    )
    wait_for(lambda: "Leave this running" in place.printed() or served.poll() is not None, "the server")
    assert f"http://127.0.0.1:{port}" in place.printed()

    def listed(kind):
        return httpx.post(f"http://127.0.0.1:{port}/api/{kind}/filter", json={}, trust_env=False, timeout=60).json()

    def ended(state):
        return [run for run in listed("flow_runs") if run["state_name"] == state]

    def start_now():
        url = f"http://127.0.0.1:{port}/api/deployments/{deployment['id']}/create_flow_run"
        httpx.post(url, json={"state": {"type": "SCHEDULED"}}, trust_env=False, timeout=60)

    def told():
        return [message["message"] for message in chat.messages if message["type"] == "failure"]

    def finished():
        assert not ended("Failed") + ended("Crashed"), place.printed()
        return {run["auto_scheduled"] for run in ended("Completed")}

    wait_for(lambda: finished() == {False, True}, "the missed run, and one that fell due")
    run = shelfcast.load_run(out)
    assert (run.first_week, run.tables["scorecard"]["units"].tolist()) == (week(0), sales["units"][-1:].tolist())
    assert "1 store-item series" in listed("artifacts")[-1]["data"]
    wait_for(lambda: any("write files" in task["name"] for task in listed("task_runs")), "the stages")
    wait_for(lambda: any(log["message"].startswith("Orders: 1 line") for log in listed("logs")), "the logs")
    deployment = listed("deployments")[0]
    assert deployment["schedules"][0]["schedule"]["timezone"] == "Asia/Tokyo"

    (inbox / "broken.csv").write_text("date,sku\n2026-03-05,tea\n")
    start_now()
    assert "broken.csv" in wait_for(lambda: ended("Failed"), "a failed run")[0]["state"]["message"]
    assert shelfcast.load_run(out).folder == run.folder
    assert (read_status(out).state, "broken.csv" in told()[0]) == ("failed", True)
    wait_for(lambda: "Finished in state Failed" in place.printed(), "the log")
    assert "Traceback" not in place.printed()

    def waiting_runs():
        found = []
        for process in place.processes():
            with suppress(psutil.Error):
                if f"{out}/.lock" in [file.path for file in process.open_files()]:
                    found.append(process)
        return found

    # Killed as for want of memory, while it waits for an export that is still being written.
    with (inbox / "slow.csv").open("w"):
        (place.folder / "shelfcast.toml").write_text("[runs]\nsettle_seconds = 5\n")
        start_now()
        wait_for(lambda: (out / ".running").exists() and ended("Running"), "a run that waits")
        wait_for(lambda: [process.kill() for process in waiting_runs()], "its process")
        wait_for(lambda: any("was killed" in text for text in told()), "word of the killed run")
    assert SECRET not in place.printed()

    served.send_signal(signal.SIGHUP)
    served.wait(120)
    wait_for(lambda: not place.processes(), "the server to end", 30)


def test_the_first_run_is_due_by_the_shops_clock():
    sunday = datetime(2026, 3, 28, 12, tzinfo=ZoneInfo("Europe/Berlin"))
    assert next_run("0 6 * * MON", sunday).isoformat() == "2026-03-30T06:00:00+02:00"


@pytest.mark.parametrize("cron", ["@weekly", "0 6 * * 5L", "0 6 * * L5", "0 6 L * *", "0 6 * * 1#2", "0 6 LW * *"])
def test_a_cron_line_is_accepted_exactly_when_prefect_accepts_it(cron):
    from prefect.schedules import Cron

    def accepts(read):
        with suppress(ValueError):
            return bool(read(cron))
        return False

    assert accepts(lambda cron: next_run(cron, datetime.now(ZoneInfo("UTC")))) == accepts(Cron)


@pytest.mark.parametrize(
    ("last_success", "missed"), [("2026-03-23T05:00:40+00:00", 30), ("2026-03-30T04:00:40+00:00", None)]
)
def test_a_run_is_missed_if_none_has_succeeded_since_it_fell_due(tmp_path, last_success, missed):
    write_status(tmp_path, Status("failed", "2026-03-31T00:00:00+00:00", "Stopped.", last_success))
    due = missed_run("0 6 * * MON", datetime(2026, 4, 1, tzinfo=ZoneInfo("Europe/Berlin")), tmp_path)
    assert (due and due.day) == missed


def test_a_new_project_has_missed_only_what_fell_due_after_it_was_first_served(tmp_path):
    now = datetime.now(ZoneInfo("UTC"))
    assert missed_run("0 6 * * MON", now, tmp_path / "out") is None
    assert missed_run("0 6 * * MON", now + timedelta(days=8), tmp_path / "out") is not None


@pytest.mark.parametrize("cron", ["weekly", "0 25 * * *", "0 6 31 2 *"])
def test_a_bad_cron_line_is_refused(cron):
    with pytest.raises(shelfcast.InputError, match="Mondays at 06:00"):
        next_run(cron, datetime.now())
