"""The sales as they stand when a run starts: the files that have fully arrived, and the stored history."""

from dataclasses import dataclass, replace
from typing import Self

import pandas as pd

from shelfcast.errors import InputError
from shelfcast.history.arrivals import settled
from shelfcast.history.store import History
from shelfcast.ingest import Sales, Source, read_sales
from shelfcast.project.request import Request


@dataclass(frozen=True)
class Delivery:
    request: Request
    sources: list[Source | pd.DataFrame]
    """The request's sales, with folders and patterns spelled out file by file."""
    history: History | None
    warnings: list[str]

    @classmethod
    def of(cls, request: Request) -> Self:
        settings = request.settings
        warnings: list[str] = []

        def arrived(source: Source) -> list[Source]:
            files, waiting = settled(source.files(), settings.runs.settle_seconds)
            warnings.extend(waiting)
            return [source.model_copy(update={"path": file}) for file in files]

        sources: list[Source | pd.DataFrame] = []
        for source in request.sales:
            several = isinstance(source, Source) and source.files() not in ([], [source.path])
            sources += arrived(source) if isinstance(source, Source) and several else [source]
        history = None
        if (inbox := request.inbox) and inbox.path:
            if not inbox.path.exists() and not set("*?[") & set(inbox.path.name):
                raise InputError(f"The inbox {inbox.path} does not exist. Create it, or correct the path.")
            if settings.out.resolve().is_relative_to(inbox.path.resolve()):
                raise InputError(
                    f"The inbox {inbox.path} holds the output folder. Give the exports a folder of their own."
                )
            history = History(settings.out, arrived(inbox), settings.reading, settings.sales)
        if warnings and not sources and not (history and history.entries):
            raise InputError(f"There are no sales to read yet. {' '.join(warnings)}")
        return cls(request, sources, history, warnings)

    def sales(self) -> Sales:
        settings = self.request.settings
        if self.history:
            sales = self.history.sales(self.sources)
        else:
            sales = read_sales(self.sources, settings.reading, settings.sales)
        return replace(sales, warnings=self.warnings + sales.warnings, gaps=self.warnings + sales.gaps)
