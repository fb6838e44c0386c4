"""Stiffness, damping and motion of buildings and soil columns from a few accelerometers."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from driftline._version import __version__
from driftline.errors import AnalysisError, DriftlineError, InputError

if TYPE_CHECKING:
    from driftline.api.analysis import Result, demo, identify, load_result, simulate
    from driftline.records.channel import Channel
    from driftline.records.read import read
    from driftline.workflows.init import init
    from driftline.workflows.inspect import inspect
    from driftline.workflows.job import Job
    from driftline.workflows.jobfile import load_job

# Each name is imported on first use, which keeps the command line quick to start.
_HOMES = {
    "Channel": "records.channel",
    "Job": "workflows.job",
    "Result": "api.analysis",
    "demo": "api.analysis",
    "identify": "api.analysis",
    "init": "workflows.init",
    "inspect": "workflows.inspect",
    "load_job": "workflows.jobfile",
    "load_result": "api.analysis",
    "read": "records.read",
    "simulate": "api.analysis",
}

__all__ = [
    "AnalysisError",
    "Channel",
    "DriftlineError",
    "InputError",
    "Job",
    "Result",
    "__version__",
    "demo",
    "identify",
    "init",
    "inspect",
    "load_job",
    "load_result",
    "read",
    "simulate",
]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'driftline' has no attribute {name!r}")
    return getattr(import_module(f"driftline.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
