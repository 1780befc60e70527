"""The error for anything the user can put right, and the wording such messages share."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """A fault in the user's files or settings. Its message names the place and the fix; the command exits with 2."""


def listing(values: Iterable[object], most: int = 5) -> str:
    """Name the first few values and count the rest: `a, b, c and 4 more`."""
    names = [str(value) for value in values]
    shown = ", ".join(names[:most])
    return shown if len(names) <= most else f"{shown} and {len(names) - most:,} more"


def suggestion(word: str, known: Iterable[str]) -> str:
    """Point to the nearest known name, or list them all when none is near."""
    names = sorted(known)
    near = get_close_matches(word.lower(), names, n=1)
    return f"Did you mean '{near[0]}'?" if near else f"Choose from: {', '.join(names)}."


def counted(number: float, noun: str) -> str:
    """`1 row`, `2.5 weeks`, `1,200 items`."""
    return f"{number:,.10g} {noun}{'' if number == 1 else 's'}"
