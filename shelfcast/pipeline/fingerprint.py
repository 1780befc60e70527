"""One hash of everything that a run's results depend on, to tell quickly whether anything is new."""

import hashlib
import json
from importlib.metadata import version
from uuid import uuid4

import pandas as pd

from shelfcast.history.store import file_hash
from shelfcast.ingest import Source, read_sales, read_table
from shelfcast.project import Request
from shelfcast.project.delivery import Delivery
from shelfcast.project.tables import TABLES


def fingerprint(delivery: Delivery) -> str:
    request = delivery.request
    history = [entry.name for entry in delivery.history.entries] if delivery.history else []
    settings = request.settings.model_dump(
        mode="json", exclude={"out": True, "files": True, "runs": True, "compute": {"workers", "dask_address"}}
    )
    sources = [*(("sales", source) for source in delivery.sources), *sorted(request.tables.items())]
    contents = [(name, _content(request, name, source)) for name, source in sources]
    # A stated default is labelled `supplied` where the same value unstated is `assumed`.
    stated = {name: sorted(section.model_fields_set) for name, section in request.settings.policy_sections().items()}
    return hashlib.sha256(json.dumps([version("shelfcast"), settings, stated, history, contents]).encode()).hexdigest()


def _content(request: Request, name: str, source: Source | pd.DataFrame) -> object:
    if isinstance(source, Source) and source.path and source.path.is_fifo():
        return uuid4().hex  # A pipe can be read only once, so it always counts as new.
    if isinstance(source, Source) and source.files():
        try:
            return [source.model_dump(mode="json", exclude={"path"}), [file_hash(path) for path in source.files()]]
        except OSError:
            pass
    # A query or a DataFrame has to be read. So has a missing file, for the reader's message about it.
    settings = request.settings
    if name == "sales":
        return [record.sha256 for record in read_sales([source], settings.reading, settings.sales).inputs]
    return [record.sha256 for record in read_table(source, TABLES[name], settings.reading).inputs]
