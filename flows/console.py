"""What a run shows in the terminal."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

from rich import progress as bars
from rich.console import Console

from shelfcast.notices import foremost
from shelfcast.pipeline.runner import Progress
from shelfcast.runs.result import Run
from shelfcast.runs.summary import headlines

_MOST_WARNINGS = 8
_SHOWING: ContextVar[Progress | None] = ContextVar("progress", default=None)


def current_progress() -> Progress:
    """How the flow finds the bar, which cannot be a parameter because Prefect stores those as JSON."""
    return _SHOWING.get() or Progress()


class _Bar(Progress):
    def __init__(self, display: bars.Progress) -> None:
        self._display = display
        self._line = display.add_task("Starting", total=None)

    def show(self, stage: str, done: int = 0, total: int | None = None) -> None:
        if not done:
            self._display.remove_task(self._line)
            self._line = self._display.add_task(stage[:1].upper() + stage[1:], total=total if total != 1 else None)
        self._display.update(self._line, completed=done)


@contextmanager
def progress_bar() -> Iterator[Progress]:
    """A bar on a terminal, gone when the work is done; nothing in a log or a pipe."""
    console = Console(stderr=True)
    if not console.is_terminal:
        yield Progress()
        return
    columns = (
        bars.TextColumn("{task.description}", markup=False),
        bars.BarColumn(),
        bars.TaskProgressColumn(),
        bars.TimeElapsedColumn(),
    )
    with bars.Progress(*columns, console=console, transient=True) as display:
        token = _SHOWING.set(_Bar(display))
        try:
            yield current_progress()
        finally:
            _SHOWING.reset(token)


def print_summary(run: Run, out: Path) -> None:
    if run.unchanged:
        print("Nothing new in the data or the settings, so the last run stands. --force makes a new one.\n")
    for label, text in headlines(run):
        print(f"{label:<9} {text}")
    if run.warnings:
        print("\nCheck before you act:")
        for warning in foremost(run.notices, _MOST_WARNINGS):
            print(f"  - {warning}")
        if len(run.warnings) > _MOST_WARNINGS:
            print(f"  - and {len(run.warnings) - _MOST_WARNINGS} more in the report")
    print(f"\nStart with {out / 'latest' / 'report.html'}")
    print(f"orders.csv, prices.csv, forecast.csv and recommendations.xlsx are in {out / 'latest'}{os.sep}")
