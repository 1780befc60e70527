"""The numbers that an item's forecast and advice rest on, as the page lists them."""

from functools import partial

import pandas as pd

from shelfcast.report.glossary import TOO_FINE, input_name
from shelfcast.report.words import POLICY_NAMES
from shelfcast.runs.long_table import Table, summarise
from shelfcast.workspace import Spread, one_by_one

_KEYS = ["sku", "model", "parameter", "basis"]


def input_rows(
    parameters: Table, stores: pd.Series, pairs: pd.DataFrame, chain: str, spread: Spread = one_by_one
) -> pd.DataFrame:
    """Rows for whole items, with no store and a range where their stores differ, then rows for the given `pairs`.

    `stores` holds the number of stores of each item that is wanted, by sku. A value that is the same in all of an
    item's stores is given once, marked `everywhere`.
    """
    rows_of = partial(_rows, stores=stores, pairs=pairs, chain=chain)
    wholes, local = zip(*summarise(parameters, rows_of, spread, sku=stores.index), strict=True)
    return _labelled(
        pd.concat([pd.concat(rows).sort_values("sku", kind="stable") for rows in (wholes, local)], ignore_index=True)
    )


def _rows(given: pd.DataFrame, stores: pd.Series, pairs: pd.DataFrame, chain: str) -> tuple[pd.DataFrame, pd.DataFrame]:
    names = pd.Series(given["parameter"].unique(), dtype="str")
    given = given[~given["parameter"].isin(names[names.str.fullmatch(TOO_FINE)])].astype(
        {"value": float, "std_error": float}
    )
    given["model"] = given["model"].where(given["model"].isin(POLICY_NAMES), "forecast")

    grouped = given.assign(shared=given["store"].isin([chain, ""])).groupby(_KEYS, sort=False)
    wholes = grouped["value"].agg(value="median", low="min", high="max", stores="size")
    wholes = wholes.assign(std_error=grouped["std_error"].median(), shared=grouped["shared"].any()).reset_index()
    in_all = wholes.pop("shared") | wholes["stores"].eq(wholes["sku"].map(stores))
    wholes["everywhere"] = in_all & (wholes["low"] == wholes["high"])

    local = given.merge(pairs).merge(wholes.loc[~wholes["everywhere"], _KEYS])
    return wholes, local.assign(everywhere=False)


def _labelled(rows: pd.DataFrame) -> pd.DataFrame:
    distinct = rows[["model", "parameter"]].drop_duplicates().to_numpy()
    names = [(*key, *input_name(*key)) for key in distinct]
    return rows.merge(pd.DataFrame(names, columns=["model", "parameter", "label", "form"], dtype="str"))
