"""Writers of a small file in each format, all holding one signal, for the tests and the fuzzer."""

import gzip
import io
import struct
import zipfile
from functools import cache
from typing import NamedTuple

import numpy as np

COUNT = 200
DT = 0.01
START = 1709726400.0  # 2024-03-06 12:00 UTC
TIME = DT * np.arange(COUNT)
SIGNAL = np.round(40 * np.sin(9 * TIME) + np.random.default_rng(1).normal(0, 5, COUNT), 1)
PEAK = np.abs(SIGNAL).max()


class Sample(NamedTuple):
    """A file whose first channel is SIGNAL times `si` in SI (None without a unit), and its header."""

    data: bytes
    si: float | None
    channels: int = 1
    azimuth: float | None = None
    start: float | None = None


def rows(values, form, per_line):
    return [
        (form * len(part)) % tuple(part) for part in np.split(values, range(per_line, len(values), per_line))
    ]


def text(lines):
    return ("\n".join(lines) + "\n").encode()


def header(size, unset, fields):
    """Return a numeric header whose `fields` are numbered from 1."""
    return np.array([fields.get(number + 1, unset) for number in range(size)], dtype=float)


def at2(
    counts=f"NPTS= {COUNT:6}, DT=   .0100 SEC,", form="%15.7E", kind="ACCELERATION TIME SERIES IN UNITS OF G"
):
    top = ["PEER NGA STRONG MOTION DATABASE RECORD", "Test, 3/6/2024, Yard, 67", kind, counts]
    return text(top + rows(SIGNAL, form, 5))


def csmip_channel(number, volume, old):
    top = [
        "Uncorrected Accelerogram Data",
        "Test",
        "",
        f"00000-T0000-00000.00   {'Trigger' if old else 'Start'} time:  3/06/24, 12:00:00.0 UTC",
        "Station No. 00000   (2 Chns of  2 at Sta)",
        "Yard",
        f"Chan {number:2}:  90 Deg      Location: Roof",
        *[""] * 3,
        f"No. of Points = {COUNT:6}",
        f"Units of uncor accel are sec and g/10.    Max = {PEAK / (10 if old else 1):.3f} g",
        "",
    ]
    integers = rows(np.zeros(100), "%5d", 16)
    if volume == 1:
        lines = top + integers + rows(np.zeros(50), "%10.3f", 8)
        if old:
            lines += rows(np.column_stack([TIME, SIGNAL]).ravel(), "%7.3f", 10)
        else:
            lines += [f"{COUNT:6} Accelerogram points at 100 pts/sec in units of g .      Format: (8f9.5)"]
            lines += rows(SIGNAL, "%9.5f", 8)
    else:
        lines = ["Corrected accelerogram", *top, f"Peak acceleration = {PEAK:9.3f} cm/sec/sec", *[""] * 10]
        lines += integers + rows(np.zeros(100), "%10.3f", 8)
        for kind, unit in (("accel", "cm/sec2"), ("veloc", "cm/sec"), ("displ", "cm")):
            form = f".  (units: {unit})" if old else f", in {unit}. (8f10.6)"
            lines += [f"{COUNT:6} points of {kind} data equally spaced at  .010 sec{form}"]
            lines += rows(SIGNAL if kind == "accel" else TIME, "%10.6f", 8)
    data = text([*lines, f"/&  ----------  End of data for channel {number:2}  ----------"])
    return data.upper() if old else data


def csmip(volume, old=False):
    return csmip_channel(1, volume, old) + csmip_channel(2, volume, old)


def cosmos(volume, direction=None):
    unit, code = {0: ("counts", 50), 1: ("g", 2), 2: ("cm/sec2", 4)}[volume]
    integers = {1: volume, 2: 1, 3: code, 40: 2024, 42: 3, 43: 6, 44: 12, 45: 0} | (direction or {54: 90})
    reals = {22: 2.0, 30: 0.0, 34: 0.02, 42: 10.0, 47: 2.0, 62: 10.0}
    return text(
        [
            "Uncorrected acceleration  (Format v01.20 with 13 text lines)",
            *["Test"] * 7,
            "Sta Chan   4: 90 Deg (Rcrdr Chan  1) Location:Roof",
            *[""] * 3,
            "Values used when parameter or data value is unknown/unspecified:   -999, -999.00",
            " 100 Integer-header values follow on  10 lines, Format= (10I8)",
            *rows(header(100, -999, integers), "%8d", 10),
            " 100 Real-header values follow on  17 lines, Format= (6F13.6)",
            *rows(header(100, -999, reals), "%13.6f", 6),
            '   1 Comment line(s) follow, each starting with a "|":',
            "| Test",
            f"{COUNT:8} acceleration pts, approx 2 secs, units={unit}({code:02}),"
            + ("Format=(8F10.3)" if volume else "Format=(10I8)"),
            *(rows(SIGNAL, "%10.3f", 8) if volume else rows(np.rint(SIGNAL * 10), "%8d", 10)),
            "End-of-data for Chan 4 acceleration",
        ]
    )


