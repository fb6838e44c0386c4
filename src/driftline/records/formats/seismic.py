"""The other waveform formats that ObsPy reads from one file.

Each is asked for by name. Left to itself, ObsPy would also try to load the file as a pickle, which runs code.
"""

import io
import re
import struct
import tempfile
import warnings
from collections.abc import Iterator
from contextlib import suppress
from datetime import datetime
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

import numpy as np

from driftline._extras import require
from driftline.errors import InputError
from driftline.records.channel import Channel, Remark
from driftline.records.formats.salvage import Salvage, noted
from driftline.records.formats.source import NoRecordError, RecordFile, damaged, library_errors, within
from driftline.records.formats.traces import from_traces
from driftline.records.text import decode_record

# ObsPy's name and the usual one. The formats with the weakest marks come last.
_TEXT = {
    "SLIST": "SLIST",
    "TSPAIR": "TSPAIR",
    "GSE2": "GSE2",
    "GSE1": "GSE1",
    "SH_ASC": "Seismic Handler ASCII",
}
_BINARY = {
    "KINEMETRICS_EVT": "Kinemetrics EVT",
    "SEG2": "SEG-2",
    "SEISAN": "SEISAN",
    "PDAS": "PDAS",
    "Y": "Nanometrics Y",
    "SEGY": "SEG-Y",
    "SU": "Seismic Unix",
    "REFTEK130": "Reftek 130",
    "RG16": "Fairfield RG16",
    "GCF": "Guralp GCF",
    "WIN": "WIN",
    "AH": "AH",
    "DMX": "DMX",
    "CYBERSHAKE": "CyberShake",
    "ALSEP_PSE": "ALSEP PSE",
    "ALSEP_WTN": "ALSEP WTN",
    "ALSEP_WTH": "ALSEP WTH",
}
_TEXT_MARK = re.compile(
    r"\ATIMESERIES .*, (?:SLIST|TSPAIR)|\ADELTA:.*\nLENGTH:|^WID[12] +\d{4}", re.MULTILINE
)
_GSE_BLOCK = re.compile(rb"^WID[12] [^\n]*CMP?6.*?(?:^CHK[12] |\Z)", re.MULTILINE | re.DOTALL)
_GSE_LINE_BYTES = 82
_DMX_TRACE = 7
_RG16_TRACE_HEADER_BYTES = 20
_WIN_CENTURY_TURN = 0x70
_WIN_SHORTEST_BLOCK = 18
_ALWAYS_SAID = "Many companies use custom defined SEG2 header"


def detect(source: RecordFile) -> bool:
    """Tell whether `source` is binary, or starts like one of ObsPy's text formats."""
    return source.is_binary or bool(_TEXT_MARK.search(source.title))


def read(source: RecordFile) -> list[Channel]:
    """Return the channels as ObsPy gives them, with what it warns of as notes."""
    try:
        require("obspy", "seismic", "reading seismic formats")
    except InputError as error:
        raise NoRecordError(f"byte 0: it is not a table, and {error}") from None
    data = source.read() if source.is_binary else _plain(source)
    with (
        tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder,
        warnings.catch_warnings(record=True, action="always") as caught,
    ):
        # Several of ObsPy's readers take only a path, and some leave it open when they fail.
        path = Path(folder) / "record"
        path.write_bytes(data)
        form = next(
            (form for form in (_BINARY if source.is_binary else _TEXT) if _is(form, path, data)), None
        )
        if form is None:
            raise NoRecordError(
                "byte 0: it is not a table of text, and is in no known format (see docs/formats.md). If it "
                "is not damaged, export the record as CSV."
            )
        caught.clear()
        with within(f"read as {(_TEXT | _BINARY)[form]}"):
            salvage = Salvage()
            with library_errors("its content"):
                traces = _traces(form, path, data, salvage)
            channels = from_traces(traces, salvage)
    said = (" ".join(str(w.message).split())[:200].rstrip(".") for w in caught if w.category is UserWarning)
    notes = [f"ObsPy reports: {text}" for text in dict.fromkeys(said) if not text.startswith(_ALWAYS_SAID)]
    if form == "KINEMETRICS_EVT":
        notes.insert(
            0, "the calibration factor gives m/s2, if the recorder was set up for this accelerometer"
        )
    if form in ("SLIST", "TSPAIR", "SH_ASC") and not data[-1:].isspace():
        notes.insert(
            0, Remark.of("damaged-file", "the last line has no end, so its last number may be cut off")
        )
    return noted(channels, *notes[:3])


def _plain(source: RecordFile) -> bytes:
    """Return a text format in ASCII with line feeds, however an editor saved it."""
    return decode_record(source.read()).lstrip("\n").encode("ascii", "replace")


