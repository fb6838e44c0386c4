"""Equivalent-linear soil for `simulate`."""

from dataclasses import dataclass, replace

import numpy as np

from driftline._arrays import Array
from driftline.errors import InputError
from driftline.methods.outcome import Outcome, ProfileEstimate, Uncertain
from driftline.models.column import Column
from driftline.models.equivalent_linear import StrainCompatible, strain_compatible
from driftline.models.profile import Profile
from driftline.models.structure import Structure
from driftline.notices import Notices
from driftline.workflows.job import Site
from driftline.workflows.job.soil import darendeli_curves
from driftline.workflows.results.schema import Analysis

_THICKEST = 5.0  # m: strain and confinement change little over a sublayer
# Beyond this peak strain the soil nears its strength, and one modulus for the whole record is far off.
_LARGEST_STRAIN = 0.01
_MOST_DAMPING = 0.25  # at small strain: with the hysteretic part it stays below 0.5, where the modulus ends


@dataclass(frozen=True, eq=False)
class SoftenedSite:
    """A job's site under one motion. `layers` are the job's boundaries, and `vs` is secant, by sublayer."""

    structure: Structure
    layers: Array
    soil: StrainCompatible
    vs: Array

    @classmethod
    def under(
        cls, site: Site, structure: Structure, base: Array, dt: float, notices: Notices
    ) -> "SoftenedSite":
        """Soften the site under the acceleration of its base, and add any notice."""
        assert structure.guess is not None
        if structure.model != "wave":
            raise InputError("[simulation]: 'equivalent_linear' needs the wave model in [site].")
        if structure.damping is not None and structure.damping.max() > _MOST_DAMPING:
            raise InputError(f"[site]: 'damping' is here that at small strain, so at most {_MOST_DAMPING:g}.")
        layers = np.append(0.0, np.cumsum(structure.lengths))
        density = structure.mass @ structure.membership / structure.lengths
        given = np.zeros(len(density)) if structure.damping is None else structure.damping
        counts = np.ceil(structure.lengths / _THICKEST - 1e-9).astype(int).clip(1, 200)
        small = Profile(layers, structure.guess, density, given).divided(counts)
        curves = darendeli_curves(site, layers, small.boundaries)
        least = curves.least_damping if structure.damping is None else small.damping
        soil = strain_compatible(
            small, replace(curves, least_damping=least.clip(max=_MOST_DAMPING)), base, dt
        )
        if not soil.converged:
            notices.add(
                "not-converged", "The equivalent-linear strains were still changing at the last pass."
            )
        if (largest := soil.peak_strain.max()) > _LARGEST_STRAIN:
            notices.add(
                "method-bias",
                f"The soil strains by {100 * largest:.2g} %. Above {100 * _LARGEST_STRAIN:g} % an "
                "equivalent-linear analysis damps the high frequencies too much and ignores the soil's "
                "strength: use a nonlinear one.",
            )
        return cls(structure, layers, soil, small.vs * np.sqrt(soil.modulus_ratio))

    @property
    def system(self) -> Column:
        """The softened column, on the levels of the structure."""
        return self.soil.profile.column(self.structure.positions)

    def described(self, outcome: Outcome) -> Outcome:
        """Return `outcome` with each layer's strain-compatible Vs and damping, as means over travel time."""
        secant = replace(self.soil.profile, vs=self.vs)
        small = replace(secant, vs=self.vs / np.sqrt(self.soil.modulus_ratio))
        damping = secant.mean_over_time(self.soil.damping, self.layers)
        return replace(
            outcome,
            log_value=np.log(secant.mean_vs(self.layers)),
            log_damping=Uncertain.exact(np.log(damping)),
            profile=replace(
                ProfileEstimate.of(self.soil.profile, []), vs30=ProfileEstimate.of(small, []).vs30
            ),
            details={"Soil": "equivalent-linear, with Darendeli's curves; Vs and damping suit the strains"},
        )

    def with_ratios(self, analysis: Analysis) -> Analysis:
        """Return the analysis with each sublayer's G / Gmax."""
        assert analysis.soil is not None
        pairs = zip(analysis.soil.sublayers, self.soil.modulus_ratio.tolist(), strict=True)
        sublayers = [one.model_copy(update={"modulus_ratio": ratio}) for one, ratio in pairs]
        return analysis.model_copy(update={"soil": analysis.soil.model_copy(update={"sublayers": sublayers})})
