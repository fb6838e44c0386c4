"""The examples of the H-fractional paper: an oscillator identified under three coloured loads."""

import numpy as np

from driftline.methods.outcome import Progress
from driftline.reproduction.h_fractional import identification, loads, published, study
from driftline.reproduction.h_fractional.published import EXPONENTIAL, LOADS
from driftline.reproduction.result import Paper


def examples(full: bool, progress: Progress) -> Paper:
    """Run the paper's examples. Only with `full` are the records as many and the filters as long as its."""
    progress("the loads from their moments")
    rebuilt = [loads.spectra(), loads.autocorrelations(), loads.weights(), loads.convergence()]
    found = {load: study.run(load, full, progress) for load in LOADS}
    return Paper(
        name="H-fractional",
        citation="Runtemund, Cottone and Müller, on H-fractional spectral moments and the extended Kalman "
        "filter (EKF).",
        setting=_setting(full),
        headline=identification.headline(found),
        differences=_differences(found),
        exhibits=[
            identification.table_2(found),
            identification.all_methods(found),
            loads.accuracy(),
            *rebuilt,
            identification.tracking(),
            *(identification.convergence(found, load) for load in LOADS),
        ],
    )


def _setting(full: bool) -> list[str]:
    count = study.record_count(full)
    # The Cramer-Rao bound of one record, from the decay rate and the duration.
    decays = published.DASHPOT / (2 * published.MASS) * published.DURATION * count
    ratio = published.DASHPOT / (2 * np.sqrt(published.STIFFNESS * published.MASS))
    lengths = ", ".join(str(study.half_length(load, full)) for load in LOADS)
    theirs = "as in the paper" if full else "where the paper has 250, 400, 600"
    return [
        "The paper writes a load of any spectrum as a moving average of 2p + 1 white-noise increments, whose "
        "weights come from 2m + 1 fractional moments of the spectrum, and carries it in the state of an EKF. "
        "It identifies one oscillator under three loads from ten minutes of displacement and velocity at "
        "20 Hz, with noise of 0.01 m and 0.01 m/s.",
        "Its records are simulated, and so are ours. Ours are exact responses to the exact spectra, made in "
        "the frequency domain without any filter's weights. The filters are given the spectrum with its true "
        "size, and the noise. The default method is given only the mass.",
        f"This run has {count} records of each load (the paper has {published.RECORDS}), and its EKFs use "
        f"p = {lengths}, {theirs}. Chance alone moves the mean of {count} records by "
        f"{200 * ratio / np.sqrt(decays):.1f} % in k and {100 / np.sqrt(decays):.0f} % in c (one standard "
        "deviation, at the Cramér-Rao bound).",
    ]


def _differences(found: study.Study) -> list[str]:
    def dashpot_errors(name: str) -> str:
        return ", ".join(f"{found[load][name].error[1]:+.0f}" for load in LOADS)

    excess = [loads.variance_error(load, "grunwald") for load in LOADS]
    return [
        f"Table 2 has c too high by 12 to 16 %. With the paper's weights, its errors here are "
        f"{dashpot_errors(study.GRUNWALD)} %. These weights add power at high frequencies, {min(excess):.0f} "
        f"to {max(excess):.0f} % of the variance, which a true load lacks. On exponential records made with "
        f"the same weights the error is {found[EXPONENTIAL][study.OWN_RECORDS].error[1]:+.0f} %. With direct "
        "weights, which are exact up to the Nyquist frequency, the errors are "
        f"{dashpot_errors(study.DIRECT)} %.",
        "The published errors of k, 0.1 to 0.7 %, are as small as chance, and no target for other records.",
        "The paper gives neither the mass, nor the filter's starting covariance, nor the depth and water "
        "density of the wave force. We take 5 kg, which gives its 5 % damping; standard deviations as large "
        "as the starting values; and 12 m and 1025 kg/m³. The damping found depends on that covariance.",
        "Equation 16 prints the transverse von Karman spectrum, but the moments of equations 18 and 19 are "
        "those of the along-wind one, which we use. Like the paper, we read it and the Pierson-Moskowitz "
        "spectrum as two-sided per rad/s, though both are one-sided.",
        "With the wavelength held, as in the paper, the wave force has infinite variance. All variances here "
        "end at the Nyquist frequency.",
        "Equations 12a and 13a give 2π times the impulse response. Equation 47 lacks a factor √(2a), which "
        "is 1 in the example. The damping ratio before equation 46 has a stray exponent of -1. None of these "
        "changes a result.",
    ]
