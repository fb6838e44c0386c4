"""The one calling shape of the identification methods, and what each returns."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Protocol

from driftline._arrays import Array
from driftline.methods.structure import Structure
from driftline.records.observations import Observations

Progress = Callable[[str], None]


@dataclass(frozen=True, eq=False)
class Uncertain:
    """Values and their standard deviations, of one shape."""

    value: Array
    deviation: Array


@dataclass(frozen=True, eq=False)
class ModeEstimates:
    """Log frequencies (Hz), damping ratios, and shapes of shape (level, mode) from the base up."""

    log_frequency: Uncertain
    damping: Uncertain
    shape: Array


@dataclass(frozen=True, eq=False)
class Motion:
    """Histories of shape (time, level), the base first.

    Acceleration is absolute, displacement is relative to the base, and drift to the level below.
    """

    acceleration: Uncertain
    displacement: Uncertain
    drift: Uncertain


@dataclass(frozen=True, eq=False)
class FrequencyHistory:
    """The log of the first frequency (Hz) in short windows centred on `time` (s from the first sample)."""

    time: Array
    log_frequency: Uncertain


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
    log_damping : Uncertain or None
        Of each part, where parts have their own.
    log_alpha : Uncertain or None
        Of a flexure-shear building.
    measured, modelled : ndarray, shape (time, station)
        Each record in the band of the histories, and the model's version of it.
    band : tuple of float
        Where the records hold signal that was fitted, Hz.
    history : FrequencyHistory or None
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
    log_damping: Uncertain | None = None
    log_alpha: Uncertain | None = None
    history: FrequencyHistory | None = None
    warnings: tuple[str, ...] = ()
    details: dict[str, str] = field(default_factory=dict)


class Method(Protocol):
    """An identification method. `band` is in Hz; None leaves it to the method."""

    def __call__(
        self, observations: Observations, structure: Structure, band: tuple[float, float] | None, progress: Progress
    ) -> Outcome: ...
