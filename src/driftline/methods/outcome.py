"""The one calling shape of the identification methods, and what each returns."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal, Protocol

import numpy as np

from driftline._arrays import Array
from driftline.errors import InputError
from driftline.inference.posterior import Covariance, rival_weight
from driftline.methods.likelihood.thresholds import IDEAL, REAL
from driftline.models.line import Modes
from driftline.models.members import BuildingModel
from driftline.models.profile import Profile
from driftline.models.structure import Structure
from driftline.notices import Notice
from driftline.records.observations import Observations

MOST_MODES = 20
OWN_SHARE = 0.3  # a mode belongs to a motion that has more of it: of three motions, one always has

Progress = Callable[[str], None]


@dataclass(frozen=True, eq=False)
class Uncertain:
    """Values and their standard deviations, of one shape."""

    value: Array
    deviation: Array

    @classmethod
    def exact(cls, value: Array) -> "Uncertain":
        """Return values that are known exactly."""
        return cls(value, np.zeros(value.shape))

    def widened(self, rival: "Uncertain", probability: float) -> "Uncertain":
        """Return these values with a deviation that reaches those of a rival, as far as it has any."""
        variance, own = self.deviation**2, slice(min(len(self.value), len(rival.value)))
        variance[own] += probability * (rival.deviation[own] ** 2 - variance[own]).clip(0)
        variance[own] += rival_weight(probability) * (rival.value[own] - self.value[own]) ** 2
        return Uncertain(self.value, np.sqrt(variance))

    @classmethod
    def of(
        cls, logs: Callable[[Array], Array], values: Array, covariance: Covariance, most: float = 3.0
    ) -> "Uncertain | None":
        """Return some `logs` that follow from fitted unknowns, if any, with a deviation of at `most`."""
        value = logs(values)
        return cls(value, covariance.propagate(logs, values).deviation.clip(max=most)) if len(value) else None


@dataclass(frozen=True, eq=False)
class ModeEstimates:
    """Log frequencies (Hz), damping ratios, and shapes of shape (level, mode) from the base up.

    In three dimensions, `shares` (mode, motion) splits each mode's kinetic energy among the motions.
    """

    log_frequency: Uncertain
    damping: Uncertain
    shape: Array
    shares: Array | None = None

    @classmethod
    def of_model(cls, modes: Modes, levels: slice = slice(None)) -> "ModeEstimates":
        """Return the lowest modes of a given model, as exact."""
        frequency, damping = modes.frequency[:MOST_MODES], modes.damping[:MOST_MODES]
        return cls(
            Uncertain.exact(np.log(frequency)), Uncertain.exact(damping), modes.shape[levels, :MOST_MODES]
        )


@dataclass(frozen=True, eq=False)
class Motion:
    """Histories of shape (time, level), the base first.

    Acceleration is absolute, displacement is relative to the base, and drift to the level below.
    """

    acceleration: Uncertain
    displacement: Uncertain
    drift: Uncertain

    def scaled(self, factor: float) -> "Motion":
        """Return this motion times `factor`."""
        parts = self.acceleration, self.displacement, self.drift
        return Motion(*(Uncertain(one.value * factor, one.deviation * factor) for one in parts))


@dataclass(frozen=True, eq=False)
class FrequencyHistory:
    """The log of the first frequency (Hz) in short windows centred on `time` (s from the first sample)."""

    time: Array
    log_frequency: Uncertain


@dataclass(frozen=True, eq=False)
class ProfileEstimate:
    """Soil, the deviation of each sublayer's log Vs, and Vs30 with that of its log if the soil is so deep."""

    profile: Profile
    deviation: Array
    vs30: tuple[float, float] | None

    @classmethod
    def of(cls, profile: Profile, draws: list[Profile], rivals: Sequence[Profile] = ()) -> "ProfileEstimate":
        """Return `profile` with the RMS distance to `draws` of the posterior, over the same depths.

        Its 95 % intervals reach any `rivals`.
        """

        def deviation(depths: Array) -> Array:
            drawn, rival = (
                np.log([one.mean_vs(depths) / profile.mean_vs(depths) for one in some or [profile]]) ** 2
                for some in (draws, rivals)
            )
            return np.sqrt(drawn.mean(axis=0) + rival.max(axis=0) / 1.96**2).round(12)

        top = np.array([0.0, 30.0])
        vs30 = (profile.mean_vs(top)[0], deviation(top)[0]) if profile.boundaries[-1] > 30 - 1e-9 else None
        return cls(profile, deviation(profile.boundaries), vs30)

    def widened(self, by: float) -> "ProfileEstimate":
        """Return it with a further deviation of every log Vs."""
        vs30 = self.vs30 and (self.vs30[0], float(np.hypot(self.vs30[1], by)))
        return ProfileEstimate(self.profile, np.hypot(self.deviation, by), vs30)


@dataclass(frozen=True, eq=False)
class Reading:
    """The probability of one model, and the fields of `Outcome` by which its results are compared."""

    probability: float
    log_value: Array
    covariance: Array
    shared_covariance: Array
    unexplained: float | None
    ambiguity: Array


