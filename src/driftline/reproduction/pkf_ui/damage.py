"""The paper's tables and figures of stiffness and damage, and the variation that gives its probabilities."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import optimize, stats

from driftline._arrays import Array
from driftline.methods.published import UncertainStiffness, damage_extent, damage_probability
from driftline.reproduction.exhibits import FigureBuilder, Headings, TableBuilder, curve
from driftline.reproduction.jobs import log_deviation
from driftline.reproduction.pkf_ui.paper import DENSITY_VARIATION, STOREYS, Printed
from driftline.reproduction.pkf_ui.runs import BuildingState, stiffness_of
from driftline.reproduction.result import Curve, ExhibitTable, Figure
from driftline.workflows.compare.assess import compare

_OTHER_VARIATION = 0.03
_STOREY = {"Storey": ".0f"}
_PROBABILITY = "Probability of damage (%)"
Pair = tuple[UncertainStiffness, UncertainStiffness]


@dataclass(frozen=True, eq=False)
class Pattern:
    """A damaged building beside the intact one. `printed` is None for example 2, whose table is lost."""

    name: str
    intact: BuildingState
    damaged: BuildingState
    printed: Printed | None = None

    @property
    def loss(self) -> Array:
        """The true loss of each storey, %."""
        return 100 * (1 - self.damaged.event.stiffness / self.intact.event.stiffness)

    @property
    def extent(self) -> Array:
        """The damage extent by the paper's method, %."""
        return 100 * damage_extent(self.intact.spread, self.damaged.spread)

    @cached_property
    def default(self) -> Array:
        """The loss and the probability of damage by the default method, %, shape (2, storey)."""
        storeys = compare([("intact", self.intact.default)], self.damaged.default, (), {}, None).storeys
        return 100 * np.array([(storey.loss.value, storey.damage_probability) for storey in storeys]).T

    @cached_property
    def interpretations(self) -> dict[str, Pair]:
        """The two states by the paper's method: as the paper states it, and then in another way."""
        if self.printed:
            shares = DENSITY_VARIATION, _OTHER_VARIATION
            return {f"density ±{100 * one:g}\xa0%": self.varied(one) for one in shares}
        intact, damaged = self.intact.spread, self.damaged.spread
        bare = replace(intact, error=0 * intact.error), replace(damaged, error=0 * damaged.error)
        return {"damping alone": bare, "with estimation error": (intact, damaged)}

    @property
    def probabilities(self) -> dict[str, Array]:
        """The probability of damage existence, %, in each of the `interpretations`."""
        return {name: 100 * damage_probability(*pair) for name, pair in self.interpretations.items()}

    def varied(self, variation: float) -> Pair:
        """Return the two states of example 1 under another coefficient of variation of the density."""
        given = np.array([variation])
        return replace(self.intact.spread, variation=given), replace(self.damaged.spread, variation=given)

    def implied_variation(self, index: int) -> float:
        """Return the variation of the density, %, at which a storey has the printed probability."""
        assert self.printed is not None
        target = self.printed.probability[index] / 100
        return 100 * optimize.brentq(
            lambda one: damage_probability(*self.varied(one))[index] - target, 0, 0.5
        )


def stiffness_table(
    key: str, title: str, state: BuildingState, printed: Sequence[float] | None = None, note: str = ""
) -> ExhibitTable:
    """Return the stiffnesses that were found, and their errors."""
    table = TableBuilder(f"pkf-ui-{key}", title)
    each = {"Found (N/m)": ",.0f", "Error (%)": ".3f"}
    table.columns(_STOREY, true={"Stiffness (N/m)": ",.0f"})
    table.columns(published=each if printed else {}, method=each, default=each)
    found = [*([np.array(printed)] if printed else []), state.spread.mean, stiffness_of(state.default)]
    values = (column for one in found for column in (one, state.event.errors(one)))
    table.fill(STOREYS, state.event.stiffness, *values)
    return table.build(note)


def damage_table(key: str, title: str, pattern: Pattern, note: str = "") -> ExhibitTable:
    """Return the damage extents (DE) and the probabilities of damage existence (PDE)."""
    printed = (pattern.printed.extent, pattern.printed.probability) if pattern.printed else ()
    table = TableBuilder(f"pkf-ui-{key}", title)
    table.columns(_STOREY, true={"Loss (%)": ".2f"})
    table.columns(published={"DE (%)": ".2f", "PDE (%)": ".2f"} if printed else {})
    table.columns(method={"DE (%)": ".2f"} | _probability_headings(pattern))
    table.columns(default={"Loss (%)": ".2f", "Probability (%)": ".2f"})
    method = pattern.extent, *pattern.probabilities.values()
    table.fill(STOREYS, pattern.loss, *printed, *method, *pattern.default)
    return table.build(note)


def _probability_headings(pattern: Pattern) -> Headings:
    return {f"PDE (%), {name}": ".2f" for name in pattern.interpretations}


