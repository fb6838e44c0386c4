"""Tables 1 to 4, and the numbers behind the paper's figures."""

from itertools import product

import numpy as np

from driftline.methods.papers.zhi.modal_filter import ModalFilter
from driftline.reproduction.result import ExhibitColumn, ExhibitTable, Source
from driftline.reproduction.zhi import published, towers
from driftline.reproduction.zhi.published import HEAD_ON, MODES, NOISE, QUANTITIES, RMS
from driftline.reproduction.zhi.study import Recovery, Study, WindTrial, scores

Row = list[str | float | None]

_SENSORS, _CASE = ExhibitColumn(heading="Sensors"), ExhibitColumn(heading="Tower, axis")


def _score_columns(source: Source, prefix: str = "") -> list[ExhibitColumn]:
    headings = (f"{prefix}{name} (%)" for name in ("RMS diff.", "history error"))
    return [ExhibitColumn(heading=one[0].upper() + one[1:], source=source, style=".1f") for one in headings]


def _skipped(study: Study) -> str:
    return "" if study.full else " Where the default method has a dash, only the full run makes that fit."


def headline(study: Study) -> ExhibitTable:
    """Return the part of Tables 3 and 4 that the paper also draws."""
    rows: list[Row] = []
    for quantity, case in product(QUANTITIES, HEAD_ON):
        trial = WindTrial(case, quantity)
        wind = "across" if case.is_across else "along"
        ours = *scores(study.method(trial)), *scores(study.default(trial))
        rows.append(
            [quantity, f"{case} ({wind})".replace(" ", "\xa0"), published.difference(case, quantity), *ours]
        )
    return ExhibitTable(
        key="zhi-headline",
        title="Total wind load at 0°, without noise (from Tables 3 and 4)",
        columns=[
            _SENSORS,
            _CASE,
            _score_columns("published")[0],
            *_score_columns("method"),
            *_score_columns("default"),
        ],
        rows=rows,
        note="The RMS difference is the paper's score, (exact - estimated) / exact. The history error is the "
        "RMS of the error over that of the true load. The paper does not give it.",
    )


def frequencies() -> ExhibitTable:
    """Return Tables 1 and 2 beside the frequencies of the stand-ins."""
    rows: list[Row] = [
        [str(case), *published.FREQUENCIES[case[:2]], *towers.model(*case[:2]).omega[:MODES] / (2 * np.pi)]
        for case in HEAD_ON
    ]
    sources: tuple[Source, ...] = ("published", "true")
    return ExhibitTable(
        key="zhi-frequencies",
        title="Tables 1 and 2: frequencies of modes 1 to 6 (Hz)",
        columns=[
            _CASE,
            *(
                ExhibitColumn(heading=str(n + 1), source=one, style=".3f")
                for one in sources
                for n in range(MODES)
            ),
        ],
        rows=rows,
        note="True values are those of the simulated towers. Both methods are given them, so neither has an "
        "estimate to show.",
    )


def rms_loads(study: Study, tower: str) -> ExhibitTable:
    """Return Table 3 or 4."""

    def cells(run: Recovery | None) -> Row:
        return [None if run is None else run.rms, *scores(run)]

    def estimated(source: Source) -> ExhibitColumn:
        return ExhibitColumn(heading="RMS (kN)", source=source, style=".0f")

    rows: list[Row] = []
    for quantity, case in product(QUANTITIES, (case for case in RMS if case.tower == tower)):
        trial = WindTrial(case, quantity)
        theirs = RMS[case].exact, getattr(RMS[case], quantity), published.difference(case, quantity)
        ours = *cells(study.method(trial)), *cells(study.default(trial))
        rows.append([quantity, f"{case.axis},\xa0{case.angle}°", *theirs, *ours])
    number = 3 + "AB".index(tower)
    return ExhibitTable(
        key=f"zhi-table-{number}",
        title=f"Table {number}: RMS of the total load on tower {tower}, without noise",
        columns=[
            _SENSORS,
            ExhibitColumn(heading="Axis, wind"),
            ExhibitColumn(heading="Exact (kN)", source="published", style=".0f"),
            estimated("published"),
            _score_columns("published")[0],
            estimated("method"),
            *_score_columns("method"),
            estimated("default"),
            *_score_columns("default"),
        ],
        rows=rows,
        note="Each simulated load is scaled to the published exact RMS.",
    )


