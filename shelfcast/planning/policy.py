"""What an adapter declares, so that runs, `solve`, `init`, the demo and the reference all know its policy."""

from abc import abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from importlib import import_module
from typing import Any

import pandas as pd

from shelfcast.ingest.spec import TableSpec
from shelfcast.planning.advice import Advice
from shelfcast.planning.context import Context
from shelfcast.settings.section import Section


class Case(Section):
    """The keys of a `shelfcast solve` file, but for `policy`."""

    @abstractmethod
    def solve(self) -> dict[str, Any]:
        """The answer as plain JSON values. A ValueError is shown as the user's error."""


@dataclass(frozen=True)
class Policy:
    """One decision model as the pipeline sees it."""

    name: str
    plan: Callable[[Context], Advice]
    tables: tuple[TableSpec, ...] = ()
    """Its own input tables. A policy that has some runs only when one of them has rows."""
    settings: type[Section] | None = None
    """Its section of the settings file, under its name."""
    uses_forecast: bool = False
    """If so it is called once per batch of items; if not, once per run."""
    outputs: Mapping[str, str] = field(default_factory=dict)
    """Its own output files by full name, and what each holds."""
    case: type[Case] | None = None
    example: Callable[[pd.Timestamp], Mapping[str, pd.DataFrame]] | None = None
    """Seeded, simulated input tables for the demo shop, given the shop's planning date."""


def deferred(module: str) -> Callable[[Context], Advice]:
    """The `plan` of a module that is imported only when the policy runs, because its libraries are slow to load."""
    return lambda context: import_module(module).plan(context)
