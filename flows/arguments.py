"""A run's arguments in the plain form that Prefect stores and a schedule repeats."""

import hashlib
from pathlib import Path
from typing import TYPE_CHECKING, TypedDict

if TYPE_CHECKING:
    from shelfcast.project import Request


class Arguments(TypedDict):
    sales: list[str]
    config: str | None
    plan: str | None
    inbox: str | None
    horizon: int | None
    out: str | None


def arguments(
    sales: list[Path] | None = None,
    config: Path | None = None,
    plan: Path | None = None,
    inbox: Path | None = None,
    horizon: int | None = None,
    out: Path | None = None,
) -> Arguments:
    def text(path: Path | None) -> str | None:
        return None if path is None else str(path)

    return Arguments(
        sales=[str(path) for path in sales or ()],
        config=text(config),
        plan=text(plan),
        inbox=text(inbox),
        horizon=horizon,
        out=text(out),
    )


def project_key(out: Path) -> str:
    """A name by which two projects on one Prefect server are told apart."""
    out = out.resolve()
    return f"{out.parent.name or 'run'}-{hashlib.sha256(bytes(out)).hexdigest()[:6]}"


def request_for(given: Arguments) -> "Request":
    from shelfcast.project import Request

    return Request.of(
        given["sales"],
        config=given["config"],
        inbox=given["inbox"],
        tables={"plan": given["plan"]},
        horizon=given["horizon"],
        out=given["out"],
    )
