"""`shelfcast demo`."""

from pathlib import Path
from typing import Annotated

import typer

from flows.arguments import arguments
from flows.commands.options import Direct
from flows.commands.run import run_and_report


def demo(
    real: Annotated[
        bool, typer.Option("--real", help="Use the Complete Journey till lines (the `real` extra).")
    ] = False,
    out: Annotated[Path, typer.Option(metavar="DIR", help="Where the example and its runs go.")] = Path("outputs/demo"),
    direct: Direct = False,
) -> None:
    """Run the whole job on example data."""
    from shelfcast.demo import write_demo

    project, credit = write_demo(out, real=real)
    print(f"{credit}\nIts settings and inputs are in {project}\n", flush=True)
    run_and_report(arguments(config=project, out=out), direct=direct, force=True)
