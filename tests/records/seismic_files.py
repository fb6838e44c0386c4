"""Writers of small files in the seismologists' formats, and of StationXML."""

import struct
import tempfile
from pathlib import Path

import numpy as np

from tests.records.record_files import DT, SIGNAL, START, written

COUNTS = np.rint(SIGNAL * 10).astype(np.int32)


def trace(values, delay=0.0, channel="HNE"):
    import obspy

    stats = {"network": "XX", "station": "TST", "channel": channel, "delta": DT}
    return obspy.Trace(values, stats | {"starttime": obspy.UTCDateTime(START + delay)})


def miniseed(*traces, **options):
    import obspy

    stream = obspy.Stream(list(traces) or [trace(COUNTS)])
    return written(stream.write, format="MSEED", reclen=256, **options)


def stamped(starts, pieces):
    """Return miniSEED with these pieces, each written on its own so that it keeps its stamp."""
    return b"".join(miniseed(trace(piece, start)) for start, piece in zip(starts, pieces, strict=True))


def full_seed():
    return b"000001V 010  18 2.308".ljust(256) + b"000002S 050  12TST 1.5 2.5".ljust(256) + miniseed()


def miniseed_3():
    import pymseed

    record = pymseed.MS3Record(reclen=256, encoding=pymseed.DataEncoding.STEIM2)
    record.sourceid, record.samprate, record.starttime_seconds = "FDSN:XX_TST__H_N_E", 1 / DT, START
    return b"".join(record.generate(COUNTS, "i"))


def through_obspy(form, *traces):
    import obspy

    with tempfile.TemporaryDirectory() as folder:
        obspy.Stream(list(traces) or [trace(COUNTS)]).write(f"{folder}/record", format=form)
        return Path(folder, "record").read_bytes()


def sac(changes=(), **options):
    """Return binary SAC. `changes` are (byte, struct format, value)."""
    data = bytearray(written(trace(SIGNAL.astype(np.float32)).write, format="SAC", **options))
    for offset, form, value in changes:
        struct.pack_into(form, data, offset, value)
    return bytes(data)


def sac_version_7(dt):
    return sac([(304, "<i", 7)]) + struct.pack("<22d", dt, *[0.0] * 21)


def win(seconds=(0, 1)):
    """Return WIN: a block for each second, with a first sample and then differences of two bytes."""
    blocks = []
    for second, part in zip(seconds, np.split(COUNTS, 2), strict=True):
        body = bytes.fromhex(f"2403061200{second:02}a1002064") + struct.pack(">i99h", part[0], *np.diff(part))
        blocks.append(struct.pack(">I", 4 + len(body)) + body)
    return b"".join(blocks)


def stage(number, gain, unit, zeros=(), poles=(), frequency=5):
    roots = "".join(
        f"<{tag}><Real>{root.real}</Real><Imaginary>{root.imag}</Imaginary></{tag}>"
        for tag, values in (("Zero", zeros), ("Pole", poles))
        for root in values
    )
    return f"""<Stage number="{number}"><PolesZeros><InputUnits><Name>{unit}</Name></InputUnits>
<PzTransferFunctionType>LAPLACE (RADIANS/SECOND)</PzTransferFunctionType>{roots}</PolesZeros>
<StageGain><Value>{gain}</Value><Frequency>{frequency}</Frequency></StageGain></Stage>"""


PLACE = "<Latitude>0</Latitude><Longitude>0</Longitude><Elevation>0</Elevation>"


def epoch(gain=1000.0, begins="2020-01-01", ends="2030-01-01", unit="M/S**2", stages=(), code="HNE", dip=0):
    overall = f"""<InstrumentSensitivity><Value>{gain}</Value><Frequency>5</Frequency>
<InputUnits><Name>{unit}</Name></InputUnits><OutputUnits><Name>COUNTS</Name></OutputUnits>
</InstrumentSensitivity>"""
    return f"""<Channel code="{code}" locationCode="" startDate="{begins}" endDate="{ends}">
{PLACE}<Depth>0</Depth><Azimuth>97</Azimuth><Dip>{dip}</Dip>
<Response>{overall if gain else ""}{"".join(stages)}</Response></Channel>"""


def stationxml(*epochs):
    return f"""<?xml version="1.0" encoding="UTF-8"?>
<FDSNStationXML xmlns="http://www.fdsn.org/xml/station/1" schemaVersion="1.1">
<Source>Test</Source><Created>2024-01-01T00:00:00Z</Created>
<Network code="XX"><Station code="TST">{PLACE}<Site><Name>Yard</Name></Site>
{"".join(epochs) or epoch()}</Station></Network></FDSNStationXML>""".encode()