def smc(pairs=False, date=(2024, 66, 12, 0, 0, 0), kind="2 CORRECTED ACCELEROGRAM"):
    values = np.column_stack([TIME, SIGNAL]).ravel() if pairs else SIGNAL
    integers = dict(enumerate(date, start=2)) | {13: 90, 14: 171, 16: 1, 17: len(values)}
    return text(
        [
            "1 UNCORRECTED ACCELEROGRAM" if pairs else kind,
            "*",
            "TEST",
            "     2024  03  06    1200 Test",
            "*",
            "station = Yard   component= 171",
            f"epicentral dist =      2.0       pk acc = {PEAK:.1f}",
            *["*"] * 4,
            *rows(header(48, -32768, integers), "%10d", 8),
            *rows(header(50, 1.7e38, {} if pairs else {2: 1 / DT}), "%15.7E", 5),
            "|<loclbl=>Roof<end>",
            *rows(values, "%10.3E", 8),
        ]
    )


def knet():
    fields = {
        **dict.fromkeys(["Origin Time", "Lat.", "Long.", "Depth. (km)", "Mag."], "1"),
        "Station Code": "TST001",
        **dict.fromkeys(["Station Lat.", "Station Long.", "Station Height(m)"], "1"),
        "Record Time": "2024/03/06 21:00:15",
        "Sampling Freq(Hz)": "100Hz",
        "Duration Time(s)": "2",
        "Dir.": "5",
        "Scale Factor": "2000(gal)/20000",
        "Max. Acc. (gal)": f"{np.abs(SIGNAL - SIGNAL.mean()).max():.3f}",
        "Last Correction": "",
        "Memo.": "",
    }
    return text([f"{key:18}{value}" for key, value in fields.items()] + rows(np.rint(SIGNAL * 10), "%8d ", 8))


def esm():
    top = "EVENT_NAME: TEST;NETWORK: XX;STATION_CODE: TST"
    top += ";DATE_TIME_FIRST_SAMPLE_YYYYMMDD_HHMMSS: 20240306_120000"
    top += (
        f";SAMPLING_INTERVAL_S: {DT};NDATA: {COUNT};STREAM: HNE;UNITS: cm/s^2;DATA_TYPE: ACCELERATION;USER5: "
    )
    return text(top.split(";") + rows(SIGNAL, "%.6f", 1))


def geonet():
    lines = []
    integers = {9: 2024, 10: 3, 19: 6, 20: 12, 31: 500, 34: COUNT, 35: COUNT, 36: COUNT}
    for component in ("N20W", "N70E", "Up"):
        lines += ["Corrected accelerogram 20240306_TEST GNS Science", "Site TEST", "Yard", *["-"] * 9]
        lines += [f"Component {component}", f"Acceleration:  peak {PEAK:8.1f} mm/s/s", "-", "-"]
        lines += rows(header(40, 0, integers), "%8d", 10) + rows(header(60, 0, {26: DT}), "%8.4f", 10)
        lines += rows(SIGNAL, "%8.4f", 10) + 2 * rows(TIME, "%8.3f", 10)
    return text(lines)


def trace(values, delay=0.0, channel="HNE"):
    import obspy

    stats = {"network": "XX", "station": "TST", "channel": channel, "delta": DT}
    return obspy.Trace(values, stats | {"starttime": obspy.UTCDateTime(START + delay)})


def written(write, *args, **options):
    buffer = io.BytesIO()
    write(buffer, *args, **options)
    return buffer.getvalue()


def miniseed(*traces, **options):
    import obspy

    stream = obspy.Stream(list(traces) or [trace(np.rint(SIGNAL * 10).astype(np.int32))])
    return written(stream.write, format="MSEED", reclen=256, **options)


