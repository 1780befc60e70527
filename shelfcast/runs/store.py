"""The output folder: `runs/` with a folder for each run, and `latest` showing the newest finished one."""

import errno
import re
import shutil
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from pathlib import Path

from filelock import FileLock, Timeout

from shelfcast.durable import flush, put_in_place
from shelfcast.errors import InputError
from shelfcast.runs.files import RECORD

_RUN_NAME = re.compile(r"(\d{4,})_\d{4}-\d\d-\d\d_\d{6}Z")
_WRONG_PLACE = {errno.EACCES, errno.EPERM, errno.EROFS, errno.ENOTDIR, errno.EEXIST, errno.ENOENT, errno.ENAMETOOLONG}


class RunStore:
    def __init__(self, out: Path) -> None:
        self.out = out
        self._runs = out / "runs"
        self._latest = out / "latest"

    @contextmanager
    def locked(self, on_wait: Callable[[], None]) -> Iterator[None]:
        """Wait for any other run on this folder. The system frees the lock of one that was killed."""
        lock = FileLock(self.out / ".lock")
        try:
            self._runs.mkdir(parents=True, exist_ok=True)
            lock.acquire(timeout=0)
        except Timeout:
            on_wait()
            lock.acquire()
        except OSError as error:
            if error.errno in _WRONG_PLACE:
                raise InputError(f"Cannot write to {self.out}: {error.strerror}. Choose another with --out.") from None
            raise
        try:
            if self._latest.exists() and not self._latest.is_symlink() and not (self._latest / RECORD).is_file():
                raise InputError(f"{self._latest} is not a run of ours. Move it, or choose another folder with --out.")
            for debris in [*self._runs.glob(".unfinished-*"), *self.out.glob(".unfinished-*")]:
                _remove(debris)
            yield
        finally:
            lock.release()

    def latest(self) -> Path | None:
        return self._latest.resolve() if (self._latest / RECORD).is_file() else None

    def add(self, write: Callable[[Path], None], keep: int) -> Path:
        """Have `write` fill a folder that nobody sees, and only then show it. Call this while locked."""
        earlier = self._finished()
        name = f"{max(earlier, default=0) + 1:04d}_{datetime.now(UTC):%Y-%m-%d_%H%M%S}Z"
        draft, folder = self._runs / f".unfinished-{name}", self._runs / name
        try:
            draft.mkdir()
            write(draft)
            put_in_place(draft, folder)
        finally:
            _remove(draft)
        self._show(folder)
        for number in sorted(earlier, reverse=True)[keep - 1 :] if keep else ():
            # Renamed first, so that a run is never left half deleted under its own name.
            _remove(earlier[number].replace(self._runs / f".unfinished-{earlier[number].name}"))
        return folder

    def _finished(self) -> dict[int, Path]:
        named = ((_RUN_NAME.fullmatch(path.name), path) for path in self._runs.iterdir())
        return {int(match[1]): path for match, path in named if match}

    def _show(self, folder: Path) -> None:
        draft, old = self.out / ".unfinished-latest", self.out / ".unfinished-old"
        _remove(draft)
        try:
            draft.symlink_to(folder.relative_to(self.out), target_is_directory=True)
        except OSError:
            # Windows and some network drives allow no links. A copy takes two renames, with `latest` absent between.
            shutil.copytree(folder, draft)
        try:
            draft.replace(self._latest)
        except OSError:
            self._latest.replace(old)
            draft.replace(self._latest)
            _remove(old)
        flush(self.out)


def _remove(path: Path) -> None:
    if path.is_symlink():
        path.unlink()
    else:
        shutil.rmtree(path, ignore_errors=True)
