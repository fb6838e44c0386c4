"""The change of one structure in one direction, and the default method of finding it."""

from dataclasses import dataclass, field, replace

import numpy as np

from driftline._arrays import Array
from driftline.methods.damage import thresholds
from driftline.methods.damage.expectation import Identification, expect
from driftline.methods.damage.location import locate
from driftline.methods.outcome import realism
from driftline.models.structure import in_series
from driftline.notices import Notice, Notices
from driftline.workflows.compare.result import Damage, GroupChange
from driftline.workflows.results.schema import Z95, Analysis, Estimate, Result


@dataclass(frozen=True)
class BaselineChange:
    """What a method of comparison found: for each part its baseline value and its damage, and overall.

    `current` replaces the current result's values, if the method gives them other intervals. `frequency` is
    the rise of the first frequency, as a share.
    """

    baseline: list[Estimate]
    parts: list[Damage]
    groups: list[GroupChange]
    probability: float
    current: list[Estimate] | None = None
    frequency: Estimate | None = None
    notices: list[Notice] = field(default_factory=list)
    details: dict[str, str] = field(default_factory=dict)


def noun_of(analysis: Analysis) -> str:
    """Return "storey" or "layer"."""
    return "layer" if analysis.layers else "storey"


def exponent_of(analysis: Analysis) -> int:
    """Return the power of a part's value, a stiffness or a Vs, to which its stiffness is proportional."""
    return 2 if analysis.layers else 1


def thickness_of(analysis: Analysis) -> Array:
    """Return what divides by a part's value to give its share in a series: a layer's thickness, or 1."""
    return np.array([layer.bottom - layer.top for layer in analysis.layers] or [1.0] * len(analysis.storeys))


def spans_of(analyses: list[Analysis]) -> list[tuple[int, int]]:
    """Return the first and the last part, from 1, of each group between sensors in any of the analyses."""
    return sorted({(group.first, group.last) for analysis in analyses for group in analysis.groups})


def loss_of(change: float, variance: float) -> Estimate:
    """Return the loss of stiffness, given the change in its log and the variance of that."""
    kept = Estimate.from_log(change, np.sqrt(variance))
    return Estimate(value=1 - kept.value, low=1 - kept.high, high=1 - kept.low)


def strength(analysis: Analysis) -> float:
    """Return the strength of shaking: the peak acceleration of the top level, m/s2."""
    return analysis.peak_acceleration[int(np.argmax(analysis.heights))].value


def default_change(pairs: list[tuple[Result, Analysis]], covariates: dict[str, Array]) -> BaselineChange:
    """Compare with what the baselines predict. Both arguments list the baselines, then the current result."""
    *baselines, current = analyses = [analysis for _, analysis in pairs]
    strengths = np.array([strength(analysis) for analysis in analyses])
    # A covariate that the baselines share teaches nothing, and has no natural scale.
    scales = {name: values[:-1].std() for name, values in covariates.items() if np.ptp(values[:-1]) > 0}
    conditions = np.column_stack(
        [np.log(strengths), *(covariates[name] / scale for name, scale in scales.items())]
    )
    states = [_state(analysis, row) for analysis, row in zip(analyses, conditions, strict=True)]
    by_frequency, frequency = _by_frequency(analyses, states)
    notices = _notices(strengths, covariates, any(state.realism > 0 for state in states))
    if not all(analysis.values for analysis in analyses):
        return BaselineChange([], [], [], by_frequency, frequency=frequency, notices=notices)
    expected = expect(states[:-1], states[-1])
    before, after, covariance = expected.log_stiffness, states[-1].log_stiffness, expected.covariance
    # An isolator's stiffness follows its travel, and so does the first frequency. Neither shows damage.
    plain = np.array([not storey.isolated for storey in current.storeys] or [True] * len(after))
    runs = [list(range(first - 1, last)) for first, last in spans_of(analyses)]
    location = locate((before - after) * plain, covariance + np.diag(100.0 * ~plain), runs)
    location = location.beside(by_frequency) if plain.all() else location

    exponent, thickness = exponent_of(current), thickness_of(current)
    groups = []
    for run, probability in zip(runs, location.runs, strict=True):
        (old, old_shares), (new, new_shares) = (
            in_series(values[run] / exponent, thickness[run]) for values in (before, after)
        )
        weight = (old_shares + new_shares) / 2
        loss = loss_of(exponent * float(new - old), weight @ covariance[np.ix_(run, run)] @ weight)
        groups.append(
            GroupChange(first=run[0] + 1, last=run[-1] + 1, loss=loss, damage_probability=probability)
        )
    variances = covariance.diagonal()
    details = {"Scatter of a sound structure's stiffness between events": f"{100 * expected.scatter:.1f} %"}
    if len(baselines) > 1:
        details["Change of stiffness when shaking doubles"] = (
            f"{100 * np.log(2) * expected.slopes[0]:+z.1f} %"
        )
        for (name, scale), slope in zip(scales.items(), expected.slopes[1:], strict=True):
            # What is under a hundredth of a per cent across the baselines is shown as none.
            learned = 100 * slope / scale if abs(slope) > 1e-4 else 0
            details[f"Change of stiffness for each unit of {name}"] = f"{learned:+.2g} %"
    return BaselineChange(
        baseline=[
            Estimate.from_log(value / exponent, np.sqrt(variance) / exponent)
            for value, variance in zip(before, variances, strict=True)
        ],
        parts=[
            Damage(loss=loss_of(change, variance), damage_probability=probability)
            for change, variance, probability in zip(
                after - before, variances, location.parts * plain, strict=True
            )
        ],
        groups=groups,
        probability=location.anywhere,
        frequency=frequency,
        notices=notices,
        details=details,
    )


