"""WAV files, as sound cards and some loggers write them. ObsPy would mix the channels of one."""

import io
import warnings

from driftline.records.channel import Channel, Remark
from driftline.records.formats.source import RecordFile, library_errors
from driftline.records.limits import check_shape


def detect(source: RecordFile) -> bool:
    """Tell whether `source` starts like a WAV file."""
    return source.head[:4] in (b"RIFF", b"RIFX") and source.head[8:12] == b"WAVE"


def read(source: RecordFile) -> list[Channel]:
    """Return every channel, as stored. Samples of 24 bits fill the top of 32."""
    from scipy.io import wavfile

    with library_errors("the WAV header"), warnings.catch_warnings(record=True, action="always") as caught:
        rate, data = wavfile.read(io.BytesIO(source.read()))
        dt, columns = 1 / rate, data.reshape(len(data), -1).T
    check_shape(len(data), len(columns))
    cut = any("EOF" in str(warning.message) for warning in caught)
    notes = (
        (Remark.of("damaged-file", "the file is shorter than its header says: it may be cut off"),)
        if cut
        else ()
    )
    unit = "counts" if data.dtype.kind in "iu" else None
    return [Channel(f"chan {n}", column, dt, unit, notes=notes) for n, column in enumerate(columns, start=1)]
