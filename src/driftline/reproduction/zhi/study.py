"""Run both methods on the stand-in towers, each run once, and score them."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from driftline._arrays import Array
from driftline.methods.outcome import Progress
from driftline.reproduction.zhi import published, towers
from driftline.reproduction.zhi.published import GAMMA, MODES, NOISE, QUANTITIES, RMS, WindCase
from driftline.reproduction.zhi.towers import DT, Storm, scored
from driftline.workflows.job.file import load_job
from driftline.workflows.loads.recover import recover
from driftline.workflows.loads.result import LCurvePoints

_UNITS = {"displacement": "m", "acceleration": "m/s2"}
_SHORT, _LONG = 300.0, 1200.0  # s


class WindTrial(NamedTuple):
    """What a method is given: records of one quantity, and modes with these relative errors."""

    case: WindCase
    quantity: str
    noise: float = 0.0
    damping_error: float = 0.0
    frequency_error: float = 0.0


@dataclass(frozen=True, eq=False)
class Recovery:
    """A recovered total load (N) and motion of the checked floor, beside the truth."""

    truth: Storm
    total: Array
    checked: dict[str, Array]
    l_curve: LCurvePoints | None

    @property
    def rms(self) -> float:
        """Of the total load, kN."""
        return float(scored(self.total).std()) / 1e3

    @property
    def difference(self) -> float:
        """The paper's score, in %: the true RMS less the recovered one, over the true one."""
        return 100 * (1 - float(scored(self.total).std() / scored(self.truth.total).std()))

    @property
    def error(self) -> float:
        """The RMS of the error of the history over that of the true one, in %."""
        return _error(self.total, self.truth.total)

    def checked_error(self, quantity: str) -> float:
        """Return the same for the motion of the checked floor."""
        return _error(self.checked[quantity], self.truth.checked[quantity])


def _error(found: Array, truth: Array) -> float:
    return 100 * float(scored(found - truth).std() / scored(truth).std())


def scores(run: Recovery | None) -> list[float | None]:
    """Return the RMS difference and the history error, or two blanks for a run that was not made."""
    return [None, None] if run is None else [run.difference, run.error]


@dataclass(eq=False)
class Study:
    """The runs so far."""

    full: bool
    progress: Progress
    _storms: dict[WindCase, Storm] = field(default_factory=dict)
    _runs: dict[tuple[Any, ...], Recovery] = field(default_factory=dict)

    @property
    def duration(self) -> float:
        """Of each record, s."""
        return _LONG if self.full else _SHORT

    def storm(self, case: WindCase) -> Storm:
        """Return the truth."""
        if case not in self._storms:
            self._storms[case] = towers.storm(case, self.duration)
        return self._storms[case]

    def method(self, trial: WindTrial, gamma: float | None = GAMMA, modes: int = MODES) -> Recovery:
        """Return the run of the paper's filter. With no `gamma`, the L-curve chooses it."""
        options = {"modes": modes} | ({} if gamma is None else {"gamma": gamma})
        return self._run((trial, gamma, modes), trial, {"method": "zhi", "options": options})

    def default(self, trial: WindTrial) -> Recovery | None:
        """Return the run of the default method, or None if the short study has no time for it."""
        case = trial.case
        plain = trial == WindTrial(case, trial.quantity)
        noisy = trial == WindTrial(case, "acceleration", NOISE) and case.tower == "A"
        if not (self.full or plain or (case.angle == 0 and noisy)):
            return None
        if (trial,) not in self._runs:
            self.progress(f"default method on {case} at {case.angle}°, {trial.quantity}s")
        return self._run((trial,), trial, {})

    def _run(self, key: tuple[Any, ...], trial: WindTrial, analysis: dict[str, Any]) -> Recovery:
        if key not in self._runs:
            truth = self.storm(trial.case)
            clean = truth.sensors[trial.quantity]
            random = np.random.default_rng(
                [list(RMS).index(trial.case), 1 + QUANTITIES.index(trial.quantity)]
            )
            records = clean + trial.noise * clean.std(axis=0) * random.standard_normal(clean.shape)  # eq. 48
            job = load_job(_job(trial) | {"analysis": analysis})
            result = recover(job, records, DT, None, lambda step: None)
            checked = {
                quantity: getattr(result.histories, quantity)[:, published.CHECKED_LEVEL].copy()
                for quantity in QUANTITIES
            }
            self._runs[key] = Recovery(truth, result.loads["base_shear"].copy(), checked, result.l_curve)
        return self._runs[key]


def _job(trial: WindTrial) -> dict[str, Any]:
    """Return a job that knows what the paper's method needs: the masses and the first six modes."""
    model = towers.model(trial.case.tower, trial.case.axis)
    storeys = published.STOREYS
    return {
        "building": {"storeys": storeys, "height": published.HEIGHT / storeys, "mass": towers.MASS},
        "model": {
            "shapes": model.vectors[:, :MODES],
            "frequencies": (1 + trial.frequency_error) * model.omega[:MODES] / (2 * np.pi),
            "damping": (1 + trial.damping_error) * model.ratios[:MODES],
        },
        "load": {"kind": "wind"},
        "sensor": [{"level": level, "unit": _UNITS[trial.quantity]} for level in published.LEVELS],
    }
