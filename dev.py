"""Install driftline into ``.venv`` beside this file, and run it from there. It needs only Python.

python dev.py demo             any driftline command, with its arguments
python dev.py test             the tests; further arguments go to pytest
python dev.py test-all         the same with OpenSeesPy, pelicun and Chromium, whose tests then may not skip
python dev.py test-lowest      the tests with every dependency at its stated minimum; needs Python 3.11
python dev.py lint             ruff and mypy
python dev.py docs             write docs/api.md, and add new public names to the pinned listing
python dev.py bench [NAME...]  the speed benchmarks, against the peers that it installs
"""

from __future__ import annotations

import contextlib
import hashlib
import os
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent
PYTEST = ("pytest", "--numprocesses=auto", "--maxprocesses=4", "--dist=loadfile")


class Environment:
    """A virtual environment that holds the project with its extras, and the newest or lowest dependencies."""

    def __init__(self, extra: str, lowest: bool = False, apart: bool = False) -> None:
        self.folder = ROOT / ".venv" / ("lowest" if lowest else extra if apart else "")
        self.python = self.folder / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
        stamp = self.folder / f"installed-{extra}"
        state = hashlib.sha256((ROOT / "pyproject.toml").read_bytes() + os.fsencode(ROOT)).hexdigest()
        if self.python.exists() and stamp.exists() and stamp.read_text() == state:
            return
        print(f"Installing driftline[{extra}] into {self.folder}", file=sys.stderr, flush=True)
        # An installer keeps what already suits, so the lowest versions need an empty environment.
        if lowest or not (self.python.exists() and any(self.folder.glob("installed-*"))):
            self._create(clear=lowest)
        project = ("--quiet", "--editable", f".[{extra}]")
        if lowest:
            self.run("pip", "install", "--quiet", "uv")
            self.run("uv", "pip", "install", "--python", self.python, "--resolution=lowest-direct", *project)
        else:
            self.run("pip", "install", "--no-compile", *project)
        stamp.write_text(state)

    def _create(self, clear: bool) -> None:
        try:
            venv.create(self.folder, clear=clear, symlinks=os.name != "nt", with_pip=True)
        except subprocess.CalledProcessError:
            sys.exit("This Python cannot install pip. On Debian or Ubuntu, run: apt install python3-venv")

    def run(self, module: str, *arguments: str | Path, folder: Path | None = ROOT) -> None:
        """Run a module, and stop with its status if it fails."""
        with subprocess.Popen([self.python, "-m", module, *arguments], cwd=folder) as process:
            # Ctrl-C reaches the module too, which may have results to save before it ends.
            while process.returncode is None:
                with contextlib.suppress(KeyboardInterrupt):
                    process.wait()
        if process.returncode:
            sys.exit(process.returncode)


def main(arguments: list[str]) -> None:
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit("driftline needs Python 3.11 or later.")
    if arguments in ([], ["-h"], ["--help"]):
        print(__doc__)
        return
    task, *rest = arguments
    if task == "test":
        Environment("test").run(*PYTEST, *rest)
    elif task == "test-all":
        os.environ["DRIFTLINE_REQUIRE_OPENSEES"] = os.environ["DRIFTLINE_REQUIRE_BROWSER"] = "1"
        os.environ["DRIFTLINE_PELICUN_PYTHON"] = str(Environment("pelicun", apart=True).python)
        Environment("test,opensees,browser").run(*PYTEST, *rest)
    elif task == "test-lowest":
        if sys.version_info[:2] != (3, 11):
            sys.exit("Run this with Python 3.11: the lowest versions were not built for later ones.")
        Environment("test", lowest=True).run(*PYTEST, *rest)
    elif task == "lint":
        environment = Environment("lint")
        environment.run("ruff", "check")
        environment.run("ruff", "format", "--check")
        environment.run("mypy")
    elif task == "docs":
        environment = Environment("all")
        environment.run("tools.api_reference")
        environment.run("tools.public_surface")
    elif task == "bench":
        Environment("bench").run("benchmarks", *rest)
    else:
        Environment("all").run("driftline", *arguments, folder=None)


if __name__ == "__main__":
    main(sys.argv[1:])
