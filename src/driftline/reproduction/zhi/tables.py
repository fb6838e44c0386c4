"""Tables 1 to 4, and the numbers behind the paper's figures."""

from itertools import product

import numpy as np

from driftline.methods.papers.zhi.modal_filter import ModalFilter
from driftline.reproduction.exhibits import Row, TableBuilder
from driftline.reproduction.result import ExhibitTable
from driftline.reproduction.zhi import published, towers
from driftline.reproduction.zhi.published import HEAD_ON, MODES, NOISE, QUANTITIES, RMS
from driftline.reproduction.zhi.study import Recovery, Study, WindTrial, scores

_SENSORS, _CASE = "Sensors", "Tower, axis"
_DIFFERENCE = {"RMS diff. (%)": ".1f"}
_SCORES = _DIFFERENCE | {"History error (%)": ".1f"}


def _skipped(study: Study) -> str:
    return "" if study.full else " Where the default method has a dash, only the full run makes that fit."


def headline(study: Study) -> ExhibitTable:
    """Return the part of Tables 3 and 4 that the paper also draws."""
    table = TableBuilder("zhi-headline", "Total wind load at 0°, without noise (from Tables 3 and 4)")
    for quantity, case in product(QUANTITIES, HEAD_ON):
        name = f"{case} ({'across' if case.is_across else 'along'})".replace(" ", "\xa0")
        table.row(
            quantity, name, published.difference(case, quantity), *study.scores(WindTrial(case, quantity))
        )
    table.columns(_SENSORS, _CASE, published=_DIFFERENCE, method=_SCORES, default=_SCORES)
    return table.build(
        "The RMS difference is the paper's score, (exact - estimated) / exact. The history error is the "
        "RMS of the error over that of the true load. The paper does not give it."
    )


def frequencies() -> ExhibitTable:
    """Return Tables 1 and 2 beside the frequencies of the stand-ins."""
    table = TableBuilder("zhi-frequencies", "Tables 1 and 2: frequencies of modes 1 to 6 (Hz)")
    for case in HEAD_ON:
        ours = towers.model(case.tower, case.axis).omega[:MODES] / (2 * np.pi)
        table.row(str(case), *published.FREQUENCIES[case.tower, case.axis], *ours)
    modes = {str(number): ".3f" for number in range(1, MODES + 1)}
    table.columns(_CASE, published=modes, true=modes)
    return table.build(
        "True values are those of the simulated towers. Both methods are given them, so neither has an "
        "estimate to show."
    )


def rms_loads(study: Study, tower: str) -> ExhibitTable:
    """Return Table 3 or 4."""

    def cells(run: Recovery | None) -> Row:
        return [None if run is None else run.rms, *scores(run)]

    number = 3 + "AB".index(tower)
    table = TableBuilder(
        f"zhi-table-{number}", f"Table {number}: RMS of the total load on tower {tower}, without noise"
    )
    for quantity, case in product(QUANTITIES, (case for case in RMS if case.tower == tower)):
        trial = WindTrial(case, quantity)
        theirs = RMS[case].exact, getattr(RMS[case], quantity), published.difference(case, quantity)
        ours = *cells(study.method(trial)), *cells(study.default(trial))
        table.row(quantity, f"{case.axis},\xa0{case.angle}°", *theirs, *ours)
    rms = {"RMS (kN)": ".0f"}
    printed = {"Exact (kN)": ".0f"} | rms | _DIFFERENCE
    table.columns(_SENSORS, "Axis, wind", published=printed, method=rms | _SCORES, default=rms | _SCORES)
    return table.build("Each simulated load is scaled to the published exact RMS.")


def checked_floor(study: Study) -> ExhibitTable:
    """Return the errors of the motion of floor 60, which has no sensor."""
    table = TableBuilder(
        "zhi-floor-60-errors", "History error of the motion of floor 60 (with Figures 4 and 5)"
    )
    for quantity, case in product(QUANTITIES, HEAD_ON):
        runs = study.method(WindTrial(case, quantity)), study.default(WindTrial(case, quantity))
        errors = (None if run is None else run.checked_error(one) for run in runs for one in QUANTITIES)
        table.row(quantity, str(case), *errors)
    each = {f"{quantity.capitalize()} (%)": ".1f" for quantity in QUANTITIES}
    table.columns(_SENSORS, _CASE, method=each, default=each)
    return table.build(
        "Wind at 0°, no noise. The paper shows only curves, from accelerations, and calls them very close."
    )


