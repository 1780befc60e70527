"""`shelfcast init`."""

from pathlib import Path
from typing import Annotated

import typer


def init(
    folder: Annotated[Path, typer.Argument(metavar="[DIR]", help="Where to start the project.")] = Path(),
    policy: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Add this policy's tables and settings, or `all`.")
    ] = None,
) -> None:
    """Write a commented settings file and templates of the everyday input tables."""
    from shelfcast.project.template import TEMPLATES, start_project

    written, kept = start_project(folder, policy or ())
    print(
        f"Wrote {len(written)} files in {folder.resolve()}."
        + (f" Left {len(kept)} that were there already." if kept else "")
    )
    print("Put your export beside shelfcast.toml as sales.csv, then run `shelfcast check` and `shelfcast run` there.")
    print(f"{TEMPLATES}/ has the headers of the other tables; its README says what each column means.")
    if not policy:
        print("For seasons, contracts or an order desk, add their tables with --policy, such as --policy hedging.")
