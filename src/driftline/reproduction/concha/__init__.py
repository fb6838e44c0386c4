"""The shake-table frame of Concha and Alvarez-Icaza (2018)."""

from driftline.methods.outcome import Progress
from driftline.reproduction.concha import figures, tables
from driftline.reproduction.concha.paper import STEP
from driftline.reproduction.concha.study import NOISE, THINNING, run
from driftline.reproduction.result import Paper

_DIFFERENCES = [
    "The published errors are measured from a real frame's nominal values, so they include whatever that "
    "frame differs from its model by. Our frame is the model. The published figures can be matched in "
    "pattern, but not digit for digit, and no method would do as well on the real frame as on this one.",
    "With floors missing, the error is mostly the spline's bias, which depends on how strongly the motion "
    "excites the higher modes. Floors 2 and 4 give the paper a good frequency index, yet its own Table 6 has "
    "their stiffnesses up to 72 % off. That index is not a property of the layout, and need not recur.",
    "Ex has no stated unit, and grows with the amplitude and length of the record, which are not stated "
    "either.",
    "The paper calls its spline error a mean over the floors, but it grows like a sum: floors 2 and 4 alone "
    "have 0.27 and 0.16, and together 0.48. We give the sum.",
    "Table 6 prints the nominal θ8 as 1.3409 for 1340.9, and the error of k3 with five sensors as 0.87 % for "
    "0.54 %. Section 7.6 swaps the bounds of 10 % and 73 % between five sensors and two, and its 8 % for the "
    "masses from four sensors is 9.77 % in the table.",
    "Equations 14 and 45 lack a minus sign; with 45 as printed the observer is unstable. The residual of "
    "equation 35 must take the previous estimate. Section 7 rounds a1 from 0.00047 to 0.0005 s.",
]


def examples(full: bool, progress: Progress) -> Paper:
    """Run every layout and window on one short simulated test, or if `full` on five longer ones."""
    count, duration, lengths = (5, 40.0, range(12, 121, 4)) if full else (1, 20.0, range(16, 121, 8))
    runs = [run(duration, lengths, seed, progress) for seed in range(count)]
    progress("Drawing up the tables and figures")
    first, by_layout = runs[0], tables.identification(runs)
    tests = (
        f"Tables 2 to 5 give medians over {count} such tests, and the rest is from the first"
        if full
        else "There is one such test, as in the paper"
    )
    return Paper(
        name="Concha",
        citation="Concha and Alvarez-Icaza (2018), Parameter and State Estimation of Shear Buildings Using "
        "Spline Interpolation and Linear Integral Filters.",
        setting=[
            "The paper shakes a five-storey model frame with the 1985 Mexico City record, and leaves out "
            "sensors in every possible way. Its measurements are not public, and the record is not shipped. "
            f"Here its nominal frame is simulated under {duration:g} s of artificial motion that peaks near "
            f"0.5 Hz, as that record does. Every level is sampled at {1 / STEP:g} Hz, with noise of "
            f"{100 * NOISE:g} % of its RMS. {tests}.",
            f"The paper's method is tried with windows from {STEP * lengths[0]:g} to {STEP * lengths[-1]:g} "
            f"s, {STEP * lengths.step:g} s apart. It is given the first floor's mass and the Rayleigh "
            "damping. The default method gets the same records, filtered and thinned to "
            f"{1 / (THINNING * STEP):g} Hz to save time. It is given all five masses, which is more to go "
            "on, but no damping and no guess.",
        ],
        headline=tables.headline(runs),
        differences=_DIFFERENCES,
        exhibits=[
            figures.excitation(first),
            by_layout,
            figures.layouts(by_layout),
            tables.motion(runs),
            tables.parameters(first, ("12345", "1245")),
            tables.parameters(first, ("135", "24")),
            figures.windows(first, "four", "Figures 4 and 5: the window, with five or four sensors", (5, 4)),
            figures.windows(first, "three", "Figures 6 and 7: the window, with three sensors", (3,)),
            figures.windows(first, "two", "Figures 10 and 11: the window, with two sensors", (2,)),
            figures.reconstruction(first),
            figures.convergence(first),
            figures.observer(first),
            figures.gain(first),
        ],
    )
