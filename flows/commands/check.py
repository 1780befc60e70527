"""`shelfcast check`: how the sales were read."""

import io
import sys
from pathlib import Path
from typing import Annotated

import typer


def check(
    sales: Annotated[
        list[Path] | None,
        typer.Argument(help="Sales files, folders or patterns. Default: those in the settings.", show_default=False),
    ] = None,
    table: Annotated[bool, typer.Option("--table", help="Print only the weekly table, as CSV.")] = False,
    config: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The settings. Default: shelfcast.toml, if it is here.")
    ] = None,
    set_aside: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write the rows that were set aside to this CSV file.")
    ] = None,
) -> None:
    """Show how each column of the sales is understood, and what becomes of every row."""
    from shelfcast.exports.csv import write_csv
    from shelfcast.ingest import Source, read_sales
    from shelfcast.ingest.summary import describe_sales, write_set_aside
    from shelfcast.project import load_settings

    settings = load_settings(config)
    sources = [Source.at(path) for path in sales] if sales else settings.sources("sales")
    found = read_sales(sources, settings.reading, settings.sales)
    if set_aside:
        write_set_aside(found, set_aside, sources)
    if not table:
        typer.echo(describe_sales(found, set_aside))
        return
    for warning in found.warnings:
        typer.echo(f"Warning: {warning}", err=True)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8")  # The table is a file, whatever the terminal's character set.
    write_csv(found.weekly, sys.stdout)
