"""From a job's [load] table to the `Loading` that the methods take."""

import re

import numpy as np

from driftline._arrays import Array
from driftline.errors import InputError
from driftline.methods.outcome import Loading
from driftline.models.spectra import Spectrum, named_spectrum, tabulated
from driftline.records.formats.cells import decimal_mark, is_number, parse_numbers
from driftline.records.text import decode
from driftline.workflows.inputs.sources import locate
from driftline.workflows.job import Job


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
