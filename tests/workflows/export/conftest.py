"""The other programs. Each is skipped if it is absent, unless the test run was told that it is there."""

import os
import runpy
import sys
from importlib import import_module
from importlib.util import find_spec

import pytest

import driftline


def _require(module, remedy):
    try:
        return import_module(module)
    except (ImportError, RuntimeError) as error:  # RuntimeError: a system library is absent
        stop = pytest.fail if os.environ.get("DRIFTLINE_REQUIRE_OPENSEES") else pytest.skip
        stop(f"{module} is not usable ({error}): install {remedy}")


@pytest.fixture
def opensees(tmp_path):
    """A function that exports a result and returns the names that its script defines."""
    _require("openseespy.opensees", "the extra 'opensees', libblas3 and liblapack3")
    return lambda result: runpy.run_path(str(driftline.export(result, "opensees", tmp_path / "building.py")))


@pytest.fixture
def pystrata():
    return _require("pystrata", "the extra 'test'")


@pytest.fixture
def pelicun_python():
    """An interpreter that has pelicun, which needs older SciPy and pandas than the tests use."""
    if python := os.environ.get("DRIFTLINE_PELICUN_PYTHON"):
        return python
    if find_spec("pelicun") is None:
        pytest.skip("pelicun is absent: set DRIFTLINE_PELICUN_PYTHON to a Python that has it")
    return sys.executable
