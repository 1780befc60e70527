"""A number with its provenance."""

import math
from dataclasses import dataclass, replace
from typing import Literal

Basis = Literal["estimated", "pooled", "supplied", "assumed"]


@dataclass(frozen=True)
class Estimate:
    """`estimated` rests mainly on the item's own history, and `pooled` on that of others."""

    value: float
    basis: Basis
    std_error: float | None = None

    def borrowed(self, from_others: bool = True) -> "Estimate":
        """The same, as it stands for an item whose own history did not give it."""
        return replace(self, basis="pooled") if from_others and self.basis == "estimated" else self

    def scaled_to(self, value: float) -> "Estimate":
        """The same estimate in other units."""
        known = self.std_error is not None and self.value > 0
        return Estimate(value, self.basis, (self.std_error or 0.0) * value / self.value if known else None)


def resolve(supplied: float | None, estimated: Estimate | None = None, *, assumed: float = 0.0) -> Estimate:
    """What the user supplied outranks what the data shows, and that outranks an assumption. NaN is not supplied."""
    if supplied is not None and not math.isnan(supplied):
        return Estimate(float(supplied), "supplied")
    return estimated or Estimate(assumed, "assumed")