def checked_floor(study: Study) -> ExhibitTable:
    """Return the errors of the motion of floor 60, which has no sensor."""
    rows: list[Row] = []
    for quantity, case in product(QUANTITIES, HEAD_ON):
        runs = study.method(WindTrial(case, quantity)), study.default(WindTrial(case, quantity))
        errors = (None if run is None else run.checked_error(one) for run in runs for one in QUANTITIES)
        rows.append([quantity, str(case), *errors])
    sources: tuple[Source, ...] = ("method", "default")
    return ExhibitTable(
        key="zhi-floor-60-errors",
        title="History error of the motion of floor 60 (with Figures 4 and 5)",
        columns=[
            _SENSORS,
            _CASE,
            *(
                ExhibitColumn(heading=f"{quantity.capitalize()} (%)", source=source, style=".1f")
                for source, quantity in product(sources, QUANTITIES)
            ),
        ],
        rows=rows,
        note="Wind at 0°, no noise. The paper shows only curves, from accelerations, and calls them very "
        "close.",
    )


def modes_and_stability(study: Study) -> ExhibitTable:
    """Return the mode count by proper orthogonal decomposition, and the spectral radius of eq. 46."""
    rows: list[Row] = []
    for quantity, case in product(QUANTITIES, HEAD_ON):
        model, derivative = towers.model(case.tower, case.axis), 2 * QUANTITIES.index(quantity)
        radius = max(
            ModalFilter(omega, ratio, towers.DT, derivative, published.GAMMA).spectral_radius()
            for omega, ratio in zip(model.omega[:MODES], model.ratios, strict=False)
        )
        ours = study.storm(case).pod[quantity], radius, -towers.DT / np.log(radius)
        rows.append([quantity, str(case), MODES, "below 1", *ours])
    return ExhibitTable(
        key="zhi-stability",
        title="Mode count and stability (section 3.2)",
        columns=[
            _SENSORS,
            _CASE,
            ExhibitColumn(heading="Modes used", source="published"),
            ExhibitColumn(heading="Spectral radius", source="published"),
            ExhibitColumn(heading="Modes for 99 %", source="method"),
            ExhibitColumn(heading="Spectral radius", source="method", style=".5f"),
            ExhibitColumn(heading="Memory (s)", source="method", style=".1f"),
        ],
        rows=rows,
        note="The count is the least whose proper orthogonal modes hold 99 % of the motion of all floors. "
        "The memory is the time in which an error of the filter falls to 1/e. The default method uses every "
        "mode that it is given and is not recursive, so it has neither value.",
    )


def model_errors(study: Study) -> ExhibitTable:
    """Return the scores with the damping wrong, as in the paper, and with the frequencies wrong."""
    wrong = published.DAMPING_ERROR
    errors = {
        "none": (0.0, 0.0),
        f"damping\xa0{-100 * wrong:+g}\xa0%": (-wrong, 0.0),
        f"damping\xa0{100 * wrong:+g}\xa0%": (wrong, 0.0),
        f"frequencies\xa0{100 * wrong:+g}\xa0%": (0.0, wrong),
    }
    rows: list[Row] = []
    for case, (name, sizes) in product(HEAD_ON, errors.items()):
        trial = WindTrial(case, "acceleration", 0.0, *sizes)
        rows.append([str(case), name, *scores(study.method(trial)), *scores(study.default(trial))])
    return ExhibitTable(
        key="zhi-model-errors",
        title="Errors in the model (with Figures 8 and 9)",
        columns=[
            _CASE,
            ExhibitColumn(heading="Error"),
            *_score_columns("method"),
            *_score_columns("default"),
        ],
        rows=rows,
        note="Accelerations, wind at 0°, no noise. The paper finds the load insensitive to the damping, "
        "gives "
        "no numbers, and does not vary the frequencies." + _skipped(study),
    )


def noise(study: Study) -> ExhibitTable:
    """Return the scores with 5 % noise, with the paper's first gamma and with that of the L-curve."""
    rows: list[Row] = []
    for quantity, case in product(QUANTITIES, HEAD_ON):
        trial = WindTrial(case, quantity, NOISE)
        tuned = study.method(trial, None)
        assert tuned.l_curve is not None
        gamma = tuned.l_curve.gamma[tuned.l_curve.corner]
        ours = *scores(study.method(trial)), gamma, *scores(tuned), *scores(study.default(trial))
        rows.append([quantity, str(case), *ours])
    return ExhibitTable(
        key="zhi-noise",
        title="5 % noise (with Figures 10 to 14)",
        columns=[
            _SENSORS,
            _CASE,
            *_score_columns("method", "Gamma 1e-8: "),
            ExhibitColumn(heading="L-curve: gamma", source="method", style=".0e"),
            *_score_columns("method", "L-curve: "),
            *_score_columns("default"),
        ],
        rows=rows,
        note="Wind at 0°. The paper adds noise to accelerations only, and gives no numbers. Gamma has no "
        "unit "
        "for accelerations, and is in s⁴ for displacements. "
        "The default method leaves out what it cannot recover, so its RMS can be further off though its "
        "history is nearer." + _skipped(study),
    )
