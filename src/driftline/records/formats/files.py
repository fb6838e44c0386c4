"""Choose the reader for a file by its content, looking inside archives."""

import io
from dataclasses import replace
from pathlib import PurePosixPath

from driftline.errors import InputError
from driftline.records.channel import Channel
from driftline.records.formats import (
    at2,
    cosmos,
    csmip,
    delimited,
    esm,
    geonet,
    knet,
    lvm,
    matlab,
    miniseed,
    npy,
    sac,
    smc,
    tdms,
    uff,
    xlsx,
)
from driftline.records.formats.archive import Budget, Zip, gunzip, is_gzip, is_zip
from driftline.records.formats.source import NoRecordError, Source, within
from driftline.records.formats.stationxml import is_stationxml
from driftline.records.limits import MAX_NESTING, check_shape

# GeoNet starts with the same words as CSMIP, and SAC has the weakest mark.
FORMATS = (npy, matlab, tdms, miniseed, cosmos, geonet, csmip, smc, knet, esm, lvm, at2, uff, sac)
_TABLE_SUFFIXES = (".csv", ".tsv")


class FileReader:
    """Reads one file of `size` bytes, and keeps any StationXML met inside it in `documents`."""

    def __init__(self, size: int) -> None:
        self.documents: list[tuple[str, bytes]] = []
        self._budget = Budget(size)

    def read(self, source: Source, depth: int = 0) -> list[Channel]:
        """Return the channels of `source`. The `file` of each is its path within the archive, if any."""
        if is_gzip(source) or is_zip(source):
            if depth == MAX_NESTING:
                raise InputError(f"archives lie more than {MAX_NESTING} deep in it. Unpack it first.")
            if is_zip(source):
                return self._read_zip(source, depth)
            return self.read(replace(source, stream=gunzip(source, self._budget)), depth + 1)
        if is_stationxml(source.head):
            raise NoRecordError(
                "it describes stations and holds no samples. Give it as a record's 'inventory'."
            )
        for module in FORMATS:
            if module.detect(source):
                return module.read(source)
        return delimited.read(source)

    def _read_zip(self, source: Source, depth: int) -> list[Channel]:
        archive = Zip(source, self._budget)
        if "xl/workbook.xml" in archive.names:
            return xlsx.read(source)
        if archive.names and all(name.endswith(".npy") for name in archive.names):
            return npy.read_members({name: archive.read(name) for name in archive.names}, source.dt)
        channels: list[Channel] = []
        failures: dict[str, InputError] = {}
        for name in archive.names:
            member = replace(source, stream=io.BytesIO(archive.read(name)))
            if is_stationxml(member.head):
                self.documents.append((name, member.read()))
                continue
            try:
                with within(name):
                    found = self.read(member, depth + 1)
            except InputError as error:
                known = is_zip(member) or is_gzip(member) or any(module.detect(member) for module in FORMATS)
                if known and not isinstance(error, NoRecordError):
                    raise
                if not known:
                    failures[name] = error
                continue
            channels += [replace(channel, file=f"{name}/{channel.file}".rstrip("/")) for channel in found]
            check_shape(0, len(channels))
        return _account_for(failures, channels)


def _account_for(failures: dict[str, InputError], channels: list[Channel]) -> list[Channel]:
    """Pass over the reports and plots in an archive, but not over a file that is named like its records."""
    if not channels:
        errors = sorted(failures.values(), key=lambda error: isinstance(error, NoRecordError))
        raise errors[0] if errors else NoRecordError("it holds no time history. Check what was downloaded.")
    suffixes = {PurePosixPath(channel.file).suffix.lower() for channel in channels}.union(_TABLE_SUFFIXES)
    alike = [name for name in failures if PurePosixPath(name).suffix.lower() in suffixes]
    for name in alike:
        if not isinstance(failures[name], NoRecordError):
            raise failures[name]
    notes = (f"no record was found in {', '.join(alike[:5])}, in the same archive",) if alike else ()
    return [replace(channel, notes=channel.notes + notes) for channel in channels]