def modes_and_stability(study: Study) -> ExhibitTable:
    """Return the mode count by proper orthogonal decomposition, and the spectral radius of eq. 46."""
    table = TableBuilder("zhi-stability", "Mode count and stability (section 3.2)")
    for quantity, case in product(QUANTITIES, HEAD_ON):
        model, derivative = towers.model(case.tower, case.axis), 2 * QUANTITIES.index(quantity)
        radius = max(
            ModalFilter(omega, ratio, towers.DT, derivative, published.GAMMA).spectral_radius()
            for omega, ratio in zip(model.omega[:MODES], model.ratios, strict=False)
        )
        ours = study.storm(case).pod[quantity], radius, -towers.DT / np.log(radius)
        table.row(quantity, str(case), MODES, "below 1", *ours)
    table.columns(_SENSORS, _CASE, published={"Modes used": ".3g", "Spectral radius": ".3g"})
    table.columns(method={"Modes for 99 %": ".3g", "Spectral radius": ".5f", "Memory (s)": ".1f"})
    return table.build(
        "The count is the least whose proper orthogonal modes hold 99 % of the motion of all floors. "
        "The memory is the time in which an error of the filter falls to 1/e. The default method uses every "
        "mode that it is given and is not recursive, so it has neither value."
    )


def model_errors(study: Study) -> ExhibitTable:
    """Return the scores with the damping wrong, as in the paper, and with the frequencies wrong."""
    table = TableBuilder("zhi-model-errors", "Errors in the model (with Figures 8 and 9)")
    wrong = published.DAMPING_ERROR
    errors = {
        "none": (0.0, 0.0),
        f"damping\xa0{-100 * wrong:+g}\xa0%": (-wrong, 0.0),
        f"damping\xa0{100 * wrong:+g}\xa0%": (wrong, 0.0),
        f"frequencies\xa0{100 * wrong:+g}\xa0%": (0.0, wrong),
    }
    for case, (name, sizes) in product(HEAD_ON, errors.items()):
        trial = WindTrial(case, "acceleration", 0.0, *sizes)
        table.row(str(case), name, *study.scores(trial))
    table.columns(_CASE, "Error", method=_SCORES, default=_SCORES)
    return table.build(
        "Accelerations, wind at 0°, no noise. The paper finds the load insensitive to the damping, "
        "gives no numbers, and does not vary the frequencies." + _skipped(study)
    )


def noise(study: Study) -> ExhibitTable:
    """Return the scores with 5 % noise, with the paper's first gamma and with that of the L-curve."""
    table = TableBuilder("zhi-noise", "5 % noise (with Figures 10 to 14)")
    for quantity, case in product(QUANTITIES, HEAD_ON):
        trial = WindTrial(case, quantity, NOISE)
        tuned = study.method(trial, None)
        assert tuned.l_curve is not None
        gamma = tuned.l_curve.gamma[tuned.l_curve.corner]
        ours = *scores(study.method(trial)), gamma, *scores(tuned), *scores(study.default(trial))
        table.row(quantity, str(case), *ours)
    fixed = "Gamma 1e-8: RMS diff. (%)", "Gamma 1e-8: history error (%)"
    chosen = {"L-curve: gamma": ".0e", "L-curve: RMS diff. (%)": ".1f", "L-curve: history error (%)": ".1f"}
    table.columns(_SENSORS, _CASE, method=dict.fromkeys(fixed, ".1f") | chosen, default=_SCORES)
    return table.build(
        "Wind at 0°. The paper adds noise to accelerations only, and gives no numbers. Gamma has no "
        "unit for accelerations, and is in s⁴ for displacements. The default method leaves out what it "
        "cannot recover, so its RMS can be further off though its history is nearer." + _skipped(study)
    )
