"""Sending word to mail or chat, through Apprise. An address may hold a password, so none is ever repeated."""

import codecs
import logging
import os
import re
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Literal

from shelfcast.project.settings import NotifySettings

_ORDER_FILES = ("orders.csv", "purchase_orders.xlsx")


def addresses(settings: NotifySettings) -> dict[str, str]:
    """Each address, under a name for it that is safe to show."""
    listed = re.split(r"[\s,]+(?=[\w+]+://)", os.environ.get(settings.urls_env, "").strip())
    places = {"notify.urls": [url.get_secret_value() for url in settings.urls], settings.urls_env: filter(None, listed)}
    return {f"address {at} of {place}": url for place, urls in places.items() for at, url in enumerate(urls, 1)}


def faults(settings: NotifySettings) -> list[str]:
    """What is plainly wrong with the addresses, found without sending anything."""
    found = []
    if "urls_env" in settings.model_fields_set and not os.environ.get(settings.urls_env):
        found.append(f"The environment variable {settings.urls_env}, named by notify.urls_env, is not set.")
    with _silenced():
        unusable = [name for name, url in addresses(settings).items() if _service(url) is None]
    return found + [f"Nothing can be sent to {name}: it is not an address that Apprise knows." for name in unusable]


def send(
    settings: NotifySettings,
    kind: Literal["success", "warning", "failure"],
    title: str,
    body: str,
    orders_from: Path | None = None,
) -> list[str]:
    """Send to every address, and give a sentence for each that was not reached."""
    missed = faults(settings)
    with _silenced(), _order_files(orders_from) as files:
        for name, url in addresses(settings).items():
            # A service that refuses the files should still get the words.
            tries = [files, []] if files else [[]]
            if (service := _service(url)) and not any(_sent(service, kind, title, body, some) for some in tries):
                missed.append(f"The message to {name} could not be sent. Check the address and the network.")
    return missed


def _service(url: str) -> Any:
    from apprise import Apprise  # Slow to load, and most runs have nobody to tell.

    service = Apprise()
    try:
        return service if service.add(url) else None
    except Exception:
        return None


def _sent(service: Any, kind: str, title: str, body: str, files: Sequence[str]) -> bool:
    try:
        return bool(service.notify(body, title, notify_type=kind, body_format="text", attach=list(files) or None))
    except Exception:
        return False


@contextmanager
def _order_files(folder: Path | None) -> Iterator[list[str]]:
    """Copies to attach. They will be opened in Excel, which reads accents in a CSV only after a byte-order mark."""
    if folder is None:
        yield []
        return
    with tempfile.TemporaryDirectory() as scratch:
        copies = [Path(scratch, name) for name in _ORDER_FILES if (folder / name).is_file()]
        for copy in copies:
            content = (folder / copy.name).read_bytes()
            if copy.suffix == ".csv" and not content.isascii():
                content = codecs.BOM_UTF8 + content.removeprefix(codecs.BOM_UTF8)
            copy.write_bytes(content)
        yield [str(copy) for copy in copies]


@contextmanager
def _silenced() -> Iterator[None]:
    """Apprise and the libraries beneath it quote addresses in their logs."""
    before = logging.root.manager.disable
    logging.disable(logging.CRITICAL)
    try:
        yield
    finally:
        logging.disable(before)
