"""The figures of a comparison."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from driftline.methods.damage.thresholds import ALARM, SUSPECT
from driftline.report.drawing import (
    BLUE,
    DARK,
    ORANGE,
    RED,
    NewFigure,
    canvas,
    columns,
    log_ticks,
    peak_deformation,
)
from driftline.report.text import title
from driftline.report.units import shown
from driftline.workflows.compare.result import Assessment
from driftline.workflows.results.schema import Z95

_MOST_DENSITIES = 6


def overview(assessments: list[Assessment], limits: list[float], new_figure: NewFigure = Figure) -> Figure:
    """Return a row for each assessment: loss, probability of damage, and peak drift or strain."""
    assessments = [one for one in assessments if one.parts]
    with canvas(3.2 * len(assessments), new_figure) as figure:
        rows = figure.subplots(len(assessments), 3, squeeze=False, sharey="row", gridspec_kw={"wspace": 0.06})
        for assessment, (loss, chance, drift) in zip(assessments, rows, strict=True):
            parts = assessment.parts
            numbers = np.arange(1, len(parts) + 1)
            probability = np.array([part.damage_probability for part in parts])
            colours = np.where(probability > ALARM, RED, np.where(probability > SUSPECT, ORANGE, BLUE))
            peaks, label = peak_deformation(assessment)
            losses = [part.loss for part in parts]
            plain = np.array([not getattr(part, "isolated", False) for part in parts])
            placed = plain & [part.placed for part in parts]
            for group in (one for one in assessment.groups if not parts[one.first - 1].placed):
                ends = 100 * np.array([group.loss.low, group.loss.high])
                loss.fill_between(
                    ends, group.first - 0.3, group.last + 0.3, color=ORANGE, alpha=0.4, linewidth=0
                )
            for axes, estimates, colour, drawn in (
                (loss, losses, colours, placed),
                (drift, peaks, BLUE, plain),
            ):
                value, low, high = np.where(drawn, columns(estimates, 100), np.nan)
                axes.hlines(numbers, low, high, colors=colour)
                axes.scatter(value, numbers, 16, colour, zorder=3)
                axes.locator_params(axis="x", nbins=5)
            loss.axvline(0, color=DARK, linewidth=0.8)
            left, right = loss.get_xlim()
            lost = "stiffness" if assessment.storeys else "shear modulus"
            loss.set(xlabel=f"Loss of {lost} (%)", xlim=(max(min(left, -5), -100), max(right, 5)))
            loss.set_ylabel("Storey" if assessment.storeys else "Layer")
            loss.set_ylim(np.array([0.4, len(parts) + 0.6])[:: 1 if assessment.storeys else -1])
            loss.yaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
            loss.set_title(title(assessment) if len(assessments) > 1 else "")
            chance.barh(numbers, 100 * probability, 0.6, color=colours)
            chance.set(xlabel="Probability of damage (%)", xlim=(0, 100))
            for limit in limits if assessment.storeys else ():
                drift.axvline(100 * limit, color=RED, linestyle="--", linewidth=1)
            drift.set(xlabel=label, xlim=(0, 1.05 * drift.get_xlim()[1]))
    return figure


def events(assessment: Assessment) -> Figure:
    """Return the first frequency of each result against its strength of shaking."""
    value, low, high = columns(assessment.frequencies)
    scale, unit = shown("m/s²")
    strengths = scale * np.array(assessment.strengths)
    with canvas(2.8) as figure:
        axes = figure.subplots()
        for rows, colour, label in ((slice(-1), BLUE, "baselines"), (slice(-1, None), ORANGE, "current")):
            reach = [(value - low)[rows], (high - value)[rows]]
            axes.errorbar(strengths[rows], value[rows], reach, fmt="o", color=colour, label=label)
        axes.set(xscale="log", xlim=(strengths.min() / 4, strengths.max() * 4), ylabel="First frequency (Hz)")
        axes.set(xlabel=f"Peak acceleration of the top ({unit})", ylim=(0.97 * low.min(), 1.03 * high.max()))
        log_ticks(axes.xaxis, strengths.min(), strengths.max(), (1, 2, 5))
        figure.legend(loc="outside upper right", ncols=2)
    return figure


def densities(assessment: Assessment) -> Figure:
    """Return the densities of the baseline and current values, for the parts most probably damaged."""
    parts = assessment.parts
    likeliest = sorted(range(len(parts)), key=lambda index: -parts[index].damage_probability)
    chosen = sorted(likeliest[:_MOST_DENSITIES])
    now = [one.stiffness for one in assessment.storeys] or [one.vs for one in assessment.layers]
    noun, quantity = ("Storey", "Stiffness") if assessment.storeys else ("Layer", "Vs")
    across = min(len(chosen), 3)
    down = -(-len(chosen) // across)
    with canvas(2.1 * down + 0.4) as figure:
        for place, index in enumerate(chosen, start=1):
            axes = figure.add_subplot(down, across, place)
            for estimate, colour, line in ((parts[index].baseline, BLUE, "-"), (now[index], ORANGE, "--")):
                value, low, high = columns([estimate], 100 / parts[index].baseline.value)[:, 0]
                score = np.linspace(-3.5, 3.5, 71)
                deviation = max((high - low) / (2 * Z95), 1e-3)
                density = np.exp(-(score**2) / 2) / (deviation * np.sqrt(2 * np.pi))
                axes.plot(value + deviation * score, density, line, color=colour)
            axes.set(
                title=f"{noun} {index + 1}", xlabel=f"{quantity} (% of baseline)", ylabel="Probability per %"
            )
        figure.legend(axes.lines, ["baseline", "current"], loc="outside upper right", ncols=2)
    return figure
