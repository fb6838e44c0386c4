"""Why the noise that the paper states does not give the accuracy that it reports."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from driftline._arrays import Array
from driftline.methods.outcome import Progress
from driftline.methods.papers.pkf.floor_balance import Balance
from driftline.methods.papers.pkf.floor_records import FloorRecords
from driftline.methods.published import identify_by_pkf
from driftline.reproduction.pkf_ui import paper
from driftline.reproduction.pkf_ui.runs import (
    ACCELERATIONS_ALONE,
    AS_STATED,
    ON_ACCELERATIONS,
    BuildingState,
    Earthquake,
    by_default,
    stiffness_of,
)
from driftline.reproduction.result import Curve, ExhibitColumn, ExhibitTable, Figure, Panel
from driftline.signals.filtering import WHOLE_BAND
from driftline.workflows.results.schema import Z95

# The noise on velocities and displacements, beside the stated noise on the accelerations.
SHARES = np.array([1e-5, 1e-4, 3e-4, 1e-3, 3e-3, 1e-2, paper.NOISE])
_PRINTED_ERRORS = 100 * np.abs(np.array(paper.FOUND_INTACT) / paper.STIFFNESS - 1)


@dataclass(frozen=True, eq=False)
class NoiseStudy:
    """Errors of the intact building of example 1, in %. The first axis of each array is the run.

    Attributes
    ----------
    swept : ndarray, shape (run, share, storey)
        By the paper's method, for each of `SHARES`.
    method, default : dict of ndarray, shape (run, storey)
        By the name of the case.
    deviation : ndarray, shape (run, storey)
        The standard deviation that the default method gives each stiffness under the stated noise.
    drift_noise : ndarray, shape (run, storey)
        The RMS that the stated noise on displacements has in each drift, over that of the drift.
    """

    swept: Array
    method: dict[str, Array]
    default: dict[str, Array]
    deviation: Array
    drift_noise: Array

    @classmethod
    def of(cls, intact: BuildingState, runs: int, progress: Progress) -> Self:
        """Study the event of `intact`, and further ones up to `runs` in all."""
        swept, method, default, deviation, drift_noise = [], [], [], [], []
        for run in range(runs):
            progress(f"Noise, run {run + 1} of {runs}")
            event = Earthquake(paper.MASSES, paper.STIFFNESS, 100 + run) if run else intact.event
            swept.append([_unchecked(event, (paper.NOISE, share, share)) for share in SHARES])
            alone = identify_by_pkf(event.records(ACCELERATIONS_ALONE), event.masses, unknown_ground=True)
            known = identify_by_pkf(event.records(ON_ACCELERATIONS, with_ground=True), event.masses)
            method.append(
                {
                    "none": _unchecked(event, (0, 0, 0)),
                    "on accelerations": _unchecked(event, ON_ACCELERATIONS),
                    "ground known": event.errors(known.stiffness),
                    "as stated": swept[-1][-1],
                    "accelerations alone": event.errors(alone.stiffness),
                }
            )
            results = {
                "as stated": by_default(event, AS_STATED),
                "accelerations alone": by_default(event) if run else intact.default,
            }
            default.append({name: event.errors(stiffness_of(result)) for name, result in results.items()})
            found = [storey.stiffness for storey in results["as stated"].storeys]
            deviation.append([100 * np.log(one.high / one.low) / (2 * Z95) for one in found])
            displacement = np.pad(event.motion[2], ((0, 0), (1, 0)))
            noise = paper.NOISE * displacement.std(axis=0)
            drift_noise.append(100 * np.hypot(noise[1:], noise[:-1]) / np.diff(displacement).std(axis=0))
        return cls(
            np.array(swept), _joined(method), _joined(default), np.array(deviation), np.array(drift_noise)
        )

    @property
    def over(self) -> str:
        """Over how many runs the figures are taken, in words."""
        return "One run" if len(self.swept) == 1 else f"Medians of {len(self.swept)} runs"

    def table(self) -> ExhibitTable:
        """Return the error of the worst storey in each case."""
        cases = {
            "none": "a, v and x exact",
            "on accelerations": "5 % on a; v and x exact",
            "ground known": "The same, with the ground recorded too, 5 % on it (PKF)",
            "as stated": "5 % on a, v and x, as the paper states",
            "accelerations alone": "5 % on a; v and x not recorded",
        }
        return ExhibitTable(
            key="pkf-ui-noise-cases",
            title="The intact building of Table 1 under other noise",
            columns=[
                ExhibitColumn(heading="Records"),
                ExhibitColumn(heading="Worst storey (%)", source="published", style=".3f"),
                ExhibitColumn(heading="Worst storey (%)", source="method", style=".3f"),
                ExhibitColumn(heading="Worst storey (%)", source="default", style=".3f"),
            ],
            rows=[
                [
                    text,
                    _PRINTED_ERRORS.max() if name == "as stated" else None,
                    worst(self.method[name]),
                    worst(self.default[name]) if name in self.default else "not run",
                ]
                for name, text in cases.items()
            ],
            note=f"{self.over}. a, v and x are each floor's acceleration, velocity and displacement "
            "relative to the ground. An error over 100 % is here a negative stiffness, which a job refuses. "
            "Where v and x are not recorded, the paper's method gets them by integration, within a band.",
        )

    def figure(self) -> Figure:
        """Return the collapse of the stiffnesses with noise, its cause, and the best precision."""
        percent, errors, storeys = 100 * SHARES, np.abs(self.swept).max(axis=2), paper.STOREYS
        method, default = "paper's method", "default method"
        stated, low, high = [percent[-1]], errors.min(axis=0), errors.max(axis=0)
        by_noise = [
            Curve(
                label=method,
                x=percent,
                y=np.median(errors, axis=0),
                low=low,
                high=high,
                source="method",
                style="marked",
            ),
            Curve(
                label=default,
                x=stated,
                y=[worst(self.default["as stated"])],
                source="default",
                style="points",
            ),
            Curve(label="published", x=stated, y=[_PRINTED_ERRORS.max()], source="published", style="points"),
        ]
        kept = 100 + np.median(self.swept.mean(axis=2), axis=0)
        possible = [
            Curve(
                label=default,
                x=storeys,
                y=np.median(self.deviation, axis=0),
                source="default",
                style="marked",
            ),
            Curve(label="published", x=storeys, y=_PRINTED_ERRORS, source="published", style="points"),
        ]
        drifts = Curve(label="stated noise", x=storeys, y=np.median(self.drift_noise, axis=0), style="bars")
        across = "Noise on velocities and displacements (% of RMS)"
        panels = [
            Panel(
                title="Error of the worst storey",
                x_label=across,
                y_label="Error (%)",
                curves=by_noise,
                x_log=True,
                y_log=True,
            ),
            Panel(
                title="The error is a bias towards zero",
                x_label=across,
                y_label="Mean stiffness found (% of true)",
                curves=[Curve(label=method, x=percent, y=kept, source="method", style="marked")],
                x_log=True,
            ),
            Panel(
                title="5 % on displacements, as a share of each drift",
                x_label="Storey",
                y_label="Noise (% of the drift's RMS)",
                curves=[drifts],
            ),
            Panel(
                title="Standard deviation at the stated noise, and published errors",
                x_label="Storey",
                y_label="Share of the stiffness (%)",
                curves=possible,
            ),
        ]
        return Figure(
            key="pkf-ui-noise",
            title="Why the stated noise does not give the stated accuracy",
            panels=panels,
            note=f"{self.over}, always with 5 % on the accelerations. The filter regresses forces on drifts, "
            "which it takes as exact, and noise in a regressor shrinks its coefficient. The default method "
            "takes every channel as noisy. It maximises the likelihood, so its standard deviation is about "
            "the least that an unbiased method can have.",
        )


def worst(errors: Array) -> float:
    """Return the median over runs of the worst storey's error, given errors of shape (run, storey)."""
    return float(np.median(np.abs(errors).max(axis=1)))


def _unchecked(event: Earthquake, noise: tuple[float, float, float]) -> Array:
    """Return the filter's errors, also where `identify_by_pkf` would refuse a stiffness under zero."""
    records = FloorRecords.of(event.records(noise), len(event.masses), shaken=True, use_base=False)
    return event.errors(
        Balance.of(records, event.masses, (), None, None).fit(WHOLE_BAND, "batch").chain.stiffness
    )


def _joined(runs: list[dict[str, Array]]) -> dict[str, Array]:
    return {name: np.array([run[name] for run in runs]) for name in runs[0]}
