"""Parquet files, through PyArrow."""

from driftline._extras import require
from driftline.records.channel import Channel
from driftline.records.formats.objects import from_frame
from driftline.records.formats.source import RecordFile, library_errors
from driftline.records.limits import check_shape, check_size


def detect(source: RecordFile) -> bool:
    """Tell whether `source` starts like a Parquet file."""
    return source.head.startswith(b"PAR1")


def read(source: RecordFile) -> list[Channel]:
    """Return the channels of the table. A column's unit is in its name, or in its metadata."""
    pyarrow = require("pyarrow", "parquet", "reading Parquet files")
    from pyarrow import parquet

    with library_errors("the Parquet content"):
        file = parquet.ParquetFile(pyarrow.BufferReader(source.read()), page_checksum_verification=True)
        check_shape(file.metadata.num_rows, file.metadata.num_columns)
        check_size(8 * file.metadata.num_rows * file.metadata.num_columns, source.size)
        table = file.read(use_threads=False)
        table.validate(full=True)
        units = {
            field.name: value.decode(errors="replace")
            for field in table.schema
            for key, value in (field.metadata or {}).items()
            if key.lower() in (b"unit", b"units")
        }
        return from_frame(table.to_pandas(use_threads=False), source.dt, in_file=True, units=units)
