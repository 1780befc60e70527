"""Telling the files that have arrived from those that are still being written."""

import contextlib
import os
import time
from pathlib import Path

import psutil

_TEXT = {".csv", ".tsv", ".tab", ".txt", ".psv"}
_CUT_LINE_SECONDS = 600


def settled(files: list[Path], seconds: float) -> tuple[list[Path], list[str]]:
    """The files that are safe to read, and a warning for each of the others. Waits at most `seconds`."""
    before = {file: stamp(file) for file in files}
    newest = max((mark[0] / 1e9 for mark in before.values() if mark), default=0)
    time.sleep(min(max(newest + seconds - time.time(), 0), seconds))
    writing = _open_for_writing() if files else set()
    ready, warnings = [], []
    for file, mark in before.items():
        now = stamp(file)
        if now is None:
            continue
        if now != mark or not now[1] or str(file.resolve()) in writing:
            warnings.append(f"{file.name} is empty or still being written, so it was left for the next run.")
        elif seconds and time.time() - now[0] / 1e9 < _CUT_LINE_SECONDS and _ends_mid_line(file):
            warnings.append(
                f"{file.name} ends in the middle of a line, so it may still be arriving and was left for a later run. "
                "It is read once it has been left alone for 10 minutes, or at once with runs.settle_seconds = 0."
            )
        else:
            ready.append(file)
    return ready, warnings


def stamp(file: Path) -> tuple[int, int] | None:
    """Time of last change and size; None for a file that has gone."""
    try:
        status = file.stat()
    except FileNotFoundError:
        return None
    return status.st_mtime_ns, status.st_size


def _open_for_writing() -> set[str]:
    """What this machine's processes are writing, where the system tells. A stalled copy looks finished otherwise."""
    paths: set[str] = set()
    for process in psutil.process_iter() if psutil.LINUX else ():
        with contextlib.suppress(psutil.Error, OSError):
            paths.update(file.path for file in process.open_files() if file.mode != "r")
    return paths


def _ends_mid_line(file: Path) -> bool:
    if file.suffix.lower() not in _TEXT:
        return False
    with file.open("rb") as stream:
        stream.seek(-1, os.SEEK_END)
        return stream.read(1) not in b"\n\r\0\x1a"
