"""The records that a building's modes are found in, and the motion of its base if that shook it too."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from driftline._arrays import Array
from driftline.errors import InputError
from driftline.methods.modal.lines import Lines
from driftline.methods.modal.survey import Columns
from driftline.models.readout import Readout
from driftline.models.structure import Structure
from driftline.notices import Notice, Notices
from driftline.records.observations import Observations
from driftline.signals.fourier import Spectra, band_weights, to_samples
from driftline.signals.gaps import bridge


@dataclass(frozen=True, eq=False)
class Floors:
    """The sensors above the base that are fitted.

    Attributes
    ----------
    observations : Observations
        Of all sensors, over `scale`.
    base : Readout
        The sensors of `chosen.base`.
    """

    observations: Observations
    chosen: Columns
    sensors: Readout
    base: Readout
    scale: float
    notices: tuple[Notice, ...]

    @classmethod
    def of(cls, observations: Observations, structure: Structure, driven: bool = False) -> Self:
        """Choose them, and those of the base if the building was `driven` through it as well."""
        if structure.is_site:
            raise InputError("This method is for buildings. Leave out 'method' to analyse a site.")
        stations, chosen, notices = observations.stations, Columns.of(observations, driven), Notices()
        if not driven and any(one.used and one.position == 0 for one in stations):
            notices.add(
                "sensor-not-fitted",
                "The load is not ground shaking, so the base is taken to stand still and its sensor is not "
                'fitted. If the ground did shake the building, set kind = "ground" or "mixed" in [load].',
                [one.name for one in stations if one.position == 0],
            )
        if structure.fix_damping:
            notices.add(
                "setting-ignored", "'fix_damping' was not applied: without ground shaking, damping is fitted."
            )
        everyone = Readout.of(stations, structure)
        sensors, base = (everyone.only(np.array(one, int)) for one in (chosen.response, chosen.base))
        scale = float(np.nanstd(observations.values[:, chosen.response], axis=0).max())
        scaled = replace(observations, values=observations.values / scale)
        return cls(scaled, chosen, sensors, base, scale, (*notices, *chosen.notices))

    @property
    def columns(self) -> list[int]:
        """Their places among all the observations."""
        return self.chosen.response

    @property
    def values(self) -> Array:
        """Their records over `scale`, shape (time, channel)."""
        return self.observations.values[:, self.columns]

    def lines(self, band: tuple[float, float] | None, force: Array | None = None) -> Lines:
        """Return their lines, with any measured `force` and the base's motion as inputs."""
        return self.chosen.lines(self.observations, band, force)

    def carried(self, sensors: Readout, band: tuple[float, float] | None = None) -> Array:
        """Return what `sensors` read of the building's rigid sway with its base, shape (time, channel)."""
        records = self.observations.values[:, self.chosen.base]
        if not records.size:
            return np.zeros((len(records), len(sensors.levels)))
        spectra = Spectra(bridge(records), self.observations.dt).tapered(0.005)
        omega = 2 * np.pi * spectra.frequency
        sways = spectra.lines / self.base.units(omega) @ np.linalg.pinv(self.base.weights[:, :2]).T
        read = sways @ sensors.weights[:, :2].T * (1 - sensors.relative) * sensors.units(omega)
        return to_samples(read * band_weights(spectra.frequency, band)[:, None], len(records))