def stationxml(gain=1000.0, begins="2020", ends="2030"):
    place = "<Latitude>0</Latitude><Longitude>0</Longitude><Elevation>0</Elevation>"
    return f"""<?xml version="1.0" encoding="UTF-8"?>
<FDSNStationXML xmlns="http://www.fdsn.org/xml/station/1" schemaVersion="1.1">
<Source>Test</Source><Created>2024-01-01T00:00:00Z</Created>
<Network code="XX"><Station code="TST">{place}<Site><Name>Yard</Name></Site>
<Channel code="HNE" locationCode="" startDate="{begins}-01-01T00:00:00Z" endDate="{ends}-01-01T00:00:00Z">
{place}<Depth>0</Depth><Azimuth>97</Azimuth><Dip>0</Dip>
<Response><InstrumentSensitivity><Value>{gain}</Value><Frequency>1</Frequency>
<InputUnits><Name>M/S**2</Name></InputUnits><OutputUnits><Name>COUNTS</Name></OutputUnits>
</InstrumentSensitivity></Response></Channel></Station></Network></FDSNStationXML>""".encode()


def uff(binary="", even=True, unit="m/s^2", function=1):
    values = SIGNAL if even else np.column_stack([TIME, SIGNAL]).ravel()
    stored = values.astype(binary).tobytes() if binary else text(rows(values, "%13.5E", 6))
    sizes = f"b{1 + binary.startswith('>'):6}{2:6}{11:12}{len(stored):12}" if binary else ""
    lines = ["    -1", f"    58{sizes}", *["NONE"] * 5]
    lines += [f"{function:5}{0:10}{0:5}{0:10} {'Roof':10}{3:10}{-2:4} {'NONE':10}{0:10}{0:4}"]
    lines += [f"{4 if '8' in binary else 2:10}{COUNT:10}{even:10}{0:13.5E}{DT * even:13.5E}{0:13.5E}"]
    for code, label in ((17, "s"), (12, unit), (0, "NONE"), (0, "NONE")):
        lines += [f"{code:10}{0:5}{0:5}{0:5} {'NONE':20} {label:20}"]
    return text(lines) + stored + b"    -1\n"


def uff_units(per_metre):
    return text(["    -1", "   164", f"{5:10}", f"{per_metre:25.17E}" * 3, f"{0:25.17E}", "    -1"])


def lvm(segments=1, x_columns="No", separator="\t", pause=0.0):
    lines = ["LabVIEW Measurement|", f"X_Columns|{x_columns}", "***End_of_Header***|", "|"]
    multi = x_columns == "Multi"
    for part in np.split(np.arange(COUNT), segments):
        clock = f"12:00:{TIME[part[0]] + pause * (part[0] > 0):06.3f}"
        fields = {
            "Samples": len(part),
            "Date": "2024/03/06",
            "Time": clock,
            "Y_Unit_Label": "g",
            "Delta_X": DT,
        }
        lines += ["Channels|2", *(f"{key}|{value}|{'|' * multi}{value}" for key, value in fields.items())]
        lines += ["***End_of_Header***|", f"X_Value|roof|{'X_Value|' * multi}ground|Comment"]
        for row in part:
            x = "" if x_columns == "No" else f"{TIME[row]:.6f}"
            lines += [f"{x}|{SIGNAL[row]:.6f}|{f'{x}|' * multi}{-SIGNAL[row]:.6f}"]
    return text(lines).replace(b"|", separator.encode())


def tdms():
    from nptdms import ChannelObject, TdmsWriter

    properties = {
        "wf_increment": DT,
        "unit_string": "g",
        "wf_start_time": np.datetime64("2024-03-06T12:00:00"),
    }
    buffer = io.BytesIO()
    with TdmsWriter(buffer) as writer:
        for part in np.split(SIGNAL, 2):
            writer.write_segment([ChannelObject("Test", "roof", part, properties)])
    return buffer.getvalue()


def matlab(variables=None, **options):
    from scipy.io import savemat

    return written(savemat, variables or {"test": {"fs": 1 / DT, "units": "g", "roof": SIGNAL}}, **options)


def matlab_7_3():
    import h5py

    buffer = io.BytesIO()
    with h5py.File(buffer, "w", userblock_size=512) as file:
        file["data"] = np.vstack([TIME, SIGNAL])
        file["data"].attrs["MATLAB_class"] = np.bytes_("double")
    return b"MATLAB 7.3 MAT-file".ljust(512) + buffer.getvalue()[512:]


def xlsx(sheets=None):
    import openpyxl

    book = openpyxl.Workbook()
    book.active.append(["Notes on the test"])
    table = [["time (s)", "roof (g)"], *np.column_stack([TIME, SIGNAL]).tolist()]
    for name, content in (sheets or {"Data": table}).items():
        sheet = book.create_sheet(name)
        for row in content:
            sheet.append(row)
    return written(book.save)


def table():
    return text(
        [
            "time (s),roof (g),ground (g)",
            *(f"{t:.2f},{x:.3f},{-x:.3f}" for t, x in zip(TIME, SIGNAL, strict=True)),
        ]
    )


