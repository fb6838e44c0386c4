"""The paper's tables and figures of stiffness and damage, and the variation that gives its probabilities."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import optimize, stats

from driftline._arrays import Array
from driftline.methods.published import UncertainStiffness, damage_extent, damage_probability
from driftline.reproduction.pkf_ui.paper import DENSITY_VARIATION, STOREYS, Printed
from driftline.reproduction.pkf_ui.runs import BuildingState, stiffness_of
from driftline.reproduction.result import Curve, ExhibitColumn, ExhibitTable, Figure, Panel, Source
from driftline.workflows.results.schema import Z95

_OTHER_VARIATION = 0.03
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
        storeys = self.damaged.compared_with(self.intact).storeys
        return 100 * np.array([(storey.loss.value, storey.damage_probability) for storey in storeys]).T

    @cached_property
    def readings(self) -> dict[str, Pair]:
        """The two states by the paper's method: as the paper states it, and then in another way."""
        if self.printed:
            return {
                f"density ±{100 * one:g}\N{NO-BREAK SPACE}%": self.varied(one)
                for one in (DENSITY_VARIATION, _OTHER_VARIATION)
            }
        intact, damaged = self.intact.spread, self.damaged.spread
        bare = replace(intact, error=0 * intact.error), replace(damaged, error=0 * damaged.error)
        return {"damping alone": bare, "with estimation error": (intact, damaged)}

    @property
    def probabilities(self) -> dict[str, Array]:
        """The probability of damage existence, %, in each of the `readings`."""
        return {name: 100 * damage_probability(*pair) for name, pair in self.readings.items()}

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


def _table(
    key: str, title: str, columns: Sequence[tuple[ExhibitColumn, Sequence[float] | Array]], note: str
) -> ExhibitTable:
    return ExhibitTable(
        key=f"pkf-ui-{key}",
        title=title,
        columns=[ExhibitColumn(heading="Storey", style=".0f"), *(column for column, _ in columns)],
        rows=np.column_stack([STOREYS, *(values for _, values in columns)]).tolist(),
        note=note,
    )


def stiffness_table(
    key: str, title: str, state: BuildingState, printed: Sequence[float] | None = None, note: str = ""
) -> ExhibitTable:
    """Return the stiffnesses that were found, and their errors."""
    found: dict[Source, Array] = {"published": np.array(printed)} if printed else {}
    found |= {"method": state.spread.mean, "default": stiffness_of(state.default)}
    columns = [(ExhibitColumn(heading="Stiffness (N/m)", source="true", style=",.0f"), state.event.stiffness)]
    for source, values in found.items():
        columns.append((ExhibitColumn(heading="Found (N/m)", source=source, style=",.0f"), values))
        columns.append(
            (ExhibitColumn(heading="Error (%)", source=source, style=".3f"), state.event.errors(values))
        )
    return _table(key, title, columns, note)


def damage_table(key: str, title: str, pattern: Pattern, note: str = "") -> ExhibitTable:
    """Return the damage extents (DE) and the probabilities of damage existence (PDE)."""
    entries: list[tuple[str, Source, Sequence[float] | Array]] = [("Loss (%)", "true", pattern.loss)]
    if printed := pattern.printed:
        entries += [("DE (%)", "published", printed.extent), ("PDE (%)", "published", printed.probability)]
    entries.append(("DE (%)", "method", pattern.extent))
    entries += [(f"PDE (%), {name}", "method", values) for name, values in pattern.probabilities.items()]
    entries += [
        ("Loss (%)", "default", pattern.default[0]),
        ("Probability (%)", "default", pattern.default[1]),
    ]
    columns = [
        (ExhibitColumn(heading=text, source=source, style=".2f"), values) for text, source, values in entries
    ]
    return _table(key, title, columns, note)


def probability_figure(key: str, title: str, patterns: Sequence[Pattern]) -> Figure:
    """Return the probability of damage of each storey."""
    panels = []
    for pattern in patterns:
        stated, other = pattern.probabilities.items()
        bars: list[tuple[str, Source | None, Sequence[float] | Array]] = [
            (f"paper's method, {stated[0]}", "method", stated[1]),
            (f"paper's method, {other[0]}", None, other[1]),
            ("default method", "default", pattern.default[1]),
        ]
        if pattern.printed:
            bars.insert(0, ("published", "published", pattern.printed.probability))
        curves = [
            Curve(label=label, x=STOREYS - 1, y=values, source=source, style="bars")
            for label, source, values in bars
        ]
        panels.append(
            Panel(
                title=pattern.name,
                x_label="Storey",
                y_label="Probability of damage (%)",
                curves=curves,
                y_range=(0, 103),
                ticks=list(map(str, STOREYS)),
            )
        )
    return Figure(key=f"pkf-ui-{key}", title=title, panels=panels)


