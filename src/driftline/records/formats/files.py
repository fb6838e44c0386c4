"""Choose the reader for a file by its content, looking inside archives."""

import io
from dataclasses import replace
from pathlib import PurePosixPath
from types import ModuleType

from driftline.errors import InputError
from driftline.records.channel import Channel
from driftline.records.formats import (
    afad,
    asa,
    at2,
    cosmos,
    csmip,
    cwa,
    delimited,
    esm,
    geonet,
    hdf5,
    knet,
    lvm,
    matlab,
    miniseed,
    miniseed3,
    npy,
    parquet,
    phyphox,
    sac,
    seismic,
    smc,
    tdms,
    uff,
    unread,
    wav,
    xlsx,
)
from driftline.records.formats.archive import Budget, Tar, Zip, decompress, is_compressed, is_packed, is_zip
from driftline.records.formats.salvage import Salvage
from driftline.records.formats.source import NoRecordError, RecordFile, within
from driftline.records.formats.stationxml import is_stationxml
from driftline.records.limits import MAX_NESTING
from driftline.records.text import decode

# GeoNet starts with the same words as CSMIP. The last three have no firm mark.
FORMATS = (
    *(npy, matlab, hdf5, parquet, tdms, wav, miniseed3, unread),
    *(cosmos, geonet, csmip, smc, knet, esm, cwa, afad, asa, lvm, at2, uff),
    *(miniseed, sac, seismic),
)
_TABLE_SUFFIXES = (".csv", ".tsv")


class FileReader:
    """Reads one file of `size` bytes, and keeps any StationXML met inside it in `documents`."""

    def __init__(self, size: int) -> None:
        self.documents: list[tuple[str, bytes]] = []
        self._budget = Budget(size)

    def read(self, source: RecordFile, depth: int = 0) -> list[Channel]:
        """Return the channels of `source`. The `file` of each is its path within the archive, if any."""
        if is_packed(source):
            if depth == MAX_NESTING:
                raise InputError(f"archives lie more than {MAX_NESTING} deep in it. Unpack it first.")
            if not is_compressed(source):
                return self._read_archive(source, depth)
            return self.read(replace(source, stream=decompress(source, self._budget)), depth + 1)
        if is_stationxml(source.head):
            raise NoRecordError(
                "it describes stations and holds no samples. Give it as a record's 'inventory'."
            )
        return _reader(source).read(source)

    def _read_archive(self, source: RecordFile, depth: int) -> list[Channel]:
        archive = (Zip if is_zip(source) else Tar)(source, self._budget)
        if "xl/workbook.xml" in archive.names:
            return xlsx.read(source)
        if archive.names and all(name.endswith(".npy") for name in archive.names):
            return npy.read_members({name: archive.read(name) for name in archive.names}, source.dt)
        if "[Content_Types].xml" in archive.names or "mimetype" in archive.names:
            raise NoRecordError(
                "it is an OpenDocument or Office file, and no .xlsx workbook. Save it as CSV."
            )
        salvage, others = Salvage(), list[tuple[str | None, InputError]]()
        for name in archive.names:
            if name.endswith((phyphox.DEVICE[0], phyphox.EVENTS[0])):
                continue
            with salvage.part():
                member = replace(source, stream=io.BytesIO(archive.read(name)))
                try:
                    with within(name):
                        salvage.channels += self._read_member(archive, name, member, depth)
                except InputError as error:
                    reader, empty = _reader(member), isinstance(error, NoRecordError)
                    if not empty and (reader is not delimited or is_packed(member)):
                        raise
                    # Spectra say what they are. Of the rest, only the name tells a report from a record.
                    doubtful = reader in (delimited, seismic, unread)
                    others.append((PurePosixPath(name).suffix.lower() if doubtful else None, error))
        suffixes = {PurePosixPath(c.file).suffix.lower() for c in salvage.channels}.union(_TABLE_SUFFIXES)
        salvage.failures += [error for suffix, error in others if suffix in suffixes or not salvage.channels]
        return salvage.result("it holds no time history. Check what was downloaded.")

    def _read_member(self, archive: Zip | Tar, name: str, member: RecordFile, depth: int) -> list[Channel]:
        if is_stationxml(member.head) and not is_packed(member):
            self.documents.append((name, member.read()))
            return []
        channels = self.read(member, depth + 1)
        events = str(PurePosixPath(name).parent / phyphox.EVENTS[0])
        if events in archive.names:
            channels = phyphox.dated(channels, phyphox.rows_of(decode(archive.read(events))))
        return [replace(channel, file=f"{name}/{channel.file}".rstrip("/")) for channel in channels]


def _reader(source: RecordFile) -> ModuleType:
    return next((module for module in FORMATS if module.detect(source)), delimited)
