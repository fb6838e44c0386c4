"""From a job's [load] table, or else from its records, to the `Loading` that the methods take."""

import re
from dataclasses import replace
from typing import Any

import numpy as np

from driftline._arrays import Array
from driftline.errors import InputError
from driftline.methods.modal.excitation import excitation_in, is_event
from driftline.methods.outcome import Loading
from driftline.models.spectra import Spectrum, named_spectrum, tabulated
from driftline.notices import Notice
from driftline.records.formats.cells import decimal_mark, is_number, parse_numbers
from driftline.records.text import decode
from driftline.workflows.inputs.measurements import Measurements
from driftline.workflows.inputs.prepare import prepare
from driftline.workflows.inputs.sources import locate
from driftline.workflows.job import Job


def prepare_with_load(job: Job, data: Any, dt: float | None, unit: str | None) -> tuple[Job, Measurements]:
    """Return the job with the kind of load that its records show, and what `prepare` gives for that job.

    The records decide only for a building that has a ground sensor, where the job names no kind and no
    method.
    """
    if len({sensor.setup for sensor in job.sensor}) > 1:
        raise InputError("The sensors belong to several set-ups, which only `driftline modes` can merge.")
    measurements = prepare(job, data, dt=dt, unit=unit)
    observations = measurements.spatial
    if job.load.kind or job.site or observations is None or job.analysis.method.strip().casefold() != "auto":
        return job, measurements
    # The checks set aside a ground sensor that is unrelated to the floors, as it is in wind.
    kept = [i for i, one in enumerate(observations.stations) if one.used or one.position == 0]
    stations = tuple(observations.stations[i] for i in kept)
    kind, share = excitation_in(replace(observations, values=observations.values[:, kept], stations=stations))
    floors = observations.values[:, [i for i in kept if observations.stations[i].position > 0]]
    if kind in (None, "ground") or share is None or is_event(floors):
        return job, measurements
    job = job.model_copy(update={"load": job.load.model_copy(update={"kind": kind})})
    measurements = prepare(job, data, dt=dt, unit=unit)
    words = (
        "ambient load on the building" if kind == "ambient" else "a mix of ground shaking and ambient load"
    )
    notice = Notice(
        "load-chosen",
        f"The ground's record explains {100 * share:.0f} % of the strongest resonance, so the records were "
        f"analysed as {words}. 'kind' in [load] overrides that.",
    )
    return job, replace(measurements, notices=(notice, *measurements.notices))


def loading_of(job: Job, force: Array | None) -> Loading:
    """Return what is known of the load on the job's building, given any measured `force`."""
    load = job.load
    of_floors = load.spectrum is not None or load.spectrum_file is not None
    kind = load.kind or ("ground" if any(sensor.level == 0 for sensor in job.sensor) else "ambient")
    levels = () if load.level is None else tuple(np.atleast_1d(load.level).tolist())
    if job.building is not None and max(levels, default=0) > job.building.storeys:
        raise InputError(f"[load]: 'level' {max(levels)} is above the roof (level {job.building.storeys}).")
    return Loading(kind, levels, force, _spectrum(job) if of_floors else None)


def _spectrum(job: Job) -> Spectrum:
    load = job.load
    try:
        if load.spectrum_file is not None:
            return _read_table(decode(locate(job, load.spectrum_file).read_bytes()))
        return named_spectrum(load.spectrum or "", **load.parameters)
    except (InputError, OSError) as error:
        key = "spectrum" if load.spectrum_file is None else "spectrum_file"
        raise InputError(f"[load] '{key}': {str(error).rstrip('.')}.") from None


def _read_table(text: str) -> Spectrum:
    """Read two columns, of frequency in Hz and of one-sided density, below any lines of text."""
    numbers: list[int] = []
    rows: list[list[str]] = []
    for number, line in enumerate(text.split("\n"), start=1):
        line = line.partition("#")[0].strip(" \t,;")
        separator = r"[;\t]" if re.search(r"[;\t]", line) else r"(?<![,\s])\s+(?![,\s])|\s*,\s+|\s+,\s*"
        cells = re.split(separator, line)
        cells = [cell.strip(' "') for cell in (cells if len(cells) > 1 else line.split(","))]
        if not line or not (rows or is_number(cells[0])):
            if re.search(r"rad\s*/\s*s|\bdB\b", line):
                raise InputError(f"line {number} names rad/s or dB, but the table must be in Hz and per Hz")
            continue
        if len(cells) != 2:
            raise InputError(f"line {number} needs two numbers, a frequency in Hz and a density")
        numbers.append(number)
        rows.append(cells)
    cells = [cell for row in rows for cell in row]
    values = parse_numbers(cells, decimal_mark(cells), lambda index: f"line {numbers[index // 2]}")
    return tabulated(values[::2], values[1::2])