def zipped(members, method=zipfile.ZIP_DEFLATED):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", method) as archive:
        for name, data in members.items():
            archive.writestr(zipfile.ZipInfo(name), data, method)
    return buffer.getvalue()


@cache
def samples():
    """Return a `Sample` of each format and form, by name."""
    g, single = 9.80665, SIGNAL.astype(np.float32)
    return {
        "at2": Sample(at2(), g, azimuth=67),
        "at2 numbers first": Sample(at2(f"{COUNT:6}    0.0100    NPTS, DT"), g, azimuth=67),
        "at2 touching": Sample(at2(form="% .4E"), g, azimuth=67),
        "vt2": Sample(at2(kind="VELOCITY TIME HISTORY IN UNITS OF CM/SEC. FILTER POINTS"), 0.01, azimuth=67),
        "csmip v1": Sample(csmip(1), g, 2, 90, START),
        "csmip v1 old": Sample(csmip(1, old=True), g / 10, 2, 90, START),
        "csmip v2": Sample(csmip(2), 0.01, 2, 90, START),
        "csmip v2 old": Sample(csmip(2, old=True), 0.01, 2, 90, START),
        "cosmos v0": Sample(cosmos(0), 1e-6 * g, 1, 90, START),
        "cosmos v1": Sample(cosmos(1, {21: 350, 55: 90}), g, 1, 80, START),
        "cosmos v2": Sample(cosmos(2), 0.01, 1, 90, START),
        "smc": Sample(smc(), 0.01, 1, 171, START),
        "smc pairs": Sample(smc(pairs=True), 0.01, 1, 171, START),
        "smc month and day": Sample(smc(date=(2024, 3, 6, 12, 0, 0)), 0.01, 1, 171, START),
        "knet": Sample(knet(), 0.01, 1, 90, START),
        "esm": Sample(esm(), 0.01, 1, 90, START),
        "geonet": Sample(geonet(), 0.001, 3, 340, START),
        "miniseed": Sample(miniseed(), 10, 1, 90, START),
        "miniseed floats": Sample(miniseed(trace(single), byteorder="<"), None, 1, 90, START),
        "miniseed zip": Sample(zipped({"a": miniseed(), "b.xml": stationxml()}), 0.01, 1, 97, START),
        "sac": Sample(written(trace(single).write, format="SAC"), None, 1, 90, START),
        "sac big-endian": Sample(written(trace(single).write, format="SAC", byteorder=1), None, 1, 90, START),
        "uff": Sample(uff(), 1),
        "uff uneven": Sample(uff(even=False), 1),
        "uff binary": Sample(uff("<f4"), 1),
        "uff binary double": Sample(uff(">f8", even=False), 1),
        "uff system": Sample(uff_units(1000) + uff(function=4) + uff(unit="NONE"), 0.001),
        "lvm": Sample(lvm(), g, 2, start=START),
        "lvm decimal commas": Sample(lvm(x_columns="One").replace(b".", b","), g, 2, start=START),
        "lvm segments": Sample(lvm(2, "Multi", ","), g, 2, start=START),
        "tdms": Sample(tdms(), g, start=START),
        "mat": Sample(matlab(), g),
        "mat compressed": Sample(matlab({"a": np.vstack([TIME, SIGNAL])}, do_compression=True), None),
        "mat 7.3": Sample(matlab_7_3(), None),
        "npy": Sample(written(np.save, np.column_stack([TIME, SIGNAL])), None),
        "npz": Sample(written(np.savez_compressed, roof_gal=SIGNAL, time=TIME), 0.01),
        "xlsx": Sample(xlsx(), g),
        "csv": Sample(table(), g, 2),
        "csv utf-16": Sample(table().decode().replace(",", ";").replace(".", ",").encode("utf-16"), g, 2),
        "csv dates": Sample(
            text(
                [
                    "Date,roof [g]",
                    *(f"2024-03-06T12:00:{t:06.3f}Z,{x:.3f}" for t, x in zip(TIME, SIGNAL, strict=True)),
                ]
            ),
            g,
            start=START,
        ),
        "gzip": Sample(gzip.compress(at2(), mtime=0), g, azimuth=67),
        "zip": Sample(zipped({"read me.txt": b"Hello\n", "in/a.smc": smc()}), 0.01, 1, 171, START),
    }


def sac_version_7(dt):
    data = bytearray(samples()["sac"].data)
    data[304:308] = struct.pack("<i", 7)
    return bytes(data) + struct.pack("<22d", dt, *[0.0] * 21)
