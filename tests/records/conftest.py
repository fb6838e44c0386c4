import pytest

from driftline.records.read import read


@pytest.fixture
def load(tmp_path):
    """Read bytes as a file whose name says nothing of its format."""

    def load(data, **options):
        (tmp_path / "record.bin").write_bytes(data)
        return read(tmp_path / "record.bin", **options)

    return load
