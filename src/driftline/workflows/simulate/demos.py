"""Simulated examples: a model to shake, and the job that a user would write for its sensors."""

import os
from pathlib import Path
from typing import Any

import numpy as np

from driftline.errors import InputError, os_errors
from driftline.records.write import write_table
from driftline.workflows.job.file import format_job, load_job
from driftline.workflows.results.folder import free_name, scratch_folder, tell_moved
from driftline.workflows.results.lock import holding
from driftline.workflows.simulate.ground import simulate
from driftline.workflows.simulate.spatial import simulate_spatial

_JOB, _RECORDS = "job.toml", "records.csv"
# For each demo: its job, and what the simulation knows but the job does not.
_DEMOS: dict[str, tuple[dict[str, Any], dict[str, Any]]] = {
    "building": (
        {
            "name": "Eight-storey building with a soft third storey (simulated)",
            "building": {"storeys": 8, "height": [4.0, *[3.2] * 7], "mass": [*[4.2e5] * 7, 3.4e5]},
            "sensor": [*({"level": level} for level in (0, 2, 3, 6, 8)), {"level": 5, "role": "check"}],
        },
        {"stiffness": [9.5e8, 9e8, 5.8e8, 8.2e8, 7.6e8, 7e8, 6.4e8, 5.6e8], "damping": 0.03},
    ),
    "yielding": (
        {
            "name": "Five-storey steel building that yields and twists (simulated)",
            "building": {
                "storeys": 5,
                "height": [4.2, *[3.5] * 4],
                "mass": 4.5e5,
                "plan": [36, 20],
                "azimuth": 90,
                "system": "steel-moment-frame",
            },
            "sensor": [
                *(
                    {"name": f"ground {name}", "level": 0, "azimuth": way}
                    for name, way in (("east", 90), ("north", 0))
                ),
                *(
                    {
                        "name": f"{side} edge, level {level}",
                        "level": level,
                        "azimuth": azimuth,
                        "x": x,
                        "y": y,
                    }
                    for level in (1, 3, 5)
                    for side, azimuth, x, y in (("south", 90, 0, -9), ("west", 0, -17, 0), ("east", 0, 17, 0))
                ),
            ],
        },
        {
            "stiffness": [4.6e8, 4.2e8, 3.9e8, 3.3e8, 2.6e8],
            "stiffness_y": [3.4e8, 2.8e8, 2.9e8, 2.5e8, 2e8],
            "eccentricity": [3.0, 0.5],
            "yield_drift": [0.011, 0.007, 0.011, 0.011, 0.011],
            "hardening": 0.06,
            "damping": 0.03,
        },
    ),
    "site": (
        {
            "name": "Borehole array in five soil layers (simulated)",
            "site": {"density": [1750, 1850, 1800, 1950, 2100]},
            "sensor": [*({"depth": depth} for depth in (0, 5, 12, 32, 50)), {"depth": 20, "role": "check"}],
        },
        {"vs": [160, 240, 200, 330, 520], "damping": [0.04, 0.03, 0.035, 0.02, 0.015]},
    ),
}
_SHAKING = {"": {"noise": 0.05, "peak": 1.5}, "yielding": {"noise": 0.01, "peak": 5.0, "duration": 25}}


def write_demo(name: str, folder: Path) -> Path:
    """Write a demo's job and records into `folder`, and return the job file."""
    if name not in _DEMOS:
        raise InputError(f"There is no demo '{name}'. The demos are: {', '.join(_DEMOS)}.")
    tables, truth = _DEMOS[name]
    kind, shaking = "site" if "site" in tables else "building", _SHAKING.get(name, _SHAKING[""])
    shaken = load_job(tables | {kind: tables[kind] | truth, "simulation": shaking})
    analysis = (simulate_spatial if "plan" in tables[kind] else simulate)(shaken, None, None).analyses[0]
    names = [sensor.name for sensor in analysis.sensors]
    sensors = [
        one | {"file": _RECORDS, "channel": own} for one, own in zip(tables["sensor"], names, strict=True)
    ]
    heading = "# A driftline demo. The records are simulated, with"
    text = f"{heading} {100 * shaking['noise']:g} % noise, from:\n" + "".join(
        f"#   {key} = {value}\n" for key, value in truth.items()
    )
    values = np.column_stack([analysis.histories.time, analysis.histories.measured])
    with os_errors(f"The demo cannot be written to {folder}"), holding(folder), scratch_folder(folder) as new:
        (new / _JOB).write_text(f"{text}\n{format_job(load_job(tables | {'sensor': sensors}))}", "utf-8")
        write_table(new / _RECORDS, ["time (s)", *(f"{one} (m/s2)" for one in names)], values)
        _make_room(folder, new, heading)
        for file in (_JOB, _RECORDS):
            (new / file).replace(folder / file)
    return folder / _JOB


def _make_room(folder: Path, new: Path, heading: str) -> None:
    """Move aside the files of another demo, or of one that was edited. Refuse any that are no demo's."""
    earlier = [folder / name for name in (_JOB, _RECORDS) if os.path.lexists(folder / name)]
    job = folder / _JOB
    if earlier and not (job.is_file() and job.read_text("utf-8", errors="replace").startswith(heading)):
        raise InputError(f"{folder} already has a {_JOB} or {_RECORDS} of its own. Choose another folder.")
    if any(path.read_bytes() != (new / path.name).read_bytes() for path in earlier):
        aside = free_name(folder, "demo")
        aside.mkdir()
        for path in earlier:
            path.replace(aside / path.name)
        tell_moved("The earlier job and records", aside)
