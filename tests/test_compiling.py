"""Compiled loops work whatever the state of numba's cache, and nothing imports numba before it is needed."""

import importlib.util
import subprocess
import sys

import numba
import pytest

import forecasting.compiling
import policies.compiling

COMPILERS = {
    "forecasting": lambda loop: forecasting.compiling.compiled("(f8,)")(loop),
    "policies": lambda loop: policies.compiling.compiled(loop, (), "(f8,)"),
}


@pytest.fixture
def double(tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")
    (tmp_path / "loop.py").write_text("def double(x):\n    return 2 * x\n")
    spec = importlib.util.spec_from_file_location("loop", tmp_path / "loop.py")
    monkeypatch.setitem(sys.modules, "loop", module := importlib.util.module_from_spec(spec))
    spec.loader.exec_module(module)
    return module.double


@pytest.mark.parametrize("package", COMPILERS)
def test_a_damaged_cache_is_passed_over(package, double, tmp_path):
    assert COMPILERS[package](double)(2.0) == 4
    (index,) = tmp_path.rglob("*.nbi")
    index.write_bytes(b"")
    assert COMPILERS[package](double)(3.0) == 6


@pytest.mark.parametrize("package", COMPILERS)
def test_no_cache_is_needed(package, double, tmp_path, monkeypatch):
    def refuse(locator):
        raise PermissionError

    monkeypatch.setattr("numba.core.caching._CacheLocator.ensure_cache_path", refuse)
    assert COMPILERS[package](double)(2.0) == 4
    assert not list(tmp_path.rglob("*.nbi"))


def test_the_pipeline_and_the_command_line_are_imported_without_numba():
    code = "import sys, flows.cli, shelfcast.pipeline.job; sys.exit('numba' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
