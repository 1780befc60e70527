"""`history/` in the output folder: one sub-folder for each export ever merged, holding its sales as Parquet.

Nothing is rewritten when an export arrives, so a crash cannot damage what is there, and deleting a sub-folder takes
that export back. Where exports overlap, the one with the higher number stands.
"""

import hashlib
import re
import shutil
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import chain
from pathlib import Path

import pandas as pd

from shelfcast.durable import put_in_place
from shelfcast.errors import InputError
from shelfcast.history.arrivals import stamp
from shelfcast.ingest import ReadOptions, Sales, SalesPart, SalesRules, Source, combine_sales, read_sales_parts

_ENTRY = re.compile(r"(\d{5,})_([0-9a-f]{16})_([0-9a-f]{8})")
_NEWS = pd.Timedelta(weeks=4)


@dataclass(frozen=True, order=True)
class Entry:
    """One export: its place in the order of arrival, and hashes of its bytes and of the settings it was read with."""

    number: int
    content: str
    reading: str

    @property
    def name(self) -> str:
        return f"{self.number:05d}_{self.content}_{self.reading}"


class History:
    """The stored exports together with the inbox's new ones. Nothing is written until `save`."""

    def __init__(self, out: Path, arrived: Sequence[Source], options: ReadOptions, rules: SalesRules) -> None:
        self._folder, self._options, self._rules = out / "history", options, rules
        names = (_ENTRY.fullmatch(path.name) for path in self._folder.glob("*"))
        self._stored = sorted(Entry(int(match[1]), match[2], match[3]) for match in names if match)
        entries = {entry.content: entry for entry in self._stored}
        self._unread: dict[Entry, Source] = {}
        self._read: dict[Entry, list[SalesPart]] = {}
        seen = set()
        for source in sorted(arrived, key=lambda source: (stamp(source.files()[0]) or (0,))[0]):
            content = file_hash(source.files()[0])[:16]
            if content in seen:
                continue
            seen.add(content)
            # A file that is still in the inbox is read again, in its old place, when the reading settings change.
            last = max((entry.number for entry in entries.values()), default=0)
            entry = Entry(entries[content].number if content in entries else last + 1, content, self._reading(source))
            entries[content] = entry
            if entry not in self._stored:
                self._unread[entry] = source
        self.entries = sorted(entries.values())

    def _reading(self, source: Source) -> str:
        text = source.over(self._options).model_dump_json(exclude_defaults=True) + str(source.store)
        return hashlib.sha256((text + self._rules.model_dump_json(exclude_defaults=True)).encode()).hexdigest()[:8]

    def parts(self, older: Sequence[Source | pd.DataFrame]) -> tuple[list[SalesPart], list[SalesPart]]:
        """Those of the `older` sources, and those of the exports, stored or new."""
        if not self.entries and not older:
            raise InputError(
                "The inbox has no finished sales file, and the stored history is empty. Put an export in it."
            )
        base = read_sales_parts(older, self._options, self._rules) if older else []
        stored = {entry: self._parts(entry) for entry in self.entries if entry not in self._unread}
        self._read_new([*base, *chain.from_iterable(stored.values())])
        return base, [part for entry in self.entries for part in stored.get(entry) or self._parts(entry)]

    def sales(self, older: Sequence[Source | pd.DataFrame] = ()) -> Sales:
        """The weekly table of `older` sources, outranked by every export in turn."""
        base, parts = self.parts(older)
        newest = max((part.span[1] for part in parts if part.span), default=None)
        # What was said of an export is not repeated week after week.
        old = [part for part in parts[:-1] if newest and (part.span is None or part.span[1] < newest - _NEWS)]
        quiet = {id(part) for part in old}
        parts = [replace(part, warnings=()) if id(part) in quiet else part for part in parts]
        sales = combine_sales([*base, *parts], self._rules)
        names = tuple(part.record.name for part in old)
        return replace(sales, warnings=[text for text in sales.warnings if not text.startswith(names)])

    def _read_new(self, earlier: Sequence[SalesPart]) -> None:
        # One week's dates seldom show the order of day and month, but the other exports do.
        sources = list(self._unread.values())
        parts = read_sales_parts(sources, self._options, self._rules, earlier) if sources else []
        for entry, source in self._unread.items():
            self._read[entry] = [part for part in parts if part.record.sha256.startswith(entry.content)]
            if not self._read[entry]:
                raise InputError(f"{source.path} changed while it was being read. Run again once it is complete.")

    def _parts(self, entry: Entry) -> list[SalesPart]:
        parts = self._read.get(entry) or [
            SalesPart.load(path) for path in sorted((self._folder / entry.name).glob("*.parquet"))
        ]
        if not parts:
            raise InputError(f"{self._folder / entry.name} has lost its files. Restore it, or delete the folder.")
        return [
            replace(part, record=replace(part.record, name=f"{part.record.name} (export {entry.number})"))
            for part in parts
        ]

    def save(self) -> None:
        """Store what `sales` read from the inbox. Call it while the output folder is locked."""
        draft = self._folder / ".unfinished"
        for entry, parts in sorted(self._read.items()):
            if (self._folder / entry.name).exists():
                continue
            shutil.rmtree(draft, ignore_errors=True)
            try:
                draft.mkdir(parents=True)
                for number, part in enumerate(parts):
                    with (draft / f"{number:04d}.parquet").open("wb") as file:
                        part.save(file)
                put_in_place(draft, self._folder / entry.name)
            finally:
                shutil.rmtree(draft, ignore_errors=True)
        for entry in set(self._stored) - set(self.entries):
            if (self._folder / entry.name).exists():
                shutil.rmtree(draft, ignore_errors=True)
                shutil.rmtree((self._folder / entry.name).replace(draft))


def file_hash(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
