"""The fast and the plain kernels agree, and the plain ones are chosen whenever the fast ones fail."""

import os
import pickle
import runpy
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from numba import njit

from driftline.filters import _lanes, _variant
from tests.filters.systems import assert_close, random_case

REPORT = "from driftline.filters._variant import FAST; print('fast' if FAST else 'plain')"


def exercise(lanes):
    names = ("load", "store", "repeat", "multiply_add", "transpose")
    load, store, repeat, multiply_add, transpose = (lanes[name] for name in names)

    @njit
    def kernel(matrix, j, factor, out):
        rows = load(matrix, (0, j)), load(matrix, (1, j)), load(matrix, (2, j)), load(matrix[3], (j,))
        for i, column in enumerate(transpose(rows)):
            store(out, (i, j), column)
        store(out[4], (j,), multiply_add(repeat(factor), rows[0], rows[1]))

    return kernel


@pytest.fixture(scope="module")
def primitives():
    kernels = []
    for fast in (True, False):
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(_variant, "FAST", fast)
            kernels.append(exercise(runpy.run_path(_lanes.__file__, run_name=_lanes.__name__)))
    return kernels


# Products of single-precision numbers are exact in double precision, so fusing the sum changes no bit.
NUMBERS = st.floats(width=32)


@given(matrix=arrays(float, (4, 9), elements=NUMBERS), j=st.integers(0, 5), factor=NUMBERS)
def test_the_primitives_of_both_variants_equal_numpy(primitives, matrix, j, factor):
    expected, block = np.full((5, 9), 7.0), matrix[:, j : j + 4]
    with np.errstate(invalid="ignore"):
        expected[:, j : j + 4] = [*block.T, factor * block[0] + block[1]]
    for kernel in primitives:
        out = np.full((5, 9), 7.0)
        kernel(matrix, j, factor, out)
        np.testing.assert_array_equal(out, expected)


@pytest.mark.skipif("DRIFTLINE_KERNELS" in os.environ, reason="the variant is set by hand")
def test_the_fast_variant_is_chosen_and_not_tested_again():
    assert _variant.FAST
    script = f"import subprocess; subprocess.run = None; {REPORT}"
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    assert (done.stdout, done.stderr) == ("fast\n", "")


@pytest.fixture
def install(tmp_path):
    """A copy of the filters that can be damaged, with an empty cache."""
    source, package = Path(_lanes.__file__).parents[1], tmp_path / "driftline"
    shutil.copytree(source / "filters", package / "filters", ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("_arrays.py", "_compiling.py", "_version.py", "errors.py"):
        shutil.copy(source / name, package)
    (package / "__init__.py").touch()
    return tmp_path


def damage(install, name, old, new):
    path = install / "driftline" / "filters" / name
    assert old in path.read_text("utf-8")
    path.write_text(path.read_text("utf-8").replace(old, new), "utf-8")


def run(install, script=REPORT, variant=""):
    settings = {"NUMBA_CACHE_DIR": str(install / "cache"), "DRIFTLINE_KERNELS": variant}
    command = [sys.executable, "-c", script]
    return subprocess.run(command, cwd=install, env=os.environ | settings, capture_output=True, text=True)


def cause(install):
    (record,) = install.rglob("variant.txt")
    return record.read_text("utf-8")


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("_lanes_llvm.py", "numba.core import", "numba.moved import", "numba.moved"),
        ("_linalg.py", '"no_cfunc_wrapper"', '"withdrawn"', "withdrawn"),
        ("_lanes_llvm.py", "builder.inttoptr(", "builder.fpext(", "invalid cast"),
        ("_lanes_llvm.py", "\n_lanes = ", "\nimport os; os._exit(134)\n_lanes = ", "status 134"),
    ],
    ids=["import is gone", "option is rejected", "IR is invalid", "process dies"],
)
def test_a_fast_variant_that_does_not_compile_is_replaced(install, name, old, new, message):
    damage(install, name, old, new)
    done = run(install)
    assert done.stdout == "plain\n" and "failed their test" in done.stderr
    assert message in cause(install)


def test_wrong_numbers_select_the_plain_variant_which_agrees_with_the_fast_one(install):
    """The wrong kernels lie in the same cache, so this also shows that the variants are kept apart."""
    rounded = "builder.fpext(builder.fptrunc(given[0], ir.FloatType()), ir.DoubleType())"
    damage(install, "_lanes_llvm.py", "None), given[0],", f"None), {rounded},")
    case = random_case(0, states=10, channels=5, correlated=True, varying=True)
    (install / "case").write_bytes(pickle.dumps((case.start(), case.records)))
    script = """
import pickle, pathlib
kalman, records = pickle.loads(pathlib.Path("case").read_bytes())
pathlib.Path("result").write_bytes(pickle.dumps(kalman.run(*records, keep_covariances=True)))
"""
    assert run(install, script + REPORT).stdout == "plain\n"
    assert "Not equal to tolerance" in cause(install)
    plain = pickle.loads((install / "result").read_bytes())
    for name, fast in vars(case.start().run(*case.records, keep_covariances=True)).items():
        assert_close(getattr(plain, name), fast, 1e-12)


def test_an_unknown_variant_is_refused(install):
    assert "DRIFTLINE_KERNELS must be fast or plain" in run(install, variant="quick").stderr