@dataclass(frozen=True, eq=False)
class Outcome:
    """What an identification method found.

    Attributes
    ----------
    log_value : ndarray, shape (part,)
        Log of each storey's stiffness or each layer's Vs.
    covariance : ndarray, shape (part, part)
        Of `log_value`, from noise and model error.
    ambiguity : ndarray, shape (part,)
        How far `log_value` moves under another fair definition of it. Intervals stretch by as much.
    shared_covariance : ndarray or None
        The part of `covariance` that every record of this structure shares, such as that from its masses.
    unexplained : float or None
        The share of the records' RMS, beyond sensor noise, that the model does not explain, if the
        method can tell.
    mass_deviation : float
        Further standard deviation, common to all of `log_value`, from the uncertain total mass.
    log_damping : Uncertain or None
        Of each part, where parts have their own.
    profile : ProfileEstimate or None
        Of a site whose Vs varies inside its layers.
    log_alpha : Uncertain or None
        Of a flexure-shear building.
    eccentricity : Uncertain or None
        As `Model.eccentricity` gives it. A building that has one is in three dimensions: its values list each
        motion's storeys in turn, its `motion` the levels of each of `FloorPlan.views`, and its modes' shapes
        every degree of freedom.
    measured, modelled : ndarray, shape (time, station)
        Each record in the band of the histories, and the model's version of it.
    band : tuple of float
        Where the records hold signal that was fitted, Hz.
    history : FrequencyHistory or None
    change : {"passing", "lasting"} or None
        How the structure changed during the record, as the workflow judges it from `history`.
    forces : ndarray, shape (time, floor), or None
        The forces on the floors, N, if the method recovered them.
    readings : dict
        What each model that was fitted gives, by its key, the chosen one first.
    fitted_models : list of BuildingModel
        The building as it was fitted, if the method can say.
    warm : bool
        Whether a warm start served.
    details : dict
        Settings that the method chose, in words, for the report.
    """

    log_value: Array
    covariance: Array
    ambiguity: Array
    modes: ModeEstimates
    motion: Motion
    measured: Array
    modelled: Array
    band: tuple[float, float]
    shared_covariance: Array | None = None
    unexplained: float | None = None
    mass_deviation: float = 0.0
    log_damping: Uncertain | None = None
    profile: ProfileEstimate | None = None
    log_alpha: Uncertain | None = None
    eccentricity: Uncertain | None = None
    history: FrequencyHistory | None = None
    change: Literal["passing", "lasting"] | None = None
    forces: Array | None = None
    warm: bool = False
    notices: tuple[Notice, ...] = ()
    details: dict[str, str] = field(default_factory=dict)
    readings: dict[str, Reading] = field(default_factory=dict)
    fitted_models: list[BuildingModel] = field(default_factory=list)

    def widened(self, rival: "Outcome", probability: float) -> "Outcome":
        """Return this outcome with intervals that reach that of a rival model."""
        offset, modes = rival.log_value - self.log_value, self.modes
        mixed = (1 - probability) * self.covariance + probability * rival.covariance
        histories = (
            one.widened(vars(rival.motion)[name], probability) for name, one in vars(self.motion).items()
        )
        return replace(
            self,
            covariance=mixed + rival_weight(probability) * np.outer(offset, offset),
            ambiguity=self.ambiguity if self.ambiguity.any() else probability * rival.ambiguity,
            mass_deviation=max(self.mass_deviation, np.sqrt(probability) * rival.mass_deviation),
            modes=replace(
                modes, log_frequency=modes.log_frequency.widened(rival.modes.log_frequency, probability)
            ),
            motion=Motion(*histories),
        )


def realism(unexplained: float | None) -> float:
    """Return how far a structure is from an ideal linear one, from 0 to 1, given `Outcome.unexplained`."""
    return 1.0 if unexplained is None else min(max((unexplained - IDEAL) / (REAL - IDEAL), 0.0), 1.0)


@dataclass(frozen=True, eq=False)
class Loading:
    """What is known of the load.

    Attributes
    ----------
    levels : tuple of int
        Where forces act; empty if they may act on every floor.
    force : ndarray, shape (time,), or None
        The measured force in N, on the time base of the records.
    spectrum : callable or None
        The shape of the load's power spectrum against circular frequency (rad/s).
    """

    kind: Literal["ground", "wind", "ambient", "mixed", "force"] = "ground"
    levels: tuple[int, ...] = ()
    force: Array | None = None
    spectrum: Callable[[Array], Array] | None = None


@dataclass(frozen=True, eq=False)
class Settings:
    """What a job asks of a method. `band` is in Hz; None leaves it to the method.

    With `warm_start`, a method may start from the job's values and search no further. `first_frequency` is a
    hint, Hz.
    """

    band: tuple[float, float] | None = None
    load: Loading = Loading()
    options: Mapping[str, Any] = field(default_factory=dict)
    warm_start: bool = False
    first_frequency: float | None = None

    def only(self, *names: str) -> dict[str, Any]:
        """Return the options, or raise InputError if one is not among `names`."""
        for name in self.options.keys() - set(names):
            known = f"Its options are: {', '.join(names)}." if names else "It has no options."
            raise InputError(f"'{name}' is not an option of this method. {known}")
        return dict(self.options)


class Method(Protocol):
    """An identification method."""

    def __call__(
        self, observations: Observations, structure: Structure, settings: Settings, progress: Progress
    ) -> Outcome: ...