@cache
def _plugin(form: str, name: str) -> Any:
    (entry,) = metadata.distribution("obspy").entry_points.select(
        group=f"obspy.plugin.waveform.{form}", name=name
    )
    return entry.load()


def _is(form: str, path: Path, data: bytes) -> bool:
    # ObsPy's detectors raise all kinds of errors on files of other formats.
    with suppress(Exception):
        return bool(_plugin(form, "isFormat")(str(path))) and (form != "WIN" or _starts_win(data))
    return False


def _traces(form: str, path: Path, data: bytes, salvage: Salvage) -> list[Any]:
    if form == "WIN":
        return list(_win_traces(path, data, salvage))
    if form.startswith("GSE"):
        _check_gse(data)
    elif form == "DMX":
        _check_dmx(data)
    elif form == "RG16":
        _check_rg16(data)
    traces = []
    for trace in _plugin(form, "readFormat")(str(path)):
        with salvage.part():
            if trace.stats.npts != len(trace.data):
                raise damaged(
                    trace.id, f"it has {len(trace.data)} samples, but its header counts {trace.stats.npts}"
                )
            traces.append(trace)
    return traces


def _check_gse(data: bytes) -> None:
    """Refuse compressed samples that would overrun the line buffer of ObsPy's decoder."""
    for block in _GSE_BLOCK.finditer(data):
        lines = block[0].splitlines(keepends=True)
        body = lines[2 if lines[1:2] and lines[1].startswith(b"STA2") else 1 :]
        whole = any(line.startswith((b"DAT1", b"DAT2")) for line in body) and body[-1].startswith(b"CHK")
        if not whole or max(map(len, body)) > _GSE_LINE_BYTES:
            line = data.count(b"\n", 0, block.start()) + 1
            raise damaged(
                f"line {line}", "the samples below lack their first or last line, or one is too long"
            )


def _check_dmx(data: bytes) -> None:
    """Refuse lengths that would send ObsPy's reader round in a loop."""
    from obspy.io.dmx import core

    stream = io.BytesIO(data)
    while (position := stream.tell()) < len(data):
        tag = core.readstructtag(stream)
        end = stream.tell() + int(tag.len_struct) + int(tag.len_data)
        sound = min(tag.len_struct, tag.len_data) >= 0 and end <= len(data)
        if sound and tag.id_struct == _DMX_TRACE:
            trace = core.readdescripttrace(stream)
            sound = stream.tell() + int(trace.length) * np.dtype(core.types[trace.datatype]).itemsize == end
        if not sound:
            raise damaged(f"byte {position}", "the lengths of the structure that starts here are impossible")
        stream.seek(end)


def _check_rg16(data: bytes) -> None:
    """Refuse a count of traces that the file has no room for. ObsPy would go on reading past its end."""
    from obspy.io.rg16.core import _cmp_nbr_records

    if (count := _cmp_nbr_records(io.BytesIO(data))) * _RG16_TRACE_HEADER_BYTES > len(data):
        raise damaged("the header", f"it counts {count} traces, for which there is no room")


def _starts_win(data: bytes) -> bool:
    """Tell whether the first block fits in the file. ObsPy's detector looks only at its date."""
    return _WIN_SHORTEST_BLOCK <= int.from_bytes(data[:4]) <= len(data)


def _win_runs(data: bytes) -> Iterator[list[bytes]]:
    """Yield each run of one-second blocks that follow on. ObsPy would close the gaps between them."""
    position, last, run = 0, None, list[bytes]()
    while position + 10 <= len(data) and (size := struct.unpack_from(">I", data, position)[0]):
        if size < _WIN_SHORTEST_BLOCK or position + size > len(data):
            raise damaged(f"byte {position}", "the block that starts here is incomplete")
        time = datetime.strptime(data[position + 4 : position + 10].hex(), "%y%m%d%H%M%S")
        if last and (time - last).total_seconds() != 1:
            yield run
            run = []
        run.append(data[position : position + size])
        position, last = position + size, time
    if run:
        yield run


def _win_traces(path: Path, data: bytes, salvage: Salvage) -> Iterator[Any]:
    for run in _win_runs(data):
        path.write_bytes(b"".join(run))
        century = "19" if run[0][4] >= _WIN_CENTURY_TURN else "20"
        for trace in _plugin("WIN", "readFormat")(str(path), century=century):
            with salvage.part(f"channel {trace.id}"):
                if len(trace.data) != len(run) * trace.stats.sampling_rate:
                    raise InputError(f"it is missing from some of the seconds after {trace.stats.starttime}.")
                yield trace
