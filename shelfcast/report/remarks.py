"""What needs attention: item by item, and for the run as a whole."""

from collections.abc import Iterator
from dataclasses import dataclass

import pandas as pd

from shelfcast.errors import listing
from shelfcast.notices import merged
from shelfcast.report.words import policy_name, sentence
from shelfcast.runs.result import Background, Run
from shelfcast.wording import count, money, units

HELD, WARNED, CAVEAT, DRIFTED, CHANGED = "Order held", "Check", "Forecast caveat", "Drifted", "Changed"
_SKIPPED = {"forecast": "No forecast", "replenishment": "No order", "promotion_pricing": "No price advice"}
_MOST_CAUSES = 5


@dataclass(frozen=True)
class AttentionLine:
    """One line under "Needs attention", with the item it is about if there is only one."""

    text: str
    sku: str | None = None
    at: int = 0
    """Where in the text that item is named."""


def item_remarks(run: Run, background: Background) -> pd.DataFrame:
    """Columns store, sku, kind (a short label) and text, the most pressing kinds first."""
    parts = (
        rows[["store", "sku"]].assign(kind=kind, text=text)
        for rows, kind, text in _remarks(run, background)
        if len(rows)
    )
    return pd.concat([pd.DataFrame(columns=["store", "sku", "kind", "text"], dtype="str"), *parts], ignore_index=True)


def _remarks(run: Run, background: Background) -> Iterator[tuple[pd.DataFrame, object, object]]:
    if (held := run.tables.get("held_orders")) is not None:
        yield held, HELD, held["held_because"]
    yield run.skipped, run.skipped["policy"].map(_skip_label), run.skipped["cause"].map(sentence)
    warned = [notice for notice in run.notices if notice.sku]
    yield (
        pd.DataFrame({"store": run.chain, "sku": [notice.sku for notice in warned]}),
        WARNED,
        [sentence(notice.text) for notice in warned],
    )
    if (drift := run.tables.get("drift")) is not None:
        yield drift, DRIFTED, [_drifted(*row) for row in drift[["finding", "units", "forecast", "weeks"]].to_numpy()]
    if (changes := run.tables.get("changes")) is not None:
        yield changes, CHANGED, [_changed(*row) for row in changes[["what", "before", "now"]].to_numpy()]
    noted = _noted(background)
    yield noted, CAVEAT, noted["note"].map(sentence)


def _skip_label(policy: str) -> str:
    return _SKIPPED.get(policy, f"No {policy_name(policy).lower()}")


def _drifted(finding: str, sold: float, forecast: float, weeks: int) -> str:
    return sentence(f"{finding}: sold {units(sold)} in {count(weeks, 'week')} against a forecast of {units(forecast)}")


def _changed(what: str, before: float, now: float) -> str:
    written = money if "price" in what else units
    return f"The {what} went from {written(before)} in the last run to {written(now)}."


def _noted(background: Background) -> pd.DataFrame:
    return background.series[background.series["note"].fillna("") != ""]


def attention_lines(run: Run, background: Background) -> list[AttentionLine]:
    """The warnings about the whole run, the items left without advice, the fallbacks, then those about one item."""
    specific = [AttentionLine(str(notice), notice.sku) for notice in merged(run.notices) if notice.sku]
    found = [AttentionLine(notice.text) for notice in merged(run.notices) if not notice.sku]
    for policy, rows in run.skipped.groupby("policy", sort=False):
        found += _by_cause(_by_store(rows, run), "cause", _skip_label(policy))
    return [*found, *_by_cause(_by_store(_noted(background), run), "note", CAVEAT), *specific]


def _by_store(rows: pd.DataFrame, run: Run) -> pd.DataFrame:
    """With no store in the rows that are about the chain."""
    return rows.assign(store=rows["store"].mask(rows["store"] == run.chain))


def _by_cause(rows: pd.DataFrame, column: str, label: str) -> Iterator[AttentionLine]:
    """One line for each cause, the commonest first. Causes that differ only in their figures count as one."""
    if rows.empty:
        return
    causes = rows[column].str.replace(r"\d[\d,.]*", "#", regex=True)
    commonest = causes.value_counts(sort=False).nlargest(_MOST_CAUSES).index
    for cause in commonest:
        group = rows[causes == cause]
        texts = group[column]
        yield _line(group, label, texts.iloc[0] if texts.nunique() == 1 else f"for example, {texts.iloc[0]}")
    if len(rest := rows[~causes.isin(commonest)]):
        yield _line(rest, label, "other causes, given with each item")


def _line(rows: pd.DataFrame, label: str, why: str) -> AttentionLine:
    skus, stores = rows["sku"].unique(), rows["store"].dropna().unique()
    which = skus[0] if len(skus) == 1 else f"{count(len(skus), 'item')} ({listing(skus, 2)})"
    where = f" in {count(len(stores), 'store')}" if len(stores) else ""
    why = why.removeprefix(label.lower()).lstrip(": ")
    opening = f"{label} for "
    return AttentionLine(sentence(f"{opening}{which}{where}: {why}"), skus[0] if len(skus) == 1 else None, len(opening))
