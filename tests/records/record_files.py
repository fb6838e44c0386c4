"""Writers of small files in the agencies' and laboratories' formats, all holding one signal."""

import io
import tarfile
import zipfile

import numpy as np

COUNT = 200
DT = 0.01
START = 1709726400.0  # 2024-03-06 12:00 UTC
TIME = DT * np.arange(COUNT)
SIGNAL = np.round(40 * np.sin(9 * TIME) + np.random.default_rng(1).normal(0, 5, COUNT), 1)
PEAK = np.abs(SIGNAL).max()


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


def smc(pairs=False, date=(2024, 66, 12, 0, 0, 0), kind="2 CORRECTED ACCELEROGRAM", down=False):
    values = np.column_stack([TIME, SIGNAL]).ravel() if pairs else SIGNAL
    integers = dict(enumerate(date, start=2)) | {13: 180 if down else 90, 14: 171, 16: 1, 17: len(values)}
    return text(
        [
            "1 UNCORRECTED ACCELEROGRAM" if pairs else kind,
            "*",
            "TEST",
            "     2024  03  06    1200 Test",
            "*",
            f"station = Yard   component= {'vert' if down else 171}",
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


def geonet(prepended=0, vertical="Up"):
    lines = []
    integers = {9: 2024, 10: 3, 19: 6, 20: 12, 31: 500, 32: prepended, 34: COUNT, 35: COUNT, 36: COUNT}
    for component in ("N20W", "N70E", vertical):
        lines += ["Corrected accelerogram 20240306_TEST GNS Science", "Site TEST", "Yard", *["-"] * 9]
        lines += [f"Component {component}", f"Acceleration:  peak {PEAK:8.1f} mm/s/s", "-", "-"]
        lines += rows(header(40, 0, integers), "%8d", 10) + rows(header(60, 0, {26: DT}), "%8.4f", 10)
        lines += rows(SIGNAL, "%8.4f", 10) + 2 * rows(TIME, "%8.3f", 10)
    return text(lines)


def written(write, *args, **options):
    buffer = io.BytesIO()
    write(buffer, *args, **options)
    return buffer.getvalue()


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


def waveform(delay=0.0, **properties):
    """Return the properties of a TDMS waveform."""
    start = np.datetime64("2024-03-06T12:00:00") + np.timedelta64(round(1e6 * delay), "us")
    return {"wf_increment": DT, "unit_string": "g", "wf_start_time": start} | properties


def tdms(*segments):
    """Return a TDMS file. Each segment is a list of (name, values, properties)."""
    from nptdms import ChannelObject, TdmsWriter

    buffer = io.BytesIO()
    with TdmsWriter(buffer) as writer:
        for segment in segments or [[("roof", part, waveform())] for part in np.split(SIGNAL, 2)]:
            writer.write_segment([ChannelObject("Test", *channel) for channel in segment])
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


def tarred(members):
    buffer = io.BytesIO()
    with tarfile.open(fileobj=buffer, mode="w") as archive:
        for name, data in members.items():
            entry = tarfile.TarInfo(name)
            entry.size = len(data)
            archive.addfile(entry, io.BytesIO(data))
    return buffer.getvalue()


def csv(columns):
    body = (",".join(map(str, row)) for row in zip(*columns.values(), strict=True))
    return text([",".join(columns), *body])


def cwa(start="#StartTime(GMT+08): 2024/03/06-20:00:00.000", signs="N(+); E(+); U(+)"):
    top = ["#Earthquake Information", "#StationCode: TST", "#StationName: Yard", start]
    top += ["#RecordLength(sec): 2", "#SampleRate(Hz): 100", "#AmplitudeUnit:  gal. DCoffset(corr)"]
    top += [f"#AmplitudeMAX. N: {SIGNAL.max():8.3f}~ {SIGNAL.min():8.3f}", f"#DataSequence: Time {signs}"]
    table = np.column_stack([TIME, SIGNAL, 2 * SIGNAL, 3 * SIGNAL])
    return text([*top, "#Data: 4F10.3", *rows(table.ravel(), "%10.3f", 4)])


def afad():
    fields = {"PLACE": "Yard", **{f"EARTHQUAKE {n}": "-" for n in range(4)}, "STATION ID": "0001"}
    fields |= {f"RECORDER {n}": "-" for n in range(4)} | {"RECORD TIME": "06/03/2024 12:00:00.000000 (GMT)"}
    fields |= {"NUMBER OF DATA": COUNT, "SAMPLING INTERVAL (sec)": DT, "PGA (gal)": "(N-S) 1 (E-W) 2 (U-D) 3"}
    top = [
        "STRONG GROUND MOTION RECORDS OF TURKIYE",
        *(f"{key:24}: {value}" for key, value in fields.items()),
    ]
    table = np.column_stack([SIGNAL, 2 * SIGNAL, 3 * SIGNAL])
    return text(
        [*top, "Test", "Test", "         N-S         E-W         U-D", *rows(table.ravel(), "%12.6f", 3)]
    )


def asa(origin=("2024/03/06", "11:59:02.7"), first="12:00:00"):
    fields = {
        "NOMBRE DE LA ESTACION": "Yard",
        "CLAVE DE LA ESTACION": "TST",
        "ORIENTACION C1-C6 (rumbo;orientacion)": "/N20W/S90E/V",
        "ORIENTACION C7-C12 (rumbo;orientacion)": "",
        "VEL. DE MUESTREO, C1-C6 (muestras/s)": "/100/100/100",
        "INTERVALO DE MUESTREO, C1-C6 (s)": "/0.01/0.01/0.01",
        "FECHA DEL SISMO [GMT]": origin[0],
        "HORA EPICENTRO (GMT)": origin[1],
        "HORA DE LA PRIMERA MUESTRA (GMT)": first,
        "NUM. TOTAL DE MUESTRAS, C1-C6": f"/{COUNT}" * 3,
        "ACEL. MAX.(Gal), C1-C6": "".join(f"/{n * PEAK:.2f}" for n in (1, 2, 3)),
        "UNIDADES DE LOS DATOS": "Gal (cm/s/s)",
        "FORMATO DATOS (FORTRAN,10 campos/dato)": "3F10.3",
    }
    top = [
        "*" * 80,
        "ARCHIVO ESTANDAR DE ACELERACION:",
        *(f"{key:39}: {value}" for key, value in fields.items()),
    ]
    rule = "---------+" * 8
    top += [
        "DATOS DE ACELERACION:",
        rule,
        "   CANAL-1   CANAL-2   CANAL-3",
        "      N20W      S90E         V",
        rule,
    ]
    return text(top + rows(np.column_stack([SIGNAL, 2 * SIGNAL, 3 * SIGNAL]).ravel(), "%10.3f", 3))


def hdf5(datasets, attributes):
    import h5py

    buffer = io.BytesIO()
    with h5py.File(buffer, "w") as file:
        file.update(datasets)
        for path, values in attributes.items():
            file[path].attrs.update(values)
    return buffer.getvalue()


def parquet(columns):
    import pandas as pd

    return pd.DataFrame(columns).to_parquet()


def phyphox(events=(("START", 0.0, START), ("PAUSE", 2.0, START + 2)), separator=",", mark="."):
    def member(table):
        lines = (
            separator.join(f'"{c}"' if isinstance(c, str) else f"{c:.12E}".replace(".", mark) for c in row)
            for row in table
        )
        return text(lines)

    return zipped(
        {
            "Raw Data.csv": member([("Time (s)", "Acceleration x (m/s^2)"), *zip(TIME, SIGNAL, strict=True)]),
            "meta/device.csv": member([("property", "value"), ("version", "1.2.0"), ("build", "20001")]),
            "meta/time.csv": member([("event", "experiment time", "system time"), *events]),
        }
    )
