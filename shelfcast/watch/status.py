"""`status.json`: how the last attempt ended, and what a monitor should make of that."""

import json
import os
from dataclasses import asdict, dataclass, field, fields
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Literal

from shelfcast.durable import put_in_place
from shelfcast.errors import InputError, counted
from shelfcast.runs.store import RunStore

FILE_NAME = "status.json"
FORMAT_VERSION = 1


@dataclass(frozen=True)
class Status:
    state: Literal["ok", "nothing_new", "failed"]
    time: str
    message: str
    last_success: str | None = None
    """The time of the last attempt that did not fail."""
    alerts: list[str] = field(default_factory=list)
    """Stale sales, files left unread, and messages that could not be sent."""


def timestamp(moment: datetime | None = None) -> str:
    return (moment or datetime.now(UTC)).astimezone(UTC).isoformat(timespec="seconds")


def write_status(out: Path, status: Status) -> None:
    text = json.dumps({"format_version": FORMAT_VERSION, **asdict(status)}, indent=2) + "\n"
    out.mkdir(parents=True, exist_ok=True)
    draft = out / f".status-{os.getpid()}"
    try:
        draft.write_text(text, encoding="utf-8")
        put_in_place(draft, out / FILE_NAME)
    except OSError:
        # A full disk has no room for a second file, and Windows will not replace one that a monitor has open.
        draft.unlink(missing_ok=True)
        (out / FILE_NAME).write_text(text, encoding="utf-8")


def read_status(out: Path) -> Status | None:
    """None where there is none, or it is damaged."""
    try:
        stored = json.loads((out / FILE_NAME).read_text(encoding="utf-8"))
        status = Status(**{key.name: stored[key.name] for key in fields(Status) if key.name in stored})
        return status if datetime.fromisoformat(status.time).tzinfo else None
    except (OSError, ValueError, TypeError):
        return None


def current_status(out: Path, max_age_days: float) -> Status:
    """The stored status, or a failure that no run could store: it was killed, or it never started."""
    status = read_status(out)
    last_success = status.last_success if status else None
    killed = RunStore(out).killed_run()
    if killed and (status is None or timestamp(killed) >= status.time):
        return Status("failed", timestamp(killed), "The run was killed before it could finish.", last_success)
    if status is None:
        raise InputError(f"{out} holds no readable {FILE_NAME}. Run first, or name the output folder with --out.")
    age = datetime.now(UTC) - datetime.fromisoformat(status.time)
    if status.state != "failed" and max_age_days and age / timedelta(days=1) > max_age_days:
        message = f"No run was attempted for over {counted(max_age_days, 'day')}. Check that the schedule is running."
        return Status("failed", status.time, message, last_success, status.alerts)
    return status
