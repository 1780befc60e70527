"""What each row of parameters.csv is, in a buyer's words. A label that ends in `%` is of a share."""

from shelfcast.report.words import plain

_LABELS = {
    "loyal_rate": "Weekly sales at the regular price",
    "holding_rate": "Weekly cost of holding stock, as a share of its cost %",
}


def input_name(model: str, parameter: str) -> tuple[str, bool]:
    """The label, and whether the value reads best as a percentage. A name not listed here is only spelt out."""
    label = _LABELS.get(f"{model}.{parameter}") or _LABELS.get(parameter) or plain(parameter)
    return label.removesuffix(" %"), label.endswith(" %")
