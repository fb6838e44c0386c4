"""Why the noise that the paper states does not give the accuracy that it reports."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from driftline._arrays import Array
from driftline.methods.outcome import Progress
from driftline.methods.papers.pkf.floor_balance import Balance
from driftline.methods.papers.pkf.floor_records import FloorRecords
from driftline.methods.published import identify_by_pkf
from driftline.reproduction.exhibits import FigureBuilder, TableBuilder, curve
from driftline.reproduction.jobs import log_deviation
from driftline.reproduction.pkf_ui import paper, runs
from driftline.reproduction.pkf_ui.runs import BuildingState, ShakenBuilding, by_default, stiffness_of
from driftline.reproduction.result import ExhibitTable, Figure
from driftline.reproduction.scores import percent_error
from driftline.signals.filtering import WHOLE_BAND

# The noise on velocities and displacements, beside the stated noise on the accelerations.
SHARES = np.array([1e-5, 1e-4, 3e-4, 1e-3, 3e-3, 1e-2, paper.NOISE])
_PRINTED_ERRORS = np.abs(percent_error(paper.FOUND_INTACT, paper.STIFFNESS))


@dataclass(frozen=True, eq=False)
class NoiseStudy:
    """Errors of the intact building of example 1, in %. The first axis of each array is the run.

    Attributes
    ----------
    swept : ndarray, shape (run, share, storey)
        By the paper's method, for each of `SHARES`.
    method, default : dict of float
        The median over the runs of the worst storey's error, by the name of the case.
    deviation : ndarray, shape (run, storey)
        The standard deviation that the default method gives each stiffness under the stated noise.
    drift_noise : ndarray, shape (run, storey)
        The RMS that the stated noise on displacements has in each drift, over that of the drift.
    """

    swept: Array
    method: dict[str, float]
    default: dict[str, float]
    deviation: Array
    drift_noise: Array

    @classmethod
    def of(cls, intact: BuildingState, count: int, progress: Progress) -> Self:
        """Study the event of `intact`, and further ones up to `count` in all."""
        swept, method, default, deviation, drift_noise = [], [], [], [], []
        for run in range(count):
            progress(f"Noise, run {run + 1} of {count}")
            event = ShakenBuilding(paper.MASSES, paper.STIFFNESS, 100 + run) if run else intact.event
            swept.append([_unchecked(event, (paper.NOISE, share, share)) for share in SHARES])
            method.append(_filter_errors(event) | {"as stated": swept[-1][-1]})
            results = {
                "as stated": by_default(event, runs.AS_STATED),
                "accelerations alone": by_default(event) if run else intact.default,
            }
            default.append({name: event.errors(stiffness_of(result)) for name, result in results.items()})
            deviation.append([100 * log_deviation(one.stiffness) for one in results["as stated"].storeys])
            displacement = np.pad(event.motion[2], ((0, 0), (1, 0)))
            noise = paper.NOISE * displacement.std(axis=0)
            drift_noise.append(100 * np.hypot(noise[1:], noise[:-1]) / np.diff(displacement).std(axis=0))
        return cls(
            np.array(swept), _worst(method), _worst(default), np.array(deviation), np.array(drift_noise)
        )

    @property
    def over(self) -> str:
        """Over how many runs the figures are taken, in words."""
        return "One run" if len(self.swept) == 1 else f"Medians of {len(self.swept)} runs"

    def table(self) -> ExhibitTable:
        """Return the error of the worst storey in each case."""
        table = TableBuilder("pkf-ui-noise-cases", "The intact building of Table 1 under other noise")
        cases = {
            "none": "a, v and x exact",
            "on accelerations": "5 % on a; v and x exact",
            "ground known": "The same, with the ground recorded too, 5 % on it (PKF)",
            "as stated": "5 % on a, v and x, as the paper states",
            "accelerations alone": "5 % on a; v and x not recorded",
        }
        printed, worst = {"as stated": _PRINTED_ERRORS.max()}, {"Worst storey (%)": ".3f"}
        table.columns("Records", published=worst, method=worst, default=worst)
        for name, text in cases.items():
            table.row(text, printed.get(name), self.method[name], self.default.get(name, "not run"))
        return table.build(
            f"{self.over}. a, v and x are each floor's acceleration, velocity and displacement "
            "relative to the ground. An error over 100 % is here a negative stiffness, which a job refuses. "
            "Where v and x are not recorded, the paper's method gets them by integration, within a band."
        )

    def figure(self) -> Figure:
        """Return the collapse of the stiffnesses with noise, its cause, and the best precision."""
        figure = FigureBuilder("pkf-ui-noise", "Why the stated noise does not give the stated accuracy")
        percent, errors, storeys = 100 * SHARES, np.abs(self.swept).max(axis=2), paper.STOREYS
        method, default = "paper's method", "default method"
        stated, extremes = [percent[-1]], (errors.min(axis=0), errors.max(axis=0))
        by_noise = [
            curve(method, percent, np.median(errors, axis=0), "method", "marked", extremes),
            curve(default, stated, [self.default["as stated"]], "default", "points"),
            curve("published", stated, [_PRINTED_ERRORS.max()], "published", "points"),
        ]
        kept = curve(method, percent, 100 + np.median(self.swept.mean(axis=2), axis=0), "method", "marked")
        possible = [
            curve(default, storeys, np.median(self.deviation, axis=0), "default", "marked"),
            curve("published", storeys, _PRINTED_ERRORS, "published", "points"),
        ]
        drifts = curve("stated noise", storeys, np.median(self.drift_noise, axis=0), style="bars")
        across = "Noise on velocities and displacements (% of RMS)"
        figure.panel("Error of the worst storey", across, "Error (%)", by_noise, log="xy")
        figure.panel(
            "The error is a bias towards zero", across, "Mean stiffness found (% of true)", [kept], log="x"
        )
        figure.panel(
            "5 % on displacements, as a share of each drift",
            "Storey",
            "Noise (% of the drift's RMS)",
            [drifts],
        )
        figure.panel(
            "Standard deviation at the stated noise, and published errors",
            "Storey",
            "Share of the stiffness (%)",
            possible,
        )
        return figure.build(
            f"{self.over}, always with 5 % on the accelerations. The filter regresses forces on drifts, "
            "which it takes as exact, and noise in a regressor shrinks its coefficient. The default method "
            "takes every channel as noisy. It maximises the likelihood, so its standard deviation is about "
            "the least that an unbiased method can have."
        )


def _filter_errors(event: ShakenBuilding) -> dict[str, Array]:
    alone = identify_by_pkf(event.records(runs.ACCELERATIONS_ALONE), event.masses, unknown_ground=True)
    known = identify_by_pkf(event.records(runs.ON_ACCELERATIONS, with_ground=True), event.masses)
    return {
        "none": _unchecked(event, (0, 0, 0)),
        "on accelerations": _unchecked(event, runs.ON_ACCELERATIONS),
        "ground known": event.errors(known.stiffness),
        "accelerations alone": event.errors(alone.stiffness),
    }


def _unchecked(event: ShakenBuilding, noise: tuple[float, float, float]) -> Array:
    """Return the filter's errors, also where `identify_by_pkf` would refuse a stiffness under zero."""
    records = FloorRecords.of(event.records(noise), len(event.masses), shaken=True, use_base=False)
    fit = Balance.of(records, event.masses, (), None, None).fit(WHOLE_BAND, "batch")
    return event.errors(fit.chain.stiffness)


def _worst(errors: list[dict[str, Array]]) -> dict[str, float]:
    """Return, for each case, the median over the runs of max|error| over the storeys."""
    return {name: float(np.median([np.abs(run[name]).max() for run in errors])) for name in errors[0]}
