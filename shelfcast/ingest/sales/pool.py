"""The rows of several parts side by side, with a reason for each that is left out on the way to weeks."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from shelfcast.ingest.parsing.rows import Reasons, row_list
from shelfcast.ingest.records import SHOWN_CELLS, InputRecord
from shelfcast.ingest.sales.columns import DESCRIPTIONS
from shelfcast.ingest.sales.dates import day_numbers
from shelfcast.ingest.sales.part import SalesPart
from shelfcast.ingest.sources.cells import as_text


class Pool:
    """All parts' rows in one frame. Arrays here have one entry for each of its rows, and each part is a slice."""

    def __init__(self, parts: Sequence[SalesPart]) -> None:
        self.parts = parts
        self.frame = _stacked([part.rows for part in parts])
        sizes = [len(part.rows) for part in parts]
        self.slices = [slice(end - size, end) for size, end in zip(sizes, np.cumsum(sizes), strict=True)]
        self.part = np.repeat(np.arange(len(parts), dtype=np.int32), sizes)
        self.days = day_numbers(self.frame["date"])
        self.stores: pd.Categorical = self.frame["store"].array
        self.skus: pd.Categorical = self.frame["sku"].array
        self.sold = self.frame["sold"].to_numpy()
        self.reasons = Reasons(len(self.frame))
        self.warnings: list[str] = []

    @property
    def kept(self) -> np.ndarray:
        return self.reasons.kept

    def name(self, part: int) -> str:
        return self.parts[part].record.name

    def span(self, part: int) -> tuple[int, int] | None:
        """The first and last day of a part's kept rows."""
        days = self.days[self.slices[part]][self.kept[self.slices[part]]]
        return (int(days.min()), int(days.max())) if len(days) else None

    def place(self, rows: np.ndarray) -> str:
        """The first file that has any of the marked rows, and their numbers in it."""
        part = self.part[rows.argmax()]
        return f"{self.name(part)}, {row_list(self.frame['row'].to_numpy()[rows & (self.part == part)])}"

    def records(self, first_parts: np.ndarray) -> tuple[InputRecord, ...]:
        """Each part's final account, given the part that each weekly row began in."""
        used, weights = np.bincount(first_parts, minlength=len(self.parts)), self.frame["rows"].to_numpy()
        records = []
        for at, (part, rows) in enumerate(zip(self.parts, self.slices, strict=True)):
            reasons = Counter(part.record.set_aside) + Counter(self.reasons.counts(rows, weights))
            merged = part.record.rows - sum(reasons.values()) - int(used[at])
            records.append(replace(part.record, used=int(used[at]), merged=merged, set_aside=dict(reasons)))
        return tuple(records)

    def set_aside(self) -> pd.DataFrame:
        """Every row that was left out, in either step."""
        types = {"file": "str", "row": "int64", "reason": "str"} | dict.fromkeys(SHOWN_CELLS, "str")
        tables = [pd.DataFrame(columns=list(types)).astype(types)]
        for at in range(len(self.parts)):
            found = [table.reindex(columns=list(types)).astype(types) for table in self._left_out(at) if len(table)]
            tables += [pd.concat(found).sort_values("row", kind="stable")] if found else []
        return pd.concat(tables, ignore_index=True)

    def _left_out(self, at: int) -> Iterator[pd.DataFrame]:
        part, rows = self.parts[at], self.slices[at]
        if part.set_aside is not None:
            yield part.set_aside
        gone = ~self.kept[rows]
        if not gone.any():
            return
        if part.lines is None:
            target = np.flatnonzero(gone)
            lines = part.rows.iloc[target].assign(units=lambda left: left["sold"] - left["returned"])
        else:
            lines = part.lines[gone[part.lines["target"]]]
            target = lines["target"].to_numpy()
        cells = {name: _texts(part.rows[name].iloc[target]) for name in ("date", "store", "sku")}
        cells |= {name: _texts(lines[name]) for name in ("units", "price") if name in lines}
        reasons = self.reasons.of(rows.start + target)
        yield pd.DataFrame({"file": part.record.name, "row": lines["row"].to_numpy(), "reason": reasons} | cells)


def _texts(column: pd.Series) -> pd.api.extensions.ExtensionArray:
    codes, distinct = pd.factorize(column, use_na_sentinel=False)
    return pd.array([as_text(value).removesuffix("T00:00:00") for value in distinct], dtype="str").take(codes)


def _stacked(frames: list[pd.DataFrame]) -> pd.DataFrame:
    """Concatenate, keeping ids as categories in sorted order."""
    filled = [frame for frame in frames if len(frame)] or frames[:1]
    if len(filled) == 1:
        return filled[0]
    for name in ("store", "sku", "category", *DESCRIPTIONS):
        known = [frame[name].cat.categories for frame in filled if name in frame]
        if known:
            kind = pd.CategoricalDtype(pd.Index(known[0].append(known[1:]).unique(), dtype="str").sort_values())
            filled = [frame.assign(**{name: _recoded(frame, name, kind)}) for frame in filled]
    return pd.concat(filled, ignore_index=True)


def _recoded(frame: pd.DataFrame, name: str, kind: pd.CategoricalDtype) -> pd.Categorical:
    codes = np.full(len(frame), -1)
    if name in frame:
        codes = np.append(kind.categories.get_indexer(frame[name].cat.categories), -1)[frame[name].cat.codes]
    return pd.Categorical.from_codes(codes, dtype=kind, validate=False)
