"""The settings of a job as its fingerprint takes them, so that a new job key redoes no stored batch."""

from typing import Any

from driftline.workflows.job import Job

# The fingerprints of format version 1 hold all of these keys, so this table never changes.
_FIRST_KEYS = {
    "building": (
        "fixed groups bounds storeys height mass mass_uncertainty stiffness damping fix_damping model "
        "damping_model alpha azimuth"
    ),
    "foundation": ("mass inertia sway rocking sway_dashpot rocking_dashpot"),
    "site": ("fixed groups bounds boundaries density vs damping fix_damping model azimuth"),
    "model": ("result mass stiffness damping shapes frequencies periods component top_first units"),
    "load": ("file channel unit dt skip_rows scale inventory kind level spectrum parameters spectrum_file"),
    "wind": (
        "speed exponent turbulence spectrum length decay width direction drag lift strouhal density mean"
    ),
    "tracking": ("step smallest_change memory"),
    "analysis": ("method window band options"),
    "simulation": ("noise seed duration dt peak"),
    "sensor": (
        "file channel unit dt skip_rows scale inventory name level depth azimuth x y vertical relative role"
    ),
}


def settings_of(job: Job) -> dict[str, Any]:
    """Return the job's tables. A key that format version 1 lacks is left out if it is at its default."""
    whole, given = job.model_dump(mode="json"), job.model_dump(exclude_defaults=True)

    def kept(table: dict[str, Any], own: dict[str, Any], first: str) -> dict[str, Any]:
        return {key: value for key, value in table.items() if key in own or key in first.split()}

    settings = kept(whole, given, " ".join(["name", *_FIRST_KEYS]))
    for name, first in _FIRST_KEYS.items():
        if isinstance(whole[name], list):
            settings[name] = [
                kept(*pair, first) for pair in zip(whole[name], given.get(name, []), strict=True)
            ]
        elif whole[name] is not None:
            settings[name] = kept(whole[name], given.get(name, {}), first)
    if building := settings["building"]:
        # Version 1 wrote its default as "shear", which a job must now ask for.
        building["model"] = {"auto": "shear", "shear": "shear alone"}.get(
            building["model"], building["model"]
        )
    return settings
