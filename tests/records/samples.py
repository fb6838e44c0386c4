"""A small file of each format and form, for the tests and the fuzzer."""

import bz2
import gzip
import lzma
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.io import wavfile

from tests.records import record_files as files
from tests.records import seismic_files as seismic
from tests.records.record_files import COUNT, SIGNAL, START, TIME


class Sample(NamedTuple):
    """A file whose first channel is SIGNAL times `si` in SI (None without a unit), and its header."""

    data: bytes
    si: float | None
    channels: int = 1
    azimuth: float | None = None
    start: float | None = None


@cache
def samples():
    """Return a `Sample` of each format and form, by name."""
    g, single = 9.80665, SIGNAL.astype(np.float32)
    staged = seismic.stationxml(
        seismic.epoch(stages=[seismic.stage(1, 2, "M/S**2", [], [-900]), seismic.stage(2, 500, "V")])
    )
    described = {"sampling_rate": 100, "units": "g", "start_time": "2024-03-06T12:00:00Z"}
    return {
        "at2": Sample(files.at2(), g, azimuth=67),
        "at2 numbers first": Sample(files.at2(f"{COUNT:6}    0.0100    NPTS, DT"), g, azimuth=67),
        "at2 touching": Sample(files.at2(form="% .4E"), g, azimuth=67),
        "vt2": Sample(
            files.at2(kind="VELOCITY TIME HISTORY IN UNITS OF CM/SEC. FILTER POINTS"), 0.01, azimuth=67
        ),
        "csmip v1": Sample(files.csmip(1), g, 2, 90, START),
        "csmip v1 old": Sample(files.csmip(1, old=True), g / 10, 2, 90, START),
        "csmip v2": Sample(files.csmip(2), 0.01, 2, 90, START),
        "csmip v2 old": Sample(files.csmip(2, old=True), 0.01, 2, 90, START),
        "cosmos v0": Sample(files.cosmos(0), 1e-6 * g, 1, 90, START),
        "cosmos v1": Sample(files.cosmos(1, {21: 350, 55: 90}), g, 1, 80, START),
        "cosmos v2": Sample(files.cosmos(2), 0.01, 1, 90, START),
        "smc": Sample(files.smc(), 0.01, 1, 171, START),
        "smc pairs": Sample(files.smc(pairs=True), 0.01, 1, 171, START),
        "smc month and day": Sample(files.smc(date=(2024, 3, 6, 12, 0, 0)), 0.01, 1, 171, START),
        "knet": Sample(files.knet(), 0.01, 1, 90, START),
        "esm": Sample(files.esm(), 0.01, 1, 90, START),
        "geonet": Sample(files.geonet(), 0.001, 3, 340, START),
        "miniseed": Sample(seismic.miniseed(), 10, 1, 90, START),
        "miniseed floats": Sample(seismic.miniseed(seismic.trace(single), byteorder="<"), None, 1, 90, START),
        "miniseed zip": Sample(
            files.zipped({"a": seismic.miniseed(), "b.xml": seismic.stationxml()}), 0.01, 1, 97, START
        ),
        "sac": Sample(seismic.sac(), None, 1, 90, START),
        "sac big-endian": Sample(seismic.sac(byteorder=1), None, 1, 90, START),
        "sac text": Sample(seismic.through_obspy("SACXY", seismic.trace(single)), None, 1, 90, START),
        "full seed": Sample(seismic.full_seed(), 10, 1, 90, START),
        "miniseed 3": Sample(seismic.miniseed_3(), 10, 1, 90, START),
        "miniseed stages": Sample(
            files.tarred({"a": seismic.miniseed(), "b.xml": staged}), 0.01, 1, 97, START
        ),
        "gcf": Sample(seismic.through_obspy("GCF"), 10, 1, 90, START),
        "gse2": Sample(seismic.through_obspy("GSE2"), 10, 1, 90, START),
        "slist": Sample(seismic.through_obspy("SLIST"), 10, 1, 90, START),
        "tspair": Sample(seismic.through_obspy("TSPAIR", seismic.trace(SIGNAL)), None, 1, 90, START),
        "win": Sample(seismic.win(), 10, start=START),
        "wav": Sample(files.written(wavfile.write, 100, np.column_stack([single, -single])), None, 2),
        "cwa": Sample(files.cwa(), 0.01, 3, 0, START),
        "afad": Sample(files.afad(), 0.01, 3, 0, START),
        "asa": Sample(files.asa(), 0.01, 3, 340, START),
        "hdf5": Sample(files.hdf5({"run/roof": SIGNAL}, {"run": described}), g, start=START),
        "parquet": Sample(files.parquet({"time (s)": TIME, "roof (g)": SIGNAL}), g),
        "phyphox": Sample(files.phyphox(), 1, start=START),
        "phyphox decimal commas": Sample(files.phyphox(separator=";", mark=","), 1, start=START),
        "uff": Sample(files.uff(), 1),
        "uff uneven": Sample(files.uff(even=False), 1),
        "uff binary": Sample(files.uff("<f4"), 1),
        "uff binary double": Sample(files.uff(">f8", even=False), 1),
        "uff system": Sample(files.uff_units(1000) + files.uff(function=4) + files.uff(unit="NONE"), 0.001),
        "lvm": Sample(files.lvm(), g, 2, start=START),
        "lvm decimal commas": Sample(files.lvm(x_columns="One").replace(b".", b","), g, 2, start=START),
        "lvm segments": Sample(files.lvm(2, "Multi", ","), g, 2, start=START),
        "tdms": Sample(files.tdms(), g, start=START),
        "mat": Sample(files.matlab(), g),
        "mat compressed": Sample(files.matlab({"a": np.vstack([TIME, SIGNAL])}, do_compression=True), None),
        "mat 7.3": Sample(files.matlab_7_3(), None),
        "npy": Sample(files.written(np.save, np.column_stack([TIME, SIGNAL])), None),
        "npz": Sample(files.written(np.savez_compressed, roof_gal=SIGNAL, time=TIME), 0.01),
        "xlsx": Sample(files.xlsx(), g),
        "csv": Sample(files.table(), g, 2),
        "csv utf-16": Sample(
            files.table().decode().replace(",", ";").replace(".", ",").encode("utf-16"), g, 2
        ),
        "csv dates": Sample(
            files.text(
                [
                    "Date,roof [g]",
                    *(f"2024-03-06T12:00:{t:06.3f}Z,{x:.3f}" for t, x in zip(TIME, SIGNAL, strict=True)),
                ]
            ),
            g,
            start=START,
        ),
        "gzip": Sample(gzip.compress(files.at2(), mtime=0), g, azimuth=67),
        "bzip2": Sample(bz2.compress(files.at2()), g, azimuth=67),
        "xz": Sample(lzma.compress(files.at2()), g, azimuth=67),
        "zip": Sample(
            files.zipped({"read me.txt": b"Hello\n", "in/a.smc": files.smc()}), 0.01, 1, 171, START
        ),
    }
