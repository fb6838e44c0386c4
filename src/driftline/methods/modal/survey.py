"""From one set of records to its modes, with no model of the structure."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import fft, linalg

from driftline._arrays import Array
from driftline.errors import AnalysisError
from driftline.methods.modal import thresholds as limit
from driftline.methods.modal.excitation import Excitation, excitation_in, is_event
from driftline.methods.modal.identifier import Resonances, find_resonances
from driftline.methods.modal.lines import Lines, long_gaps
from driftline.methods.modal.peaks import IdentifiedMode
from driftline.methods.modal.separation import mode_probabilities
from driftline.notices import Notice, Notices
from driftline.records.observations import Observations
from driftline.signals.gaps import bridge

_MOST_BASE_CHANNELS = 3  # those that differ most
_SPECTRUM_POINTS = 700


@dataclass(frozen=True, eq=False)
class Columns:
    """The places among some observations of the `response`, and of the `base` channels that drive it."""

    response: list[int]
    base: list[int]
    notices: tuple[Notice, ...]

    @classmethod
    def of(cls, observations: Observations, driven: bool) -> Self:
        """Choose them. Modes need all channels at once, so one whose gaps would cost too much is left out."""
        stations, notices = observations.stations, Notices()
        fitted = [i for i, one in enumerate(stations) if one.used and one.role == "fit"]
        response = [i for i in fitted if stations[i].position > 0]
        base = [i for i in fitted if driven and stations[i].position == 0]
        if len(base) > _MOST_BASE_CHANNELS:
            pivots = linalg.qr(bridge(observations.values[:, base]), mode="r", pivoting=True)[1]
            base = [base[i] for i in pivots[:_MOST_BASE_CHANNELS]]
        if not response:
            raise AnalysisError("No sensor above the base is in the fit. Add one on an upper floor.")
        gaps = long_gaps(observations.values, observations.dt)
        while len(response + base) > 1 and gaps[:, response + base].any(axis=1).mean() > limit.MOST_LOST:
            worst = max(base + response * (len(response) > 1), key=lambda column: gaps[:, column].sum())
            (base if worst in base else response).remove(worst)
            name = stations[worst].name
            notices.add("gaps", f"Sensor '{name}' has too many gaps, so it was left out of the fit.", [name])
        return cls(response, base, tuple(notices))

    def lines(
        self, observations: Observations, band: tuple[float, float] | None, force: Array | None = None
    ) -> Lines:
        """Return the lines of these columns, with any measured `force` as the first input."""
        integrations = [one.integrations for one in observations.stations]
        order = [*self.response, *[len(integrations)] * (force is not None), *self.base]
        values = observations.values if force is None else np.column_stack([observations.values, force])
        inputs = len(order) - len(self.response)
        return Lines.of(values[:, order], observations.dt, np.append(integrations, 0)[order], band, inputs)


@dataclass(frozen=True, eq=False)
class Survey:
    """The resonances of one set of records, and the probability that each is a mode.

    The entries of a shape are those of `columns.response`. `excitation` is None if no base was recorded.
    """

    columns: Columns
    resonances: Resonances
    probabilities: Array
    excitation: Excitation | None
    notices: tuple[Notice, ...]

    @property
    def modes(self) -> list[IdentifiedMode]:
        """The peaks that are not rejected, the lowest first."""
        pairs = zip(self.resonances.peaks, self.probabilities, strict=True)
        return [peak for peak, probability in pairs if probability >= limit.REJECTED]


def find_modes(
    observations: Observations,
    band: tuple[float, float] | None = None,
    hint: float | None = None,
    excitation: Excitation | None = None,
    force: Array | None = None,
    spectrum: Callable[[Array], Array] | None = None,
) -> Survey:
    """Return the modes of ambient or earthquake records, of which there may be none.

    Stations at position 0 are the base. If it shook the structure, as the records decide unless `excitation`
    says, the modes are those on a fixed base. `band` and the `hint` of the first frequency are in Hz. `force`
    is a measured one, and `spectrum` is the shape of the load's against rad/s.

    Raises
    ------
    AnalysisError
        If the records are too short, or none is above the base.
    """
    excitation = excitation or excitation_in(observations.fitted())[0]
    columns = Columns.of(observations, excitation in ("ground", "mixed"))
    lines = columns.lines(observations, band, force)
    resonances = find_resonances(
        lines, None if spectrum is None else np.asarray(spectrum(lines.omega), float)
    )
    notices = Notices(columns.notices)
    if not lines.inputs.size and is_event(lines.samples):
        notices.add(
            "unclear-load",
            "The shaking is far stronger in one part of the record, and nothing records its cause. If it is "
            "an earthquake, peaks of the ground's motion may pass for modes or shift them: name the base's "
            "record.",
        )
    return Survey(columns, resonances, mode_probabilities(resonances.peaks, hint), excitation, tuple(notices))


def singular_values(lines: Lines, most: int = 4) -> tuple[Array, Array]:
    """Return Hz, and the largest singular values (frequency, rank) of the cross-spectra per Hz."""
    count, channels = lines.values.shape
    usable = np.flatnonzero(lines.usable)
    centres = np.unique(np.geomspace(max(usable[0], 2), usable[-1], _SPECTRUM_POINTS).astype(int))
    values = np.zeros((len(centres), min(most, channels)))
    for row, centre in zip(values, centres, strict=True):
        reach = max(int(0.005 * centre), 3)
        near = np.arange(max(centre - reach, 0), min(centre + reach + 1, count))
        weights = 1 - np.abs(near - centre) / (reach + 1)
        found = np.linalg.svd(
            lines.values[near] * np.sqrt(weights / weights.sum())[:, None], compute_uv=False
        )
        row[: len(found)] = found[: len(row)] ** 2
    hertz = fft.rfftfreq(len(lines.window), lines.dt)[centres + 1]
    return hertz, values * 2 * lines.dt / np.mean(lines.window**2)
