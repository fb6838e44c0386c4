import gzip
import random
import re
import struct

import numpy as np
import pytest

from benchmarks.fuzz_readers import mutate
from driftline.errors import InputError
from driftline.records import limits
from driftline.records.read import select
from tests.records import record_files as files
from tests.records.samples import samples

PLACE = r"line \d|byte \d|row \d|the \w+ (header|segments|content)|workbook|read as|may be cut off"


def findings(load, data):
    """Return the refusal of a file, or else its notes."""
    try:
        return " ".join(note for channel in load(data) for note in channel.notes)
    except InputError as error:
        assert "record.bin: " in str(error)
        return str(error)


def loses_nothing_visible(name, kept, lost):
    """Tell whether a cut leaves a whole file: it falls in the closing line, or between rows or records."""
    if name == "miniseed stages":
        return not lost.strip(b"\0")
    if name == "gcf":
        return not lost.strip(b"\0") or len(kept) % 1024 == 0
    if name.startswith("csv"):
        return kept.rstrip(b"\0").endswith(b"\n") or lost.startswith(b"\n")
    closing = kept.rpartition(b"\n")[2].startswith((b"/&", b"End-of-data")) and lost.count(b"\n") == 1
    return closing or ("seed" in name and len(kept) % 256 == 0) or lost.startswith(b"TDSm")


@pytest.mark.parametrize("name", samples())
def test_a_cut_file_is_refused_or_noted_with_the_place(load, name):
    data = samples()[name].data
    for size in np.linspace(0.3 * len(data), len(data) - 3, 10).astype(int):
        if not loses_nothing_visible(name, data[:size], data[size:]):
            assert re.search(PLACE, findings(load, data[:size])), size


def test_a_file_cut_between_components_is_noted(load):
    data = files.geonet()
    assert "2 of the usual 3" in load(data[: data.rindex(b"Corrected")])[0].notes[0]


@pytest.mark.parametrize(
    "name",
    [
        "at2",
        "csmip v1 old",
        "csmip v2",
        "cosmos v2",
        "smc",
        "knet",
        "esm",
        "geonet",
        "uff",
        "lvm",
        "csv",
        "cwa",
        "afad",
        "asa",
        "sac text",
    ],
)
def test_a_garbled_or_lost_line_is_named(load, name):
    lines = samples()[name].data.split(b"\n")
    number = len(lines) - 8
    garbled = [*lines[: number - 1], lines[number - 1][:-3] + b"x*y", *lines[number:]]
    assert re.search(rf"line {number}\b", findings(load, b"\n".join(garbled)))
    if name not in ("csv", "cwa"):
        assert re.search(r"line \d", findings(load, b"\n".join(lines[:number] + lines[number + 1 :])))


@pytest.mark.parametrize("name", ["miniseed", "miniseed 3", "gcf", "gzip", "zip", "npz", "mat compressed"])
def test_checksums_are_checked(load, name):
    data = bytearray(samples()[name].data)
    data[200] ^= 0x10
    assert "damaged" in findings(load, bytes(data))


def test_a_count_too_long_for_a_float(load):
    with pytest.raises(InputError, match="too many samples"):
        load(files.csmip(1).replace(b"200 Accelerogram", b"9" * 312 + b" Accelerogram"))


def test_an_lvm_file_cut_between_the_cells_of_its_last_row(load):
    data = files.lvm().replace(b"Samples\t200\t200", b"Samples\t100\t100")
    with pytest.raises(InputError, match="the last row is incomplete"):
        load(data[: data.rindex(b"\t")])


def test_a_changed_peak_is_noted(load):
    (channel,) = load(files.smc().replace(b"E+01", b"E+03", 1))
    assert "header says" in channel.notes[0]


@pytest.mark.parametrize("pack", [files.zipped, files.tarred])
@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("b.smc", files.smc()[:-200]),
        ("b.csv", files.table()[:-12]),
        ("b.smc", b"\0" * 100),
        ("b.xls", b"\xd0\xcf\x11\xe0"),
    ],
    ids=["record", "table", "zeros", "unread"],
)
def test_a_damaged_member_is_left_out_and_named(load, pack, name, content):
    channels = load(pack({name: content, "a.smc": files.smc(), "plot.pdf": b"%PDF-1.4"}))
    assert [len(channel.notes) for channel in channels] == [1]
    assert name in channels[0].notes[0]
    with pytest.raises(InputError, match=rf"no channel '{name}'.*left out.*{name}: "):
        select(channels, name)
    with pytest.raises(InputError, match=rf"record\.bin: {name}: "):
        load(pack({name: content}))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", samples())
def test_random_damage_raises_only_input_errors(load, name):
    rng = random.Random(name)
    for _ in range(8):
        try:
            channels = load(mutate(samples()[name].data, rng))
        except InputError as error:
            assert "record.bin" in str(error)
        else:
            assert all(len(channel.values) for channel in channels)


def test_limits_leave_room_for_a_day_of_32_channels():
    limits.check_shape(86400 * 200, 32)
    limits.check_size(86400 * 200 * 33 * 25)


def test_counts_past_the_limits_are_refused_before_reading(load):
    with pytest.raises(InputError, match="samples a channel, over the limit"):
        load(files.at2("NPTS= 999999999999, DT= .01 SEC"))
    with pytest.raises(InputError, match="channels, over the limit"):
        load((",".join(["1.5"] * 5000) + "\n").encode() * 3)
    data = bytearray(files.zipped({"a.csv": files.table()}))
    struct.pack_into("<I", data, data.rindex(b"PK\1\2") + 24, 2**31)
    with pytest.raises(InputError, match="unpacked size"):
        load(bytes(data))
    with pytest.raises(InputError, match="deep"):
        load(gzip.compress(gzip.compress(gzip.compress(gzip.compress(files.table())))))


def test_file_size_and_gzip_limits(load, monkeypatch):
    monkeypatch.setattr(limits, "RATIO_EXEMPT_BYTES", 10_000)
    with pytest.raises(InputError, match="unpacked size"):
        load(gzip.compress(b"0\n" * 10**6))
    monkeypatch.setattr(limits, "MAX_BYTES", 1000)
    with pytest.raises(InputError, match="over the limit"):
        load(files.table())
