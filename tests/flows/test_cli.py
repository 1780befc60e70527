import io
import json
import signal
import subprocess
import sys
from dataclasses import replace

import pytest

from flows.cli import main
from shelfcast.runs.store import RunStore
from shelfcast.watch.status import read_status, write_status
from tests.flows.processes import without_progress


@pytest.fixture
def command(place, monkeypatch, capsys):
    """The command in this process; gives its exit code, stdout and stderr."""
    monkeypatch.chdir(place.folder)
    monkeypatch.setattr("signal.signal", lambda *_: None)
    (place.folder / "shelfcast.toml").unlink()

    def call(*arguments):
        monkeypatch.setattr(sys, "argv", ["shelfcast", *map(str, arguments)])
        with pytest.raises(SystemExit) as ended:
            main()
        out, err = capsys.readouterr()
        return ended.value.code, out, without_progress(err)

    return call


def test_help_loads_nothing_heavy():
    script = "import sys, flows.cli; print({'pandas', 'numpy', 'prefect', 'pydantic'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "set()"


def test_a_sales_file_alone_is_enough(command, place):
    code, out, err = command("run", "sales.csv", "--direct", "--horizon", 3)
    assert (code, err) == (0, "")
    assert "6 store-item series, 3 weeks from 5 Mar 2026" in out
    assert (place.folder / "outputs" / "latest" / "orders.csv").exists()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["run"], "No sales were given"),
        (["run", "nowhere.csv"], "nowhere.csv matches no file"),
        (["run", "sales.csv", "--plan", "nowhere.csv"], "nowhere.csv matches no file"),
        (["run", "sales.csv", "--config", "nowhere.toml"], "nowhere.toml cannot be read"),
        (["run", "sales.csv", "--horizon", "0"], "horizon should be greater than or equal to 1"),
        (["run", "sales.csv", "--direct", "--out", "sales.csv"], "Cannot write to sales.csv"),
        (["run", "--inbox", "nowhere"], "The inbox nowhere does not exist"),
        (["run", "--inbox", "."], "holds the output folder"),
        (["schedule", "sales.csv", "--cron", "0 6 * * MON", "--timezone", "Berlin"], "is not a time zone"),
        (["schedule", "nowhere.csv", "--cron", "0 6 * * MON"], "nowhere.csv does not exist"),
        (["status"], "holds no readable status.json"),
        (["status", "--test-message"], "There is no address"),
        (["history"], "holds no history"),
        (["solve", "sales.csv"], "sales.csv is not valid TOML"),
        (["init", "sales.csv"], "Cannot start a project"),
    ],
)
def test_bad_input_is_one_message_and_exit_2(command, place, arguments, message):
    code, out, err = command(*arguments)
    assert (code, out, err.count("\n")) == (2, "", 1)
    assert message in err
    assert not (place.folder / "outputs").exists()


def test_status_fails_when_the_last_run_did_or_none_has_come(command, place, chat, monkeypatch):
    out = place.folder / "outputs"
    command("run", "sales.csv", "--direct")
    assert [command("status", *flags)[0] for flags in ([], ["--strict"])] == [0, 1]  # The sales are stale.
    with RunStore(out).locked(print):
        assert command("status")[0] == 0
    write_status(out, replace(read_status(out), time="2020-01-06T06:00:00+00:00"))
    assert "No run was attempted for over 8 days" in command("status")[1]
    assert [command("status", *flags)[0] for flags in ([], ["--max-age", 0])] == [1, 0]

    monkeypatch.setenv("SHELFCAST_NOTIFY", chat.url)
    assert command("run", "nowhere.csv")[0] == 2
    code, printed, _ = command("status")
    assert (code, "nowhere.csv matches no file" in printed) == (1, True)
    assert command("status", "--test-message")[0] == 0
    assert [message["type"] for message in chat.messages] == ["failure", "success"]


def test_a_log_in_a_windows_code_page_takes_a_polish_name(command, monkeypatch):
    log = io.TextIOWrapper(io.BytesIO(), encoding="cp1252", write_through=True)
    monkeypatch.setattr(sys, "stdout", log)
    assert command("run", "sales.csv", "--direct", "--out", "sprzedaż")[0] == 0
    assert rb"sprzeda\u017c" in log.buffer.getvalue()


def test_a_misspelt_policy_is_met_with_the_right_one(command, place):
    (place.folder / "case.toml").write_text('policy = "contract"')
    assert "Did you mean 'contracts'?" in command("solve", "case.toml")[2]


def test_solve_gives_the_answers_noted_in_the_reference_cases(command, reference):
    cases = sorted((reference / "cases").glob("*.toml"))
    assert cases
    for case in cases:
        code, out, _ = command("solve", case, "--json")
        noted = [line[1:].strip().split(": ") for line in case.read_text().splitlines() if line.startswith("#   ")]
        assert (code, bool(noted)) == (0, True)
        for key, value in noted:
            assert json.loads(out)[key] == pytest.approx(json.loads(value), rel=1e-3), (case.name, key)
        assert noted[0][0].replace("_", " ") in command("solve", case)[1]


def test_a_failure_while_stopping_still_ends_as_a_stop(command, monkeypatch):
    handlers = {}
    monkeypatch.setattr("signal.signal", handlers.__setitem__)

    def interrupted(*_, **__):
        try:
            handlers[signal.SIGINT](signal.SIGINT, None)
        finally:
            raise RuntimeError("the server has gone")

    monkeypatch.setattr("flows.commands.run.run_and_report", interrupted)
    assert command("run", "sales.csv") == (130, "", "")
