"""Keep one event's records, identify the structure from them, and compare it with the baselines."""

import os
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from driftline.errors import DriftlineError, InputError
from driftline.methods.damage.thresholds import MOST_BASELINES
from driftline.records.streams.feed import Packet
from driftline.workflows.compare.assess import compare
from driftline.workflows.compare.result import Comparison
from driftline.workflows.inputs.stream import Stream, StreamSource
from driftline.workflows.job import Job, Load
from driftline.workflows.job.file import format_job
from driftline.workflows.job.live import MonitorTable
from driftline.workflows.monitor import thresholds as limit
from driftline.workflows.monitor.result import Event, MonitorState, date_of
from driftline.workflows.monitor.standing import may_gather
from driftline.workflows.results.folder import DOCUMENT
from driftline.workflows.results.schema import Estimate, Result
from driftline.workflows.results.tables import read_without_histories
from driftline.workflows.results.verdict import Reason, conclude

EVENTS = "events"


class Commands(NamedTuple):
    """The public functions that the monitor runs, which lie above it since they write reports.

    `identify` takes a job file and the folder for its result.
    """

    identify: Callable[[Path, Path], Result]
    save_comparison: Callable[[Comparison, Path], None]
    frequencies: Callable[[Job], list[Estimate]]
    save_state: Callable[[MonitorState], None]


def name_of(onset: float) -> str:
    """Return the name of the event that began then, such as "20240305T100000Z"."""
    return date_of(onset)[:19].replace("-", "").replace(":", "") + "Z"


def cause_of(error: Exception) -> str:
    """Return why an analysis failed."""
    return str(error) if isinstance(error, DriftlineError) else f"{type(error).__name__}: {error}"


class Assessor:
    """Assesses the events of a stream, each in its own folder under `folder`."""

    def __init__(self, job: Job, folder: Path, commands: Commands) -> None:
        self._folder, self._commands, self._settings = folder, commands, job.monitor or MonitorTable()
        self._given = [
            (name, read_without_histories(job.folder / Path(name).expanduser()))
            for name in self._settings.baselines
        ]
        for name, result in self._given:
            if result.verdict is not None and result.verdict.outcome != "no-evidence":
                raise InputError(
                    f"'{name}' cannot be a baseline, as its verdict is '{result.verdict.outcome}'. "
                    f"{result.verdict.reasons[0]} Remove it from 'baselines'."
                )

    def assess(
        self, stream: Stream, times: tuple[float, float, float], cut_off: bool, earlier: Sequence[Event]
    ) -> Event:
        """Assess the records of the start, onset and end in `times`. Any step may be made again."""
        start, onset, end = times
        place = f"{EVENTS}/{name_of(onset)}"
        folder, records = self._folder / place, stream.cut(start, end)
        folder.mkdir(parents=True, exist_ok=True)
        job = stream.write(folder, records)
        # What the job says of the load is said of the time between events.
        load = Load(kind="ground") if job.load.kind == "ground" else Load()
        (folder / "job.toml").write_text(format_job(job.model_copy(update={"load": load})), "utf-8")
        for path in filter(Path.is_file, folder.iterdir()):
            with path.open("rb+") as file:
                os.fsync(file.fileno())
        reasons, found = list(_doubts(records, cut_off)), dict[str, Any]()
        baselines = self._baselines(earlier)
        try:
            found["peak_acceleration"] = None if reasons else _peak(stream, start, end)
            result: Result | Comparison
            result = current = self._commands.identify(folder / "job.toml", folder / "identify")
            found |= _figures(current) | {"report": f"{place}/identify/report.html"}
            reasons += _reasons(current)
            if baselines:
                labelled = [
                    (name, one if isinstance(one, Result) else read_without_histories(one))
                    for name, one in baselines
                ]
                result = compare(labelled, current, self._settings.drift_limits, {}, None)
                self._commands.save_comparison(result, folder / "compare")
                found |= {"report": f"{place}/compare/report.html", "compared_with": result.baselines}
                reasons = [*_doubts(records, cut_off), *_reasons(result)]
        except Exception as error:  # whatever goes wrong with one event, the next must be watched for
            reasons.append(Reason("cannot-tell", f"The analysis failed. {cause_of(error)}"))
        verdict = conclude(reasons)
        room = len(baselines) < MOST_BASELINES and may_gather(earlier, self._settings.inspected)
        return Event(
            time=date_of(onset),
            name=name_of(onset),
            start=date_of(start),
            end=date_of(end),
            verdict=verdict,
            baseline=room and verdict.outcome == "no-evidence",
            folder=place,
            **found,
        )

    def _baselines(self, earlier: Sequence[Event]) -> list[tuple[str, Result | Path]]:
        """Return the job's baselines, and the gathered ones whose results have not been removed."""
        gathered = [(one.name, self._folder / one.folder / "identify") for one in earlier if one.baseline]
        return [*self._given, *((name, path) for name, path in gathered if (path / DOCUMENT).exists())]


def _reasons(result: Result | Comparison) -> list[Reason]:
    assert result.verdict is not None
    return [Reason(result.verdict.outcome, text) for text in result.verdict.reasons]


def _doubts(records: list[Packet], cut_off: bool) -> list[Reason]:
    """Return the reasons why the records may lack the largest motion."""
    heard = [one for one in records if np.isfinite(one.values).any()]
    missing = float(np.median([one.dt * np.isnan(one.values).sum() for one in heard]))
    texts = ["The records end while the shaking is still strong."] * cut_off
    texts += [f"Most sensors lack {missing:.3g} s of this event."] * (missing > limit.UNRECORDED)
    return [Reason("cannot-tell", f"{text} The largest motion may not be in them.") for text in texts]


def _peak(stream: Stream, start: float, end: float) -> float | None:
    """Return the largest acceleration of any sensor, but for spikes, m/s2."""
    source = StreamSource(stream, start)
    samples = source.block(start, range(int((end - start) / source.whole.dt)), repairs=True).samples
    peaks = [
        float(np.nanmax(np.abs(values - np.nanmedian(values))))
        for trace, values in zip(source.whole.traces, samples.T, strict=True)
        if trace.station.quantity == "acceleration" and np.isfinite(values).any()
    ]
    return max(peaks, default=None)


def _figures(result: Result) -> dict[str, Any]:
    drifts = [drift for one in result.analyses if (drift := one.worst_drift_ratio)]
    return {
        "frequencies": [one.modes[0].frequency for one in result.analyses if one.modes],
        "largest_drift_ratio": max(drifts, key=lambda one: one.value, default=None),
        "yielding_probability": result.yielding_probability,
        "notices": [one for one in result.notices if one.severity != "note"],
    }
