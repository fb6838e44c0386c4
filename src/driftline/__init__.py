"""Stiffness, damping and motion of buildings and soil columns from a few accelerometers."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from driftline._version import __version__ as __version__
from driftline.errors import AnalysisError as AnalysisError
from driftline.errors import DriftlineError as DriftlineError
from driftline.errors import InputError as InputError
from driftline.notices import Notice as Notice

# Each name is imported on first use, which keeps the command line quick to start.
_EXPORTS = {
    "api.analysis": ["demo", "identify", "load_result", "loads", "plan", "refit", "reproduce", "simulate"],
    "api.batch": ["Batch", "batch"],
    "api.compare": ["compare"],
    "api.monitor": ["MonitorResult", "monitor"],
    "api.export": ["export"],
    "api.modes": ["ModesResult", "modes"],
    "api.predict": ["predict"],
    "api.results": ["Comparison", "LoadResult", "Plan", "Reproduction", "Result", "TrackResult"],
    "api.track": ["Tracker", "track"],
    "records.channel": ["Channel"],
    "records.read": ["read"],
    "workflows.identify.refit": ["Refit"],
    "workflows.init": ["init"],
    "workflows.inspect": ["ChannelSummary", "inspect"],
    "workflows.job": ["Job"],
    "workflows.job.file": ["load_job"],
}
_HOMES = {name: module for module, names in _EXPORTS.items() for name in names}

if TYPE_CHECKING:
    from driftline.api.analysis import demo as demo
    from driftline.api.analysis import identify as identify
    from driftline.api.analysis import load_result as load_result
    from driftline.api.analysis import loads as loads
    from driftline.api.analysis import plan as plan
    from driftline.api.analysis import refit as refit
    from driftline.api.analysis import reproduce as reproduce
    from driftline.api.analysis import simulate as simulate
    from driftline.api.batch import Batch as Batch
    from driftline.api.batch import batch as batch
    from driftline.api.compare import compare as compare
    from driftline.api.export import export as export
    from driftline.api.modes import ModesResult as ModesResult
    from driftline.api.modes import modes as modes
    from driftline.api.monitor import MonitorResult as MonitorResult
    from driftline.api.monitor import monitor as monitor
    from driftline.api.predict import predict as predict
    from driftline.api.results import Comparison as Comparison
    from driftline.api.results import LoadResult as LoadResult
    from driftline.api.results import Plan as Plan
    from driftline.api.results import Reproduction as Reproduction
    from driftline.api.results import Result as Result
    from driftline.api.results import TrackResult as TrackResult
    from driftline.api.track import Tracker as Tracker
    from driftline.api.track import track as track
    from driftline.records.channel import Channel as Channel
    from driftline.records.read import read as read
    from driftline.workflows.identify.refit import Refit as Refit
    from driftline.workflows.init import init as init
    from driftline.workflows.inspect import ChannelSummary as ChannelSummary
    from driftline.workflows.inspect import inspect as inspect
    from driftline.workflows.job import Job as Job
    from driftline.workflows.job.file import load_job as load_job
else:
    __all__ = sorted(["AnalysisError", "DriftlineError", "InputError", "Notice", "__version__", *_HOMES])

    def __getattr__(name: str) -> Any:
        if name not in _HOMES:
            raise AttributeError(f"module 'driftline' has no attribute {name!r}")
        return getattr(import_module(f"driftline.{_HOMES[name]}"), name)

    def __dir__() -> list[str]:
        return __all__
