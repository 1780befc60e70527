"""A number with its standing."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

Basis = Literal["estimated", "pooled", "supplied", "assumed"]


@dataclass(frozen=True)
class Estimate:
    value: float
    basis: Basis
    std_error: float | None = None


def require_columns(seasons: pd.DataFrame, labels: tuple[str, ...], amounts: tuple[str, ...]) -> None:
    """Refuse a table of past seasons that lacks a column, or whose `amounts` are blank or negative."""
    missing = [name for name in (*labels, *amounts) if name not in seasons]
    if missing:
        raise ValueError(f"the past seasons need these columns: {', '.join(missing)}")
    for name in amounts:
        values = seasons[name].to_numpy(dtype=float)
        if not (np.isfinite(values) & (values >= 0)).all():
            raise ValueError(f"{name} must be a number from 0 up in every past season")
