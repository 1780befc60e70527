"""What the default forecast has to achieve, judged on a table of results by model and set."""

from collections.abc import Iterator

import numpy as np
import pandas as pd


def verdicts(results: pd.DataFrame) -> Iterator[tuple[str, str]]:
    """`met`, `MISSED` or `not run`, and the target with its figures. A ratio is pooled by its geometric mean."""

    def of(measure: str, model: str = "auto") -> pd.Series:
        table = results.pivot(index="set", columns="model", values=measure).reindex(results["set"].unique())
        return table.reindex(columns=[model])[model]

    def ratio(measure: str, other: str = "lightgbm", model: str = "auto") -> pd.Series:
        return of(measure, model) / of(measure, other)

    def pooled(values: pd.Series) -> float:
        return float(np.exp(np.log(values).mean()))

    wape, pinball, cost, usual = ratio("wape"), ratio("pinball"), ratio("cost"), ratio("cost", "trailing_average")
    bias, coverage = of("bias"), of("coverage")
    fast, faster = ratio("ms", "auto", "lightgbm"), ratio("ms", "structural", "lightgbm")
    checks = [
        ("WAPE over LightGBM's at most 0.94 (aim 0.90)", wape, pooled(wape), pooled(wape) <= 0.94),
        ("WAPE over LightGBM's at most 1.02 on every set", wape, wape.max(), wape.max() <= 1.02),
        ("mean absolute bias at most 0.05", bias, bias.abs().mean(), bias.abs().mean() <= 0.05),
        ("q10-q90 covers 0.72-0.90 on every set", coverage, coverage.min(), coverage.between(0.72, 0.90).all()),
        ("pinball over LightGBM's at most 1", pinball, pooled(pinball), pooled(pinball) <= 1),
        ("order cost over LightGBM's below 1", cost, pooled(cost), pooled(cost) < 1),
        ("order cost over the trailing average's at most 0.8", usual, pooled(usual), pooled(usual) <= 0.8),
        ("at least 2 times as fast as LightGBM with intervals on every set", fast, fast.min(), fast.min() >= 2),
        ("structural model at least 5 times as fast on every set", faster, faster.min(), faster.min() >= 5),
    ]
    for target, values, figure, met in checks:
        if values.isna().all():
            yield "not run", target
        else:
            each = ", ".join(f"{value:.3f}" for value in values)
            yield "met" if met and values.notna().all() else "MISSED", f"{target}: {figure:.3f} ({each})"
