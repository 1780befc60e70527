"""`shelfcast init`."""

from pathlib import Path
from typing import Annotated

import typer


def init(folder: Annotated[Path, typer.Argument(metavar="[DIR]", help="Where to start the project.")] = Path()) -> None:
    """Write a commented settings file and a template of each input table."""
    from shelfcast.project.template import TEMPLATES, start_project

    written, kept = start_project(folder)
    print(
        f"Wrote {len(written)} files in {folder.resolve()}."
        + (f" Left {len(kept)} that were there already." if kept else "")
    )
    print("Put your export beside shelfcast.toml as sales.csv, then run `shelfcast check` and `shelfcast run` there.")
    print(f"{TEMPLATES}/ has the headers of every other table; its README says what each column means.")
