"""Stiffness, damping and motion of buildings and soil columns from a few accelerometers."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from driftline._version import __version__
from driftline.errors import AnalysisError, DriftlineError, InputError
from driftline.notices import Notice

if TYPE_CHECKING:
    from driftline.api.analysis import demo, identify, load_result, loads, plan, refit, simulate
    from driftline.api.batch import Batch, batch
    from driftline.api.compare import compare
    from driftline.api.reproduce import reproduce
    from driftline.api.results import Comparison, LoadResult, Plan, Reproduction, Result, TrackResult
    from driftline.api.track import Tracker, track
    from driftline.records.channel import Channel
    from driftline.records.read import read
    from driftline.workflows.identify.refit import Refit
    from driftline.workflows.init import init
    from driftline.workflows.inspect import ChannelSummary, inspect
    from driftline.workflows.job import Job
    from driftline.workflows.job.file import load_job

# Each name is imported on first use, which keeps the command line quick to start.
_HOMES = {
    "Batch": "api.batch",
    "Channel": "records.channel",
    "ChannelSummary": "workflows.inspect",
    "Comparison": "api.results",
    "Job": "workflows.job",
    "LoadResult": "api.results",
    "Plan": "api.results",
    "Refit": "workflows.identify.refit",
    "Reproduction": "api.results",
    "Result": "api.results",
    "TrackResult": "api.results",
    "Tracker": "api.track",
    "batch": "api.batch",
    "compare": "api.compare",
    "demo": "api.analysis",
    "identify": "api.analysis",
    "init": "workflows.init",
    "inspect": "workflows.inspect",
    "load_job": "workflows.job.file",
    "load_result": "api.analysis",
    "loads": "api.analysis",
    "plan": "api.analysis",
    "read": "records.read",
    "refit": "api.analysis",
    "reproduce": "api.reproduce",
    "simulate": "api.analysis",
    "track": "api.track",
}

__all__ = [
    "AnalysisError",
    "Batch",
    "Channel",
    "ChannelSummary",
    "Comparison",
    "DriftlineError",
    "InputError",
    "Job",
    "LoadResult",
    "Notice",
    "Plan",
    "Refit",
    "Reproduction",
    "Result",
    "TrackResult",
    "Tracker",
    "__version__",
    "batch",
    "compare",
    "demo",
    "identify",
    "init",
    "inspect",
    "load_job",
    "load_result",
    "loads",
    "plan",
    "read",
    "refit",
    "reproduce",
    "simulate",
    "track",
]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'driftline' has no attribute {name!r}")
    return getattr(import_module(f"driftline.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
