"""CSV that a spreadsheet opens without running anybody's text as a formula."""

from pathlib import Path
from typing import IO

import pandas as pd

# Text that already has apostrophes in front gets one more, so that taking one off always restores it.
_FORMULA = r"'*[=+\-@\t\r]"
_PLAIN_NUMBER = r"[+-]?\d+(?:\.\d+)?"


def write_csv(frame: pd.DataFrame, target: Path | IO[str]) -> None:
    """Write UTF-8 with ISO dates. Text that a spreadsheet would run gets a leading apostrophe."""
    safe = frame.copy(deep=False)
    line_end = "\n"
    for name in frame.columns:
        if frame[name].dtype.kind == "O":
            safe[name] = _guarded(frame[name].astype("str"))
            # The csv module quotes a carriage return only when it is part of the line ending.
            if safe[name].str.contains("\r", regex=False).any():
                line_end = "\r\n"
    safe.columns = _guarded(pd.Series(frame.columns, dtype="str"))
    safe.to_csv(target, index=False, float_format="%.12g", lineterminator=line_end)


def _guarded(text: pd.Series) -> pd.Series:
    risky = text.str.match(_FORMULA, na=False) & ~text.str.fullmatch(_PLAIN_NUMBER, na=False)
    return text.mask(risky, "'" + text) if risky.any() else text


def unguarded(text: pd.Series) -> pd.Series:
    """Take off the apostrophe that `write_csv` added."""
    marked = text.str.match("'" + _FORMULA, na=False)
    return text.mask(marked, text.str[1:]) if marked.any() else text
