"""`shelfcast schedule`."""

from typing import Annotated

import typer

from flows.arguments import arguments
from flows.commands.options import Config, Horizon, Inbox, Out, Plan, Sales


def schedule(
    cron: Annotated[str, typer.Option(metavar="EXPR", help='When to run, such as "0 6 * * MON".', show_default=False)],
    sales: Sales = None,
    timezone: Annotated[
        str | None,
        typer.Option(metavar="ZONE", help="Such as Europe/Berlin. Default: the shop's, else this machine's."),
    ] = None,
    config: Config = None,
    plan: Plan = None,
    inbox: Inbox = None,
    horizon: Horizon = None,
    out: Out = None,
    port: Annotated[
        int, typer.Option(min=1, max=65535, help="Port of the local Prefect server, if one is started.")
    ] = 4200,
    name: Annotated[str | None, typer.Option(help="Name of the deployment. Default: from the output folder.")] = None,
) -> None:
    """Run on a schedule, until stopped with Ctrl-C."""
    from flows.schedule import serve

    serve(arguments(sales, config, plan, inbox, horizon, out), cron, timezone, port, name)
