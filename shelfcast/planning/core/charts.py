"""The picture that explains a recommendation, as data. The report draws it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class Trace:
    """One line or set of bars. `x` holds numbers, or ISO dates in every trace of the chart."""

    label: str
    x: Sequence[float] | Sequence[str]
    y: Sequence[float]
    style: Literal["line", "dashed", "step", "area", "bars", "points"] = "line"


@dataclass(frozen=True)
class Mark:
    """A labelled vertical line at `x`, or a shaded band from `x` to `until`."""

    label: str
    x: float | str
    until: float | str | None = None


@dataclass(frozen=True)
class Chart:
    """A chart about one item. Keep it to about 60 points a trace, since a report holds many."""

    store: str
    sku: str
    title: str
    x_label: str
    y_label: str
    traces: Sequence[Trace]
    marks: Sequence[Mark] = ()
