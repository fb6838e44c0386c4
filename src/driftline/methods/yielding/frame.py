"""The yielding frame of a building: its fit, and what it says of every storey."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from driftline._arrays import Array
from driftline.inference.posterior import Covariance
from driftline.methods.outcome import Uncertain
from driftline.methods.yielding import thresholds as limit
from driftline.methods.yielding.drifts import Division
from driftline.methods.yielding.fit import FrameFit, fit_elastic, fit_hinges, with_mechanisms
from driftline.methods.yielding.misfit import Shaking, misfit_of, shaking_of, starting_stiffness
from driftline.methods.yielding.spans import Spans
from driftline.models.hinged import HingedResponse
from driftline.models.members import BuildingModel, yielding_members
from driftline.models.structure import Structure
from driftline.models.yielding import YieldingFrame
from driftline.signals.fourier import hats


@dataclass(frozen=True, eq=False)
class FittedFrame:
    """A frame whose floors are the `levels` of a building, and its fits without hinges and with any."""

    building: Structure
    levels: Array
    shaking: Shaking
    elastic: FrameFit
    hinged: FrameFit | None

    @classmethod
    def of(cls, building: Structure, spans: Spans, moved: Array, yield_drift: float, suspect: bool) -> Self:
        """Fit the spans' displacements. Unless yielding is `suspect`, stop once hinges prove not to help."""
        levels = _kept_levels(building, spans.levels)
        spans = replace(spans, levels=np.searchsorted(levels, spans.levels))
        model = frame_for(_merged(building, levels), spans, yield_drift)
        misfit, hinged = misfit_of(spans, moved, model), None
        elastic = fit_elastic(misfit)
        if suspect or elastic.unexplained > limit.ELASTIC:
            hinged = fit_hinges(misfit, elastic.minima[0].values)
            helps = limit.GAIN * np.log(elastic.unexplained / hinged.unexplained) > limit.OCCAM / 2
            if helps or suspect:
                members = spans.members(len(levels) - 1)
                hinged = with_mechanisms(
                    hinged, np.flatnonzero((members.sum(axis=1) @ members != 1) & ~model.isolated)
                )
            # The hinges get no credit for a better elastic frame that their longer search came upon.
            unhinged = model.stronger(hinged.minima[0].values, np.inf)
            if misfit.unexplained(unhinged) < elastic.unexplained:
                elastic = min(elastic, fit_elastic(misfit, unhinged), key=lambda one: one.unexplained)
        return cls(building, levels, shaking_of(spans, moved, model, model.parameters.mean), elastic, hinged)

    @property
    def model(self) -> YieldingFrame:
        """The frame."""
        return self.elastic.misfit.model

    @property
    def fit(self) -> FrameFit:
        """The fit that is reported."""
        return self.hinged or self.elastic

    @property
    def values(self) -> Array:
        """Its best unknowns."""
        return self.fit.minima[0].values

    @cached_property
    def response(self) -> HingedResponse:
        """Their response to the whole record."""
        return self.shaking.response(self.model, self.values)

    @cached_property
    def covariance(self) -> Covariance:
        """That of the unknowns, which reaches the rival mechanisms."""
        offsets = np.array(self._rivals) - self.values
        total = self.fit.minima[0].spread + offsets.T @ offsets / len(offsets)
        return Covariance(total, 0 * total)

    @property
    def cell(self) -> Array:
        """The frame's storey in which each of the building's lies."""
        return np.searchsorted(self.levels, np.arange(len(self.building.mass)), "right") - 1

    @property
    def share(self) -> Array:
        """The share that each of the building's storeys has of the height of that."""
        return np.asarray(self.building.thickness / self.model.structure.thickness[self.cell])

    @property
    def _rivals(self) -> list[Array]:
        return [
            one.values for one in self.fit.minima if one.cost < self.fit.minima[0].cost + limit.RIVAL_COST
        ]

    def members(self) -> BuildingModel:
        """Return the best frame, with the building's numbers for its levels."""
        return replace(
            yielding_members(self.model, self.values, only_isolators=self.hinged is None),
            levels=self.levels[1:].tolist(),
            isolated=[cell + 1 for cell in self.building.isolated],
            unexplained=self.fit.unexplained,
        )

    def divisions(self) -> list[Division]:
        """Return the drifts of the best frame, and of its rivals."""
        found: list[Division] = []
        for values in self._rivals:
            response = self.shaking.response(self.model, values) if found else self.response
            plastic = response.deformation @ self.model.hinged(values).plastic.T
            parts = response.displacement - plastic, plastic
            found.append(
                Division(*(np.diff(one, axis=1, prepend=0)[:, self.cell] * self.share for one in parts))
            )
        return found

    def acceleration(self) -> Array:
        """Return that of every level of the building, the base first."""
        floors = self.model.hinged(self.values).acceleration(self.response, self.shaking.dt)
        spreading = hats(self.building.elevation, self.model.structure.elevation)
        return np.asarray(np.hstack([self.shaking.base, floors]) @ spreading.T)

    def displacement(self) -> Array:
        """Return that of every level relative to the base."""
        spreading = hats(self.building.elevation, self.model.structure.elevation)
        return np.asarray(self.response.displacement @ spreading[:, 1:].T)

    def log_yield_drift(self) -> Uncertain:
        """Return each storey's log drift ratio at first yield."""
        found = Uncertain.of(
            lambda values: np.log(self.model.yield_drift(values)), self.values, self.covariance
        )
        assert found is not None
        return Uncertain(found.value[self.cell], np.hypot(found.deviation, limit.DIVISION_ERROR)[self.cell])

    def strength(self) -> Array:
        """Return each storey's shear at that drift, N."""
        height = self.model.structure.thickness
        return np.asarray(
            np.exp(self.model.apparent(self.values)) * height * self.model.yield_drift(self.values)
        )[self.cell]

    def effective(self, travel: Array) -> tuple[Uncertain, Uncertain]:
        """Return the log period (s) and damping ratio of each isolation layer at its `travel`."""
        found = []
        for part, transform in enumerate((np.log, np.asarray)):

            def own(values: Array, part: int = part, transform: Any = transform) -> Array:
                return np.asarray(transform(self.model.effective(values, travel)[part]))

            value, deviation = own(self.values), self.covariance.propagate(own, self.values).deviation
            error = (limit.DIVISION_ERROR / 4 + self.fit.unexplained / 2) * (value if part else 0.5)
            found.append(Uncertain(value, np.hypot(deviation, error)))
        return found[0], found[1]

    def dissipated(self) -> Array:
        """Return the work done on each storey's hinges, J."""
        return np.asarray((self.response.dissipated @ self.model.to_storeys())[self.cell] * self.share).clip(
            0
        )


