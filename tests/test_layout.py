"""Imports run downward only."""

import ast
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
FORBIDDEN = {
    "flows": {"forecasting", "policies"},
    "shelfcast": {"flows", "prefect"},
    "forecasting": {"flows", "prefect", "shelfcast", "policies", "pathlib"},
    "policies": {"flows", "prefect", "shelfcast", "forecasting", "pathlib", "statsmodels", "sklearn"},
}


def imported(path, depth=1):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (".".join(alias.name.split(".")[:depth]) for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and node.module:
            yield ".".join(node.module.split(".")[:depth])


@pytest.mark.parametrize("package", FORBIDDEN)
def test_a_package_imports_only_what_is_below_it(package):
    files = list((ROOT / package).rglob("*.py"))
    assert files
    assert [(path.name, name) for path in files for name in imported(path) if name in FORBIDDEN[package]] == []


@pytest.mark.parametrize("depth", [2, 9], ids=["sub-packages", "modules"])
def test_imports_form_no_cycle(depth):
    graph = {}
    for path in (path for package in FORBIDDEN for path in (ROOT / package).rglob("*.py")):
        name = ".".join(path.relative_to(ROOT).with_suffix("").parts[:depth])
        graph.setdefault(name, set()).update(set(imported(path, depth)) - {name})
    assert len(graph) > 20
    TopologicalSorter(graph).prepare()
