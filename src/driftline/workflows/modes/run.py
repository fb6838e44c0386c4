"""From the records of one or more set-ups to their modes."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from driftline._arrays import Array
from driftline.errors import AnalysisError
from driftline.methods.modal import thresholds as limit
from driftline.methods.modal.excitation import Excitation
from driftline.methods.modal.setups import MergedMode, merge
from driftline.methods.modal.survey import Survey, find_modes, singular_values
from driftline.methods.outcome import Progress
from driftline.notices import Notices, reworded
from driftline.workflows.inputs.loading import loading_of
from driftline.workflows.inputs.sources import checksums
from driftline.workflows.job import Job, RecordSource
from driftline.workflows.modes.files import Choice, file_recordings
from driftline.workflows.modes.recordings import Recording, job_recordings
from driftline.workflows.modes.result import MeasuredMode, ModesResult, RejectedPeak, Setup
from driftline.workflows.results.folder import digest_of
from driftline.workflows.results.schema import Z95, Estimate, heading
from driftline.workflows.slips.inputs import step_slips

_EXCITATIONS: dict[str | None, Excitation | None] = {None: None, "ground": "ground", "mixed": "mixed"}
_TONE = "Its frequency and amplitude are as steady as a machine's, or it has a harmonic."


def modes_of_job(job: Job, data: Any, dt: float | None, unit: str | None, progress: Progress) -> ModesResult:
    """Find the modes in the records that a job names."""
    progress("Reading and checking the records")
    with threadpool_limits(1):
        recordings = job_recordings(job, data, dt, unit)
        sums = checksums(job, [*job.sensor, job.load, RecordSource(file=job.load.spectrum_file)])
        return _analyse(job, recordings, Notices(), heading("modes", job) | {"checksums": sums}, progress)


def modes_of_records(
    sources: Sequence[Any],
    job: Job,
    dt: float | None,
    unit: str | None,
    base: Choice | None,
    references: Choice,
    progress: Progress,
) -> ModesResult:
    """Find the modes in files or arrays. `job` holds only the settings of the analysis."""
    progress("Reading and checking the records")
    with threadpool_limits(1):
        recordings, notices = file_recordings(sources, job, dt, unit, base, references)
        files = [Path(one).expanduser() for one in sources if isinstance(one, str | os.PathLike)]
        name = ", ".join(file.name for file in files[:3]) + ", ..." * (len(files) > 3)
        sums = {str(file): digest_of(file) for file in files}
        document = {"command": "modes", "name": name, "job": {}, "checksums": sums}
        return _analyse(job, recordings, notices, document, progress)


def _analyse(
    job: Job, recordings: list[Recording], notices: Notices, document: dict[str, Any], progress: Progress
) -> ModesResult:
    surveys, setups, places = [], [], []
    numbers: dict[str, int] = {}
    for recording in recordings:
        label = f"Set-up {recording.name}: " * (len(recordings) > 1)
        progress(f"{label}Finding the modes")
        try:
            survey = _survey(job, recording)
            if len(recordings) == 1:
                survey.resonances.require_any()
        except AnalysisError as error:
            raise AnalysisError(f"{label}{error}") from None
        found = [*recording.notices, *step_slips(recording.observations.dt), *survey.notices]
        notices += reworded(found, label)
        surveys.append(survey)
        setups.append(_setup(recording, survey))
        places.append(np.array([numbers.setdefault(name, len(numbers)) for name in setups[-1].channels]))
    merged = merge(surveys, places, [one.name for one in recordings])
    accepted = [one for one in merged if one.probability >= limit.REJECTED]
    if not accepted:
        raise AnalysisError("No set-up shows a mode. Use longer records, or sensors higher up.")
    modes = [_mode(one, setups) for one in accepted]
    tones = sorted({f"{tone:.3g}": tone for one in surveys for tone in one.resonances.lines.tones}.values())
    rejected = [RejectedPeak(frequency=tone, kind="tone", reason=_TONE) for tone in tones]
    rejected += [_load_peak(one, accepted) for one in merged if one not in accepted]
    channels = {channel.name: channel for one in reversed(recordings) for channel in one.channels}
    return ModesResult(
        **document,
        notices=[*_notices(accepted, modes, setups), *notices],
        start=recordings[0].start,
        modes=modes,
        rejected=sorted(rejected, key=lambda one: one.frequency),
        channels=[channels[name] for name in numbers],
        setups=setups,
    )


def _survey(job: Job, recording: Recording) -> Survey:
    settings, excitation = job.analysis, _EXCITATIONS.get(job.load.kind, "ambient")
    spectrum = loading_of(job, None).spectrum
    return find_modes(
        recording.observations, settings.band, settings.first_frequency, excitation, recording.force, spectrum
    )


def _setup(recording: Recording, survey: Survey) -> Setup:
    columns, observations = survey.columns, recording.observations
    shaken = survey.excitation if columns.base else None
    return Setup(
        name=recording.name,
        channels=[recording.channels[column].name for column in columns.response],
        base=[recording.channels[column].name for column in columns.base],
        load="force" if recording.force is not None else shaken or "ambient",
        dt=observations.dt,
        duration=len(observations.values) * observations.dt,
        spectrum=np.column_stack(singular_values(survey.resonances.lines)),
        stabilisation=survey.resonances.stabilisation,
    )


def _listed(values: Array) -> list[float | None]:
    return [float(value) if np.isfinite(value) else None for value in values]


def _mode(found: MergedMode, setups: list[Setup]) -> MeasuredMode:
    (logs, deviations), (shape, deviation) = found.logs, found.normalised()
    return MeasuredMode(
        frequency=Estimate.from_log(logs[0], deviations[0]),
        damping=Estimate.from_log(logs[1], deviations[1]),
        shape=_listed(shape),
        shape_low=_listed(shape - Z95 * deviation),
        shape_high=_listed(shape + Z95 * deviation),
        probability=found.probability,
        setups=[setups[number].name for number in sorted(found.members)],
    )


def _load_peak(found: MergedMode, modes: list[MergedMode]) -> RejectedPeak:
    frequency, width = np.exp(found.logs[0])
    nearest = sorted(
        (float(np.exp(one.logs[0][0])) for one in modes), key=lambda one: abs(np.log(one / frequency))
    )
    beside = " and ".join(f"{one:.3g}" for one in sorted(nearest[:2]))
    reason = (
        f"It has no shape of its own, but a blend of the modes nearby ({beside} Hz), as motion forced by a "
        f"peak of the load has. With its width of {100 * width:.2g} %, the chance that it is a mode is "
        f"{100 * found.probability:.0f} %."
    )
    return RejectedPeak(frequency=frequency, kind="load", reason=reason)


def _notices(found: list[MergedMode], modes: list[MeasuredMode], setups: list[Setup]) -> Notices:
    notices = Notices()
    energy = np.array([np.mean([own.peak.energy for own, _ in one.members.values()]) for one in found])
    weighty = energy > limit.WEIGHTY * energy.sum()
    weighty[0] = True

    def hertz(chosen: Sequence[bool]) -> str:
        return ", ".join(f"{one.frequency.value:.3g}" for one, own in zip(modes, chosen, strict=True) if own)

    if doubtful := hertz(
        [own and one.probability < limit.DOUBTFUL for own, one in zip(weighty, modes, strict=True)]
    ):
        notices.add(
            "not-unique",
            f"It is not clear which peaks are modes: what is listed at {doubtful} Hz may be a peak of the "
            "load. Sensors at more places, a record under another load, or 'first_frequency' would settle "
            "it.",
        )
    if partial := hertz([None in one.shape for one in modes]):
        notices.add(
            "partial-shape",
            f"Not every set-up shows the modes at {partial} Hz, so their shapes have holes. Record for "
            "longer, or keep a reference sensor where they move more.",
        )
    first = modes[0]
    cycles = first.frequency.value * sum(one.duration for one in setups)
    if (
        cycles < limit.FEW_CYCLES
        and np.log(first.damping.high / first.damping.value) > Z95 * limit.ROUGH_DAMPING
    ):
        notices.add(
            "few-cycles",
            f"The records hold only {cycles:.0f} cycles of the lowest mode, so its damping is rough.",
        )
    return notices
