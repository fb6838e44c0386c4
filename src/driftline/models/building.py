"""Shear and flexure-shear buildings with lumped floor masses."""

from dataclasses import replace
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from driftline._arrays import Array
from driftline.errors import InputError
from driftline.models.column import Column
from driftline.models.line import per_part
from driftline.models.model import stated_system
from driftline.models.structure import Structure
from driftline.models.system import System
from driftline.models.system_line import SystemLine


class ShearBuilding(SystemLine):
    """Rigid floors joined by storey springs.

    Parameters
    ----------
    mass : float or array_like, shape (storey,)
        Floor masses from the bottom up, kg.
    stiffness : float or array_like, shape (storey,)
        Storey stiffnesses from the bottom up, N/m. This or `mass` must list the storeys.
    damping : float or array_like
        Ratios of critical damping. For "rayleigh", one for both of the first two modes, or one each. For
        "modal", those of the lowest modes; the last serves all higher ones. For "storey", the ratio of each
        storey's dashpot at the first frequency omega: c = 2 damping k / omega.
    damping_model : {"rayleigh", "modal", "storey"}
        Proportional to mass and stiffness, a ratio for each mode, or a dashpot in each storey.
    """

    def __init__(
        self,
        mass: ArrayLike,
        stiffness: ArrayLike,
        damping: ArrayLike = 0.05,
        damping_model: Literal["rayleigh", "modal", "storey"] = "rayleigh",
    ) -> None:
        storeys = max(np.size(mass), np.size(stiffness))
        most = {"rayleigh": 2, "modal": max(storeys, 2), "storey": storeys}
        if damping_model not in most:
            raise InputError(f"unknown damping model {damping_model!r}: use one of {', '.join(most)}")
        self.mass = per_part("mass", mass, storeys)
        self.stiffness = per_part("stiffness", stiffness, storeys)
        self.damping_model = damping_model
        count = storeys if damping_model == "storey" else min(np.size(damping), most[damping_model])
        self.damping = per_part(f"{damping_model} damping", damping, count)

    @property
    def positions(self) -> Array:
        """Level numbers, from 0 at the ground."""
        return np.arange(len(self.mass) + 1.0)

    def stiffness_matrix(self) -> Array:
        """Return K, N/m."""
        return self._system().lumped.stiffness_matrix

    def damping_matrix(self) -> Array:
        """Return C, N s/m."""
        return self._system().lumped.damping_matrix

    def _system(self) -> System | Column:
        return stated_system(self._structure())

    def _structure(self) -> Structure:
        return Structure.of_cells(
            "shear", self.positions, self.mass, self.stiffness, self.damping, self.damping_model
        )


class FlexureShearBuilding(ShearBuilding):
    """Storey springs tied at every floor to a uniform bending wall (Miranda and Taghavi 2005).

    Parameters
    ----------
    mass, stiffness, damping
        As for `ShearBuilding`; `stiffness` is that of the springs alone.
    height : float or array_like, shape (storey,)
        Storey heights, m.
    alpha : float
        H sqrt(GA/EI), with GA the mean of stiffness times storey height. Near 0 the building bends like a
        wall; above about 20 it sways like a shear building.
    damping_model : {"rayleigh", "modal"}
        As for `ShearBuilding`.
    """

    def __init__(
        self,
        mass: ArrayLike,
        stiffness: ArrayLike,
        height: ArrayLike,
        alpha: float,
        damping: ArrayLike = 0.05,
        damping_model: Literal["rayleigh", "modal"] = "rayleigh",
    ) -> None:
        super().__init__(mass, stiffness, damping, damping_model)
        if self.damping_model == "storey":
            raise InputError('a flexure-shear building takes "rayleigh" or "modal" damping, not "storey"')
        self.height = per_part("height", height, len(self.mass))
        self.alpha = float(per_part("alpha", alpha, 1)[0])

    def _structure(self) -> Structure:
        return replace(super()._structure(), model="flexure-shear", thickness=self.height, alpha=self.alpha)
