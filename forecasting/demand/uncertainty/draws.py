"""Correlated normal scores for sample paths, seeded by name so that a series draws the same in any batch."""

import hashlib

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from forecasting.demand import hyperparameters as hp
from forecasting.demand.arrays import Bools, Ints
from forecasting.demand.uncertainty.spread import Spread
from forecasting.interface import Floats

_KEPT_NUMBERS = 20_000_000


class Draws:
    """Keeps the latest random numbers, since plans are compared on the same ones."""

    def __init__(self, keys: pd.DataFrame) -> None:
        self._stores, self._skus = keys["store"].tolist(), keys["sku"].tolist()
        self._kept: dict[tuple, NDArray[np.float32]] = {}

    def scores(self, rows: Ints, spread: Spread, draws: int, seed: int) -> Floats:
        """Rows x weeks x draws."""
        shared, own = spread.uncounted * spread.shared, spread.uncounted * (1 - spread.shared)
        shares = [shared * spread.lasting, shared * (1 - spread.lasting), own * spread.lasting]
        loadings = np.sqrt(np.stack([*shares, 1 - np.sum(shares, axis=0)]))[..., None]
        weeks = shared.shape[1]
        scores = np.empty((len(rows), weeks, draws))
        for place, row in enumerate(rows):
            sku = self._skus[row]
            parts = [
                *self._normals((sku,), weeks, draws, seed),
                *self._normals((sku, self._stores[row]), weeks, draws, seed),
            ]
            scores[place] = sum(loading * part for loading, part in zip(loadings[:, place], parts, strict=True))
        return scores

    def on_sale(self, row: int, chance: Floats, draws: int, seed: int) -> Bools:
        """Weeks x draws. One number decides a whole path, so an item that has come back stays."""
        return _generator(seed, self._skus[row], self._stores[row], "on sale").random(draws) < chance[:, None]

    def _normals(self, name: tuple[str, ...], weeks: int, draws: int, seed: int) -> NDArray[np.float32]:
        """A lasting and a weekly standard normal process, 2 x weeks x draws. More weeks leave the first unchanged."""
        key = (name, weeks, draws, seed)
        normals = self._kept.get(key)
        if normals is None:
            normals, persistence = (
                _generator(seed, *name).standard_normal((weeks, 2, draws), np.float32),
                hp.PERSISTENCE,
            )
            for week in range(1, weeks):
                normals[week, 0] = persistence * normals[week - 1, 0] + (1 - persistence**2) ** 0.5 * normals[week, 0]
            if len(self._kept) * normals.size > _KEPT_NUMBERS:
                self._kept = {}
            normals = self._kept[key] = normals.swapaxes(0, 1)
        return normals


def _generator(seed: int, *name: str) -> np.random.Generator:
    return np.random.default_rng(int.from_bytes(hashlib.sha256("\0".join([str(seed), *name]).encode()).digest()))
