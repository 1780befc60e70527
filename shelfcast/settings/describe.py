"""A group of settings as keys, defaults and meanings, for the commented template and the reference."""

import ast
import inspect
import json
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import Literal, get_args, get_origin

from pydantic_core import to_jsonable_python

from shelfcast.settings.section import Section


@dataclass(frozen=True)
class Key:
    name: str
    default: str
    """In TOML; empty when the key is unset by default."""
    meaning: str


def sections(kind: type[Section]) -> dict[str, type[Section]]:
    """The groups within a group."""
    inner = {name: field.annotation for name, field in kind.model_fields.items()}
    return {name: group for name, group in inner.items() if isinstance(group, type) and issubclass(group, Section)}


def keys(kind: type[Section]) -> Iterator[Key]:
    """The plain keys of a group."""
    for name, field in kind.model_fields.items():
        if name not in sections(kind) and name not in kind.shared:
            default = None if field.is_required() else to_jsonable_python(field.get_default(call_default_factory=True))
            meaning = " ".join((field.description or "").split())
            if choices := _choices(field.annotation):
                meaning += f" One of: {', '.join(json.dumps(choice) for choice in choices)}."
            yield Key(name, "" if default is None else json.dumps(default), meaning)


def attribute_docstrings(kind: type) -> dict[str, str]:
    """The text under each field of a class that pydantic does not manage."""
    body = next(node for node in ast.walk(ast.parse(inspect.getsource(kind))) if isinstance(node, ast.ClassDef)).body
    return {
        ast.unparse(field.target): ast.literal_eval(text.value)
        for field, text in pairwise(body)
        if isinstance(field, ast.AnnAssign) and isinstance(text, ast.Expr)
    }


def _choices(annotation: object) -> tuple[object, ...]:
    if get_origin(annotation) is Literal:
        return get_args(annotation)
    return tuple(choice for member in get_args(annotation) for choice in _choices(member))
