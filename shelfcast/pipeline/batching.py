"""Splitting the items into batches that can be fitted apart."""

import math
from collections import defaultdict
from collections.abc import Mapping

import pandas as pd


def split_items(sales: pd.DataFrame, like: Mapping[str, str], most_series: int) -> list[list[str]]:
    """Lists of skus. The split depends on the data alone, so any number of workers gives the same results.

    What is pooled stays together: an item's stores always, a new item with the one it is like, and a category unless
    it is larger than a batch, in which case it is cut into even parts.
    """
    by_sku = sales.groupby("sku")
    sizes = by_sku["store"].nunique().to_dict()
    categories = by_sku["category"].last().fillna("").to_dict()
    families: dict[str, list[str]] = defaultdict(list)
    for sku in sorted(sizes.keys() | like.keys()):
        families[_model_item(sku, like, sizes)].append(sku)
    by_category: dict[str, list[tuple[list[str], int]]] = defaultdict(list)
    for head, members in families.items():
        if head in sizes:
            by_category[categories[head]].append((members, sum(sizes.get(sku, sizes[head]) for sku in members)))

    batches: list[list[str]] = []
    room = 0
    for category in sorted(by_category):
        for skus, size in _even_parts(by_category[category], most_series):
            if size > room:
                batches.append([])
                room = most_series
            batches[-1] += skus
            room -= size
    return batches


def _model_item(sku: str, like: Mapping[str, str], sold: Mapping[str, int]) -> str:
    """The end of a chain of like-items that have sales; of a loop, its first by name."""
    chain = [sku]
    while like.get(chain[-1]) in sold:
        following = like[chain[-1]]
        if following in chain:
            return min(chain[chain.index(following) :])
        chain.append(following)
    return chain[-1]


def _even_parts(families: list[tuple[list[str], int]], most_series: int) -> list[tuple[list[str], int]]:
    total = sum(size for _, size in families)
    share = total / math.ceil(total / most_series)
    parts: dict[int, tuple[list[str], int]] = {}
    done = 0
    for members, size in families:
        part = int((done + size / 2) // share)
        skus, held = parts.get(part, ([], 0))
        parts[part] = (skus + members, held + size)
        done += size
    return list(parts.values())
