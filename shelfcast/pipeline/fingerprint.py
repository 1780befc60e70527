"""One hash of everything that a run's results depend on, to tell quickly whether anything is new."""

import hashlib
import json
from importlib.metadata import version
from pathlib import Path

import pandas as pd

from shelfcast.ingest import Source, read_sales, read_table
from shelfcast.project import Request
from shelfcast.project.tables import TABLES


def fingerprint(request: Request, history: str = "") -> str:
    """`history` stands for the state of the stored sales history, when there is one."""
    settings = request.settings.model_dump(
        mode="json", exclude={"out": True, "files": True, "runs": True, "compute": {"workers", "dask_address"}}
    )
    sources = [*(("sales", source) for source in request.sales), *sorted(request.tables.items())]
    contents = [(name, _content(request, name, source)) for name, source in sources]
    # A stated default is labelled `supplied` where the same value unstated is `assumed`.
    stated = {name: sorted(section.model_fields_set) for name, section in request.settings.policy_sections().items()}
    return hashlib.sha256(json.dumps([version("shelfcast"), settings, stated, history, contents]).encode()).hexdigest()


def _content(request: Request, name: str, source: Source | pd.DataFrame) -> object:
    if isinstance(source, Source) and source.files():
        try:
            return [source.model_dump(mode="json", exclude={"path"}), [_file_hash(path) for path in source.files()]]
        except OSError:
            pass
    # A query or a DataFrame has to be read. So has a missing file, for the reader's message about it.
    settings = request.settings
    if name == "sales":
        return [record.sha256 for record in read_sales([source], settings.reading, settings.sales).inputs]
    return [record.sha256 for record in read_table(source, TABLES[name], settings.reading).inputs]


def _file_hash(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
