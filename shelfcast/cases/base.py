"""What the schema of a `shelfcast solve` file is."""

from abc import abstractmethod
from typing import Any

from shelfcast.settings.section import Section


class Case(Section):
    """The keys of a `shelfcast solve` file, but for `policy`."""

    @abstractmethod
    def solve(self) -> dict[str, Any]:
        """The answer as plain JSON values."""
