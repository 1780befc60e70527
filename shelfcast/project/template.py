"""The files of a new project, made from the declared settings and tables so that they cannot fall out of step."""

import textwrap
from collections.abc import Iterator
from pathlib import Path

from shelfcast.errors import InputError
from shelfcast.ingest import SALES
from shelfcast.ingest.spec import Column, TableSpec
from shelfcast.project.settings import FILE_NAME, AllSettings
from shelfcast.project.tables import TABLES
from shelfcast.settings.describe import Key, keys, sections

TEMPLATES = "templates"
_KINDS = {"whole": "whole number", "flag": "yes/no or 0 to 1", "time": "date and time"}


def start_project(folder: Path) -> tuple[list[Path], list[Path]]:
    """The files written, and those left alone because they exist."""
    specs = [SALES, *TABLES.values()]
    contents = {
        folder / FILE_NAME: settings_template(),
        folder
        / TEMPLATES
        / "README.md": "# Input tables\n\nCopy a template, fill it in, and name it under `[files]` in "
        f"`{FILE_NAME}`. Columns that are not required may be left out.\n\n{tables_reference()}",
    } | {folder / TEMPLATES / f"{spec.name}.csv": ",".join(c.name for c in spec.columns) + "\n" for spec in specs}
    kept = [path for path in contents if path.exists()]
    written = [path for path in contents if path not in kept]
    try:
        (folder / TEMPLATES).mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"Cannot start a project in {folder}: {error.strerror}. Choose another folder.") from None
    for path in written:
        path.write_text(contents[path], encoding="utf-8")
    return written, kept


def settings_template() -> str:
    lines = ["# Shelfcast settings. To change one, take the # off its line; the value shown is the default.", ""]
    for key in keys(AllSettings):
        lines += _commented(key, key.default, active=key.name == "format_version")
    for name, section in sections(AllSettings).items():
        lines += ["", f"[{name}]"]
        for key in keys(section):
            example = "inbox" if key.name == "inbox" else f"{key.name}.csv"
            value = f'"{example}"' if name == "files" else key.default
            lines += _commented(key, value, active=(name, key.name) == ("files", "sales"))
    return "\n".join(lines) + "\n"


def _commented(key: Key, value: str, *, active: bool) -> Iterator[str]:
    yield from textwrap.wrap(key.meaning, 118, initial_indent="## ", subsequent_indent="## ")
    yield f"{'' if active else '# '}{key.name} = {value}".rstrip()


def tables_reference() -> str:
    """Every input table and column, in Markdown."""
    return "\n".join(map(_table_reference, [SALES, *TABLES.values()]))


def _table_reference(spec: TableSpec) -> str:
    rows = "".join(
        f"| `{column.name}` | {_kind(column)} | {column.meaning.replace('|', '/')} |\n" for column in spec.columns
    )
    return f"## {spec.name}\n\n{spec.purpose}\n\n| column | holds | meaning |\n|---|---|---|\n{rows}"


def _kind(column: Column) -> str:
    kind = " or ".join(f"`{choice}`" for choice in column.choices) or _KINDS.get(column.kind, column.kind)
    return f"{kind}, **required**" if column.required else kind
