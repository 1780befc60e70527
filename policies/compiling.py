"""Hot loops as machine code. numba is imported only when one is first needed, since that takes a moment."""

from collections.abc import Callable, Iterable
from typing import Any


def compiled(
    loop: Callable[..., Any], helpers: Iterable[Callable[..., Any]], signature: str | None = None
) -> Callable[..., Any]:
    """The first use after installing takes seconds; later ones read numba's cache.

    There is no `fastmath`, so that every processor gives the same result. The cache notices changes only in the
    loop's own file, so the helpers that it calls must be there too.
    """
    from numba import extending, njit

    for helper in helpers:
        extending.register_jitable(helper)
    try:
        return njit(signature, cache=True, error_model="numpy")(loop)
    except Exception:  # The cache is damaged, or there is nowhere to write it. Any other fault is raised again.
        return njit(signature, error_model="numpy")(loop)