def _by_frequency(analyses: list[Analysis], states: list[Identification]) -> tuple[float, Estimate]:
    """Return the probability of a loss from the first frequency alone, and by what share that rose.

    With few sensors on a real structure, it is known far better than any stiffness.
    """
    whole = []
    for analysis, state in zip(analyses, states, strict=True):
        frequency = analysis.modes[0].frequency
        variance = np.full((1, 1), (np.log(frequency.high / frequency.low) / Z95) ** 2)
        whole.append(
            replace(state, log_stiffness=2 * np.log([frequency.value]), own=variance, shared=0 * variance)
        )
    expected = expect(whole[:-1], whole[-1])
    fall = expected.log_stiffness - whole[-1].log_stiffness
    ratio = Estimate.from_log(-fall.item() / 2, np.sqrt(expected.covariance.item()) / 2)
    return locate(fall, expected.covariance, []).anywhere, Estimate.of(np.array(ratio.numbers) - 1)


def _state(analysis: Analysis, conditions: Array) -> Identification:
    exponent = exponent_of(analysis)
    total = exponent**2 * np.array(analysis.covariance)
    shared = exponent**2 * np.array(analysis.shared_covariance or np.zeros_like(total))
    values = exponent * np.log([estimate.value for estimate in analysis.values])
    return Identification(values, total - shared, shared, conditions, realism(analysis.unexplained))


def _notices(strengths: Array, covariates: dict[str, Array], real: bool) -> list[Notice]:
    notices, count = Notices(), len(strengths) - 1
    if count == 1:
        assumed = "A typical amount is allowed for" if real else "None is allowed for"
        notices.add(
            "few-baselines",
            "With a single baseline, how the sound structure varies from event to event, with the strength "
            f"of shaking and with temperature could not be learned. {assumed}. Add baselines to learn it.",
        )
    elif count < thresholds.FEW_BASELINES:
        notices.add(
            "few-baselines",
            f"{count} baselines show only roughly how the sound structure varies between events.",
        )
    stronger, weaker = strengths[-1] / strengths[:-1].max(), strengths[:-1].min() / strengths[-1]
    if max(stronger, weaker) > thresholds.MUCH_STRONGER:
        word, effect = ("stronger", "look like damage") if stronger > weaker else ("weaker", "hide damage")
        notices.add(
            "unlike-baselines",
            f"The current shaking differs much in strength: it is {max(stronger, weaker):.1f} times {word} "
            f"than {'the' if count == 1 else 'any'} baseline. Sound structures are softer in stronger "
            f"shaking, which can {effect}.",
        )
    for name, values in covariates.items():
        reach = thresholds.COVARIATE_REACH * np.ptp(values[:-1])
        if reach == 0:
            notices.add(
                "few-baselines", f"The baselines do not differ in {name}, so its effect could not be learned."
            )
        elif not values[:-1].min() - reach <= values[-1] <= values[:-1].max() + reach:
            notices.add(
                "unlike-baselines",
                f"The current {name} lies well outside the baselines', so its effect is extrapolated.",
            )
    return notices
