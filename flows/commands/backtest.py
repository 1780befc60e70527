"""`shelfcast backtest`."""

from pathlib import Path
from typing import Annotated

import typer

from flows.arguments import arguments, request_for
from flows.commands.options import Config, Sales


def backtest(
    sales: Sales = None,
    config: Config = None,
    horizon: Annotated[
        int | None, typer.Option(metavar="WEEKS", help="Weeks in each test window. Default: the settings' horizon.")
    ] = None,
    windows: Annotated[int, typer.Option(min=1, metavar="N", help="How many windows to test on.")] = 3,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="The files go to DIR/backtest. Default: outputs.")
    ] = None,
) -> None:
    """Test the forecast and its orders on your own history."""
    from flows.console import progress_bar
    from shelfcast.backtest.files import backtest_folder, write_backtest
    from shelfcast.backtest.job import run_backtest
    from shelfcast.backtest.summary import summary
    from shelfcast.pipeline.runner import Runner
    from shelfcast.project import read_inputs

    request = request_for(arguments(sales, config, horizon=horizon, out=out))
    with progress_bar() as progress:
        progress.show("read inputs")
        inputs = read_inputs(request)
        folder = backtest_folder(request.settings.out)
        result = run_backtest(inputs, request.settings, windows, Runner(progress))
        write_backtest(result, request.settings, folder)
    print(f"{summary(result)}\n\nEvery figure, by item and by week, is in {folder}")
