"""Which failures are worth another try."""

import errno

DELAY_SECONDS = [1.0, 5.0]
_LASTING = {errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EACCES, errno.EROFS, errno.ENOENT, errno.EISDIR}


def may_pass(error: object) -> bool:
    """Whether it comes from a fault such as a dropped network drive, which a second look may not meet."""
    while isinstance(error, BaseException):
        if isinstance(error, OSError):
            return error.errno is not None and error.errno not in _LASTING
        error = error.__cause__
    return False
