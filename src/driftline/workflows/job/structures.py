"""The tables that describe the structure."""

from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from driftline.methods.damage.fragility import hazus_label
from driftline.workflows.job.table import JobTable, NonNegative, Number, Positive, Ratio

MAX_LEVELS = 200
LAYER_KEYS = "density", "vs", "damping", "vs_uncertainty", "plasticity_index", "ocr"
Share = Annotated[float, Field(gt=0, le=1)]
Overconsolidation = Annotated[float, Field(ge=1)]

_Drift = Annotated[float, Field(gt=0, lt=0.2)]  # a ratio: a larger number is meant in per cent
_Share = Annotated[float, Field(ge=0, lt=1)]


class Constraints(JobTable):
    """What the user knows of the stiffness of storeys or the Vs of layers, numbered from 1."""

    fixed: list[Number] = []
    groups: list[list[Number]] = []
    bounds: tuple[Positive, Positive] | list[tuple[Positive, Positive]] | None = None

    def check_constraints(self, count: int, part: str, key: str) -> None:
        """Raise ValueError unless the constraints suit `count` parts whose values are under `key`."""
        grouped = [number for group in self.groups for number in group]
        for number in self.fixed + grouped:
            if number > count:
                raise ValueError(f"'fixed' or 'groups' names {part} {number}, but there are only {count}")
        if len(set(grouped)) < len(grouped) or set(grouped) & set(self.fixed):
            raise ValueError(f"a {part} can be in one group or be fixed, but not both and not twice")
        if self.fixed and getattr(self, key) is None:
            raise ValueError(f"'fixed' needs '{key}', the values to hold")
        if isinstance(self.bounds, list) and len(self.bounds) != count:
            raise ValueError(f"'bounds' needs one [low, high] pair, or one for each of {count} {part}s")
        pairs = [self.bounds] if isinstance(self.bounds, tuple) else self.bounds or []
        if any(low >= high for low, high in pairs):
            raise ValueError("'bounds' needs [low, high] with low below high")

    def check_lengths(self, count: int, part: str, *keys: str) -> None:
        """Raise ValueError if a list under one of `keys` does not have `count` values."""
        for key in keys:
            value = getattr(self, key)
            if isinstance(value, list) and len(value) != count:
                raise ValueError(
                    f"'{key}' has {len(value)} values for {count} {part}s: give one value, or one for each"
                )


