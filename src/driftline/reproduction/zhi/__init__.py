"""The examples of Zhi et al. (2017): the wind load on two tall towers, from six sensors."""

import numpy as np

from driftline.methods.outcome import Progress
from driftline.reproduction.result import ExhibitTable, Figure, Paper
from driftline.reproduction.zhi import figures, published, tables, towers
from driftline.reproduction.zhi.published import HEAD_ON, NOISE, QUANTITIES, RMS
from driftline.reproduction.zhi.study import Study, WindTrial


def examples(full: bool, progress: Progress) -> Paper:
    """Run the paper's examples. Only with `full` does the default method run in every parameter study."""
    study = Study(full, progress)
    headline = tables.headline(study)
    progress("Tables 3 and 4")
    exhibits: list[ExhibitTable | Figure] = [
        tables.frequencies(),
        *(tables.rms_loads(study, tower) for tower in "AB"),
        tables.modes_and_stability(study),
        figures.checked_floor(study),
        tables.checked_floor(study),
        *(figures.histories(study, tower) for tower in "AB"),
        figures.spectra(study),
    ]
    progress("errors in the model")
    exhibits += [figures.damping(study), tables.model_errors(study)]
    progress("noise and L-curves")
    exhibits += [
        tables.noise(study),
        figures.noisy_histories(study),
        figures.l_curves(study),
        figures.noisy_spectra(study),
        figures.noise_levels(study),
    ]
    progress("the number of modes")
    exhibits.append(figures.mode_counts(study))
    return Paper(
        name="Zhi",
        citation="Zhi, Yu, Tu, Chen and Li (2017), A Kalman filter based algorithm for wind load estimation "
        "on high-rise buildings.",
        setting=_setting(study),
        headline=headline,
        differences=_differences(study),
        exhibits=exhibits,
    )


def _setting(study: Study) -> list[str]:
    off = max(
        np.abs(towers.model(*key).omega[: len(hertz)] / (2 * np.pi) / hertz - 1).max()
        for key, hertz in published.FREQUENCIES.items()
    )
    return [
        "The paper recovers the total wind load on two towers of 68 storeys and 300 m, A square and B with "
        "modified corners, from displacements or accelerations of floors 18, 24, 36, 53, 59 and 68. Its "
        "loads come from a wind tunnel and its responses from finite-element models. Neither is public.",
        f"Shear buildings stand in for the towers, with 5 % Rayleigh damping and six frequencies within "
        f"{100 * off:.1f} % of the published ones. Simulated loads stand in for the tunnel's: von Karman "
        "gusts in the paper's wind profile, and across the wind also vortex shedding, which supplies the "
        "variance beyond that along the wind. Each is scaled to the published RMS. As in the paper, each "
        f"case has one record; ours last {study.duration:g} s at {1 / towers.DT:g} Hz, and begin and end in "
        "motion.",
        "The true response holds all 68 modes. Both methods are given only the masses and the first six "
        "modes. The paper's method uses gamma = 1e-8 unless the L-curve is named. Scores leave out the mean "
        "and the outer twentieths of the record.",
    ]


def _span(values: list[float], style: str = ".0f") -> str:
    low, high = format(min(values), style), format(max(values), style)
    return low if low == high else f"{low} to {high}"


def _differences(study: Study) -> list[str]:
    gusty = [case for case in RMS if not case.is_across]
    slow = [study.method(WindTrial(case, "acceleration")) for case in gusty]
    theirs = [published.difference(case, "acceleration") for case in gusty]
    noisy = [study.method(WindTrial(case, "acceleration", NOISE), None) for case in HEAD_ON]
    counts = [_span([study.storm(case).pod[quantity] for case in HEAD_ON]) for quantity in QUANTITIES]
    fewest = [
        study.method(WindTrial(case, "displacement"), modes=study.storm(case).pod["displacement"]).error
        for case in HEAD_ON
    ]
    six = [study.method(WindTrial(case, "displacement")).error for case in HEAD_ON]
    return [
        "Our loads are not the tunnel's, so the differences in % can be compared in size, but not digit by "
        "digit. The exact values in kN agree only because the loads are scaled to them.",
        f"From accelerations, with the wind along an axis or at 45°, the paper loses {_span(theirs)} % of "
        f"the RMS. Its method loses {_span([run.difference for run in slow])} % here, with history errors of "
        f"{_span([run.error for run in slow])} %. Slow gusts hardly show in accelerations, so the loss "
        "depends on how much of the load is slow. The default method has the same limit, and says from which "
        "frequency its load holds.",
        "The paper scores only the RMS, which hides errors of the history. With 5 % noise on accelerations "
        f"and the L-curve, its method has RMS differences of {_span([run.difference for run in noisy])} %, "
        f"but history errors of {_span([run.error for run in noisy])} %.",
        f"The paper takes six modes because they hold 99 % of the response. Here that rule gives {counts[0]} "
        f"for displacements and {counts[1]} for accelerations. With that count the history error from "
        f"displacements is {_span(fewest)} %, against {_span(six)} % with six.",
        "The text describes Figures 4 and 5 as displacement and velocity, and their captions as displacement "
        "and acceleration. We follow the captions.",
    ]
