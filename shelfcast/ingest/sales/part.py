"""One file's sales in compact form. It holds nothing about customers, so a history can store it."""

import json
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import IO, Self

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from shelfcast.errors import InputError
from shelfcast.ingest.records import ColumnReading, InputRecord, StatusReading
from shelfcast.ingest.sales.dates import Grain

FORMAT_VERSION = 1
_METADATA_KEY = b"shelfcast.sales_part"


@dataclass(frozen=True)
class SalesPart:
    """The sales of one file, sheet, query or DataFrame, with a row for each date, store and sku."""

    rows: pd.DataFrame
    """date, store, sku; `sold` (NaN when unknown) and `returned`; the optional sales columns that the file has; `row`
    and `rows`, the first and the count of the file's rows behind this one; and, where the file has times of day,
    `first_second` and `last_second`; where it has cases, the singles in one, as `least_size` and `most_size`."""
    grain: Grain
    week_ending: bool
    """Whether weekly rows are labelled by their last day."""
    record: InputRecord
    warnings: tuple[str, ...]
    set_aside: pd.DataFrame | None = field(default=None, repr=False)
    """The rows left out so far. Not stored."""
    lines: pd.DataFrame | None = field(default=None, repr=False)
    """Where rows were merged, each one's number, units and price, and its `target` in `rows`. Not stored."""
    early: bool = False
    """Whether the first release read it, which could leave tax in a regular price and named some stores otherwise."""

    @property
    def span(self) -> tuple[pd.Timestamp, pd.Timestamp] | None:
        """The first and last date, which for weeks are labels. None for a file without sales."""
        return (self.rows["date"].min(), self.rows["date"].max()) if len(self.rows) else None

    def save(self, target: Path | IO[bytes]) -> None:
        """Write it as Parquet."""
        record = asdict(self.record)
        facts = {
            "format_version": FORMAT_VERSION,
            "grain": self.grain,
            "week_ending": self.week_ending,
            "early": self.early,
            "statuses": record.pop("statuses"),
            "record": record,
            "warnings": self.warnings,
        }
        table = pa.Table.from_pandas(self.rows, preserve_index=False)
        metadata = table.schema.metadata | {_METADATA_KEY: json.dumps(facts)}
        pq.write_table(table.replace_schema_metadata(metadata), target, compression="zstd")

    @classmethod
    def load(cls, path: Path) -> Self:
        try:
            with path.open("rb") as stream:
                table = pq.ParquetFile(stream).read(use_threads=False)
            facts = json.loads((table.schema.metadata or {})[_METADATA_KEY])
        except (pa.ArrowException, KeyError):
            raise InputError(f"{path} is damaged, or is not a file of stored sales. Restore or remove it.") from None
        if facts["format_version"] > FORMAT_VERSION:
            raise InputError(f"{path} was stored by a newer Shelfcast. Upgrade to read it.")
        columns = tuple(ColumnReading(**reading) for reading in facts["record"]["columns"])
        statuses = tuple(StatusReading(**reading) for reading in facts.get("statuses", ()))
        record = InputRecord(**facts["record"] | {"columns": columns, "statuses": statuses})
        return cls(
            table.to_pandas(),
            facts["grain"],
            facts["week_ending"],
            record,
            tuple(facts["warnings"]),
            early=facts.get("early", True),
        )
