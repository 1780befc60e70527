"""The examples in the docstrings of `policies/`."""

import doctest
import pkgutil
from importlib import import_module
from pathlib import Path

import pytest

import policies
from shelfcast.cases import SOLVABLE

MODULES = [import_module(found.name) for found in pkgutil.walk_packages(policies.__path__, "policies.")]
WITH_EXAMPLES = [module for module in MODULES if ">>>" in Path(module.__file__).read_text(encoding="utf-8")]


@pytest.mark.parametrize("module", WITH_EXAMPLES, ids=lambda module: module.__name__)
def test_the_examples_give_what_they_show(module):
    failed, attempted = doctest.testmod(module)
    assert attempted and not failed


def test_each_papers_policy_opens_with_an_example():
    assert [name for name in SOLVABLE if import_module(f"policies.{name}") not in WITH_EXAMPLES] == []
