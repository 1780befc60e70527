"""Correlated normal scores for sample paths, seeded by name so that a series draws the same in any batch."""

import hashlib

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from forecasting.demand.arrays import Ints
from forecasting.demand.calibration import PERSISTENCE, Spread
from forecasting.interface import Floats

_KEPT_NUMBERS = 20_000_000


class Draws:
    """Keeps the latest random numbers, since plans are compared on the same ones."""

    def __init__(self, keys: pd.DataFrame) -> None:
        self._stores, self._skus = keys["store"].tolist(), keys["sku"].tolist()
        self._kept: dict[tuple, NDArray[np.float32]] = {}

    def scores(self, rows: Ints, spread: Spread, uncounted: Floats, draws: int, seed: int) -> NDArray[np.float32]:
        """Rows x weeks x draws. `uncounted` is the share of each cell's variance that is not the noise of counting."""
        shared, own = uncounted * spread.shared, uncounted * (1 - spread.shared)
        shares = [shared * spread.lasting, shared * (1 - spread.lasting), own * spread.lasting]
        loadings = np.sqrt(np.stack([*shares, 1 - np.sum(shares, axis=0)]), dtype=np.float32)[..., None]
        weeks = uncounted.shape[1]
        scores = np.empty((len(rows), weeks, draws), dtype=np.float32)
        for place, row in enumerate(rows):
            sku = self._skus[row]
            parts = [
                *self._normals((sku,), weeks, draws, seed),
                *self._normals((sku, self._stores[row]), weeks, draws, seed),
            ]
            scores[place] = sum(loading * part for loading, part in zip(loadings[:, place], parts, strict=True))
        return scores

    def _normals(self, name: tuple[str, ...], weeks: int, draws: int, seed: int) -> NDArray[np.float32]:
        """A lasting and a weekly standard normal process, 2 x weeks x draws. More weeks leave the first unchanged."""
        key = (name, weeks, draws, seed)
        normals = self._kept.get(key)
        if normals is None:
            digest = hashlib.sha256("\0".join([str(seed), *name]).encode()).digest()
            normals = np.random.default_rng(int.from_bytes(digest)).standard_normal((weeks, 2, draws), dtype=np.float32)
            for week in range(1, weeks):
                normals[week, 0] = PERSISTENCE * normals[week - 1, 0] + (1 - PERSISTENCE**2) ** 0.5 * normals[week, 0]
            if len(self._kept) * normals.size > _KEPT_NUMBERS:
                self._kept = {}
            normals = self._kept[key] = normals.swapaxes(0, 1)
        return normals
