"""Kernels compile once and say so. These tests use a package of two small kernels, in new processes."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import driftline

HEAD = "from driftline._compiling import compiled\n"


@pytest.fixture
def package(tmp_path):
    folder = tmp_path / "driftline"
    folder.mkdir()
    for name in ("_compiling.py", "_version.py"):
        shutil.copy(Path(driftline.__file__).with_name(name), folder)
    (folder / "__init__.py").touch()
    (folder / "inner.py").write_text(f"{HEAD}@compiled()\ndef one(): return 1\n")
    (folder / "outer.py").write_text(
        f"{HEAD}from driftline.inner import one\n@compiled()\ndef two(): return 2 * one()\n"
    )
    return folder


def run(package):
    """Return the outer kernel's value and what was said, with the user's folders inside the test's."""
    home = str(package.parent / "home")
    environment = os.environ | {"HOME": home, "XDG_CACHE_HOME": home, "NUMBA_CACHE_DIR": ""}
    command = [sys.executable, "-B", "-c", "from driftline.outer import two; print(two())"]
    done = subprocess.run(
        command, cwd=package.parent, env=environment, capture_output=True, text=True, check=True
    )
    return int(done.stdout), done.stderr.splitlines()


def test_a_change_in_a_called_kernel_compiles_the_caller_again(package):
    assert run(package)[0] == 2
    (package / "inner.py").write_text(f"{HEAD}@compiled()\ndef one(): return 10\n")
    assert run(package)[0] == 20


@pytest.mark.skipif(os.name == "nt", reason="Windows does not take the cache folder from the environment")
def test_an_install_that_cannot_be_written_compiles_once_and_says_so(package):
    (package / "__pycache__").touch()  # unlike a permission, this also stops an administrator
    (package.parent / "home").touch()
    _, (notice,) = run(package)
    assert "NUMBA_CACHE_DIR" in notice

    (package.parent / "home").unlink()
    _, (notice,) = run(package)
    assert "Compiling" in notice and "only once" in notice
    assert run(package) == (2, [])


def test_a_numba_that_ignores_the_cache_folder_never_serves_a_stale_kernel(package):
    (package / "__init__.py").write_text(
        "import numba, types\nnumba.config = types.SimpleNamespace(CACHE_DIR='')\n"
    )
    assert run(package)[0] == 2
    (package / "inner.py").write_text(f"{HEAD}@compiled()\ndef one(): return 10\n")
    value, (notice,) = run(package)
    assert value == 20 and "cannot be kept" in notice


@pytest.mark.parametrize(
    "change",
    [
        "numba.core.event = None",
        "event.Listener.notify = lambda self, sent: (self.on_start if sent.is_start else self.on_end)(None)",
    ],
    ids=["module is gone", "event has changed"],
)
def test_a_change_in_numbas_events_loses_only_the_notice(package, change):
    (package / "__init__.py").write_text(f"import numba\nfrom numba.core import event\n{change}\n")
    assert run(package) == (2, [])
