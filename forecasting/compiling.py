"""Hot loops as machine code. numba is imported only when one is first called, since that takes a moment."""

from collections.abc import Callable
from functools import cache, wraps
from typing import Any

Loop = Callable[..., Any]


def compiled(signature: str) -> Callable[[Loop], Loop]:
    """The first call after installing takes a second or so; later ones read numba's cache.

    There is no `fastmath`, so that every processor gives the same result. The cache notices changes only in the
    loop's own file, so constants from other files must come as arguments.
    """

    def decorate(loop: Loop) -> Loop:
        @cache
        def machine_code() -> Loop:
            from numba import njit

            try:
                return njit(signature, cache=True, error_model="numpy")(loop)
            except Exception:  # The cache is damaged, or there is nowhere to write it. Any other fault comes again.
                return njit(signature, error_model="numpy")(loop)

        return wraps(loop)(lambda *arguments: machine_code()(*arguments))

    return decorate
