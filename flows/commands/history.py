"""`shelfcast history`."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from flows.commands.options import Config, Out
from shelfcast.errors import InputError


def history(
    config: Config = None,
    out: Out = None,
    undo: Annotated[int | None, typer.Option(metavar="N", help="Take back the export with this number.")] = None,
    restore: Annotated[int | None, typer.Option(metavar="N", help="Bring back an export that was undone.")] = None,
) -> None:
    """List the stored exports, or take one back."""
    from shelfcast.history.entries import set_undone
    from shelfcast.project import load_settings
    from shelfcast.runs.store import RunStore

    out = out or load_settings(config).out
    if not (out / "history").is_dir():
        raise InputError(f"{out} holds no history. Only runs with an inbox keep one. --out names another folder.")
    changes = [(number, undone) for number, undone in ((undo, True), (restore, False)) if number is not None]
    for number, undone in changes:
        with RunStore(out).locked(lambda: print("Waiting for a run to finish.", file=sys.stderr)):
            set_undone(out, number, undone)
        print(f"Export {number} is {'undone' if undone else 'back in use'}. Run again to bring the orders in line.\n")
    _print_exports(out)


def _print_exports(out: Path) -> None:
    from shelfcast.history.entries import exports

    rows = [("export", "stored", "sales dated", "rows", "units sold", "file")]
    for export in exports(out):
        dates = " to ".join(f"{date:%Y-%m-%d}" for date in export.span or ())
        name = f"{export.file} (undone)" if export.undone else export.file
        figures = f"{export.rows:,}", f"{export.units:,.0f}"
        rows.append((str(export.number), f"{export.stored:%Y-%m-%d %H:%M}", dates, *figures, name))
    for row in rows:
        print("{:>6}  {:<16}  {:<24}  {:>10}  {:>12}  {}".format(*row))