def probability_figure(key: str, title: str, patterns: Sequence[Pattern]) -> Figure:
    """Return the probability of damage of each storey."""
    figure = FigureBuilder(f"pkf-ui-{key}", title)
    x, ticks = STOREYS - 1, list(map(str, STOREYS))
    for pattern in patterns:
        stated, other = pattern.probabilities.items()
        bars = [
            curve(f"paper's method, {stated[0]}", x, stated[1], "method", "bars"),
            curve(f"paper's method, {other[0]}", x, other[1], None, "bars"),
            curve("default method", x, pattern.default[1], "default", "bars"),
        ]
        if pattern.printed:
            bars.insert(0, curve("published", x, pattern.printed.probability, "published", "bars"))
        figure.panel(pattern.name, "Storey", _PROBABILITY, bars, y_range=(0, 103), ticks=ticks)
    return figure.build()


def density_figure(key: str, title: str, pattern: Pattern, storeys: Sequence[int], note: str = "") -> Figure:
    """Return the densities of some storeys' stiffness: a row for each storey, and the default method last."""
    figure = FigureBuilder(f"pkf-ui-{key}", title, across=3)
    for storey in storeys:
        shown = {name: _densities(pair, storey - 1) for name, pair in pattern.interpretations.items()}
        shown["default method"] = _default_densities(pattern, storey - 1)
        for name, curves in shown.items():
            figure.panel(f"Storey {storey}: {name}", "Stiffness (kN/m)", "Probability per kN/m", curves)
    return figure.build(note)


def _densities(pair: Pair, index: int) -> list[Curve]:
    curves, tops = [], []
    for label, state in zip(("intact", "damaged"), pair, strict=True):
        edges = state.mean + np.outer(np.linspace(-4, 4, 49), state.deviation)
        below = np.array([state.probability_below(edge)[index] for edge in edges])
        stiffness = edges[:, index] / 1e3
        density = np.diff(below) / np.diff(stiffness)
        curves.append(_density(label, (stiffness[1:] + stiffness[:-1]) / 2, density))
        tops.append(density.max())
    bound = pair[0].quantile(0.05)[index] / 1e3
    return [*curves, curve("95 % bound of the intact", [bound] * 2, [0, max(tops)])]


def _default_densities(pattern: Pattern, index: int) -> list[Curve]:
    curves, scores = [], np.linspace(-4, 4, 49)
    for label, state in (("intact", pattern.intact), ("damaged", pattern.damaged)):
        found = state.default.storeys[index].stiffness
        deviation = log_deviation(found)
        stiffness = found.value / 1e3 * np.exp(deviation * scores)
        curves.append(_density(label, stiffness, stats.norm.pdf(scores) / (deviation * stiffness)))
    return curves


def _density(label: str, stiffness: Array, density: Array) -> Curve:
    return curve(label, stiffness, density, style="line" if label == "intact" else "dashed")


def implied_variations(patterns: Mapping[str, Pattern]) -> ExhibitTable:
    """Return, for each damaged storey of example 1, the variation that its printed probability implies."""
    table = TableBuilder(
        "pkf-ui-implied-variation", "The variation of the density behind the probabilities of Tables 1 and 2"
    )
    for letter, pattern in patterns.items():
        assert pattern.printed is not None
        for index in np.flatnonzero(pattern.loss).tolist():
            ours = [values[index] for values in pattern.probabilities.values()]
            printed = pattern.printed.probability[index]
            implied, default = pattern.implied_variation(index), pattern.default[1, index]
            table.row(letter, index + 1, pattern.loss[index], printed, *ours, implied, default)
    table.columns("Pattern", _STOREY, true={"Loss (%)": ".0f"})
    table.columns(published={"PDE (%)": ".2f"})
    table.columns(
        method=_probability_headings(patterns["A"]) | {"Variation that gives the published PDE (%)": ".2f"}
    )
    table.columns(default={"Probability (%)": ".2f"})
    return table.build(
        "The stiffness found is proportional to the density assumed. So a loss d under a variation c "
        "has the probability Φ((d - 1.645 c) / ((1 - d) c)), whatever the building and the record."
    )


def variation_figure(pattern: Pattern) -> Figure:
    """Return the probabilities of a pattern's damaged storeys against the variation of the density."""
    figure = FigureBuilder(
        "pkf-ui-variation", "The probability of damage against the variation of the density"
    )
    assert pattern.printed is not None
    variations, damaged = np.linspace(0.01, 0.1, 91), np.flatnonzero(pattern.loss)
    ours = 100 * np.array([damage_probability(*pattern.varied(one)) for one in variations])
    curves = [
        curve(f"loss of {pattern.loss[index]:.0f} %", 100 * variations, ours[:, index])
        for index in (*damaged, np.argmin(pattern.loss))
    ]
    stated, printed = np.full(len(damaged), 100 * DENSITY_VARIATION), np.array(pattern.printed.probability)
    curves.append(
        curve("published, at the stated variation", stated, printed[damaged], "published", "points")
    )
    title, label = f"{pattern.name}, by the paper's method", "Coefficient of variation of the density (%)"
    figure.panel(title, label, _PROBABILITY, curves, y_range=(0, 103))
    return figure.build(
        "The method lets the intact and the damaged building have different densities, so doubt about "
        "the density hides a loss. One building has one density, which cancels in the default comparison."
    )
