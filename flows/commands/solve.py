"""`shelfcast solve`."""

from pathlib import Path
from typing import Annotated

import typer


def solve(
    file: Annotated[Path, typer.Argument(help="A TOML file with `policy` and that policy's numbers.")],
    as_json: Annotated[bool, typer.Option("--json", help="Print only JSON.")] = False,
) -> None:
    """Solve one policy on stated numbers."""
    import shelfcast
    from shelfcast.exports.answer import as_json_text, as_lines

    answer = shelfcast.solve(file)
    print(as_json_text(answer) if as_json else "\n".join(as_lines(answer)))
