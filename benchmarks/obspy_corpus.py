"""Compare the readers with ObsPy on the waveform files that are installed with it.

Run from the top folder: ``python -m benchmarks.obspy_corpus``.
"""

import re
import shutil
import sys
import tarfile
import tempfile
import warnings
import zipfile
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import obspy
from obspy.core.util.base import ENTRY_POINTS, buffered_load_entry_point

from driftline.errors import InputError
from driftline.records.channel import Channel
from driftline.records.read import read

ROOT = Path(obspy.__file__).parent
FORMATS = [form for form in ENTRY_POINTS["waveform"] if form != "PICKLE"]


def waveform_files() -> Iterator[tuple[Path, str, Any]]:
    """Yield each file that ObsPy reads, its format, and its traces. Pickles are not tried."""
    for path in sorted(path for path in ROOT.glob("**/data/**/*") if path.is_file()):
        packed = path.suffix in (".gz", ".bz2") or tarfile.is_tarfile(path) or zipfile.is_zipfile(path)
        for form in ("MSEED", "SEG2", "SLIST", "TSPAIR", "GSE2") if packed else FORMATS:
            with suppress(Exception), warnings.catch_warnings(action="ignore"):
                detect = buffered_load_entry_point("obspy", f"obspy.plugin.waveform.{form}", "isFormat")
                stream = obspy.read(path, format=form) if packed or detect(str(path)) else None
                if stream:
                    yield path, form, stream
                    break


def outcome(path: Path, form: str, stream: Any) -> str:
    """Say how our reading of a file stands to ObsPy's `stream`."""
    try:
        channels = read(path)
    except InputError as error:
        named = re.search(r"read as \S|it is .*, which is not read", str(error))
        return "refused, with format and cause" if named else f"WRONG: {error}"
    traces = [trace for trace in stream if trace.data.dtype.kind in "iuf" and len(trace.data)]
    # K-NET counts are given in gal.
    found = [_find(trace, channels, 100 * trace.stats.calib if form == "KNET" else 1) for trace in traces]
    if all(share == 1 for share in found):
        return "the same samples"
    noted = any("in conflict" in note for channel in channels for note in channel.notes)
    return "the same, but overlaps that disagree are gaps" if noted and min(found) >= 0 else "WRONG: samples"


def _find(trace: Any, channels: list[Channel], scale: float) -> float:
    """Return the share of the trace that a channel holds at its time, the rest being gaps; or -1."""
    shares = [-1.0]
    for channel in channels:
        # ObsPy rounds the step of a SAC file to microseconds.
        if channel.dt and abs(channel.dt / trace.stats.delta - 1) < 1e-5:
            exact = (trace.stats.starttime.timestamp - (channel.start or 0)) / channel.dt
            # Pieces are put on the grid of the first, each to the nearest sample from the one before.
            for first in {round(exact), *([int(exact), int(exact) + 1] if channel.notes else [])}:
                ours = channel.values[max(first, 0) : first + len(trace.data)]
                if len(ours) == len(trace.data):
                    same = np.isclose(ours, scale * trace.data, atol=0, equal_nan=True)
                    shares += [same.mean()] if (same | np.isnan(ours)).all() else []
    return max(shares)


def compare() -> Iterator[tuple[Path, str]]:
    """Yield each file and its outcome. It is read from a copy, away from any StationXML beside it."""
    with tempfile.TemporaryDirectory() as folder:
        for path, form, stream in waveform_files():
            yield path, outcome(Path(shutil.copyfile(path, Path(folder) / "record")), form, stream)


def main() -> int:
    """Print the files that differ and the counts. Return how many are wrong."""
    outcomes = dict(compare())
    for path, text in outcomes.items():
        if text != "the same samples":
            print(f"{path.relative_to(ROOT)}: {text}")
    counts = Counter(text.partition(":")[0] for text in outcomes.values())
    print(f"ObsPy {obspy.__version__}, {len(outcomes)} files: {dict(counts)}")
    return counts["WRONG"]


if __name__ == "__main__":
    sys.exit(min(main(), 1))
