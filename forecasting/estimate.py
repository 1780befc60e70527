"""A number with its provenance."""

from dataclasses import dataclass
from typing import Literal

Basis = Literal["estimated", "pooled", "supplied", "assumed"]


@dataclass(frozen=True)
class Estimate:
    """`estimated` rests mainly on the item's own history, and `pooled` on that of others."""

    value: float
    basis: Basis
    std_error: float | None = None
