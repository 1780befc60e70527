"""Reading a TOML file into typed settings, with errors that name the file, the key and the fix."""

import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypeVar

from pydantic import ValidationError

from shelfcast.encoding import decode_text
from shelfcast.errors import InputError
from shelfcast.settings.section import Section

S = TypeVar("S", bound=Section)

_TYPE_NAME = re.compile(r"(constrained-)?(float|int|str|bool)|.*\[.*")
_SLIPS = (
    (r"[“”‘’„]", 'Use straight quotes (").'),  # noqa: RUF001
    (r'"[^"]*\\', "Write a Windows path with / or between single quotes."),
    (r"=\s*-?\d+,\d+\s*(#|$)", "Write decimals with a point."),
    (r"=\s*[\d.]+\s*%", "Write a share as a fraction: 0.95 for 95%."),
    (r"=\s*(True|False|TRUE|FALSE)\b", "Write true and false in lower case."),
    (r"=\s*[^\s\"'\[{]", "Put text between quotes."),
)


def read_toml(path: Path) -> dict[str, Any]:
    try:
        text = decode_text(path.read_bytes(), str(path))
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}. Check the path.") from error
    lines = re.split(r"\r\n|\r|\n", text.rstrip("\x1a"))
    try:
        values = tomllib.loads("\n".join(lines))
    except tomllib.TOMLDecodeError as error:
        place = re.search(r"at line (\d+)", str(error))
        line = lines[int(place[1]) - 1] if place else lines[-1]
        # The line itself is not repeated: it may hold a database password.
        fix = next((fix for slip, fix in _SLIPS if re.search(slip, line)), "Each line is `key = value` or `[section]`.")
        raise InputError(f"{path} is not valid TOML: {error}. {fix}") from None
    return values


def validate(kind: type[S], values: Mapping[str, Any], name: str) -> S:
    """Check the values, and report every fault in one message."""
    try:
        return kind.model_validate(dict(values))
    except ValidationError as error:
        # A key that takes a number or a list fails once for each; the form that was attempted says the most.
        faults: dict[tuple[str | int, ...], Mapping[str, Any]] = {}
        for fault in sorted(error.errors(include_url=False), key=lambda fault: not fault["type"].endswith("_type")):
            faults[tuple(part for part in _place(fault) if isinstance(part, str))] = fault
        raise InputError(f"{name}: " + "\n  ".join(map(_describe, faults.values()))) from None


def _place(fault: Mapping[str, Any]) -> list[str | int]:
    """The keys and positions that lead to a fault, without the names of the types that pydantic tried."""
    return [part for part in fault["loc"] if isinstance(part, int) or not _TYPE_NAME.fullmatch(part)]


def _describe(fault: Mapping[str, Any]) -> str:
    key = "".join(f" (entry {part + 1})" if isinstance(part, int) else f".{part}" for part in _place(fault)).lstrip(".")
    if fault["type"] == "missing":
        return f"{key} is missing. Add it."
    if fault["type"] == "value_error":
        return (f"{key}: " if key else "") + fault["msg"].removeprefix("Value error, ")
    given = fault["input"]
    shown = f", not {given!r}" if isinstance(given, int | float | str) and "://" not in str(given) else ""
    return f"{key} {fault['msg'].removeprefix('Input ')}{shown}."
