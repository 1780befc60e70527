"""Starting Prefect from the command line: private, quiet, and on the user's own server if they have one."""

import logging
import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from flows.arguments import Arguments
from flows.console import current_progress
from shelfcast.project import Settings
from shelfcast.runs.result import Run


@contextmanager
def prefect_defaults(*, quiet: bool) -> Iterator[None]:
    """Our defaults for Prefect, which yield to the user's environment and profile. Import flows inside this."""
    # Children must not find a `flows` or `policies` folder of the user's in place of ours.
    os.environ.setdefault("PYTHONSAFEPATH", "1")
    from prefect import settings

    defaults: dict[Any, Any] = {
        settings.PREFECT_SERVER_ANALYTICS_ENABLED: False,
        settings.PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY: False,
        settings.PREFECT_TELEMETRY_ENABLE_RESOURCE_METRICS: False,
        settings.PREFECT_SERVER_EPHEMERAL_ENABLED: True,
        settings.PREFECT_SERVER_EPHEMERAL_STARTUP_TIMEOUT_SECONDS: 180,
        settings.PREFECT_SERVER_LOGGING_LEVEL: "CRITICAL",
    }
    if quiet:
        defaults[settings.PREFECT_LOGGING_LEVEL] = "CRITICAL"
        # These two ignore that level, and report events that a stopping server no longer takes.
        for name in ("EventsWorker", "prefect._internal.concurrency"):
            logging.getLogger(name).addFilter(lambda record: record.levelno >= logging.CRITICAL)
    with settings.temporary_settings(set_defaults=defaults):
        yield


def run_flow(given: Arguments, settings: Settings, *, force: bool) -> Run:
    current_progress().show("starting Prefect")
    with prefect_defaults(quiet=True), ExitStack() as stack:
        from prefect.settings import PREFECT_CLIENT_MAX_RETRIES, temporary_settings

        from flows.plan import plan_flow
        from flows.server import a_server, users_server

        if settings.compute.dask_address or users_server():
            # Without a shared server each Dask worker would start one of its own.
            stack.enter_context(a_server())
        else:
            # Ctrl-C ends the temporary server too. By default Prefect would go on calling it for over a minute.
            stack.enter_context(temporary_settings(set_defaults={PREFECT_CLIENT_MAX_RETRIES: 2}))
        return plan_flow(**given, force=force)
