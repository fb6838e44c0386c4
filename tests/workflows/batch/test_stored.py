"""A batch folder that the first release wrote, for a simulated event."""

import zipfile
from pathlib import Path

import driftline


def test_a_folder_of_format_version_1_is_resumed(tmp_path, ran, no_page, monkeypatch):
    with zipfile.ZipFile(Path(__file__).parents[2] / "stored" / "batch-version-1.zip") as archive:
        archive.extractall(tmp_path)
    stored = driftline.load_result(tmp_path / "out" / "items" / "event-0")
    # Another version of driftline redoes the items on purpose.
    monkeypatch.setattr("driftline.workflows.batch.store.__version__", "0.1.0")
    batch = driftline.batch(
        tmp_path / "job.toml", tmp_path / "events", output=tmp_path / "out", reports=False
    )
    assert ran == [] and batch.reused == 1
    assert batch.items[0].findings[0].parts[0].value == stored.storeys[0].stiffness
