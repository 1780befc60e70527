"""Charts of a fit, a forecast and a total. matplotlib is an extra, so it is imported on first use."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def plot_fit(weeks: pd.DataFrame, label: str, ax: "Axes | None") -> "Figure":
    """`weeks` has units, fitted and promotion, by date."""
    axes = _axes(ax, label, dates=True)
    _sales(axes, weeks)
    axes.plot(weeks.index, weeks["fitted"], color="C0", label="fitted")
    return _finished(axes, "units a week")


def plot_forecast(past: pd.DataFrame, future: pd.DataFrame, label: str, ax: "Axes | None") -> "Figure":
    """`past` has units and promotion, and `future` has mean, q10 and q90, by date."""
    axes = _axes(ax, label, dates=True)
    _sales(axes, past)
    axes.plot(future.index, future["mean"], ".-", color="C0", label="forecast")
    if future["q90"].notna().any():
        axes.vlines(future.index, future["q10"], future["q90"], color="C0", alpha=0.3, linewidth=5, label="80% range")
    return _finished(axes, "units a week")


def plot_total(draws: NDArray[np.float64], label: str, ax: "Axes | None") -> "Figure":
    axes = _axes(ax, label, dates=False)
    axes.ecdf(draws)
    axes.set(xlabel="units", ylabel="chance that they cover demand")
    return axes.figure


def _sales(axes: Any, weeks: pd.DataFrame) -> None:
    axes.plot(weeks.index, weeks["units"], ".-", color="0.45", linewidth=0.8, markersize=3, label="sold")
    promoted = weeks[weeks["promotion"]]
    if len(promoted):
        axes.plot(promoted.index, promoted["units"], "o", color="C1", markersize=4, label="on promotion")


def _axes(ax: "Axes | None", title: str, *, dates: bool) -> Any:
    try:
        from matplotlib import pyplot
        from matplotlib.dates import ConciseDateFormatter
    except ImportError as error:
        raise ImportError("plot() needs matplotlib: install it, or Shelfcast's `plot` extra") from error
    axes = ax or pyplot.subplots(figsize=(9, 3.5), layout="constrained")[1]
    axes.set_title(title, parse_math=False)
    if dates:
        axes.xaxis_date()
        axes.xaxis.set_major_formatter(ConciseDateFormatter(axes.xaxis.get_major_locator()))
    return axes


def _finished(axes: Any, unit: str) -> "Figure":
    axes.set(ylabel=unit, ylim=(0, None))
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1))
    return axes.figure
