"""What the default forecast has to achieve, judged on a table of results by model and set."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from benchmarks.forecast.datasets import GROCERIES

PEERS = ["lightgbm", "tweedie", "smoothing", "imapa", "average_13", "last_year"]


def verdicts(results: pd.DataFrame, shift: int = 0) -> Iterator[tuple[str, str]]:
    """`met`, `MISSED` or `not run`, and the target with its figures. A ratio is pooled by its geometric mean.

    With the windows shifted there is one target: to be no worse than the best peer.
    """
    table = results.set_index(["model", "set"])

    def of(model: str) -> pd.DataFrame:
        return table.reindex(pd.MultiIndex.from_product([[model], results["set"].unique()])).loc[model]

    own, peers = of("auto"), results[results["model"].isin(PEERS)]
    best = peers.sort_values("wape").drop_duplicates("set").set_index("set").reindex(own.index)
    wape, grocery = own["wape"] / best["wape"], own.index.isin(list(GROCERIES))
    shops = own.index.isin(["m5-stores", "online-retail"])
    tails = own[["big_below", "big_above", "small_below", "small_above"]].max(axis=1)
    average = (own["mean_wape"] / of("average_13")["wape"])[own.index == "vn2"]
    checks = [("every set: WAPE of q50 over the best peer's", wape, np.max, 1.02)]
    if not shift:
        checks += [
            ("groceries: WAPE of q50 over LightGBM's", wape[grocery], _pooled, 0.89),
            (
                "m5 and online: WAPE of the mean over the best peer's",
                (own["mean_wape"] / best["wape"])[shops],
                _pooled,
                1.0,
            ),
            ("m5 and online: WAPE of q50 over the best peer's", wape[shops], _pooled, 0.96),
            ("vn2: WAPE of the mean over the 13-week average's", average, np.max, 1.0),
            (
                "absolute bias, where the best peer's is within 0.05",
                own["bias"].abs()[best["bias"].abs() <= 0.05],
                np.max,
                0.05,
            ),
            ("other retail: weeks beyond q10 or q90, for big or small sellers", tails[~grocery], np.max, 0.15),
            ("groceries: pinball over LightGBM's", (own["pinball"] / best["pinball"])[grocery], _pooled, 1.0),
            (
                "order cost over the trailing average's",
                (own["cost"] / of("trailing_average")["cost"])[grocery | (own.index == "m5-stores")],
                np.max,
                0.8,
            ),
            ("time over LightGBM's with intervals", own["ms"] / peers.groupby("set")["ms"].min(), np.max, 1 / 3),
        ]
    for target, values, pool, most in checks:
        if values.isna().all():
            yield "not run", target
        else:
            figure, each = pool(values), ", ".join(f"{name} {value:.3f}" for name, value in values.items())
            met = figure <= most and values.notna().all()
            yield "met" if met else "MISSED", f"{target}, at most {most:.2f}: {figure:.3f} ({each})"


def _pooled(values: pd.Series) -> float:
    return float(np.exp(np.log(values).mean()))
