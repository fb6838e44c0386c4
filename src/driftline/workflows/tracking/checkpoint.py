"""Save and restore trackers, as JSON that is replaced in one step and can run no code."""

import base64
import hashlib
import json
import os
import re
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import TypeAdapter

from driftline.errors import InputError, os_errors
from driftline.workflows.job import Job
from driftline.workflows.tracking.lanes import Lanes
from driftline.workflows.tracking.result import Change, Reading
from driftline.workflows.tracking.stored_state import from_stored, from_version_1, to_stored

FORMAT_VERSION = 2
_PAUSES = (0.02, 0.1, 0.5, 2.0)  # s


def save(path: Path, job: Job, lanes: Lanes, **more: Any) -> None:
    """Write the lanes' states, and `more`, to `path`."""
    body = {"job": _fingerprint(job), "lanes": [to_stored(lane.tracker) for lane in lanes.every], **more}
    if any(lane.published for lane in lanes.every):
        body["published"] = [lane.published and lane.published.stored for lane in lanes.every]
    if lanes.held:
        body["held"] = [message.model_dump_json() for message in lanes.held]
    text = json.dumps(body, default=_encode, allow_nan=False)
    header = json.dumps({"format_version": FORMAT_VERSION, "sha256": _digest(text)})
    partial = path.with_name(f".{path.name}.driftline-partial")
    with os_errors(f"The checkpoint cannot be written to {path}", "Choose another place."):
        with suppress(FileNotFoundError), path.open("rb") as earlier:
            if not re.match(rb'\{"format_version": \d+, "sha256"|\Z', earlier.read(64)):
                raise InputError(f"{path} exists and is not a checkpoint. Choose another file name.")
        with partial.open("w", encoding="utf-8", newline="") as file:
            file.write(f"{header}\n{text}")
            file.flush()
            os.fsync(file.fileno())
        _replace(partial, path)


def load(path: Path, job: Job) -> dict[str, Any]:
    """Return what `save` wrote for this job."""
    try:
        header, _, text = path.read_text("utf-8").partition("\n")
        version, digest = json.loads(header)["format_version"], json.loads(header).get("sha256")
    except OSError as error:
        raise InputError(f"The checkpoint {path} cannot be read: {error.strerror}.") from None
    except (ValueError, KeyError, TypeError):
        version, digest, text = FORMAT_VERSION, None, ""
    if version not in range(1, FORMAT_VERSION + 1):
        raise InputError(
            f"The checkpoint {path} has format version {version}, but this driftline reads up to "
            f"{FORMAT_VERSION}. Resume with the driftline that wrote it, or start again in another folder."
        )
    if digest != _digest(text):
        raise InputError(f"The checkpoint {path} is damaged. Start again in another folder.")
    body: dict[str, Any] = json.loads(text, object_hook=_decode)
    if body["job"] != _fingerprint(_as_in_version_1(job) if version == 1 else job):
        raise InputError(
            f"The checkpoint {path} belongs to a job with other settings. Restore that job, or start "
            "again in another folder."
        )
    return body


def restore(lanes: Lanes, saved: dict[str, Any]) -> None:
    """Put the states that `load` returned back into lanes made from the same job."""
    read, key = (from_stored, "lanes") if "lanes" in saved else (from_version_1, "states")
    if lanes.spare and "centre" not in saved[key][0].get("unknowns", ()):
        lanes.use_planar()
    elif len(saved[key]) == 1:
        lanes.spare = []
    lanes.held = [TypeAdapter(Reading | Change).validate_json(line) for line in saved.get("held", ())]
    for lane, stored in zip(lanes.every, saved[key], strict=True):
        lane.tracker.state = read(stored, lane.tracker.model)
    for lane, stored in zip(lanes.every, saved.get("published", ()), strict=False):
        if lane.published:
            lane.published.resume(stored)


def _replace(new: Path, path: Path) -> None:
    """Rename, with patience: Windows refuses while a backup or a virus scanner has either file open."""
    for pause in _PAUSES:
        with suppress(PermissionError):
            new.replace(path)
            return
        time.sleep(pause)
    new.replace(path)


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()


def _as_in_version_1(job: Job) -> Job:
    """Leave out model = "shear", which was then the default."""
    if job.building is None or job.building.model != "shear":
        return job
    return job.model_copy(update={"building": job.building.model_copy(update={"model": "auto"})})


def _fingerprint(job: Job) -> str:
    """Return a digest of the settings. The job may be renamed and its records moved."""
    ignored: Any = {"name": True, "sensor": {"__all__": {"file"}}}
    settings = job.model_dump(mode="json", exclude=ignored, exclude_defaults=True)
    return _digest(json.dumps(settings, sort_keys=True))


def _encode(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        return {"shape": value.shape, "float64": base64.b64encode(value.astype("<f8").tobytes()).decode()}
    return value.item()


def _decode(entry: dict[str, Any]) -> Any:
    if "float64" in entry:
        return np.frombuffer(base64.b64decode(entry["float64"]), "<f8").reshape(entry["shape"]).copy()
    return entry["fields"] if "class" in entry else entry  # version 1 named a class beside the fields
