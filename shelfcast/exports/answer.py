"""The answer to a stated case, for a program or for a person."""

from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd
from pydantic_core import to_json


def as_json_text(answer: Mapping[str, Any]) -> str:
    """Strict JSON, in which a bound that does not exist is null rather than Infinity."""
    return to_json(answer, indent=2, inf_nan_mode="null", fallback=lambda value: value.tolist()).decode()


def as_lines(answer: Mapping[str, Any], indent: str = "") -> Iterator[str]:
    width = max(map(len, answer), default=0)
    for key, value in answer.items():
        label = key.replace("_", " ")
        if isinstance(value, Mapping):
            yield f"{indent}{label}"
            yield from as_lines(value, indent + "  ")
        elif isinstance(value, list) and value and all(isinstance(row, Mapping) for row in value):
            yield f"{indent}{label}"
            table = pd.DataFrame(value, dtype=object).map(_shown).to_string(index=False)
            yield from (f"{indent}  {line}" for line in table.splitlines())
        else:
            yield f"{indent}{label:<{width}}  {_shown(value)}"


def _shown(value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return f"{value:,.2f}" if abs(value) >= 1000 else f"{round(value, 4) + 0.0:g}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_shown, value))}]"
    return "-" if value is None else str(value)
