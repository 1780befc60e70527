"""Writing so that a crash or a full disk leaves the old state or the new one, never a mix."""

import errno
import os
from pathlib import Path

# How network drives and shared folders say that they do not flush a folder.
_NOT_OFFERED = {errno.EINVAL, errno.ENOTSUP, errno.ENOSYS, errno.EBADF, errno.EACCES, errno.EPERM, errno.EISDIR}


def flush(path: Path) -> None:
    """Make sure that a file, or a folder's list of names, is on the disk."""
    if path.is_dir() and os.name != "posix":
        return
    try:
        descriptor = os.open(path, os.O_RDONLY if os.name == "posix" else os.O_RDWR)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
    except OSError as error:
        if not (path.is_dir() and error.errno in _NOT_OFFERED):
            raise


def put_in_place(draft: Path, target: Path) -> None:
    """Give a finished file or folder its real name, in one step."""
    for path in [*draft.iterdir(), draft] if draft.is_dir() else [draft]:
        flush(path)
    draft.replace(target)
    flush(target.parent)
