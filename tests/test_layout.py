"""Imports run downward only."""

import ast
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
FORBIDDEN = {
    "flows": {"forecasting", "policies"},
    "shelfcast": {"flows", "prefect"},
    "forecasting": {"flows", "prefect", "shelfcast", "policies", "pathlib"},
    "policies": {"flows", "prefect", "shelfcast", "forecasting", "pathlib", "statsmodels", "sklearn"},
}


def imported(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".")[0] for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and node.module:
            yield node.module.split(".")[0]


@pytest.mark.parametrize("package", FORBIDDEN)
def test_a_package_imports_only_what_is_below_it(package):
    files = list((ROOT / package).rglob("*.py"))
    assert files
    assert [(path.name, name) for path in files for name in imported(path) if name in FORBIDDEN[package]] == []