def density_figure(key: str, title: str, pattern: Pattern, storeys: Sequence[int], note: str = "") -> Figure:
    """Return the densities of some storeys' stiffness: a row for each storey, and the default method last."""
    panels = []
    for storey in storeys:
        shown = {name: _densities(pair, storey - 1) for name, pair in pattern.readings.items()}
        shown["default method"] = _default_densities(pattern, storey - 1)
        panels += [
            Panel(
                title=f"Storey {storey}: {name}",
                x_label="Stiffness (kN/m)",
                y_label="Probability per kN/m",
                curves=curves,
            )
            for name, curves in shown.items()
        ]
    return Figure(key=f"pkf-ui-{key}", title=title, panels=panels, across=3, note=note)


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
    return [*curves, Curve(label="95 % bound of the intact", x=[bound] * 2, y=[0, max(tops)])]


def _default_densities(pattern: Pattern, index: int) -> list[Curve]:
    curves, scores = [], np.linspace(-4, 4, 49)
    for label, state in (("intact", pattern.intact), ("damaged", pattern.damaged)):
        found = state.default.storeys[index].stiffness
        deviation = np.log(found.high / found.low) / (2 * Z95)
        stiffness = found.value / 1e3 * np.exp(deviation * scores)
        curves.append(_density(label, stiffness, stats.norm.pdf(scores) / (deviation * stiffness)))
    return curves


def _density(label: str, stiffness: Array, density: Array) -> Curve:
    return Curve(label=label, x=stiffness, y=density, style="line" if label == "intact" else "dashed")


def implied_variations(patterns: Mapping[str, Pattern]) -> ExhibitTable:
    """Return, for each damaged storey of example 1, the variation that its printed probability implies."""
    rows: list[list[str | float | None]] = []
    for letter, pattern in patterns.items():
        assert pattern.printed is not None
        for index in np.flatnonzero(pattern.loss).tolist():
            ours = [values[index] for values in pattern.probabilities.values()]
            printed = pattern.printed.probability[index]
            implied, default = pattern.implied_variation(index), pattern.default[1, index]
            rows.append([letter, index + 1, pattern.loss[index], printed, *ours, implied, default])
    columns = [
        ExhibitColumn(heading="Pattern"),
        ExhibitColumn(heading="Storey", style=".0f"),
        ExhibitColumn(heading="Loss (%)", source="true", style=".0f"),
        ExhibitColumn(heading="PDE (%)", source="published", style=".2f"),
        *(
            ExhibitColumn(heading=f"PDE (%), {name}", source="method", style=".2f")
            for name in patterns["A"].readings
        ),
        ExhibitColumn(heading="Variation that gives the published PDE (%)", source="method", style=".2f"),
        ExhibitColumn(heading="Probability (%)", source="default", style=".2f"),
    ]
    return ExhibitTable(
        key="pkf-ui-implied-variation",
        title="The variation of the density behind the probabilities of Tables 1 and 2",
        columns=columns,
        rows=rows,
        note="The stiffness found is proportional to the density assumed. So a loss d under a variation c "
        "has the probability Φ((d - 1.645 c) / ((1 - d) c)), whatever the building and the record.",
    )


def variation_figure(pattern: Pattern) -> Figure:
    """Return the probabilities of a pattern's damaged storeys against the variation of the density."""
    assert pattern.printed is not None
    variations, damaged = np.linspace(0.01, 0.1, 91), np.flatnonzero(pattern.loss)
    ours = 100 * np.array([damage_probability(*pattern.varied(one)) for one in variations])
    curves = [
        Curve(label=f"loss of {pattern.loss[index]:.0f} %", x=100 * variations, y=ours[:, index])
        for index in (*damaged, np.argmin(pattern.loss))
    ]
    stated, printed = np.full(len(damaged), 100 * DENSITY_VARIATION), np.array(pattern.printed.probability)
    curves.append(
        Curve(
            label="published, at the stated variation",
            x=stated,
            y=printed[damaged],
            source="published",
            style="points",
        )
    )
    panel = Panel(
        title=f"{pattern.name}, by the paper's method",
        x_label="Coefficient of variation of the density (%)",
        y_label="Probability of damage (%)",
        curves=curves,
        y_range=(0, 103),
    )
    return Figure(
        key="pkf-ui-variation",
        title="The probability of damage against the variation of the density",
        panels=[panel],
        note="The method lets the intact and the damaged building have different densities, so doubt about "
        "the density hides a loss. One building has one density, which cancels in the default comparison.",
    )
