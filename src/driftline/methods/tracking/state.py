"""What a tracker remembers, and the row of estimates that it gives at each step."""

from dataclasses import dataclass, field

import numpy as np

from driftline._arrays import Array
from driftline.methods.outcome import Uncertain
from driftline.methods.tracking.gaussian import Gaussian
from driftline.methods.tracking.noise import WindowNoise


@dataclass(frozen=True, eq=False)
class Row:
    """What was known at `time`, s. `informed` is False if the latest window held no usable motion.

    There is a row for each `motion` of the model.
    """

    time: float
    log_frequency: Uncertain
    log_value: Uncertain
    informed: bool
    motion: int = 0


@dataclass(frozen=True, eq=False)
class Moment:
    """The belief after `end` samples, and the probability of each pace of change."""

    end: int
    belief: Gaussian
    paces: Array


@dataclass(frozen=True, eq=False)
class JumpCandidate:
    """A jump `noticed` after so many samples, a moment well before it, and the unknowns just before it."""

    noticed: int
    anchor: Moment
    point: Array


@dataclass(eq=False)
class TrackerState:
    """All that a tracker remembers. Its size does not grow with the record. Places count samples.

    Attributes
    ----------
    samples : ndarray, shape (time, channel)
        The latest of those `received`.
    offset : float
        What is added to the time that the count of samples gives, s.
    squares : ndarray, shape (2, channel)
        Sums of squares of the misfit and of the records.
    begun, resumed, informed, tried : int
        Where tracking began, the last jump ended, the last usable window ended, and the last search was made.
    baseline : int
        Where the values were taken from which the net change is measured.
    declared : int
        How many changes there have been.
    informed_level, tried_level, baseline_level : float
        The size of the motion at the last usable window, at the last search, and at the baseline.
    energy, informed_energy : float
        The sum of its squares over all steps, and over the usable ones.
    misfit : float
        RMS of what the model missed near the first mode over that of the motion, when last informed.
    noises : list of Noise
        What `noise` was over the last window.
    moments : list of Moment
        The last few; empty until a start is found.
    calm : ndarray
        When each group of values, of one motion after another, last showed no sign of change.
    """

    samples: Array
    offset: float
    squares: Array
    received: int = 0
    begun: int = 0
    baseline: int = 0
    declared: int = 0
    resumed: int = 0
    informed: int = 0
    tried: int = 0
    informed_level: float = 0.0
    tried_level: float = 0.0
    baseline_level: float = 0.0
    energy: float = 0.0
    informed_energy: float = 0.0
    misfit: float = 0.0
    noise: WindowNoise | None = None
    noises: list[WindowNoise] = field(default_factory=list)
    moments: list[Moment] = field(default_factory=list)
    candidate: JumpCandidate | None = None
    calm: Array = field(default_factory=lambda: np.zeros(0))