class Building(Constraints):
    """The ``[building]`` table. Lists run from the bottom up."""

    storeys: Annotated[int, Field(ge=1, le=MAX_LEVELS)]
    height: Positive | list[Positive] | None = None
    mass: Positive | list[Positive] | None = None
    mass_uncertainty: Annotated[float, Field(ge=0, lt=1)] | None = None
    stiffness: Positive | list[Positive] | None = None
    damping: Ratio | list[Ratio] | None = None
    fix_damping: bool = False
    model: Literal["auto", "shear", "frame", "flexure-shear"] = "auto"
    damping_model: Literal["auto", "rayleigh", "modal", "storey"] = "auto"
    alpha: Positive | None = None
    joints: Annotated[float, Field(ge=0, le=0.9)] | None = None
    azimuth: float | None = None
    plan: tuple[Positive, Positive] | None = None
    stiffness_y: Positive | list[Positive] | None = None
    torsional_stiffness: Positive | list[Positive] | None = None
    eccentricity: tuple[float, float] | list[tuple[float, float]] | None = None
    isolated: list[Number] = []
    system: str | None = None
    design_level: Literal["high", "moderate", "low", "pre"] | None = None
    damage_drifts: tuple[_Drift, _Drift, _Drift, _Drift] | None = None
    damage_dispersion: Annotated[float, Field(gt=0, le=2)] | None = None
    yield_drift: _Drift | list[_Drift] | None = None
    material: Literal["steel", "concrete"] | None = None
    hardening: _Share | list[_Share] | None = None

    @model_validator(mode="after")
    def _check_damage(self) -> Self:
        self.check_lengths(self.storeys, "storey", "yield_drift", "hardening")
        if max(self.isolated, default=0) > self.storeys:
            raise ValueError(
                f"'isolated' names storey {max(self.isolated)}, but there are only {self.storeys}"
            )
        if self.system is not None:
            hazus_label(self.system)
        if self.design_level is not None and self.system is None:
            raise ValueError("'design_level' needs 'system', the kind of structure")
        if self.damage_dispersion is not None and self.system is None and self.damage_drifts is None:
            raise ValueError("'damage_dispersion' needs 'system' or 'damage_drifts'")
        if any(a >= b for a, b in pairwise(self.damage_drifts or ())):
            raise ValueError("'damage_drifts' must rise, from slight damage to complete")
        if self.yield_drift is None and (self.material or self.hardening is not None):
            raise ValueError(
                "'material' and 'hardening' need 'yield_drift', the drift ratio at which it yields"
            )
        return self

    @model_validator(mode="after")
    def _check(self) -> Self:
        in_plan = "stiffness_y", "torsional_stiffness", "eccentricity"
        self.check_lengths(self.storeys, "storey", "height", "mass", "stiffness", *in_plan)
        for key in in_plan:
            if getattr(self, key) is not None and (self.plan is None or self.stiffness is None):
                raise ValueError(f"'{key}' needs 'plan', and the 'stiffness' along x")
        self.check_constraints(self.storeys, "storey", "stiffness")
        counts = {"rayleigh": (1, 2), "storey": (1, self.storeys)}.get(self.damping_model)
        if counts and isinstance(self.damping, list) and len(self.damping) not in counts:
            raise ValueError(f"{self.damping_model} damping needs 1 or {counts[1]} values in 'damping'")
        if isinstance(self.damping, list) and len(self.damping) not in (1, 2, self.storeys):
            raise ValueError(
                "'damping' needs one ratio, one for each of the first two modes, or one a storey"
            )
        if self.fix_damping and self.damping is None:
            raise ValueError("'fix_damping' needs 'damping', the ratio to hold")
        if self.alpha is not None and self.model != "flexure-shear":
            raise ValueError("'alpha' needs model = \"flexure-shear\"")
        if self.joints is not None and self.model != "frame":
            raise ValueError("'joints' needs model = \"frame\"")
        if self.model == "frame" and self.fixed:
            raise ValueError("a storey of a frame has no stiffness of its own to hold: remove 'fixed'")
        if self.model in ("flexure-shear", "frame") and self.damping_model == "storey":
            raise ValueError(f'a {self.model} building takes "rayleigh" or "modal" damping, not "storey"')
        return self


class Site(Constraints):
    """The ``[site]`` table. Lists run from the surface down."""

    boundaries: Annotated[list[NonNegative], Field(min_length=2, max_length=MAX_LEVELS + 1)] | None = None
    density: Positive | list[Positive] | None = None
    vs: Positive | list[Positive] | None = None
    damping: Ratio | list[Ratio] | None = None
    fix_damping: bool = False
    model: Literal["wave", "lumped"] = "wave"
    azimuth: float | None = None
    vs_uncertainty: Share | list[Share] | None = None
    plasticity_index: NonNegative | list[NonNegative] | None = None
    ocr: Overconsolidation | list[Overconsolidation] | None = None
    water_table: NonNegative | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.fix_damping and self.damping is None:
            raise ValueError("'fix_damping' needs 'damping', the ratio to hold")
        if self.vs_uncertainty is not None and (self.vs is None or self.model != "wave"):
            raise ValueError("'vs_uncertainty' needs 'vs', the velocity log, and the wave model")
        if self.boundaries is not None:
            if self.boundaries[0] != 0 or any(a >= b for a, b in pairwise(self.boundaries)):
                raise ValueError("'boundaries' must start at 0 and increase")
            self.check_lengths(len(self.boundaries) - 1, "layer", *LAYER_KEYS)
            self.check_constraints(len(self.boundaries) - 1, "layer", "vs")
        return self


class FoundationTable(JobTable):
    """The ``[foundation]`` table, in SI. `identify` takes the mass and inertia; `simulate` needs all."""

    mass: Positive | None = None
    inertia: Positive | None = None
    sway: Positive | None = None
    rocking: Positive | None = None
    sway_dashpot: Positive | None = None
    rocking_dashpot: Positive | None = None
