"""Serving the flow on a cron schedule."""

import contextlib
import hashlib
import tempfile
from datetime import datetime
from pathlib import Path
from zoneinfo import ZoneInfo

import tzlocal
from cronsim import CronSim, CronSimError

from flows.arguments import Arguments, arguments, request_for
from flows.session import prefect_defaults
from shelfcast.errors import InputError
from shelfcast.ingest import Source
from shelfcast.project import Request
from shelfcast.project.settings import FILE_NAME


def serve(given: Arguments, cron: str, timezone: str | None, port: int, name: str | None) -> None:
    request = request_for(given)
    zone = _zone(timezone or request.settings.reading.time_zone or tzlocal.get_localzone_name() or "UTC")
    first = next_run(cron, datetime.now(zone))
    _check_places(request)
    out = request.settings.out.resolve()
    # Two projects on one server must not take over each other's deployment.
    name = name or f"{out.parent.name or 'run'}-{hashlib.sha256(bytes(out)).hexdigest()[:6]}"
    parameters = _anchored(given, out)
    with prefect_defaults(quiet=False):
        from prefect.schedules import Cron
        from prefect.types.entrypoint import EntrypointType

        from flows.plan import plan_flow
        from flows.server import a_server

        # Prefect puts the working folder on the import path, where a `flows` of the user's would hide ours.
        with a_server(port, ui=True) as ui, tempfile.TemporaryDirectory() as neutral, contextlib.chdir(neutral):
            print(f"Runs, logs and summaries: {ui}")
            print(f"Schedule: {cron} ({zone.key}), first due {first:%a %Y-%m-%d %H:%M}. Results: {out / 'latest'}")
            print("Leave this running; Ctrl-C stops it.", flush=True)
            plan_flow.serve(
                name=name.translate(str.maketrans("/%&<>", "-----")),
                schedule=Cron(cron, timezone=zone.key),
                parameters=dict(parameters),
                limit=1,
                print_starting_message=False,
                entrypoint_type=EntrypointType.MODULE_PATH,
            )


def next_run(cron: str, now: datetime) -> datetime:
    try:
        if len(cron.split()) != 5:
            raise CronSimError("it needs five fields")
        return next(CronSim(cron, now))
    except (CronSimError, StopIteration) as error:
        raise InputError(
            f"--cron '{cron}' is not a schedule ({str(error).lower() or 'it never comes'}). Give minute, hour, day, "
            'month and weekday in quotes: "0 6 * * MON" is Mondays at 06:00.'
        ) from None


def _zone(name: str) -> ZoneInfo:
    try:
        return ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise InputError(f"--timezone '{name}' is not a time zone. Write it like Europe/Berlin.") from None


def _check_places(request: Request) -> None:
    """A mistyped path should be told now, not at six on Monday. A folder may still be empty."""
    for source in (*request.sales, request.inbox, *request.tables.values()):
        if (
            isinstance(source, Source)
            and source.path
            and not source.path.exists()
            and not set("*?[") & set(str(source.path))
        ):
            raise InputError(f"{source.path} does not exist. Create it, or correct the path.")


def _anchored(given: Arguments, out: Path) -> Arguments:
    def absolute(path: str | None) -> Path | None:
        return None if path is None else Path(path).expanduser().absolute()

    config = given["config"] or (FILE_NAME if Path(FILE_NAME).is_file() else None)
    sales = [Path(path).expanduser().absolute() for path in given["sales"]]
    return arguments(sales, absolute(config), absolute(given["plan"]), absolute(given["inbox"]), given["horizon"], out)
