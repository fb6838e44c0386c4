"""Optional libraries, and the command that installs a missing one."""

import importlib
import importlib.util
import re
import sys
from importlib import metadata
from types import ModuleType

from driftline.errors import InputError


def require(module: str, extra: str, purpose: str) -> ModuleType:
    """Import `module`, or raise InputError saying that `purpose` needs it and how to install its `extra`."""
    try:
        return importlib.import_module(module)
    except ImportError:
        command = _install_command(_requirements(extra) or [module])
        raise InputError(f"{purpose} needs the {module} library. Install it with: {command}") from None


def _requirements(extra: str) -> list[str]:
    try:
        stated = metadata.requires("driftline") or []
    except metadata.PackageNotFoundError:
        return []
    return [line.partition(";")[0] for line in stated if re.search(rf"extra == ['\"]{extra}['\"]", line)]


def _install_command(requirements: list[str]) -> str:
    """Name this Python, whose environment may not be the active one, and the libraries themselves.

    ``driftline[extra]`` would be looked up on PyPI, which is not where this copy came from.
    """
    python = f'"{sys.executable}"' if re.search(r"[^\w\\/:.-]", sys.executable) else sys.executable
    # An environment without pip was most likely made by uv.
    has_pip = importlib.util.find_spec("pip") is not None
    installer = f"{python} -m pip install" if has_pip else f"uv pip install --python {python}"
    return " ".join([installer, *(f'"{requirement}"' for requirement in requirements)])
