"""The unit of each column of the CSV files, whose headers are part of the format and do not say it."""

import csv
import re
from pathlib import Path
from typing import Any

# By the name of the file and of the column: the first pattern that fits gives the unit. "" is text, "1" a
# ratio.
_UNITS = (
    (r"shapes.*|modes:(mode|damping|probability).*|stabilisation.*:(order|stable)", "1"),
    (r".*:(time|window_start|window_end)|modes:period.*", "s"),
    (r"spectrum.*:singular.*", "(m/s2)2/Hz"),
    (r"track.*:(displacement|peak_drift)_\d.*", "m"),
    (r"track.*:velocity_\d.*", "m/s"),
    (r"(acceleration|outcrop).*", "m/s2"),
    (r"(displacement|drift).*", "m"),
    (r"twist.*", "rad/s2"),
    (r".*:(.*_determined|item|status|date|structure|direction|warnings|error|verdict)", ""),
    (r".*:(informed|damping_.*|peak_drift_ratio|.*_probability)", "1"),
    (r"soil_curves:(top|bottom)", "m"),
    (r"soil_curves:(.*strain|modulus_ratio|damping).*", "1"),
    (r".*:.*acceleration.*", "m/s2"),
    (r".*:frequency.*", "Hz"),
    (r".*:(mean_)?vs.*", "m/s"),
    (r"track_twist:stiffness.*", "N m/rad"),
    (r".*:stiffness.*", "N/m"),
    (r"loads.*:base_moment", "N m"),
    (r"(loads|shear).*", "N"),
    (r"soil_curves:.*", ""),
)


def column_units(folder: Path, job: dict[str, Any]) -> dict[str, dict[str, str]]:
    """Return the unit of each column of each CSV file in a folder that holds the result of `job`."""
    massless = (job.get("building") or {"mass": 1})["mass"] is None and not job.get("model")
    ending = " per kg of floor" * massless if job else " (per kg of floor if the item's job has no mass)"
    found = {}
    for path in sorted(folder.glob("*.csv")):
        with path.open(encoding="utf-8-sig", newline="") as file:
            units = {name: _unit(path.stem, name) for name in next(csv.reader(file))}
        found[path.name] = {name: unit + ending * unit.startswith("N") for name, unit in units.items()}
    return found


def _unit(file: str, column: str) -> str:
    if file.startswith("sensors_") and column != "time":
        return column.rpartition("(")[2].removesuffix(")")
    return next(unit for pattern, unit in _UNITS if re.fullmatch(pattern, f"{file}:{column}"))