def frame_for(building: Structure, spans: Spans, yield_drift: float) -> YieldingFrame:
    """Return the frame whose prior is centred on the stiffness that the spans show."""
    guess = starting_stiffness(spans, building)
    return YieldingFrame(
        replace(building, guess=guess, damping_model="rayleigh", fix_damping=False), yield_drift
    )


def _kept_levels(building: Structure, sensed: Array) -> Array:
    """Return the levels with sensors or isolators, and others that halve the longest gaps between them."""
    isolated = np.array(building.isolated, int)
    levels = np.unique([0, len(building.mass), *sensed, *isolated, *isolated + 1])
    while len(levels) <= limit.MOST_STOREYS and np.diff(levels).max() > 1:
        longest = np.diff(levels).argmax()
        levels = np.insert(levels, longest + 1, (levels[longest] + levels[longest + 1]) // 2)
    return levels


def _merged(building: Structure, levels: Array) -> Structure:
    """Return the building with floors only at `levels`, which share the masses of those between."""
    elevation = building.elevation
    mass = building.mass @ hats(elevation[1:], elevation[levels])[:, 1:]
    guess = None if building.guess is None else 1 / np.add.reduceat(1 / building.guess, levels[:-1])
    cells = np.arange(len(mass))
    return replace(
        building,
        positions=np.arange(len(levels), dtype=float),
        thickness=np.diff(elevation[levels]),
        mass=mass,
        part=cells,
        unknown=cells,
        guess=guess,
        isolated=tuple(np.searchsorted(levels, building.isolated).tolist()),
    )
