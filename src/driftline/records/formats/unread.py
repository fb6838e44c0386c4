"""Formats that are known and not read, so that the message can name them and none passes for a table."""

import re

from driftline.errors import InputError
from driftline.records.channel import Channel
from driftline.records.formats.source import NoRecordError, RecordFile

_EXPORT = "Export the record as CSV."
_UNPACK = "Unpack it, and name the files inside."
_CONVERT = "Its samples are in a second file: convert the two to miniSEED with ObsPy."

# The mark at the start of the file, its name, and the remedy.
_RECORDS = (
    (
        rb"\x80[\x02-\x05][\x95c(\]}]|.{0,4}c(?:copy_reg|obspy\.core|numpy\.core)",
        "a Python pickle",
        "Loading one can run code, so it is never done. Save the record as CSV or miniSEED.",
    ),
    (
        rb"\xd0\xcf\x11\xe0",
        "an Excel 97-2003 workbook (.xls), or another old Office file",
        "Save it as .xlsx or CSV.",
    ),
    (rb"7z\xbc\xaf\x27\x1c", "a 7-Zip archive", _UNPACK),
    (rb"Rar!\x1a\x07", "a RAR archive", _UNPACK),
    (rb"\x28\xb5\x2f\xfd", "a Zstandard archive", _UNPACK),
    (rb"CDF[\x01\x02\x05]", "a classic netCDF file", _EXPORT),
    (rb"ARROW1|FEA1", "an Arrow or Feather file", "Save it as Parquet."),
    (rb"SQLite format 3\0", "an SQLite database", _EXPORT),
    (rb"MDF     |UnFinMF ", "an ASAM MDF file", _EXPORT),
    (rb"TDSh", "the index of a TDMS file", "Name the .tdms file."),
    (
        rb"[\0\x0a\x14\x1e\x28\x32]\0\0\0.{8}[\0\1]\0\0\0[\2-\x40]\0\0\0[A-Za-z]\w*\0",
        "a MATLAB version 4 file",
        "Save it with -v7.",
    ),
    (rb"43981 1 ", "the header of a Seismic Handler Q file", _CONVERT),
    (
        rb"\S+ +\S+ +-?\d+\.\d+(?: +-?\d+){2} +\d{7} +-?\d+\.\d+ +\d+ [^\n]{50,70} [a-z]\d [^\n]{100}",
        "a CSS or NNSA wfdisc table",
        _CONVERT,
    ),
    (rb"\* VOL[^\n]*\n(?:[^\n]*\n){5}COMP", "an Iranian BHRC record", _EXPORT),
    (rb"(?:[^\n]*\n){7}[^\n]*UNIVERSIDAD DE CHILE - RENADIC", "a Chilean RENADIC record", _EXPORT),
)
# These seldom hold a record, so an archive's are passed over without a note.
_DOCUMENTS = (
    (rb"%PDF-", "a PDF document"),
    (rb"%!PS", "a PostScript document"),
    (rb"\{\\rtf", "a rich text (RTF) document"),
    (rb"\x89PNG|\xff\xd8\xff|GIF8[79]a|II\*\0|MM\0\*", "an image"),
    (rb"(?i)\s*<(?:!doctype html|html)", "a web page (HTML), as a failed download often is"),
    (rb"\s*<\?xml", "an XML document"),
    (rb'\s*(?:\{\s*"|\[\s*[\[{]|\[\s*-?[\d.]+(?:[eE][-+]?\d+)?\s*,)', "a JSON document"),
    (rb"version https://git-lfs", "a Git LFS pointer"),
)


def _error(source: RecordFile) -> InputError | None:
    head = source.head[:4096].removeprefix(b"\xef\xbb\xbf")
    for mark, name in _DOCUMENTS:
        if re.match(mark, head):
            return NoRecordError(
                f"it is {name}, which is not read. Name the file of samples, or export them as CSV."
            )
    for mark, name, remedy in _RECORDS:
        if re.match(mark, head, re.DOTALL):
            return InputError(f"it is {name}, which is not read. {remedy}")
    return None


def detect(source: RecordFile) -> bool:
    """Tell whether `source` is in one of these formats."""
    return _error(source) is not None


def read(source: RecordFile) -> list[Channel]:
    """Raise the error that names the format."""
    raise _error(source) or AssertionError
