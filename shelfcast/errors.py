"""The error for anything the user can put right, and the wording such messages share."""

import errno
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


_UNHARMED = "Earlier runs and the stored history are unharmed."
OUT_OF_MEMORY = f"Give it more, or lower workers or batch_series under [compute]. {_UNHARMED}"
_NO_MEMORY = (
    "can't start new thread",
    "failed to map segment",
    "bad_alloc",
    "Cannot allocate memory",
    "launch worker thread",
)


def is_out_of_memory(error: BaseException) -> bool:
    """Under a limit on its memory, a process may first fail to load a library or to start a thread."""
    return isinstance(error, MemoryError) or any(sign in str(error) for sign in _NO_MEMORY)


def is_the_machines(error: BaseException) -> bool:
    """A fault that is no item's, so that no item may be skipped for it."""
    return isinstance(error, OSError) or is_out_of_memory(error)


def is_disk_full(error: BaseException) -> bool:
    return isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT)


def machine_fault(error: BaseException) -> str:
    if is_out_of_memory(error):
        return f"The run ran out of memory ({str(error) or type(error).__name__}). {OUT_OF_MEMORY}"
    if is_disk_full(error):
        return f"The disk is full ({error}). Free some space, or lower keep under [runs]. {_UNHARMED}"
    return f"{error}. {_UNHARMED}"
