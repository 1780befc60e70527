"""What the page takes from the long tables. They are read once, however often the page is then cut down."""

import pandas as pd

from shelfcast.report.digest import Digest
from shelfcast.report.inputs import input_rows
from shelfcast.report.views import Weeks, item_views, store_views
from shelfcast.runs.long_table import summarise

_MOST_PROMOTIONS = 1_000


class Details:
    """Of the `charted` items, the `detailed` ones, which include those, and the `pairs` of sku and store."""

    def __init__(self, digest: Digest, charted: pd.Index, detailed: pd.Index, pairs: pd.DataFrame) -> None:
        run, background, spread, held = digest.run, digest.background, digest.spread, digest.run.held()
        self.weeks = Weeks.of(run, background, digest.horizon)
        self.items = item_views(run, background, self.weeks, charted, spread)
        views = store_views(run, background, self.weeks, pairs, spread)
        self.stores = dict(zip(pairs.itertuples(index=False, name=None), views, strict=True))
        self.inputs = input_rows(held["parameters"], digest.items.loc[detailed, "stores"], pairs, run.chain, spread)
        noted = summarise(held["forecast"], _noted, spread, ["sku", "store", "date", "note"], sku=charted)
        self.notes = pd.concat(noted).sort_values("sku", kind="stable")
        self.promotions = pd.DataFrame(columns=["sku"])
        if "promotions" in held:
            self.promotions = _largest(pd.concat(summarise(held["promotions"], _largest, spread)))


def _noted(forecast: pd.DataFrame) -> pd.DataFrame:
    return forecast[forecast["note"] != ""]


def _largest(promotions: pd.DataFrame) -> pd.DataFrame:
    """The largest profits and losses."""
    rows = promotions.assign(size=promotions["profit"].abs())
    return (
        rows.sort_values(["size", "lift", "sku"], ascending=[False, False, True])
        .head(_MOST_PROMOTIONS)
        .drop(columns="size")
    )
