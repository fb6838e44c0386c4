"""Install driftline into ``.venv`` beside this file, and run it from there. It needs only Python.

python dev.py demo         any driftline command, with its arguments
python dev.py test         the tests; further arguments go to pytest
python dev.py lint         ruff and mypy
"""

from __future__ import annotations

import hashlib
import os
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent
ENVIRONMENT = ROOT / ".venv"
PYTHON = ENVIRONMENT / ("Scripts/python.exe" if os.name == "nt" else "bin/python")


def install(extra: str) -> None:
    """Install the project with one extra, unless that was done for this ``pyproject.toml`` in this place."""
    stamp = ENVIRONMENT / f"installed-{extra}"
    state = hashlib.sha256((ROOT / "pyproject.toml").read_bytes() + os.fsencode(ROOT)).hexdigest()
    if PYTHON.exists() and stamp.exists() and stamp.read_text() == state:
        return
    print(f"Installing driftline[{extra}] into {ENVIRONMENT}", file=sys.stderr, flush=True)
    if not PYTHON.exists():
        venv.create(ENVIRONMENT, with_pip=True)
    run("pip", "install", "--quiet", "--no-compile", "--editable", f".[{extra}]", folder=ROOT)
    stamp.write_text(state)


def run(*arguments: str, folder: Path | None = None) -> None:
    """Run a module in the environment, and stop with its status if it fails."""
    if status := subprocess.run([PYTHON, "-m", *arguments], cwd=folder, check=False).returncode:
        sys.exit(status)


def main(arguments: list[str]) -> None:
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit("driftline needs Python 3.11 or later.")
    if not arguments:
        sys.exit(__doc__)
    if arguments[0] == "test":
        install("test")
        run(
            "pytest",
            "--numprocesses=auto",
            "--maxprocesses=4",
            "--dist=loadfile",
            *arguments[1:],
            folder=ROOT,
        )
    elif arguments[0] == "lint":
        install("lint")
        run("ruff", "check", folder=ROOT)
        run("ruff", "format", "--check", folder=ROOT)
        run("mypy", folder=ROOT)
    else:
        install("all")
        run("driftline", *arguments)


if __name__ == "__main__":
    main(sys.argv[1:])
