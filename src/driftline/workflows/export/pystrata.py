"""A site as a profile for pystrata: a script, or a table for its ``Profile.from_dataframe``."""

from dataclasses import replace

import numpy as np

from driftline._arrays import Array
from driftline.errors import InputError
from driftline.models.profile import Profile
from driftline.models.soil import DEFAULT_DENSITY
from driftline.records.units import GRAVITY
from driftline.workflows.export.scripts import render
from driftline.workflows.job import Job, Site
from driftline.workflows.results.schema import Analysis, Result
from driftline.workflows.results.soil import profile_of

_SAME_TRANSFER = 0.01
_LUMPED = (
    "The site was modelled as lumped masses, and pystrata sends waves through its layers. The two agree only "
    "well below Vs / (4 x thickness) of each layer."
)
_REBUILT = "The result holds no profile, so this one has its layers, with constant damping."


def pystrata_script(result: Result) -> tuple[str, list[str]]:
    """Return the script, which has every direction and the damping as fitted, and what to tell its user."""
    profiles, notes = _profiles(result)
    tables = [
        {
            "name": analysis.direction,
            "layers": np.column_stack([np.diff(one.boundaries), one.vs, one.density, one.damping]).tolist(),
            "growth": float(one.growth),
            "reference": float(one.reference),
            "band": list(analysis.band),
            "modes": [mode.frequency.value for mode in analysis.modes[:3]],
        }
        for analysis, one in profiles
    ]
    return render("pystrata", result, profiles=tables, remarks=notes), notes


def pystrata_table(result: Result) -> tuple[str, list[str]]:
    """Return the first direction with its damping at the first mode, and what that leaves out.

    pystrata's modulus is G' (sqrt(1 - 4 D'^2) + 2i D'). G' and D' are chosen to make that G (1 + 2i D).
    """
    ((analysis, fitted), *others), notes = _profiles(result)
    first = analysis.modes[0].frequency.value
    constant = replace(
        fitted, damping=fitted.damping * (first / fitted.reference) ** fitted.growth, growth=0.0
    )
    size = np.hypot(1, 2 * constant.damping)
    rows = np.column_stack(
        [
            np.diff(fitted.boundaries),
            fitted.vs * np.sqrt(size),
            fitted.density * GRAVITY / 1e3,
            constant.damping / size,
        ]
    )
    lines = [",".join(f"{value:.7g}" for value in row) for row in (*rows, [0, *rows[-1, 1:]])]
    frequency = np.geomspace(first / 2, max(analysis.band[1], first), 500)
    error = np.abs(_amplification(constant, frequency) / _amplification(fitted, frequency) - 1).max()
    if error > _SAME_TRANSFER:
        notes.append(
            "A table cannot hold damping that changes with frequency, so its transfer function is off by up "
            f"to {100 * error:.0f} % away from the first mode. A .py file keeps it."
        )
    if others:
        notes.append(f"The table holds only the {analysis.direction} direction. A .py file holds both.")
    return "\n".join(["thickness,vel_shear,unit_wt,damping", *lines, ""]), notes


def _profiles(result: Result) -> tuple[list[tuple[Analysis, Profile]], list[str]]:
    """Return each direction's soil, and how it differs from what was fitted."""
    analyses = [one for one in result.analyses if one.layers]
    if not analyses:
        raise InputError("This result is of a building, so it has no site. Export it to opensees or pelicun.")
    site, found = Job.model_validate(result.job).site or Site(), []
    for analysis in analyses:
        profile = profile_of(analysis)
        if analysis.soil is None:
            profile = replace(profile, density=np.resize(site.density or DEFAULT_DENSITY, len(profile.vs)))
        found.append((analysis, profile))
    return found, [_REBUILT] * (analyses[0].soil is None) + [_LUMPED] * (site.model == "lumped")


def _amplification(profile: Profile, frequency: Array) -> Array:
    return np.asarray(1 / np.abs(profile.waves(2 * np.pi * frequency).motion[:, -1]))
