"""The modal Kalman filter of Zhi, Yu, Tu, Chen and Li (2017). Numbers in brackets are their equations."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import linalg

from driftline._arrays import Array
from driftline.errors import AnalysisError, InputError
from driftline.filters import KalmanFilter, LinearModel
from driftline.methods.loads.problem import KnownBuilding, LCurve, LoadOutcome
from driftline.methods.outcome import Motion, Progress, Settings, Uncertain
from driftline.methods.papers.common.options import options_of
from driftline.methods.papers.thresholds import LEAST_OVERLAP, WORST_CONDITION
from driftline.notices import Notice, Notices
from driftline.records.observations import Observations

_ENERGY = 0.999999
_SCAN = np.logspace(-10, 0, 21)
_LEAST_STRIDE = 0.2  # along the L-curve from one gamma to the next, in natural logs
_NO_INTERVALS = Notice(
    "method-limit",
    "This method gives no intervals, and with noisy records its histories can be far off while their RMS "
    'looks right. Compare it with method = "auto".',
)


@dataclass(frozen=True)
class ModalFilter:
    """One mode's filter for a white load of unit variance and measurement noise of variance `gamma` (10).

    `derivative` is 0, 1 or 2 for displacement, velocity or acceleration.
    """

    omega: float
    damping: float
    dt: float
    derivative: int
    gamma: float

    @property
    def direct(self) -> float:
        """D of (6): 1 if the load shows in the reading at once."""
        return float(self.derivative == 2)

    def matrices(self) -> tuple[Array, Array, Array]:
        """Return Psi, Gamma and H of (5) and (6), for a load held over each step."""
        system = np.array([[0, 1], [-(self.omega**2), -2 * self.damping * self.omega]])
        transition = linalg.expm(system * self.dt)
        drive = np.linalg.solve(system, (transition - np.eye(2))[:, 1])
        return transition, drive, np.vstack([np.eye(2), system[1]])[self.derivative]

    def run(self, readings: Array) -> tuple[Array, Array]:
        """Return the state (time, 2) by (25) to (32), and the modal load (time,) by (33) to (35)."""
        transition, drive, observation = self.matrices()
        model = LinearModel(
            transition,
            observation[None],
            np.outer(drive, drive),
            self.direct + self.gamma,
            cross_covariance=self.direct * drive[:, None],
        )
        steady = self.dt / (4 * self.damping * self.omega) * np.diag([self.omega**-2, 1])
        state = KalmanFilter(model, np.zeros(2), steady).run(readings).means
        load = (state[1:] - state[:-1] @ transition.T) @ drive / (drive @ drive)
        # The first step mostly corrects the unknown starting state, which is no load.
        return state, np.pad(load[1:], 1, mode="edge")

    def recursion(self) -> tuple[Array, Array, Array]:
        """Return the steady filter (42) to (45): what multiplies X(k-1), Z(k-1) and Z(k) to give X(k)."""
        transition, drive, observation = self.matrices()
        noise = self.direct + self.gamma
        decoupling = self.direct * drive / noise  # J of (24)
        decoupled = transition - np.outer(decoupling, observation)
        # (45) by doubling, which stays accurate when the filter is almost unstable.
        step, seen = decoupled.T, np.outer(observation, observation) / noise
        covariance = np.outer(drive, drive) * (self.gamma / noise)
        for _ in range(40):
            solved = np.linalg.solve(np.eye(2) + seen @ covariance, np.hstack([step, seen]))
            covariance = covariance + step.T @ covariance @ solved[:, :2]
            step, seen = step @ solved[:, :2], seen + step @ solved[:, 2:] @ step.T
        gain = covariance @ observation / (observation @ covariance @ observation + noise)
        kept = np.eye(2) - np.outer(gain, observation)
        return kept @ decoupled, kept @ decoupling, gain

    def spectral_radius(self) -> float:
        """Return the number that must be below 1 for the filter to be stable (46)."""
        return float(np.abs(np.linalg.eigvals(self.recursion()[0])).max())

    def load_gain(self, omega: Array) -> Array:
        """Return the estimated modal load over the true one, for a smooth load at these frequencies."""
        transition, drive, _ = self.matrices()
        closed, earlier, now = self.recursion()
        shift = np.exp(1j * omega * self.dt)[:, None, None]
        state = np.linalg.solve(shift * np.eye(2) - closed, earlier[:, None] + shift * now[:, None])
        load = ((shift * np.eye(2) - transition) @ state)[:, :, 0] @ drive / (drive @ drive)
        dynamic = self.omega**2 - omega**2 + 2j * self.damping * self.omega * omega
        return load * (1j * omega) ** self.derivative / dynamic


def pod_count(values: Array, energy: float) -> int:
    """Return how many proper orthogonal modes of records (time, sensor) hold the share `energy` of them."""
    whole = values[np.isfinite(values).all(axis=1)]
    shares = np.cumsum(np.linalg.eigvalsh(whole.T @ whole)[::-1])
    return int(np.searchsorted(shares, energy * shares[-1])) + 1


def corner(misfit: Array, size: Array) -> int:
    """Return where an L-curve, in order of rising gamma, has its largest signed curvature."""
    across, up = np.gradient(np.log(misfit)), np.gradient(np.log(size))
    # With accelerations the curve stalls as gamma tends to zero, in a hook too small to see but sharp.
    speed = np.hypot(across, up).clip(_LEAST_STRIDE)
    return int(np.argmax(((across * np.gradient(up) - up * np.gradient(across)) / speed**3)[1:-1])) + 1


def recover(
    observations: Observations, building: KnownBuilding, settings: Settings, progress: Progress
) -> LoadOutcome:
    """Recover wind forces mode by mode. The options are `modes`, `energy` and `gamma`."""
    options = options_of(settings, "modes", "energy", "gamma")
    fitted, model = observations.fitted(), building.model
    _check(fitted, settings)
    values = _centred(fitted.values)
    derivative = 2 - fitted.stations[0].integrations
    at_sensors = model.vectors[[round(station.position) - 1 for station in fitted.stations]]
    count = _mode_count(values, at_sensors[:, : model.known], options)
    shapes, vectors = at_sensors[:, :count], model.vectors[:, :count]
    readings = values @ np.linalg.pinv(shapes).T
    to_forces = (model.mass @ vectors).T  # (36) to (40)

    def filters(gamma: float) -> list[ModalFilter]:
        pairs = zip(model.omega[:count], model.ratios, strict=False)
        return [ModalFilter(omega, ratio, fitted.dt, derivative, gamma) for omega, ratio in pairs]

    def estimate(gamma: float) -> tuple[Array, Array]:
        """Return the modal displacement, velocity and acceleration (3, time, mode), and the floor forces."""
        runs = [one.run(column) for one, column in zip(filters(gamma), readings.T, strict=True)]
        states, loads = zip(*runs, strict=True)
        (displacement, velocity), load = np.array(states).T, np.array(loads).T
        restoring = model.coupling.diagonal()[:count] * velocity + model.omega[:count] ** 2 * displacement
        return np.array([displacement, velocity, load - restoring]), load @ to_forces

    gamma, l_curve = options.get("gamma"), None
    if gamma is None:
        progress("Tracing the L-curve")
        scan = _SCAN * model.omega[0] ** (2.0 * (derivative - 2))
        points = []
        for trial in scan:
            modal, forces = estimate(trial)
            misfit = np.linalg.norm(values - modal[derivative] @ shapes.T, axis=1)
            points.append((np.nansum(misfit), np.linalg.norm(forces, axis=1).sum()))
        misfit, size = np.array(points).T
        l_curve = LCurve(scan, misfit, size, corner(misfit, size))
        gamma = scan[l_curve.corner]
    radius = max(one.spectral_radius() for one in filters(gamma))
    if not radius < 1:
        raise AnalysisError(f"The filter is unstable with gamma = {gamma:.3g}. Give a larger 'gamma'.")

    progress("Filtering")
    modal, forces = estimate(gamma)
    levels = modal @ np.pad(vectors, ((1, 0), (0, 0))).T
    modelled = [levels[2 - one.integrations, :, round(one.position)] for one in observations.stations]
    motion = levels[2], levels[0], np.diff(levels[0], axis=1, prepend=0)
    notices = Notices([_NO_INTERVALS])
    if not building.damping_given:
        notices.add("assumed-damping", f"No damping was given: {100 * model.ratios[0]:.2g} % is assumed.")
    return LoadOutcome(
        load=_unrated(np.hstack([forces @ building.resultants.T, forces])),
        motion=Motion(*map(_unrated, motion)),
        measured=_centred(observations.values),
        modelled=np.column_stack(modelled),
        band=_band(filters(gamma), len(values)),
        model=model,
        l_curve=l_curve,
        notices=tuple(notices),
        details={
            "Estimator": "modal Kalman filter of Zhi et al. (2017)",
            "Modes used": f"{count}; the paper's 99 % rule gives {pod_count(values, 0.99)}",
            "Gamma": f"{gamma:.3g}" + (", at the corner of the L-curve" if l_curve else ", given"),
            "Spectral radius": f"{radius:.6f}: stable, with a memory of {-fitted.dt / np.log(radius):.3g} s",
        },
    )


def _centred(values: Array) -> Array:
    """Remove offsets. A plain mean would hold part of a cycle, which the filter would integrate twice."""
    weights = np.hanning(len(values))[:, None] ** 2 * np.isfinite(values)
    return values - np.nansum(weights * values, axis=0) / weights.sum(axis=0).clip(1e-12)


def _unrated(values: Array) -> Uncertain:
    return Uncertain(values, np.broadcast_to(np.nan, values.shape))


def _check(fitted: Observations, settings: Settings) -> None:
    if settings.load.kind not in ("wind", "ambient"):
        raise InputError(
            f'The method "zhi" recovers wind, not kind = "{settings.load.kind}". Remove \'method\'.'
        )
    if len({station.quantity for station in fitted.stations}) > 1:
        raise InputError(
            "The method \"zhi\" needs sensors of one quantity. Remove 'method', or give the others "
            'role = "check".'
        )
    if settings.band is not None:
        raise InputError(
            "The method \"zhi\" works on the whole record and takes no 'band'. Remove one of them."
        )
    if np.isfinite(fitted.values).all(axis=1).mean() < LEAST_OVERLAP:
        raise AnalysisError("The sensors have too few samples in common for \"zhi\". Remove 'method'.")


def _mode_count(values: Array, shapes: Array, options: dict[str, Any]) -> int:
    """Return the count asked for, or that of the POD, as far as the sensors tell the modes apart."""
    separable = 1
    while separable < min(shapes.shape) and np.linalg.cond(shapes[:, : separable + 1]) < WORST_CONDITION:
        separable += 1
    if "modes" not in options:
        return min(pod_count(values, options.get("energy", _ENERGY)), separable)
    if np.linalg.matrix_rank(shapes[:, : options["modes"]]) < options["modes"]:
        raise InputError(
            f"The option modes = {options['modes']} needs as many modes in the model and sensors on as many "
            f"floors. These sensors separate {separable} well."
        )
    return int(options["modes"])


def _band(filters: list[ModalFilter], count: int) -> tuple[float, float]:
    """Return where the first mode's load keeps its power within a factor of two, up to the last mode."""
    first = filters[0]
    omega = np.geomspace(2 * np.pi / (count * first.dt), np.pi / first.dt, 400)
    good = omega[(np.abs(np.log2(np.abs(first.load_gain(omega)))) < 0.5) & (omega < 1.2 * filters[-1].omega)]
    low, high = good[[0, -1]] if len(good) else (first.omega, first.omega)
    return float(low / (2 * np.pi)), float(high / (2 * np.pi))
