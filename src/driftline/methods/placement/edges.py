"""How well a layout of accelerometers will show the drift at the edges of the plan."""

import numpy as np

from driftline._arrays import Array
from driftline.methods.placement.forecast import UNEXPLAINED, Expected, Forecast, Levels
from driftline.models.readout import Readout


class EdgeDrifts:
    """The drift of each storey along x and then along y, at the edge where it is larger.

    A drift is D a, with the ground motion a fitted to the sensors' lines G a + noise. So its error is
    (dD - D G^+ dG) a for an error in the unknowns, plus D G^+ noise.
    """

    def __init__(self, forecast: Forecast) -> None:
        model, self._forecast = forecast.model, forecast
        views = Readout.of_views(model.structure).rows(model.dofs)
        edges = views.reshape(-1, len(model.structure.positions), views.shape[1])[-4:]
        sides = np.diff(edges, axis=1).reshape(2, 2, -1, views.shape[1]).swapaxes(0, 1)
        rows = sides.reshape(2, -1, views.shape[1])  # side, axis and storey, degree of freedom
        self._amplitude = forecast.amplitude / forecast.omega**2
        transfer = np.array([model.system(forecast.values).transfer(side, forecast.omega) for side in rows])
        squares = np.einsum("sldi,li,l->sd", np.abs(transfer) ** 2, forecast.base, self._amplitude**2)
        worse, each = squares.argmax(axis=0), np.arange(rows.shape[1])
        self._square, self._transfer = squares.max(axis=0), transfer[worse, :, each]
        self._jacobian = forecast.jacobian(rows[worse, each], self._amplitude)

    def errors(self, levels: Levels, ideal: Expected, real: Expected) -> tuple[Array, Array]:
        """Return the RMS error of each drift's history over its RMS, in an ideal and a real building."""
        forecast, place = self._forecast, np.array(levels)
        sensors = forecast.jacobian(forecast.places.only(place).rows(forecast.model.dofs), self._amplitude)

        def variance(expected: Expected) -> Array:
            deviation = np.sqrt(expected.variance)[:, :, None]
            inverse = np.linalg.pinv(forecast.transfer[:, place] / deviation)
            gains = np.einsum("dli,lic->ldc", self._transfer, inverse)
            noise = (forecast.lines / forecast.omega**4) @ (np.abs(gains) ** 2).sum(axis=2)
            change = self._jacobian - (gains @ (sensors.swapaxes(0, 1) / deviation)).swapaxes(0, 1)
            parts = (np.vstack([one.real, one.imag]) for one in change)
            return (noise + [np.sum(one.T @ one * expected.unknowns) for one in parts]) / self._square

        return np.sqrt(variance(ideal)), np.sqrt(variance(real) + UNEXPLAINED**2)
